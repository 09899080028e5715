import math

import jax.numpy as jnp

from kspjax.core.algorithm import algorithm
from kspjax.core.blocks.best_values import best_values
from kspjax.core.keys import Key, where
from kspjax.core.rule import Item, Problem, Rule, sample_size
from kspjax.core.setting import Setting
from kspjax.core.types import Flag


def _ratio(setting: Setting) -> float | None:
    return 1 / (1 - 5 / math.sqrt(setting.k)) if setting.k and setting.k > 25 else None


@algorithm(rank_only=True, guarantee=_ratio, condition="for k above 25")
def kleinberg() -> Rule:
    """Make half of the picks in the first half of the arrivals, and learn a threshold from it.

    This is a k-secretary rule, so it needs equal weights, and it compares values only by rank. It
    splits the arrivals at a random point near the middle, and runs itself on the first half with
    k/2 picks, rounded down. In the second half it takes each item that beats the k/2-th best of the
    first half, until k are taken. With one pick, the recursion ends in the classical secretary
    rule.

    Returns:
        The rule, as a `kspjax.Algorithm`.

    Guarantee:
        A ratio of at most 1 / (1 - 5/sqrt(k)) for k above 25, which tends to 1 as k grows. None is
        stated for a smaller k.

    References:
        Kleinberg, "A Multiple-Choice Secretary Algorithm with Applications to Online Auctions",
        SODA 2005. The steps are not checked against the paper's text. Its abstract gives a share of
        1 - O(1/sqrt(k)), without the constant 5.
    """

    # The recursion is unrolled into levels: level j may bring the picks up to k >> j.
    def level_starts(problem: Problem) -> tuple:
        starts, end = [], problem.n
        for level in range(max(problem.max_k, 1).bit_length()):
            start = sample_size(end, 1 / math.e)
            if problem.max_k >> level > 1:
                start = jnp.where(problem.k >> level > 1, problem.coins.binomial(end, 0.5), start)
            starts.append(start)
            end = start
        return tuple(starts)

    def init(problem: Problem) -> tuple:
        return level_starts(problem), best_values(problem, problem.max_k // 2), Key.lowest(), 0

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        starts, best, threshold, picks = state
        quota = problem.k >> sum(jnp.int64(item.time < start) for start in starts)
        best = best.at(jnp.maximum(quota // 2, 1))
        level_begins = sum(jnp.int32(item.time == start) for start in starts) > 0
        threshold = where(level_begins, best.key, threshold)
        take = (picks < quota) & (item.value_key > threshold)
        return (starts, best.add(item), threshold, picks + take), take

    return Rule(init, step)
