import math

import jax.numpy as jnp

from kspjax.algorithms.rank_defaults import limit_ratio
from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.best_values import best_values
from kspjax.core.rule import Item, Problem, Rule, Shortlist
from kspjax.core.setting import Setting
from kspjax.core.types import Flag, Scalar


def _ratio(setting: Setting) -> float:
    """The true worst case for this k where the exact chain reaches, and else the paper's bound."""
    return limit_ratio("optimistic", most=500)(setting) or math.e


@algorithm({"sample_fraction": FRACTION}, rank_only=True, guarantee=_ratio, condition="as n grows")
def optimistic(sample_fraction: Scalar = 1 / math.e) -> Rule:
    """The sample's best k are references. Take an item that beats the worst left, and drop that.

    Babaioff, Immorlica, Kempe and Kleinberg, "A Knapsack Secretary Problem with Applications",
    2007, section 3.
    """

    def init(problem: Problem) -> tuple:
        return best_values(problem), jnp.int32(problem.k)

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        references, picks_left = state
        sampling = item.time < problem.first(sample_fraction)
        take = ~sampling & (picks_left > 0) & (item.value_key > references.key)
        picks_left -= take
        return (references.add(item, where=sampling).at(picks_left), picks_left), take

    return Rule(init, step, shortlist=Shortlist(sample_fraction))
