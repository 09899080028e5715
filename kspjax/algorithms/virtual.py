import math

from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.best_values import BestValues, best_values
from kspjax.core.rule import Item, Problem, Rule, Shortlist
from kspjax.core.types import Flag, Scalar


@algorithm({"sample_fraction": FRACTION}, rank_only=True, guarantee=math.e, condition="as n grows")
def virtual(sample_fraction: Scalar = 1 / math.e) -> Rule:
    """After a sample, take each item that pushes a sampled one out of the best k so far.

    This is a k-secretary rule, so it needs equal weights, and it compares values only by rank. It
    keeps track of the k best items so far, taken or not. After the sample, it takes an item that
    enters those k, if the item that drops out was in the sample or the place was empty. With k = 1
    this is the classical secretary rule.

    Args:
        sample_fraction: the part of the arrivals that it only watches, from 0 to 1.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        A ratio of at most e = 2.72 as n grows, for every k.

    References:
        Babaioff, Immorlica, Kempe and Kleinberg, "A Knapsack Secretary Problem with Applications",
        2007, section 3. The steps are checked against the full text.

    Examples:
        Over all orders of seven items, of which two fit, it earns 4834/105 on average.

        >>> import kspjax
        >>> seven = kspjax.Instance([64, 32, 16, 8, 4, 2, 1], weights=[1] * 7, capacity=2)
        >>> (result,) = kspjax.evaluate(kspjax.algorithms.virtual(), seven, orders="all")
        >>> round(result.mean_value * 105), round(result.share, 3)
        (4834, 0.48)
    """

    def step(best: BestValues, item: Item, problem: Problem) -> tuple[BestValues, Flag]:
        sampling = item.time < problem.first(sample_fraction)
        take = ~sampling & (item.value_key > best.key) & best.marked
        return best.add(item, mark=sampling).at(problem.k), take

    return Rule(best_values, step, shortlist=Shortlist(sample_fraction))
