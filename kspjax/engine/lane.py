"""One order of one rule, an arrival at a time. Simulation and live use share these functions."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from kspjax.core.coins import DrawnCoins, ListedCoins
from kspjax.core.keys import Key
from kspjax.core.rule import ByDensity, Item, Mode, Problem, Rule
from kspjax.core.types import ArrayTree, Scalar, State
from kspjax.errors import InputError


class Facts(NamedTuple):
    """The scalars of an instance."""

    n: ArrayTree
    k: ArrayTree
    capacity_units: ArrayTree
    weight_scale: ArrayTree


class Columns(NamedTuple):
    """The fields of one item, or of many."""

    value: ArrayTree
    weight: ArrayTree
    density: ArrayTree
    units: ArrayTree
    value_code: ArrayTree
    density_code: ArrayTree


class Sizes(NamedTuple):
    """What is static about a run."""

    max_n: int
    max_k: int
    ranks: int
    mode: Mode
    exact: bool = False


class Lane(NamedTuple):
    state: State
    room_units: jax.Array
    value: jax.Array
    ticket: jax.Array  # the key of the order's coins; if exact, the scenario's unread digits
    chance: jax.Array | None  # if exact, how likely the coins so far were


@dataclass(frozen=True)
class Runner:
    rule: Rule
    sizes: Sizes
    facts: Facts
    prepared: ArrayTree = None

    def prepare(self) -> ArrayTree:
        return self.rule.prepare and self.rule.prepare(self._problem(None, None))

    def start(self, ticket: jax.Array, by_density: ByDensity | None = None) -> Lane:
        chance = jnp.float64(1) if self.sizes.exact else None
        lane = Lane(None, self.facts.capacity_units, jnp.float64(0), ticket, chance)
        coins = self._coins(lane, -1)
        problem = self._problem(lane.room_units, coins, by_density)
        state = jax.tree.map(jnp.asarray, self.rule.init(problem))
        return self._with_step_types(_after_draws(lane, coins)._replace(state=state))

    def advance(self, lane: Lane, row: Columns, time: jax.Array) -> tuple[Lane, jax.Array]:
        coins = self._coins(lane, time)
        answer = self.rule.step(lane.state, _item(row, time), self._problem(lane.room_units, coins))
        state, wanted = _checked_answer(answer, lane.state)
        taken = wanted & (row.units <= lane.room_units)
        return _after_draws(lane, coins)._replace(
            state=state,
            room_units=lane.room_units - jnp.where(taken, row.units, 0),
            value=lane.value + jnp.where(taken, row.value, 0),
        ), taken

    def _with_step_types(self, lane: Lane) -> Lane:
        """So that a state may start as a plain 0 and become a float."""
        after, _ = jax.eval_shape(self.advance, lane, *any_arrival())
        state = jax.tree.map(lambda now, later: now.astype(later.dtype), lane.state, after.state)
        return lane._replace(state=state)

    def _coins(self, lane: Lane, time: Scalar) -> DrawnCoins | ListedCoins:
        if lane.chance is None:
            return DrawnCoins(lane.ticket, time, self.sizes.max_n)
        return ListedCoins(lane.ticket, lane.chance, self.sizes.max_n)

    def _problem(self, room_units: Any, coins: Any, by_density: ByDensity | None = None) -> Problem:
        return Problem(
            n=self.facts.n,
            k=self.facts.k,
            capacity_units=self.facts.capacity_units,
            room_units=room_units,
            max_n=self.sizes.max_n,
            max_k=self.sizes.max_k,
            coins=coins,
            prepared=self.prepared,
            _weight_scale=self.facts.weight_scale,
            _mode=self.sizes.mode,
            _ranks=self.sizes.ranks,
            _by_density=by_density,
        )

    def scenarios(self) -> int:
        """How many ways the coins of one order can fall. Needs `sizes.exact`."""
        lane, room = self.start(jnp.uint64(0)), self.facts.capacity_units
        at_start, per_step = (ListedCoins(lane.ticket, lane.value, self.sizes.max_n) for _ in "ab")
        self.rule.init(self._problem(room, at_start))
        self.rule.step(lane.state, _item(*any_arrival()), self._problem(room, per_step))
        return at_start.outcomes * per_step.outcomes**self.sizes.max_n


def any_arrival() -> tuple[Columns, jax.Array]:
    """An item and a time of the right types, for tracing."""
    one, code = jnp.float64(1), jnp.int32(2)
    return Columns(one, one, one, jnp.int64(1), code, code), jnp.int64(0)


def _item(row: Columns, time: jax.Array) -> Item:
    keys = Key(row.value_code, "value"), Key(row.density_code, "density")
    return Item(time, row.value, row.weight, row.density, row.units, *keys)


def _after_draws(lane: Lane, coins: DrawnCoins | ListedCoins) -> Lane:
    if isinstance(coins, ListedCoins):
        return lane._replace(ticket=coins.scenario, chance=coins.chance)
    return lane


def _checked_answer(answer: Any, before: State) -> tuple[State, jax.Array]:
    if type(answer) is not tuple or len(answer) != 2:
        raise InputError("step must return a pair (state, take)")
    state, take = jax.tree.map(jnp.asarray, answer)
    if not isinstance(take, jax.Array) or take.shape != () or take.dtype != bool:
        raise InputError(f"the take that step returns must be one boolean, not {take}")
    shapes = [jax.tree.map(lambda leaf: str(leaf.shape), tree) for tree in (before, state)]
    if jax.tree.flatten(shapes[0]) != jax.tree.flatten(shapes[1]):
        raise InputError(f"step must keep the shape of its state: {shapes[0]} became {shapes[1]}")
    return state, take
