"""What the k-secretary rules and `guarded` achieve, by formula and not by simulation.

A k-secretary rule picks k of n items of equal weight. `RULES` names the six that have formulas. For
those, `rank_probabilities` gives the chance of taking each of the best k items, and
`worst_case_share` turns these chances into the lowest share of the optimum over all values.

Examples:
    >>> from kspjax import theory
    >>> best = theory.best_parameters("optimistic", k=2)
    >>> chances = theory.rank_probabilities("optimistic", k=2, **best)
    >>> round(theory.worst_case_share(chances), 5)
    0.41689
"""

from kspjax.theory.guarded import guarded_guarantee
from kspjax.theory.rules import (
    RULES,
    best_parameters,
    optimistic_limit,
    rank_probabilities,
    worst_case_share,
)

__all__ = [
    "RULES",
    "best_parameters",
    "guarded_guarantee",
    "optimistic_limit",
    "rank_probabilities",
    "worst_case_share",
]
