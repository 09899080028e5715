"""One row for a rule over many instances: E[value] / E[OPT], and what goes with it."""

import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kspjax.instances.generators import FAMILIES
from kspjax.results.instance_luck import Batch, share_across, shared_luck, unseen_jump
from kspjax.results.labels import unmet_guarantee
from kspjax.results.result import Result, overflow_fields, share_fields
from kspjax.support.jackknife import ratio_of_totals
from kspjax.support.ratios import Ratio
from kspjax.support.statistics import Estimate, widened
from kspjax.support.terminal import percent

_FEW_INSTANCES = 10
_HEAVY = 20  # times the mean, in one optimum
_TOO_WIDE = 0.5  # for the interval of a share


def pooled_numbers(
    name: str,
    ratio: Ratio,
    share: Estimate,
    regret: Estimate,
    best_item: Estimate | None,
    packed: float,
    jump: float,
) -> dict[str, Any]:
    """Fields of `Result`. The ratio's bottoms are bounds, and `packed` the mean of packings."""
    best, best_low, best_high = best_item or (None, None, None)
    upper = ratio.bottom.mean
    return {
        "instance": name if packed == upper else f"{name.removesuffix(')')}, against a bound)",
        "draws": ratio.count,
        "opt": packed,
        "opt_upper": upper,
        "mean_value": ratio.top.mean,
        "stderr": ratio.top.stderr,
        **share_fields(share),
        "regret": regret.mean,
        "regret_low": regret.low,
        "regret_high": regret.high,
        "best_item_probability": best,
        "best_item_low": best_low,
        "best_item_high": best_high,
        "largest_jump": jump / upper if upper else 1.0,
    }


def pooled_notes(result: Result, ratio: Ratio, bound: str) -> list[str]:
    notes = []
    if result.opt < result.opt_upper:
        notes.append(
            f"optima are dear here, so share and regret are measured against {bound}. Packings "
            f"reach {percent(result.opt / result.opt_upper)} of that on average. A larger "
            "time_limit allows more optima"
        )
    if not result.opt_upper:
        notes.append("OPT is 0: nothing of value fits, so share and ratio are given as 1")
    elif ratio.largest > _HEAVY * result.opt_upper:
        notes.append(
            f"one optimum was {ratio.largest / result.opt_upper:,.0f} times the mean; with such "
            "tails, larger ones that were not drawn can lie outside the intervals"
        )
    if ratio.count < _FEW_INSTANCES:
        notes.append(f"only {ratio.count} instance(s) were drawn, which says little about others")
    if result.share_high - result.share_low > _TOO_WIDE:
        notes.append(
            f"too few instances to tell: a share's interval is more than {_TOO_WIDE} wide, so "
            "draw more of them"
        )
    notes.append(
        "the intervals assume that there is no prize or loss too rare to have been drawn, and "
        "larger than those that were; no sample can show one"
    )
    return notes


def pooled(results: Sequence[Result]) -> list[Result]:
    """A row for each rule on each batch: instances of a family that differ only in their seeds."""
    batches: dict[tuple[str, str, bool, bool], list[Result]] = defaultdict(list)
    for result in results:
        if result.draws is None and result.instance.partition(" ")[0] in FAMILIES:
            name = re.sub(r" seed=\d+", "", result.instance)
            is_late = result.overflow_probability is not None
            batches[name, result.algorithm, result.fractional, is_late].append(result)
    return [
        _pooled(name, batch)
        for (name, *_), batch in batches.items()
        if len({result.instance for result in batch}) == len(batch) > 1
    ]


def _pooled(name: str, batch: list[Result]) -> Result:
    def column(field: str) -> np.ndarray:
        return np.array([getattr(result, field) for result in batch], float)

    def probability(event: str) -> Estimate:
        chance = ratio_of_totals(column(f"{event}_probability"), np.ones(len(batch)), 0, 1, 1)
        own = (column(f"{event}_high") - column(f"{event}_low")).mean() / 2
        return widened(chance, own / math.sqrt(len(batch)), 0.0, 1.0)

    values, bounds, first = column("mean_value"), column("opt_upper"), batch[0]
    ratio = Ratio().including(values, bounds)
    share, regret = share_across(batch), _regret(batch, values, bounds)
    best_item, overflows = None, {}
    if all(result.best_item_probability is not None for result in batch):
        best_item = probability("best_item")
    if first.overflow_probability is not None:
        chances = column("overflow_probability")
        part = float(chances @ column("mean_overflow") / (chances.sum() or 1))
        overflows = overflow_fields(probability("overflow"), part)
    packed = ratio.bottom.mean - float((bounds - column("opt")).mean())
    name = f"{name} ({len(batch):,} instances)"
    guarantees = [result.guarantee for result in batch if result.guarantee is not None]
    digests = "".join(result.instance_digest for result in batch)
    result = Result(
        **pooled_numbers(name, ratio, share, regret, best_item, packed, unseen_jump(batch)),
        **overflows,
        algorithm=first.algorithm,
        n=first.n,
        capacity=column("capacity").mean(axis=0).tolist(),
        orders=min(result.orders for result in batch),
        guarantee=max(guarantees) if len(guarantees) == len(batch) else None,
        guarantee_condition=first.guarantee_condition,
        guarantee_declared=first.guarantee_declared,
        share_p5=float(column("share_p5").mean()),
        unspent=float(column("unspent").mean()),
        hindsight=any(result.hindsight for result in batch),
        reduced=first.reduced,
        matroid=first.matroid,
        fractional=first.fractional,
        k=first.k if len({result.k for result in batch}) == 1 else None,
        exact=False,
        seed=first.seed,
        shuffle=first.shuffle,
        instance_digest=hashlib.sha256(digests.encode()).hexdigest()[:16],
        parameters={
            key: value
            for key, value in first.parameters.items()
            if all(result.parameters.get(key) == value for result in batch)
        },
        branches={},
        notes=[],
        rank_probabilities=[],
        convergence=[],
        batch_shares=ratio.linearised(values, bounds, 1).tolist(),
        pooled_from=Batch(batch),
    )
    notes = [note for note in first.notes if all(note in other.notes for other in batch)]
    notes += pooled_notes(result, ratio, "the solver's upper bound")
    if result.guarantee_unmet:
        notes.append(unmet_guarantee(result))
    return replace(result, notes=list(dict.fromkeys(notes)))


def _regret(batch: list[Result], values: np.ndarray, bounds: np.ndarray) -> Estimate:
    gaps, usual = np.maximum(bounds - values, 0), float(bounds.mean())
    if not usual:
        return Estimate(0.0, 0.0, 0.0)
    part = ratio_of_totals(gaps, np.full(len(gaps), usual), 0, math.inf, unseen_jump(batch))
    return widened(Estimate._make(usual * each for each in part), shared_luck(batch), 0.0, math.inf)
