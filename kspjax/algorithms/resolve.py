import math

from kspjax.core.algorithm import algorithm
from kspjax.core.blocks.greedy_packing import GreedyPacking, greedy_packing
from kspjax.core.parameters import Real
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.types import Flag, Scalar, Take

_HALF = 0.5 - 1e-9  # so that rounding does not decide an exact half


@algorithm({"pace": Real(0, math.inf)})
def resolve(pace: Scalar = 1.0) -> Rule:
    """Take an item if it is dense enough, judging the items to come by those seen so far.

    This is a rule for any weights. At each arrival it looks for the density threshold at which the
    expected weight still to come equals the room left. To find it, the rule works out the
    fractional packing of the items so far, this one included, into a budget of
    `pace * room * items seen / items to come`. It takes an item of some value if at least half of
    that item is packed. Of a fractional item, it takes the packed part.

    Args:
        pace: a factor on the room that it plans with. Above 1 it spends sooner.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        None. It earns nearly the optimum on ordinary data, and next to nothing if one precious item
        needs the whole knapsack.

    References:
        After Lueker, "Average-Case Analysis of Off-Line and On-Line Knapsack Problems", SODA 1995,
        with the items so far in place of a known distribution. The rule was recalled, without the
        paper's text.

    Examples:
        In the listed order, it passes the early items of low value and keeps room for later ones.

        >>> import kspjax
        >>> offers = kspjax.Instance([4, 1, 9, 2, 8, 3], weights=[1] * 6, capacity=2)
        >>> kspjax.replay(kspjax.algorithms.resolve(), offers).taken.tolist()
        [False, False, True, False, True, False]
    """

    def step(packing: GreedyPacking, item: Item, problem: Problem) -> tuple[GreedyPacking, Take]:
        packing, take = paced(packing, item, problem, pace)
        return packing, packing.share(item) * (item.value > 0) if problem.fractional else take

    return Rule(greedy_packing, step)


def paced(
    packing: GreedyPacking, item: Item, problem: Problem, pace: Scalar = 1.0, where: Flag = True
) -> tuple[GreedyPacking, Flag]:
    """The step of `resolve`. Unless `where` holds, it only notes the item: ignore its answer."""
    seen = item.time + 1
    to_come = problem.n - seen
    budget = pace * problem.room_units * seen / to_come
    packing = packing.add(item).within(budget, where=where & (to_come > 0))
    return packing, (item.value > 0) & (packing.share(item) >= _HALF)
