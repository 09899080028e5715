from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import jax
import jax.numpy as jnp

from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.greedy_packing import greedy_packing
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.types import ArrayTree, Flag, Parameter, Scalar, State


class Constants(NamedTuple):
    """The rule's constants. The first four are pairs, between which each run draws its own."""

    start: Parameter  # before this part of the arrivals nothing is taken
    opening: Parameter  # before this part, only an outsized item
    markup: Parameter  # over the packing of the earlier items, which makes an item outsized
    wait: Parameter  # how long an empty knapsack holds out for an item like the best so far
    later_wait: Scalar  # the same, once something is in it
    pace: Scalar  # as in `resolve`
    part: Scalar  # of an item that must be packed


# By caution. `python -m benchmarks patient_minimax` puts each row to `minimax`.
CONSTANTS = {
    0: Constants((0, 0), (0, 0), (2.2, 3), (0, 0), 0, 1, 0.5),
    0.25: Constants((0.105, 0.05), (0.258, 0.232), (2.2, 3), (12, 1), 0, 0.96, 0.1),
    0.5: Constants((0.134, 0.111), (0.426, 0.345), (1.3, 12), (12.3, 2.5), 0.33, 0.96, 0.4),
    1: Constants((0.272, 0.14), (0.725, 0.337), (1.25, 8), (11.7, 0.4), 0.87, 1.4, 0.82),
}
_FEW_ITEMS = 48  # below this n, phases end at the nearest item


@algorithm({"caution": FRACTION})
def patient(caution: Scalar = 0.5) -> Rule:
    """Keep the knapsack empty for an outsized item at first, and then follow `resolve`.

    This is a rule for any weights. It gives up some of what `resolve` earns on ordinary data, to
    lose far less where one precious item needs the whole knapsack. There are three phases:

    1. Watch, and take nothing.
    2. While the knapsack is empty, take only an *outsized* item, which is worth much compared with
        the fractional packing of all earlier items.
    3. After such a pick, or when the second phase ends, follow `resolve`. But while the best item
        so far dwarfs the rest, pass items of little value, since they could shut out another like
        it.

    An item that has some value and no weight is taken in every phase. Each run draws its thresholds
    and the lengths of its phases at random, so that no instance can sit just beyond them.
    docs/findings/patient.md gives the formulas and the constants.

    Args:
        caution: from 0 to 1, where 0 is `resolve` itself. More caution earns less on ordinary
            items, and loses less on the worst instances found.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        None. Its worst ratio found is the lowest of the built-in rules for any weights, but that is
        a measurement. docs/findings/frontier.md has the figures.

    References:
        This project.
    """

    def constants() -> Constants:
        found = CONSTANTS[0]
        for low, high in pairwise(CONSTANTS):  # `jnp.interp` does not always run as native code
            found = _blend(found, CONSTANTS[high], jnp.clip((caution - low) / (high - low), 0, 1))
        return found

    return with_constants(constants)


def _blend(first: ArrayTree, second: ArrayTree, part: Scalar) -> ArrayTree:
    return jax.tree.map(lambda a, b: (1 - part) * a + part * b, first, second)


def _phase_end(problem: Problem, fraction: Scalar) -> jax.Array:
    """Rounding down would take too much of a short phase, and without one the first item wins."""
    end = problem.first(fraction + jnp.where(problem.n < _FEW_ITEMS, 0.5 / problem.n, 0))
    return jnp.minimum(jnp.maximum(end, fraction > 0), problem.n - 1)


def with_constants(constants: Callable[[], Constants]) -> Rule:
    """`constants` is called inside the compiled code, so making the rule costs the host nothing."""

    def init(problem: Problem) -> State:
        given, draw = constants(), sum(bit * problem.coins.flip(0.5) for bit in (4, 2, 1)) / 7
        pairs, others = given[:4], given[4:]
        drawn = Constants._make([*(_blend(wary, eager, draw) for wary, eager in pairs), *others])
        packings = greedy_packing(problem, with_value=True), greedy_packing(problem)
        return drawn, packings, (0.0, 0.0, 0.0)

    def step(state: State, item: Item, problem: Problem) -> tuple[State, Flag]:
        drawn, (whole, paced), (worth, best, small_worth) = state
        size, is_small = item.units / problem.capacity_units, problem.is_light(item, 0.1)
        is_empty = problem.room_units == problem.capacity_units
        is_open = ~is_empty | (item.time >= _phase_end(problem, drawn.opening))

        # A heavy item needs less of a markup, since it is the one that other items would shut out.
        markup = drawn.markup * (1 - 0.6 * size)
        has_started = item.time >= _phase_end(problem, drawn.start)
        is_outsized = has_started & (item.value > markup * worth)

        seen, to_come = item.time + 1, problem.n - item.time - 1
        budget = drawn.pace * problem.room_units * seen / to_come
        paced = paced.add(item).within(budget, where=is_open & (to_come > 0))
        is_packed = paced.share(item) >= drawn.part - 1e-9  # rounding must not decide a tie

        # While the best item dwarfs the rest, its like may come again, and crumbs would bar it.
        # For a small item, only the small and dense ones among the rest count.
        wait = jnp.where(is_empty, drawn.wait, drawn.later_wait)
        lesser = jnp.maximum(worth - best, 0)
        lesser = jnp.where(is_small, jnp.minimum(lesser, small_worth), lesser)
        matters = lesser + 4 * item.value >= wait * best * to_come / problem.n

        take = jnp.where(is_open, is_packed & matters, is_outsized) | (item.units == 0)
        whole = whole.add(item).within(problem.capacity_units)
        small_worth += jnp.where(is_small & (item.value >= size * worth), item.value, 0)
        state = drawn, (whole, paced), (whole.value, jnp.maximum(best, item.value), small_worth)
        return state, take & (item.value > 0)

    return Rule(init, step)
