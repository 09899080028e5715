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
    """Take an item that beats the lowest of the sample's best k, and then raise the bar.

    This is a k-secretary rule, so it needs equal weights, and it compares values only by rank. The
    k best items of the sample are its *references*. It takes each later item that beats the lowest
    reference left, and then drops that reference. It stops when no reference is left.

    Args:
        sample_fraction: the part of the arrivals that it only watches, from 0 to 1.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        As n grows, a ratio that depends on k, such as 2.40 at k = 2 and 1.81 at k = 100. It is
        computed from the rule's exact selection probabilities, for k up to 500. For a larger k it
        is the paper's bound, e.

    References:
        Babaioff, Immorlica, Kempe and Kleinberg, "A Knapsack Secretary Problem with Applications",
        2007, section 3. The steps are checked against the full text.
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
