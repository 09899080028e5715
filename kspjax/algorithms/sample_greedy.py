from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.best_basis import best_basis
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.types import Flag, Scalar


@algorithm({"sample_fraction": FRACTION}, matroids=True)
def sample_greedy(sample_fraction: Scalar = 0.5) -> Rule:
    """After a sample, take each item that belongs to the best basis so far.

    This is a rule for every matroid. It takes an item that is in the most valuable independent set
    of the arrivals so far, provided that the items taken stay independent.

    Args:
        sample_fraction: the probability with which each item is in the sample.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        None. It has no constant ratio on all matroids: on `instances.hat`, its probability of
        taking the one precious edge falls towards 0 as the hat grows.

    References:
        Folklore. It is a reconstruction of the "greedy" of Huang, Parsaeian and Zhu,
        arXiv:2308.09880. Their abstract gives a ratio of 4.75 on laminar matroids, which a summary
        says is for a sample of 0.7.
    """

    def init(problem: Problem) -> tuple:
        return problem.coins.binomial(problem.n, sample_fraction), best_basis(problem)

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        sample_size, basis = state
        basis = basis.add(item)
        return (sample_size, basis), (item.time >= sample_size) & basis.improves(item)

    return Rule(init, step)
