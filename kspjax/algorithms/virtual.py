import math

from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.best_values import BestValues, best_values
from kspjax.core.rule import Item, Problem, Rule, Shortlist
from kspjax.core.types import Flag, Scalar


@algorithm({"sample_fraction": FRACTION}, rank_only=True, guarantee=math.e, condition="as n grows")
def virtual(sample_fraction: Scalar = 1 / math.e) -> Rule:
    """After the sample, take an item that pushes a sampled one out of the best k so far.

    With k = 1 this is the classical secretary rule. Babaioff, Immorlica, Kempe and Kleinberg,
    "A Knapsack Secretary Problem with Applications", 2007, section 3.

    >>> import kspjax
    >>> seven = kspjax.Instance([64, 32, 16, 8, 4, 2, 1], weights=[1] * 7, capacity=2)
    >>> round(kspjax.evaluate(virtual(), seven, orders="all")[0].mean_value * 105)
    4834
    """

    def step(best: BestValues, item: Item, problem: Problem) -> tuple[BestValues, Flag]:
        sampling = item.time < problem.first(sample_fraction)
        take = ~sampling & (item.value_key > best.key) & best.marked
        return best.add(item, mark=sampling).at(problem.k), take

    return Rule(best_values, step, shortlist=Shortlist(sample_fraction))
