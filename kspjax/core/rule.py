"""The interface between a rule and whatever runs it."""

from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

import jax
import jax.numpy as jnp
import numpy as np

from kspjax.core.coins import Coins
from kspjax.core.faults import Fault, require
from kspjax.core.indexing import read
from kspjax.core.keys import Key, where
from kspjax.core.matroids.base import IndependentSet
from kspjax.core.matroids.laminar import sets_holding
from kspjax.core.parameters import as_meant
from kspjax.core.setting import checked_matroid, needs_fractional
from kspjax.core.types import ArrayTree, Flag, Parameter, Scalar, State, Take
from kspjax.data.features import category_numbers
from kspjax.data.matroids.matroid import MatroidShape
from kspjax.errors import InputError

LABEL_WORDS = 6  # of 64 bits, in the integer that stands for a live offer's place in an order
# A trace collects here each feature with its list of categories, so that the host can check them.
CATEGORY_LISTS: ContextVar[set[tuple[str, tuple[float, ...]]]] = ContextVar("category_lists")


class Declared(dict[str, jax.Array]):
    """Features by name. Only those that the algorithm declares are there."""

    def __init__(self, keyword: str, arrays: Mapping[str, jax.Array] | None) -> None:
        super().__init__(arrays or {})
        self._keyword = keyword

    def __missing__(self, name: str) -> NoReturn:
        raise InputError(f"declare the feature: @kspjax.algorithm({self._keyword}=[{name!r}])")


@dataclass(frozen=True)
class Item:
    """One arrival.

    With several budgets, `weight` is its largest part of any capacity, or for some rules the first
    budget's; docs/how-to/budgets.md says which. A fractional item shows its whole value and weight, even
    above the capacity, and its `units` are a float.
    """

    time: jax.Array  # how many items came before it
    value: jax.Array
    weight: jax.Array
    density: jax.Array
    units: jax.Array  # the weight as an exact integer, on the scale of `Problem.capacity_units`
    value_key: Key
    density_key: Key
    elapsed: jax.Array  # the part of the horizon that has passed
    features: Mapping[str, jax.Array]
    weights: jax.Array  # (m,), one for each budget
    _budget_units: jax.Array  # (m,)
    _is_available: Flag  # it is taken if this rule wants it: it fits, and nothing overrules that
    _density_label: jax.Array | None = None  # live only; all zeros if the item is ignored
    _matroid: MatroidShape | None = None
    _element: ArrayTree = None  # its row in the matroid

    @property
    def endpoints(self) -> jax.Array:
        """Of an edge in a graphic matroid, the numbers of its two vertices."""
        self._check_matroid("endpoints", "graphic")
        return self._element

    @property
    def position(self) -> jax.Array:
        """In a laminar matroid, its number in a fixed order that makes each set an interval."""
        self._check_matroid("position", "laminar")
        return self._element[0]

    @property
    def sets(self) -> jax.Array:
        """In a laminar matroid, for each limit, whether the item counts against it."""
        return sets_holding(self._check_matroid("sets", "laminar"), self.position)

    @property
    def slots(self) -> jax.Array:
        """In a transversal matroid, for each slot, whether the item may fill it."""
        slots = jnp.arange(self._check_matroid("slots", "transversal").size)
        return jnp.any(slots[:, None] == self._element, axis=1)

    @property
    def vector(self) -> jax.Array:
        """In a linear matroid, its entries modulo the prime."""
        self._check_matroid("vector", "linear")
        return jnp.int64(self._element)

    def _check_matroid(self, name: str, kind: str) -> MatroidShape:
        return checked_matroid(self._matroid, f"item.{name}", [kind])

    def category_index(self, feature: str, categories: Sequence[str | float]) -> jax.Array:
        """The item's category as a whole number, with which to index an array.

        Args:
            feature: the name of a declared feature.
            categories: all that can come, as words or numbers. Any other raises.

        Returns:
            Its place in that list, from 0.
        """
        numbers = category_numbers(categories)
        is_own = numbers == self.features[feature]
        CATEGORY_LISTS.get(set()).add((feature, tuple(numbers.tolist())))
        require(is_own.any(), Fault.UNKNOWN_CATEGORY)
        return jnp.argmax(is_own)

    def ignored_unless(self, condition: Flag) -> "Item":
        """The item, or else one that is worth nothing and ranks below all others."""
        return replace(
            self,
            value=jnp.where(condition, self.value, 0),
            density=jnp.where(condition, self.density, 0),
            value_key=where(condition, self.value_key, Key.lowest("value")),
            density_key=where(condition, self.density_key, Key.lowest("density")),
            _density_label=jax.tree.map(
                lambda words: jnp.where(condition, words, 0), self._density_label
            ),
        )


class Mode(Enum):
    """How orders are run, which decides the data structure behind a building block."""

    LOCKSTEP = "many orders side by side, where every lane does the same work"
    SERIAL = "one order after another, where a loop may stop early"
    LIVE = "one order whose items are not known beforehand"


class ByDensity(NamedTuple):
    """The whole order, densest item first. It is for building blocks, and never for a rule."""

    codes: jax.Array
    units: jax.Array
    slots: jax.Array  # an item arrives at `time_of_slot[slot]`
    time_of_slot: jax.Array
    tie: jax.Array | None = None  # for each place, its index in `stand_ins`, or -1 without a tie
    stand_ins: jax.Array | None = None  # the places of the items that this order's ties put there

    def item_at(self, place: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Its time and its units."""
        if self.tie is not None and self.stand_ins is not None:
            tie = read(self.tie, place)
            place = jnp.where(tie < 0, place, read(self.stand_ins, tie))
        return read(self.time_of_slot, read(self.slots, place)), read(self.units, place)


class Budgets(NamedTuple):
    capacity_units: ArrayTree  # (m,)
    scales: ArrayTree  # (m,), units to 1


class Settled(NamedTuple):
    """The items taken so far whose actual weights are known. All is 0 where none are revealed.

    Attributes:
        count: how many they are.
        weights: for each budget, the sum of the weights that they showed.
        actual_weights: for each budget, the sum of those that were charged.
    """

    count: ArrayTree  # type: ignore[assignment]
    weights: ArrayTree
    actual_weights: ArrayTree

    @classmethod
    def none(cls, budgets: int) -> "Settled":
        return cls(jnp.int64(0), jnp.zeros(budgets), jnp.zeros(budgets))


@dataclass(frozen=True)
class Problem:
    """What a rule may know besides the items.

    `max_n` and `max_k` are n and k as Python ints, for array sizes; `max_k` is at least 1. Only a
    built-in rule is given larger ones, so that instances of several sizes share a compilation.
    """

    n: jax.Array
    k: jax.Array  # how many items fit, if all weights are equal
    capacity_units: jax.Array
    room_units: jax.Array
    max_n: int
    max_k: int
    coins: Coins
    prepared: ArrayTree  # the result of `Rule.prepare`
    announced: Mapping[str, jax.Array]  # features of all items, from the highest; then -inf
    fractional: bool  # whether a step may answer with a part; a plain Python bool
    settled: Settled
    _weight_scale: jax.Array
    _budgets: Budgets
    _budget_rooms: jax.Array  # (m,), in units
    _mode: Mode
    _ranks: int  # how many distinct keys there can be
    _value_code_type: type  # wide where it holds a drawn priority too, and then no rank
    _by_density: ByDensity | None  # only in `init`, and only in lockstep
    _matroid: MatroidShape | None = None
    _taken: IndependentSet | None = None  # in a matroid, the items taken so far

    @property
    def matroid(self) -> MatroidShape:
        """Its kind, size and rank. It raises where the instance has no matroid."""
        return checked_matroid(self._matroid, "this rule")

    @property
    def capacity(self) -> jax.Array:
        return self.capacity_units / self._weight_scale

    @property
    def room(self) -> jax.Array:
        """The capacity that is still free."""
        return self.room_units / self._weight_scale

    @property
    def capacities(self) -> jax.Array:
        """Of each budget."""
        return self._budgets.capacity_units / self._budgets.scales

    @property
    def rooms(self) -> jax.Array:
        return self._budget_rooms / self._budgets.scales

    def fits(self, item: Item) -> jax.Array:
        """Whether every budget has room for the whole item, exactly, or it keeps independence."""
        if self._taken is not None:
            return (item.units <= self.room_units) & self._taken.fits(item._element)
        if len(self._budget_rooms) == 1:  # as the engine asks, so that it is computed once
            return item.units <= self.room_units
        return jnp.all(item._budget_units <= self._budget_rooms)

    def first(self, fraction: Scalar) -> jax.Array:
        """How many items the first `fraction` of the arrivals holds, rounded down."""
        if isinstance(fraction, int) and fraction > 1:
            raise InputError(
                f"first takes a part of the arrivals, such as 0.3; for the first {fraction} items, "
                f"write item.time < {fraction}"
            )
        return sample_size(self.n, fraction)

    def is_light(self, item: Item, fraction: Scalar) -> jax.Array:
        """Whether the item weighs at most `fraction` of the capacity, exactly at the boundary."""
        if isinstance(fraction, int) and fraction > 1:
            raise InputError(
                f"is_light takes a part of the capacity, such as 0.1; for a weight of {fraction}, "
                f"write item.weight <= {fraction}"
            )
        return item.units <= floor_of_product(self.capacity_units, fraction)


def _widened(fraction: Scalar) -> Scalar:
    """A float32 0.29 lies just below 0.29, which would round a product down."""
    if isinstance(fraction, Fraction):
        return float(fraction)
    if getattr(fraction, "dtype", None) != np.float32:
        return fraction
    if isinstance(fraction, jax.core.Tracer):
        return jnp.float64(fraction) * (1 + 2.0**-24)
    return as_meant(fraction)


def sample_size(n: Scalar, fraction: Scalar) -> jax.Array:
    """Rounded down, but not for float noise: 0.29 of 100 is 29."""
    return jnp.floor(n * _widened(fraction) + 1e-9).astype(jnp.int64)


def floor_of_product(whole: Any, fraction: Scalar, xp: Any = jnp) -> Any:
    """floor(whole * fraction) as the user means it, exact for 1/81 of even the largest integers."""
    fraction = _widened(fraction)
    inverse = 1 / xp.maximum(fraction, 1e-18)
    divisor = xp.maximum(xp.round(inverse), 1)
    by_float = xp.floor(whole * (fraction * (1 + 4e-16))).astype(xp.int64)
    is_one_over_whole = (fraction > 1e-9) & (xp.abs(inverse - divisor) < 1e-14 * divisor)
    return xp.where(is_one_over_whole, whole // divisor.astype(xp.int64), by_float)


class Shortlist(NamedTuple):
    """A rule's promise that only the most valuable items matter, so the rest can be skipped.

    Call an item eligible if it weighs at most `weight_limit` of the capacity. The rule must decide
    the same if it is never shown the other items, nor those below the sample's k-th best.
    """

    sample_fraction: Scalar
    k: int | None = None  # None is the instance's own k
    weight_limit: Scalar = 1.0


class Rule(NamedTuple):
    """A way to decide, written for one order.

    Attributes:
        init: `init(problem) -> state`, any tree of fixed-shape arrays, keys and building blocks.
        step: `step(state, item, problem) -> (state, take)`. The item is taken if `take` is true
            and it fits, so no rule can overfill the knapsack. On fractional items `take` may be a
            part of the item from 0 to 1, which is cut to the room left, and true is all that fits.
        prepare: `prepare(problem) -> tables`, work done once for all orders, without coins.
        shortlist: see `Shortlist`.
    """

    init: Callable[[Problem], State]
    step: Callable[[State, Item, Problem], tuple[State, Take]]
    prepare: Callable[[Problem], ArrayTree] | None = None
    shortlist: Shortlist | None = None


def copied(state: State) -> State:
    """For a step, which may change a list or a dict in place. The arrays are shared."""
    return jax.tree.map(lambda leaf: leaf, state)


def checked_answer(answer: Any, problem: Problem) -> tuple[State, jax.Array]:
    """What a step returned, if that is a state and one boolean or part."""
    if type(answer) is not tuple or len(answer) != 2:
        raise InputError("step must return a pair (state, take)")
    return answer[0], checked_take("the take that step returns", answer[1], problem.fractional)


def checked_take(what: str, given: Any, fractional: bool) -> jax.Array:
    """A boolean stays one. The range of a part is for `sound_part`."""
    is_number = isinstance(given, Scalar | int) and not jnp.ndim(given)
    kind = np.dtype(jnp.result_type(given)).kind if is_number else None
    if fractional and kind in ("f", "i", "u"):
        return jnp.float64(given)
    try:
        return checked_flag(what, given)
    except InputError as refusal:
        raise needs_fractional(str(refusal)) if kind == "f" else refusal from None


def is_a_part(take: jax.Array) -> jax.Array:
    return (take >= 0) & (take <= 1)


def sound_part(take: jax.Array) -> jax.Array:
    """The answer, or else 0 and a fault."""
    if take.dtype == bool:
        return take
    require(is_a_part(take), Fault.BAD_PART)
    return jnp.where(is_a_part(take), take, 0)


def take_if(condition: Flag, take: jax.Array) -> jax.Array:
    """The answer, or else a pass."""
    return take & condition if take.dtype == bool else jnp.where(condition, take, 0)


def checked_flag(what: str, given: Any) -> jax.Array:
    if not isinstance(given, Flag) or jnp.ndim(given) or jnp.result_type(given) != jnp.bool_:
        shown = jax.typeof(given).str_short() if isinstance(given, jax.Array) else repr(given)
        raise InputError(f"{what} must be one boolean, such as item.value > 3, not {shown}")
    return jnp.asarray(given)


class Mixture(NamedTuple):
    """One of several named parts, drawn before the first arrival. Simulations score them all.

    A part is a `Rule`, an algorithm, or a combination of those.
    """

    branches: Mapping[str, Any]
    probabilities: Parameter
