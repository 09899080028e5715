"""Building block: a k-secretary rule as one branch of a knapsack rule."""

from collections.abc import Callable
from dataclasses import replace

import jax.numpy as jnp

from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.types import Flag, State


def on_size_class(
    rule: Rule, k: int, in_class: Callable[[Item, Problem], Flag], *, hide_others: bool = True
) -> Rule:
    """Let `rule` pick up to k items of a class. Others are hidden from it, or else only vetoed."""

    def with_k(problem: Problem) -> Problem:
        return replace(problem, k=jnp.int64(k), max_k=k)

    def step(state: State, item: Item, problem: Problem) -> tuple[State, Flag]:
        belongs = in_class(item, problem)
        shown = item.ignored_unless(belongs) if hide_others else item
        state, take = rule.step(state, shown, with_k(problem))
        return state, take & belongs

    prepare = rule.prepare
    return Rule(
        lambda problem: rule.init(with_k(problem)),
        step,
        None if prepare is None else lambda problem: prepare(with_k(problem)),
    )
