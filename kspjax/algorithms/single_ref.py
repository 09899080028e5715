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
    """Take the first k items that beat the sample's `reference_rank`-th best.

    The defaults are the best pair for k. Albers and Ladewig, "New Results for the k-Secretary
    Problem", arXiv:2012.00488.
    """

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        sample, picks = state
        sampling = item.time < problem.first(sample_fraction)
        take = ~sampling & (picks < problem.k) & (item.value_key > sample.key)
        return (sample.add(item, where=sampling).at(reference_rank), picks + take), take

    return Rule(
        lambda problem: (best_values(problem), 0), step, shortlist=Shortlist(sample_fraction)
    )
