"""What is promised, by whom, and whether the measurement bears it out."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from kspjax.advice.wording import is_same, names
from kspjax.results import Result
from kspjax.results.labels import AT_THIS_N, LIMIT, unmet_guarantee
from kspjax.support.terminal import percent
from kspjax.theory import guarded_guarantee

_OWN_PROOF = "The proof is this project's own, and is not refereed."


def about_guarantees(results: Sequence[Result]) -> Iterator[str]:
    """On one instance. A declared guarantee never competes with a proven one."""
    bounded = [result for result in results if result.guarantee]
    if not bounded:
        yield "No guarantee holds for what was run here."
    if proven := _proven(results):
        yield from _best_proven(proven, results)
    for result in bounded:
        if result.guarantee_declared and not result.guarantee_unmet:
            condition = f" ({result.guarantee_condition})" if result.guarantee_condition else ""
            yield (
                f"{result.algorithm} has a declared guarantee of {percent(_promised(result))} of "
                f"the best possible{condition}. That is its author's claim, which one instance "
                "cannot confirm."
            )


def about_a_promise(results: Sequence[Result]) -> Iterator[str]:
    """Offers `guarded`, unless `about_guarantees` names a bound that holds for these very n."""
    if any(result.fractional or result.matroid for result in results):  # its proof covers neither
        return
    if any(result.overflow_probability is not None for result in results):  # nor actual weights
        return
    if all(map(_has_exact_worst_case, results)):  # the table shows a promise for this n
        return
    proven, instances = _proven(results), {result.instance for result in results}
    if len(instances) == 1 and proven and max(proven, key=_promised).guarantee_condition != LIMIT:
        return
    if own := [result for result in proven if result.guarantee_condition == AT_THIS_N]:
        name = max(own, key=_promised).algorithm
        own = [result for result in own if result.algorithm == name]
        ratio = 1 / min(map(_promised, own))
        ending = f"Here it earned {percent(fmean(result.share for result in own))}."
    else:
        sizes = {(result.n, np.size(result.capacity)) for result in results}
        name, ratio = "guarded", max(budgets * guarded_guarantee(n) for n, budgets in sizes)
        ending = "To see what it earns here, run algorithm=guarded."
    yield (
        f"If you want a promise for this many offers: {name} earns on average no less than "
        f"{_rounded_down(ratio)} of the best possible, whatever the offers, if they come in random "
        f"order. {_OWN_PROOF} {ending}"
    )


def unmet_guarantees(results: Sequence[Result]) -> Iterator[str]:
    """Each rule's worst case."""
    unmet = sorted((r for r in results if r.guarantee_unmet), key=lambda result: -result.share)
    for result in {result.algorithm: result for result in unmet}.values():
        sentence, earned = unmet_guarantee(result), f"it earned {percent(result.share)}"
        if result.share_high >= _promised(result) and result.worst_case_share is not None:
            earned = f"on the worst values it would earn {percent(result.worst_case_share)}"
        promise = percent(_promised(result))
        yield f"{sentence[0].upper()}{sentence[1:]}: {earned}, short of {promise}."


def _rounded_down(ratio: float) -> str:
    """The share that a guarantee promises, rounded down."""
    decimals = max(math.ceil(math.log10(ratio)) - 1, 1)
    percents = math.floor(100 / ratio * 10**decimals + 1e-9) / 10**decimals
    return f"{percents:.{decimals}f}%"


def _proven(results: Sequence[Result]) -> list[Result]:
    return [result for result in results if result.guarantee and not result.guarantee_declared]


def _has_exact_worst_case(result: Result) -> bool:
    return result.worst_case_share is not None and not result.worst_case_stderr


def _promised(result: Result) -> float:
    assert result.guarantee
    return 1 / result.guarantee


def _best_proven(proven: list[Result], results: Sequence[Result]) -> Iterator[str]:
    safest = max(proven, key=_promised)
    equal = [result for result in proven if is_same(_promised(result), _promised(safest))]
    kind = "proven guarantee" if any(r.guarantee_declared for r in results) else "guarantee"
    if len(equal) > 1:
        has = "share the best" if len(proven) > len(equal) else "have the same"
    else:
        has = "has the best" if len(proven) > 1 else "has a"
    is_limit, share = safest.guarantee_condition == LIMIT, _promised(safest)
    is_own = safest.guarantee_condition == AT_THIS_N
    condition = "" if is_limit or is_own else safest.guarantee_condition
    least = percent(share) if is_limit else _rounded_down(1 / share)
    yield (
        f"{names(equal)} {has} {kind}: on average at least {least} of the "
        "best possible, whatever the offers, if they come in random "
        f"order{f' ({condition})' if condition else ''}."
    )
    if is_limit:
        yield "That bound is proven as the number of offers grows large, so it is not a promise"
        yield f"for these {safest.n:,}."
        if _has_exact_worst_case(safest):
            yield 'The column "worst share" gives the promise for exactly that many.'
    if is_own:
        yield f"That bound is for this very number of offers. {_OWN_PROOF}"
    if len(results) > 1:
        yield f"Here {safest.algorithm if len(equal) > 1 else 'it'} earned {percent(safest.share)}."
