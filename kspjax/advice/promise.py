"""Offers `guarded` to someone who wants a promise for their own number of offers."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from kspjax.advice.guarantees import promised_percent
from kspjax.results import Result
from kspjax.results.labels import AT_THIS_N
from kspjax.support.terminal import paragraph, percent
from kspjax.theory import guarded_guarantee


def about_a_promise(results: Sequence[Result]) -> str:
    """Nothing if every instance has equal weights, where the k-secretary rules promise more."""
    unequal = [result for result in results if result.k is None]
    if not unequal:
        return ""
    own = [
        result
        for result in unequal
        if result.guarantee_condition == AT_THIS_N and not result.guarantee_declared
    ]
    if own := [result for result in own if result.algorithm == own[0].algorithm]:
        name, ratio = own[0].algorithm, max(result.guarantee or np.inf for result in own)
        ending = f"Here it earned {percent(fmean(result.share for result in own))}."
    else:
        sizes = {(result.n, np.size(result.capacity)) for result in unequal}
        name, ratio = "guarded", max(budgets * guarded_guarantee(n) for n, budgets in sizes)
        ending = "To see what it earns here, run algorithm=guarded."
    return paragraph(
        f"If you want a promise: on any offers of this number that come in random order, {name} "
        f"earns on average at least {promised_percent(ratio)} of the best possible. The proof is "
        f"this project's own, and not refereed. {ending}"
    )
