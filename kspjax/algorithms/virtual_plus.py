from kspjax.algorithms.rank_defaults import best_for_k, limit_ratio
from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.best_values import best_values
from kspjax.core.rule import Item, Problem, Rule, Shortlist
from kspjax.core.types import Flag, Parameter


@algorithm(
    {"sample_fraction": FRACTION},
    rank_only=True,
    automatic=best_for_k("virtual_plus"),
    guarantee=limit_ratio("virtual_plus", most=1000),
    condition="as n grows",
)
def virtual_plus(sample_fraction: Parameter = None) -> Rule:
    """After the sample, take any item among the best k so far, until k are taken.

    The default fraction is the best for k. Mladenovic, Bose, Berard, Hamilton, Lacoste-Julien,
    Vincent and Gidel, "Online Adversarial Attacks", arXiv:2103.02014.
    """

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        best, picks = state
        after_sample = item.time >= problem.first(sample_fraction)
        take = after_sample & (picks < problem.k) & (item.value_key > best.key)
        return (best.add(item).at(problem.k), picks + take), take

    return Rule(
        lambda problem: (best_values(problem), 0), step, shortlist=Shortlist(sample_fraction)
    )
