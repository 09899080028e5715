"""One arrival: the rule's step, and then the constraint. Simulation and live use share it."""

from collections.abc import Callable
from numbers import Number
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from kspjax.core.blocks.base import between_steps
from kspjax.core.coins import Coins, DrawnCoins, ListedCoins, NoCoins
from kspjax.core.faults import watched
from kspjax.core.jax_settings import is_debugging
from kspjax.core.keys import Key
from kspjax.core.rule import (
    LABEL_WORDS,
    ByDensity,
    Declared,
    Item,
    Mode,
    Problem,
    Settled,
    checked_answer,
    copied,
    sound_part,
)
from kspjax.core.setting import HIDDEN_N, UNKNOWN_K
from kspjax.core.types import ArrayTree, Scalar, State, Traced
from kspjax.engine.arrays import Actual, Items, ProblemSize, true_budgets
from kspjax.engine.arrivals.clock import next_arrival
from kspjax.engine.budgets import Room, amount_taken, earned, settled_after
from kspjax.engine.program import Program
from kspjax.errors import InputError

_MOST_WIDENINGS = 8  # one part of a state may take on the new type of another
_IN_PREPARE = NoCoins("prepare runs once for all orders, so it has no coins; draw in init")


class Carry(NamedTuple):
    """What a rollout carries from one arrival to the next."""

    state: State  # the rule's
    room: Room
    value: jax.Array
    key: jax.Array  # if coins are listed, the scenario's unread digits
    chance: jax.Array | None  # if coins are listed, how likely those so far were
    faults: jax.Array  # the bits of `Fault`
    elapsed: jax.Array | None  # at the last arrival, where times are drawn
    settled: Settled | None = None  # where actual weights are revealed
    overflow: jax.Array | None = None  # there too: (m,), as parts of the capacities

    def between_steps(self, flush: bool = True) -> "Carry":
        """Every `Stepper.step` needs this first. See `Block`."""
        return self._replace(state=between_steps(self.state, flush))


class Stepper:
    """A program's rule at one parameter point, on a problem of one size."""

    def __init__(
        self, program: Program, size: ProblemSize, parameters: Traced, prepared: ArrayTree = None
    ) -> None:
        self.program, self.size, self.rule = program, size, program.rule(parameters)
        self.prepared = self.prepare() if prepared is None else prepared
        self.coin_outcomes: dict[str, int] = {}  # of init and of a step, if coins are listed

    def prepare(self) -> ArrayTree:
        if self.rule.prepare is None:
            return None
        return self.rule.prepare(
            shown_problem(self.program, self.size, Room.full(self.size, self.program), _IN_PREPARE)
        )

    def init(self, key: jax.Array, by_density: ByDensity | None = None) -> Carry:
        empty = Carry(
            state=None,
            room=Room.full(self.size, self.program),
            value=jnp.float64(0),
            key=key,
            chance=jnp.float64(1) if self.program.exact else None,
            faults=jnp.int8(0),
            elapsed=None if self.program.times is None else jnp.float64(0),
        )
        if self.program.has_actual_weights:
            count = self.program.budgets
            empty = empty._replace(settled=Settled.none(count), overflow=jnp.zeros(count))
        carry, state, faults = self._call("init", self.rule.init, empty, -1, by_density)
        carry = carry._replace(state=_as_arrays(state), faults=jnp.int8(faults))
        return self._with_step_types(carry)

    def step(self, carry: Carry, item: Items, time: jax.Array) -> tuple[Carry, jax.Array]:
        """Returns whether the item is taken, or which part of it, too."""
        carry, wanted = self.ask(carry, item, time)
        taken = carry.room.granted(item, wanted, self.size, self.program)
        if self.program.has_actual_weights:
            return self._settle(carry, item, taken), taken
        room = carry.room.charged(item, taken, self.size, self.program)
        return carry._replace(room=room, value=carry.value + amount_taken(taken, item.value)), taken

    def _settle(self, carry: Carry, item: Items, taken: jax.Array) -> Carry:
        assert carry.settled is not None and carry.overflow is not None
        room, overflow = carry.room.charged_actual(item, taken, self.size, self.program)
        return carry._replace(
            room=room,
            value=carry.value + earned(item, taken, overflow),
            settled=settled_after(carry.settled, item, taken),
            overflow=carry.overflow + overflow,
        )

    def ask(self, carry: Carry, item: Items, time: jax.Array) -> tuple[Carry, jax.Array]:
        """The rule's own part of a step. Returns whether it wants the item, too."""
        if self.program.times is not None:
            now = next_arrival(self.program.times, carry.elapsed, carry.key, time, self.size.n)
            carry, item = carry._replace(elapsed=now), item._replace(elapsed=now)

        def step(problem: Problem) -> tuple[State, jax.Array]:
            shown = shown_item(self.program, self.size, carry.room, item, time)
            answer = self.rule.step(copied(carry.state), shown, problem)
            state, wanted = checked_answer(answer, problem)
            return _shaped_as(carry.state, state), sound_part(wanted)

        after, (state, wanted), faults = self._call("step", step, carry, time)
        if not isinstance(faults, int):
            # Padding is no arrival, so what a rule does with it is no fault.
            faults = jnp.where(time < self.size.n, faults, jnp.int8(0))
            after = after._replace(faults=carry.faults | faults)
        return after._replace(state=state), wanted

    def _call(
        self,
        name: str,
        function: Callable[[Problem], ArrayTree],
        carry: Carry,
        time: Scalar,
        by_density: ByDensity | None = None,
    ) -> tuple[Carry, ArrayTree, Scalar]:
        """Calls the rule. Returns the carry after its coins, its answer, and its faults."""
        program, n = self.program, None if self.program.hides_n else self.size.n

        def call() -> tuple[Carry, ArrayTree]:
            coins: DrawnCoins | ListedCoins
            if carry.chance is None:
                coins = DrawnCoins(carry.key, time, program.max_n, n)
            else:
                coins = ListedCoins(carry.key, carry.chance, program.max_n, n)
            problem = shown_problem(
                program, self.size, carry.room, coins, self.prepared, by_density, carry.settled
            )
            answer = function(problem)
            if isinstance(coins, DrawnCoins):
                return carry, answer
            self.coin_outcomes[name] = coins.outcomes
            return carry._replace(key=coins.scenario, chance=coins.chance), answer

        (after, answer), faults = watched(call)
        return after, answer, faults

    def _with_step_types(self, carry: Carry) -> Carry:
        """So that a state may start as a plain 0 and become a float."""
        if is_debugging():
            return carry
        for _ in range(_MOST_WIDENINGS):
            after, _ = jax.eval_shape(lambda own: self.ask(own, *any_arrival(self.program)), carry)
            is_stable = _types(carry.state) == _types(after.state)
            carry = carry._replace(state=jax.tree.map(_typed_as, carry.state, after.state))
            if is_stable:
                break
        return carry


def shown_item(
    program: Program, size: ProblemSize, room: Room, item: Items, time: jax.Array
) -> Item:
    """What a rule sees of an arrival."""
    weights, units = item.weight[None], item.units[None]
    if size.budgets is not None:
        weights, units = item.budget_units / size.budgets.scales, item.budget_units
    # To ask the budgets would count as reading them.
    is_one_number = program.is_reduced and program.matroid is None
    fits = item.units <= room.units if is_one_number else room.fits(item, size, program)
    if program.fractional:
        fits = item.is_eligible & (fits | (room.units > 0))
    return Item(
        time,
        item.value,
        item.weight,
        item.density,
        item.units,
        Key(item.value_code, "value"),
        Key(item.density_code, "density"),
        elapsed=jnp.float64(0) if item.elapsed is None else item.elapsed,  # if so, it is unread
        features=Declared("features", item.features),
        weights=weights,
        _budget_units=units,
        _is_available=fits,
        _density_label=item.density_label,
        _matroid=program.matroid,
        _element=item.element,
    )


def shown_problem(
    program: Program,
    size: ProblemSize,
    room: Room,
    coins: Coins,
    prepared: ArrayTree = None,
    by_density: ByDensity | None = None,
    settled: Settled | None = None,
) -> Problem:
    """What a rule sees besides the arrival."""
    return Problem(
        n=size.n,
        k=size.k,
        capacity_units=size.capacity_units,
        room_units=room.units,
        max_n=HIDDEN_N if program.hides_n else program.max_n,
        max_k=UNKNOWN_K if program.max_k is None else program.max_k,
        coins=coins,
        prepared=prepared,
        announced=Declared("announced", size.announced),
        _weight_scale=size.weight_scale,
        _budgets=true_budgets(size),
        _budget_rooms=room.units[None] if room.by_budget is None else room.by_budget,
        _mode=program.mode,
        _ranks=program.ranks,
        _value_code_type=_value_code_type(program),
        _by_density=by_density,
        _matroid=program.matroid,
        _taken=room.independent,
        fractional=program.fractional,
        settled=Settled.none(program.budgets) if settled is None else settled,
    )


def any_arrival(program: Program) -> tuple[Items, jax.Array]:
    """An item and a time of the right types, for tracing."""
    one = jnp.float64(1)
    item = Items(
        value=one,
        weight=one,
        density=one,
        units=one if program.fractional else jnp.int64(1),
        value_code=jnp.asarray(2, _value_code_type(program)),
        density_code=jnp.int32(2),
        features=dict.fromkeys(program.structure.features, one),
        elapsed=one,
        budget_units=jnp.ones(program.budgets, jnp.int64) if program.budgets > 1 else None,
        density_label=jnp.ones(LABEL_WORDS, jnp.uint64) if program.mode is Mode.LIVE else None,
        element=None if program.matroid is None else jnp.zeros(program.matroid.width, jnp.int32),
        is_eligible=jnp.bool_(True) if program.fractional else None,
    )
    if program.has_actual_weights:
        ones = jnp.ones(program.budgets)
        item = item._replace(actual=Actual(item.units, jnp.int64(ones), ones, ones))
    return item, jnp.int64(0)


def _value_code_type(program: Program) -> type:
    return np.int64 if program.draws_value_ties else np.int32


def _types(state: State) -> list[np.dtype]:
    return [leaf.dtype for leaf in jax.tree.leaves(state)]


def _typed_as(now: jax.Array, later: jax.ShapeDtypeStruct) -> jax.Array:
    return now if jnp.issubdtype(now.dtype, jax.dtypes.prng_key) else now.astype(later.dtype)


def _as_arrays(state: State) -> State:
    for leaf in jax.tree.leaves(state):
        if not (isinstance(leaf, Number | np.generic) or hasattr(leaf, "__array__")):
            raise InputError(
                "a state holds numbers, arrays, keys and building blocks, in tuples, NamedTuples, "
                f"lists and dicts, but this one holds a {type(leaf).__name__}"
            )
    return jax.tree.map(jnp.asarray, state)


def _shaped_as(before: State, state: State) -> State:
    state = _as_arrays(state)
    shapes = [jax.tree.map(lambda leaf: str(leaf.shape), tree) for tree in (before, state)]
    if jax.tree.flatten(shapes[0]) != jax.tree.flatten(shapes[1]):
        raise InputError(f"step must keep the shape of its state: {shapes[0]} became {shapes[1]}")
    return state
