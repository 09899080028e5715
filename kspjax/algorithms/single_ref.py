from kspjax.algorithms.rank_defaults import best_for_k, limit_ratio
from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.best_values import best_values
from kspjax.core.parameters import Integer
from kspjax.core.rule import Item, Problem, Rule, Shortlist
from kspjax.core.types import Flag, Parameter


@algorithm(
    {"sample_fraction": FRACTION, "reference_rank": Integer(1, "k")},
    rank_only=True,
    automatic=best_for_k("single_ref"),
    guarantee=limit_ratio("single_ref", most=1000),
    condition="as n grows",
)
def single_ref(sample_fraction: Parameter = None, reference_rank: Parameter = None) -> Rule:
    """Take the first k items that beat one reference item of the sample.

    This is a k-secretary rule, so it needs equal weights, and it compares values only by rank. The
    reference is the sample's `reference_rank`-th best item, and it stays the same to the end. The
    defaults are the pair of parameters with the best worst case for the instance's k.

    Args:
        sample_fraction: the part of the arrivals that it only watches. None is the best for k.
        reference_rank: the reference's place in the sample, from 1 for the best item up to k. None
            is the best for k.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        As n grows, a ratio that depends on k, such as 2.43 at k = 2 and 1.32 at k = 100. It is
        computed from the rule's exact selection probabilities, for k up to 1,000.

    References:
        Albers and Ladewig, "New Results for the k-Secretary Problem", arXiv:2012.00488. The steps
        follow secondary sources, and reproduce the published shares.
    """

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        sample, picks = state
        sampling = item.time < problem.first(sample_fraction)
        take = ~sampling & (picks < problem.k) & (item.value_key > sample.key)
        return (sample.add(item, where=sampling).at(reference_rank), picks + take), take

    return Rule(
        lambda problem: (best_values(problem), 0), step, shortlist=Shortlist(sample_fraction)
    )
