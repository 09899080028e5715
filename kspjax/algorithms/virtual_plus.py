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
    """After a sample, take each item that is among the best k so far, until k are taken.

    This is a k-secretary rule, so it needs equal weights, and it compares values only by rank.
    Unlike `virtual`, it does not ask whether the item that drops out of the best k was in the
    sample.

    Args:
        sample_fraction: the part of the arrivals that it only watches. None is the fraction with
            the best worst case for the instance's k.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        As n grows, a ratio that depends on k, such as 2.34 at k = 2 and 1.68 at k = 100. It is
        computed from the rule's exact selection probabilities, for k up to 1,000.

    References:
        Mladenovic, Bose, Berard, Hamilton, Lacoste-Julien, Vincent and Gidel, "Online Adversarial
        Attacks", arXiv:2103.02014. The steps are checked against the authors' code.
    """

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        best, picks = state
        after_sample = item.time >= problem.first(sample_fraction)
        take = after_sample & (picks < problem.k) & (item.value_key > best.key)
        return (best.add(item).at(problem.k), picks + take), take

    return Rule(
        lambda problem: (best_values(problem), 0), step, shortlist=Shortlist(sample_fraction)
    )
