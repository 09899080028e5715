from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import jax
import jax.numpy as jnp

from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.greedy_packing import greedy_packing
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.types import ArrayTree, Flag, Scalar, State


class Temper(NamedTuple):
    """The constants of one run."""

    start: Scalar  # before this part of the arrivals nothing is taken
    opening: Scalar  # before this part, only an outsized item
    markup: Scalar  # over the packing of the earlier items, which makes an item outsized
    wait: Scalar  # how much an empty knapsack holds out for an item like the best so far
    later_wait: Scalar  # the same, once something is in it
    pace: Scalar  # as in `resolve`
    part: Scalar  # of an item that must be packed


# By caution, the two tempers between which a run draws its own. `python -m benchmarks patient`
# puts them to `minimax`.
TEMPERS = {
    0.0: (Temper(0, 0, 1.7, 0, 0, 1, 0.5), Temper(0, 0, 3.5, 0, 0, 1, 0.5)),
    0.25: (Temper(0.11, 0.29, 1.7, 15, 0, 0.95, 0.05), Temper(0.05, 0.185, 3.5, 3, 0, 0.95, 0.05)),
    0.5: (
        Temper(0.135, 0.41, 1.2, 15, 0.3, 0.95, 0.3),
        Temper(0.115, 0.35, 9, 2.5, 0.3, 0.95, 0.3),
    ),
    1.0: (
        Temper(0.26, 0.71, 1.2, 16, 1.35, 1.2, 0.37),
        Temper(0.15, 0.33, 7.7, 0.6, 1.35, 1.2, 0.37),
    ),
}


@algorithm({"caution": FRACTION})
def patient(caution: Scalar = 0.5) -> Rule:
    """Keep the knapsack empty for an outsized item at first, and then follow `resolve`.

    A `caution` of 0 is `resolve` itself. More of it earns less on ordinary items, and loses less
    on the worst that were found. Its worst ratio is a measurement; it has no guarantee.
    """
    return between(lambda: _tempers_at(caution))


def _tempers_at(caution: Scalar) -> tuple[Temper, Temper]:
    """Linear between the rows. `jnp.interp` would keep XLA from fusing the loop."""
    tempers = TEMPERS[0]
    for low, high in pairwise(TEMPERS):
        tempers = _blend(tempers, TEMPERS[high], jnp.clip((caution - low) / (high - low), 0, 1))
    return tempers


def _blend(first: ArrayTree, second: ArrayTree, part: Scalar) -> ArrayTree:
    return jax.tree.map(lambda a, b: (1 - part) * a + part * b, first, second)


def between(tempers: Callable[[], tuple[Temper, Temper]]) -> Rule:
    """Each run draws one of eight even steps from one temper to the other."""

    def init(problem: Problem) -> State:
        mood = sum(bit * problem.coins.flip(0.5) for bit in (4, 2, 1)) / 7
        wary, eager = tempers()
        temper = _blend(wary, eager, mood)
        return temper, greedy_packing(problem, with_value=True), greedy_packing(problem), 0.0, 0.0

    def step(state: State, item: Item, problem: Problem) -> tuple[State, Flag]:
        temper, whole, paced, worth, best = state
        is_empty = problem.room_units == problem.capacity_units
        is_open = ~is_empty | (item.time >= problem.first(temper.opening))

        # A heavy item needs less of a markup, since it is the one that other items would shut out.
        markup = temper.markup * (1 - item.units / problem.capacity_units / 2)
        is_outsized = (item.time >= problem.first(temper.start)) & (item.value > markup * worth)

        seen, to_come = item.time + 1, problem.n - item.time - 1
        budget = temper.pace * problem.room_units * seen / to_come
        paced = paced.add(item).within(budget, where=is_open & (to_come > 0))
        is_packed = paced.share(item) >= temper.part - 1e-9  # rounding must not decide a tie

        # While the best item dwarfs the rest, its like may come again, and crumbs would bar it.
        wait = jnp.where(is_empty, temper.wait, temper.later_wait)
        lesser = jnp.maximum(worth - best, 0)
        matters = lesser + 10 * item.value >= wait * best * to_come / problem.n

        take = jnp.where(is_open, is_packed & matters, is_outsized) | (item.units == 0)
        whole = whole.add(item).within(problem.capacity_units)
        state = temper, whole, paced, whole.value, jnp.maximum(best, item.value)
        return state, take & (item.value > 0)

    return Rule(init, step)
