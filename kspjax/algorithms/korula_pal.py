import math

import jax.numpy as jnp

from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.keys import Key, where
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.types import Flag, Scalar
from kspjax.results.labels import EVERY_N


@algorithm(
    {"sample_fraction": FRACTION}, matroids="graphic", guarantee=2 * math.e, condition=EVERY_N
)
def korula_pal(sample_fraction: Scalar = 1 / math.e) -> Rule:
    """Give each edge of a graph to one of its ends, and let each vertex pick one edge.

    This is a rule for graphic matroids, where the items are edges and those taken must form no
    cycle. One coin gives every edge to its lower-numbered end, or every edge to its higher-numbered
    end. Each vertex then follows the classical secretary rule: after the sample, it takes the first
    of its edges that is more valuable than all of its earlier ones.

    Args:
        sample_fraction: the probability with which each edge is in the sample.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        A ratio of at most 2e = 5.44 on every graphic matroid, at every n.

    References:
        A reconstruction of Korula and Pál, "Algorithms for Secretary Problems on Graphs and
        Hypergraphs", arXiv:0807.1139. A Lean formalisation confirms the coin, the orientation and
        the ratio. The sample at each vertex is not confirmed.
    """

    def init(problem: Problem) -> tuple:
        coins, vertices = problem.coins, problem.matroid.size
        drawn = coins.binomial(problem.n, sample_fraction), coins.flip(0.5)
        return drawn, Key.lowest(count=vertices), jnp.zeros(vertices, bool)

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        (sample_size, to_lower), best, has_picked = state
        lower, higher = jnp.minimum(*item.endpoints), jnp.maximum(*item.endpoints)
        vertex = jnp.uint32(jnp.where(to_lower, lower, higher))  # unsigned: no check for a wrap
        is_record = item.value_key > best[vertex]
        take = (item.time >= sample_size) & is_record & ~has_picked[vertex]
        best = best.at[vertex].set(where(is_record, item.value_key, best[vertex]))
        return ((sample_size, to_lower), best, has_picked.at[vertex].max(take)), take

    return Rule(init, step)
