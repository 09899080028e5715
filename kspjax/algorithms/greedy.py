from kspjax.core.algorithm import algorithm
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.types import Flag


@algorithm()
def greedy() -> Rule:
    """Take every item that fits.

    This is the baseline of first come, first served, and it applies to every instance. Of a
    fractional item it takes as much as fits. On a matroid it takes every item that keeps the set
    independent.

    Returns:
        The rule, as a `kspjax.Algorithm`.

    Guarantee:
        None. Early items of little value can use up the room that a precious one needs.

    References:
        None. It is the usual baseline.
    """

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        return state, problem.fractional or problem.fits(item)

    return Rule(lambda problem: (), step)
