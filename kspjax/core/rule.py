"""What a rule is written against: the `Item` and `Problem` that it sees, and `Rule` itself."""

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
    """One arrival, as the `step` of a rule sees it.

    kspjax makes the items, and a rule only reads them. The numbers are JAX scalars unless a shape
    is given, and floats have 64 bits. So write `jnp.where` for `if`, and `&`, `|` and `~` for
    `and`, `or` and `not`. Wherever ties matter, compare keys and not values.

    A whole item that is heavier than the capacity arrives already ignored, as `ignored_unless`
    describes. A fractional item shows its whole value and weight, even above the capacity.

    With several budgets, `weight` is the item's largest part of any capacity, and `density` follows
    it. The exception is a rule that reads the separate budgets, and neither `problem.room` nor
    `problem.capacity`: it gets the first budget's weight. docs/how-to/budgets.md has the details.

    Attributes:
        time: how many items came before this one, so 0 for the first.
        value: what taking the item earns, in the input's units.
        weight: how much of the capacity it uses, in the input's units.
        density: its value divided by its weight. It is infinite for an item that has some value and
            no weight.
        units: the weight as an exact integer, on the scale of `problem.capacity_units`. The scale
            differs between runs, so compare it only with other units. It may be near 2^62, so
            multiply it by a float and not by an integer. For a fractional item it is a float.
        value_key: a `Key` for its rank by value, with ties broken. The better item has the greater
            key.
        density_key: a `Key` for its rank by density, likewise.
        elapsed: the part of the time horizon that has passed, from 0 to 1. A rule that does not
            know n can go by it.
        features: the item's further numbers by name, such as a prediction. Only those are there
            that the rule declares with `features=` or `announced=`.
        weights: its weight in each of the m budgets, in the input's units, with shape (m,).
    """

    time: jax.Array
    value: jax.Array
    weight: jax.Array
    density: jax.Array
    units: jax.Array
    value_key: Key
    density_key: Key
    elapsed: jax.Array
    features: Mapping[str, jax.Array]
    weights: jax.Array
    _budget_units: jax.Array  # (m,)
    _is_available: Flag  # it is taken if this rule wants it: it fits, and nothing overrules that
    _density_label: jax.Array | None = None  # live only; all zeros if the item is ignored
    _matroid: MatroidShape | None = None
    _element: ArrayTree = None  # its row in the matroid

    @property
    def endpoints(self) -> jax.Array:
        """In a graphic matroid, the numbers of the edge's two vertices, with shape (2,)."""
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
        """Turn the item's category into a whole number, with which to index an array.

        Args:
            feature: the name of the declared feature that holds the category.
            categories: all categories that can come, as words or numbers. An item of any other
                category makes the run raise `InputError`.

        Returns:
            The place of the item's category in `categories`, counting from 0.
        """
        numbers = category_numbers(categories)
        is_own = numbers == self.features[feature]
        CATEGORY_LISTS.get(set()).add((feature, tuple(numbers.tolist())))
        require(is_own.any(), Fault.UNKNOWN_CATEGORY)
        return jnp.argmax(is_own)

    def ignored_unless(self, condition: Flag) -> "Item":
        """Hide the item unless a condition holds, since a traced step cannot skip an item.

        An *ignored* item has the value 0, the density 0 and the lowest keys. It beats no other
        item, and adding it to a building block changes nothing. Its time and weight stay as they
        were.

        Args:
            condition: one boolean, such as `problem.is_light(item, 0.5)`.

        Returns:
            The item itself if the condition holds, and otherwise its ignored form.
        """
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
    """Totals over the items taken so far whose actual weights have been revealed.

    A rule reads it as `problem.settled`, to learn how far the estimated weights are off. Where
    weights are known beforehand, all three totals stay 0.

    Attributes:
        count: how many such items there are, including any that overflowed.
        weights: for each of the m budgets, the sum of the estimates that they showed, with shape
            (m,).
        actual_weights: for each budget, the sum of their actual weights, with shape (m,).
    """

    count: ArrayTree  # type: ignore[assignment]
    weights: ArrayTree
    actual_weights: ArrayTree

    @classmethod
    def none(cls, budgets: int) -> "Settled":
        """Make the totals for the start of a run. This is for kspjax's own use.

        Args:
            budgets: how many budgets there are.

        Returns:
            Totals of 0.
        """
        return cls(jnp.int64(0), jnp.zeros(budgets), jnp.zeros(budgets))


@dataclass(frozen=True)
class Problem:
    """What a rule may know besides the arrival: the sizes, the room left, and its coins.

    kspjax passes one to each function of a `Rule`. In `step` it describes the moment before the
    decision. Its numbers are JAX scalars unless the entry says otherwise, so they cannot set an
    array's size or steer a Python `if`.

    Where n is not known, as it may not be in live use, a rule that uses `n`, `max_n`, `first` or
    `announced` is refused. A rule that reads `k` or `max_k` needs equal weights.

    Attributes:
        n: the number of items in the whole order.
        k: how many items fit, at most n, where all weights are equal.
        capacity_units: the capacity as an exact integer, on the scale of `item.units`.
        room_units: the capacity that is still free, on the same scale.
        max_n: n as a Python int, for the sizes of arrays. Only a built-in rule may be given a
            larger number, so that instances of several sizes share a compilation.
        max_k: k as a Python int, likewise. It is at least 1.
        coins: the rule's only source of random numbers, as in `problem.coins.flip(0.5)`.
        prepared: what the rule's `prepare` returned, or None if it has no `prepare`.
        announced: by the name of each announced feature, its numbers for all items. They are sorted
            from the highest, so they say nothing about the order. The shape is (max_n,), and any
            entries beyond n are -inf.
        fractional: whether `step` may answer with a part of an item. It is a Python bool, so a
            plain `if` can test it.
        settled: totals of the estimated and the actual weights of the items taken, where weights
            are revealed only after the decision.
    """

    n: jax.Array
    k: jax.Array
    capacity_units: jax.Array
    room_units: jax.Array
    max_n: int
    max_k: int
    coins: Coins
    prepared: ArrayTree
    announced: Mapping[str, jax.Array]
    fractional: bool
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
        """The matroid's `kind`, `size` and `rank`, as plain Python values.

        Reading it raises `InputError` if the instance has no matroid.
        """
        return checked_matroid(self._matroid, "this rule")

    @property
    def capacity(self) -> jax.Array:
        """The whole capacity, in the units of `item.weight`. With several budgets it is 1."""
        return self.capacity_units / self._weight_scale

    @property
    def room(self) -> jax.Array:
        """The capacity that is still free, in the units of `item.weight`.

        With several budgets it is the part that is left of the tightest one. On a matroid it is the
        rank less the number of items taken.
        """
        return self.room_units / self._weight_scale

    @property
    def capacities(self) -> jax.Array:
        """The whole capacity of each of the m budgets, in the input's units, with shape (m,)."""
        return self._budgets.capacity_units / self._budgets.scales

    @property
    def rooms(self) -> jax.Array:
        """The free capacity of each of the m budgets, in the input's units, with shape (m,)."""
        return self._budget_rooms / self._budgets.scales

    def fits(self, item: Item) -> jax.Array:
        """Say whether the whole item can be taken now.

        A rule need not ask, since an item that does not fit is never taken. Ask if your state must
        know whether a pick succeeds.

        Args:
            item: the arrival.

        Returns:
            One boolean. It is true if every budget has room for the item, compared exactly. On a
            matroid, it is true if the items taken stay independent with this one.
        """
        if self._taken is not None:
            return (item.units <= self.room_units) & self._taken.fits(item._element)
        if len(self._budget_rooms) == 1:  # as the engine asks, so that it is computed once
            return item.units <= self.room_units
        return jnp.all(item._budget_units <= self._budget_rooms)

    def first(self, fraction: Scalar) -> jax.Array:
        """Count the items in the first part of the arrivals, such as a sample.

        `item.time < problem.first(0.3)` holds for the first 30% of the items.

        Args:
            fraction: the part of the arrivals, from 0 to 1.

        Returns:
            The integer floor(`fraction` * n). Float noise does not round it down, so 0.29 of 100
            items is 29.

        Raises:
            InputError: if `fraction` is a Python int above 1, which looks like a count.
        """
        if isinstance(fraction, int) and fraction > 1:
            raise InputError(
                f"first takes a part of the arrivals, such as 0.3; for the first {fraction} items, "
                f"write item.time < {fraction}"
            )
        return sample_size(self.n, fraction)

    def is_light(self, item: Item, fraction: Scalar) -> jax.Array:
        """Say whether the item weighs at most some part of the capacity.

        The test is exact at the boundary, where a comparison of floats might not be. An item of
        exactly 1/81 of the capacity is light for `fraction=1 / 81`.

        Args:
            item: the arrival.
            fraction: the limit, as a part of the whole capacity.

        Returns:
            One boolean.

        Raises:
            InputError: if `fraction` is a Python int above 1, which looks like a weight.
        """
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

    Give it to a `Rule` as `shortlist=`. The engine may then skip most arrivals, and the cost of an
    order stops growing with n. The promise is that the rule decides the same if it is never shown
    the items above `weight_limit`, nor the items that rank below the k-th best of the remaining
    ones in the sample. `check_algorithm` and `evaluate` test the promise.

    Attributes:
        sample_fraction: the part of the arrivals that forms the sample.
        k: how many of the sample's best items matter. None is the instance's own k.
        weight_limit: the largest weight that matters, as a part of the capacity.
    """

    sample_fraction: Scalar
    k: int | None = None
    weight_limit: Scalar = 1.0


class Rule(NamedTuple):
    """The functions that decide on the items of one order, one arrival at a time.

    Return a `Rule` from a function that is decorated with `algorithm`, which has an example. For
    each order, kspjax calls `init` once and then `step` at each arrival, as in `lax.scan`. You
    write them for one order, and kspjax compiles them and runs many.

    JAX traces the functions, so they must be pure. Keep all memory in the state, and draw random
    numbers only from `problem.coins`. A rule without memory is `Rule(lambda problem: (), step)`.

    Attributes:
        init: a function `init(problem)` that gets a `Problem` and returns the first state. A state
            is any tree of tuples, lists and dicts that holds numbers, arrays, keys and building
            blocks, such as `best_values`.
        step: a function `step(state, item, problem)` that gets the arrival as an `Item`, and
            returns the pair `(state, take)`. The new state must have the structure and the shapes
            of the old one. `take` is one boolean. The item is taken if `take` is true and the item
            fits, so no rule can overfill the knapsack. On fractional items, `take` may also be a
            part of the item from 0 to 1, which is cut to the room left, and true means all that
            fits.
        prepare: an optional function `prepare(problem)` for work that is done once for all orders,
            such as computing a table. It has no coins. `init` and `step` find its result in
            `problem.prepared`.
        shortlist: an optional `Shortlist`, which lets the engine skip items that cannot matter.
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
    """A combination that draws one of several parts before the first arrival, and follows it.

    Return it from a function that is decorated with `algorithm`, or run it as an algorithm. A
    simulation scores every part on every order and takes the weighted mean, so the draw adds no
    noise. A live run follows the one part that it drew.

    Attributes:
        branches: a dict from a name to each part. A part is a `Rule`, an algorithm or a combination
            of those.
        probabilities: the probability of each part, in the order of `branches`. They sum to 1, and
            may be computed from tunable parameters.
    """

    branches: Mapping[str, Any]
    probabilities: Parameter
