from kspjax.core.algorithm import algorithm
from kspjax.core.rule import Rule


@algorithm()
def greedy() -> Rule:
    """Take whatever fits."""
    return Rule(lambda problem: (), lambda state, item, problem: (state, problem.fits(item)))
