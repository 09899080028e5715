"""What the k-secretary rules and `guarded` achieve, by formula and not by simulation.

>>> best = best_parameters("optimistic", k=2)
>>> round(worst_case_share(rank_probabilities("optimistic", k=2, **best)), 5)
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
