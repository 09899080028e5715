"""What one outsized offer would cost the recommended rule, and what safety from it costs."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from kspjax.advice.closing_words import recommended
from kspjax.advice.wording import amount
from kspjax.algorithms import patient
from kspjax.core.algorithm import Algorithm
from kspjax.data.instance import Instance
from kspjax.evaluation.rounds import ROUND
from kspjax.evaluation.scoring import evaluate
from kspjax.results import Result
from kspjax.support.terminal import paragraph, percent

_TIMES_OPT = 100
_EXPOSED = 0.15  # a share well below what patient earns then


def with_outsized_offer(instance: Instance, opt: float) -> Instance:
    """The least valuable offer becomes one that dwarfs `opt`, and needs the whole capacity.

    Equal weights stay equal, and a matroid stays. With the same n, the compiled rules serve again.
    """
    rows, values, weights = instance.value_order, instance.values.copy(), instance.weights.copy()
    row = (rows if instance.matroid is None else rows[~np.isin(rows, instance.barred)])[-1]
    values[row] = float(f"{_TIMES_OPT * opt:.12g}")
    if instance.matroid is not None:
        return instance.with_values(values)
    if not instance.has_equal_weights:
        weights[row] = instance.capacity
    actual = None if instance.actual_weights is None else instance.actual_weights.copy()
    if actual is not None:  # the surprise is in its value alone
        actual[row] = weights[row]
    barred = instance.barred[instance.barred != row].tolist()
    return Instance(
        values,
        weights,
        instance.capacity,
        barred=barred,
        features=instance.features,
        fractional=instance.fractional,
        actual_weights=actual,
    )


def about_risk(
    instance: Instance,
    results: Sequence[Result],
    rules: Mapping[str, Algorithm],
    *,
    where: str = "",
    **options: Any,
) -> str:
    """From one instance's results, and the rules by name. `options` are those of `evaluate`."""
    best = recommended(results)
    if instance.n < 2 or not best.opt:
        return ""
    careful = [r for r in results if rules[r.algorithm].definition is patient and r is not best]
    compared = [best, *sorted(careful, key=lambda result: result.share)[:1]]
    outsized = with_outsized_offer(instance, best.opt)
    options |= {"orders": "all" if best.exact else min(best.orders, ROUND), "seed": best.seed}
    as_run = (_as_run(rules[each.algorithm], each) for each in compared)
    shocked = [evaluate(rule, outsized, **options)[0] for rule in as_run]
    sentences = [*_exposure(best, shocked[0], instance, where)]
    is_exposed = shocked[0].share < _EXPOSED and instance.matroid is None
    is_exposed &= not options.get("hide_n")  # patient needs n
    if careful:
        sentences += _safety(best, shocked[0], compared[1], shocked[1])
    elif is_exposed and rules[best.algorithm].definition is not patient:
        sentences.append("patient keeps room for one; rivals=true shows what that safety costs.")
    return paragraph(" ".join(sentences))


def _as_run(rule: Algorithm, result: Result) -> Algorithm:
    """Parameters that were read off the offers must not be read again off the surprise."""
    return rule.with_parameters(**{name: result.parameters[name] for name in rule.hindsight})


def _exposure(best: Result, shocked: Result, instance: Instance, where: str) -> Iterator[str]:
    size = "of the usual weight" if instance.has_equal_weights else "and needed the whole budget"
    if instance.matroid is not None:
        size = "in the place of the least valuable"
    yield (
        f"The risk{where}: if one offer were worth {_TIMES_OPT} times the best possible here, "
        f"{size}, {best.algorithm} would earn {percent(shocked.share)} of the new best possible, "
        f"in place of {percent(best.share)}."
    )


def _safety(best: Result, shocked: Result, safe: Result, safe_shocked: Result) -> Iterator[str]:
    if safe_shocked.minus(shocked).low <= 0:
        verb = "not clearly do better" if safe_shocked.share > shocked.share else "do no better"
        yield f"{safe.algorithm} would {verb} then, with {percent(safe_shocked.share)}."
        return
    yield f"{safe.algorithm} would earn {percent(safe_shocked.share)}."
    yield (
        f"The price of that safety: on the offers as they are it earns {percent(safe.share)}, "
        f"which is {amount(best.mean_value - safe.mean_value)} less on average."
    )
    yield "Its parameter caution, from 0 to 1, sets how much it gives up for safety."
