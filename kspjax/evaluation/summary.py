"""From running totals to a `Result`."""

import math
from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np

from kspjax import theory
from kspjax.checks.promises import sees_only_ranks, unused_features
from kspjax.core.algorithm import Algorithm
from kspjax.core.setting import Setting
from kspjax.core.stored_algorithm import brief
from kspjax.data.instance import Instance
from kspjax.evaluation.budget_use import with_budgets
from kspjax.evaluation.measure import Sampling, Tally
from kspjax.evaluation.rare_outcomes import too_rare
from kspjax.offline import Optimum
from kspjax.results import Result, ratio_of
from kspjax.results.labels import instance_label, unmet_guarantee
from kspjax.support.statistics import BATCHES, Estimate, Moments

RANKS_KEPT = 200
_MAX_FORMULA_ITEMS = 10_000  # past this the formulas take longer than the run


def summarise(
    algorithm: Algorithm,
    instance: Instance,
    optimum: Optimum,
    tally: Tally,
    sampling: Sampling,
    exact: bool,
) -> Result:
    setting, count = Setting.of(instance), tally.moments.count
    share = _share(tally.moments, tally.jump, optimum, exact)
    items = None if tally.item_sums is None else tally.item_sums / count
    history = {moments.count: moments for moments in [*tally.history, tally.moments]}
    batch_sizes = (count - np.arange(0 if exact else min(count, BATCHES)) - 1) // BATCHES + 1
    batch_means = tally.batch_sums[: len(batch_sizes)] / batch_sizes
    hindsight, notes = algorithm.hindsight_in(setting), _notes(instance, optimum)
    if hindsight:
        names = " and ".join(hindsight)
        notes.append(f"{algorithm.name} had hindsight: its {names} came from the instance")
    if "elapsed" in tally.reads and sampling.times == "even":
        notes.append(f"{algorithm.name} saw evenly spaced arrival times")
    notes += unused_features(algorithm, tally.reads)
    worst_case: tuple[float | None, float | None] = None, None
    if algorithm.definition.rank_only and (hindsight or not sees_only_ranks(tally.reads)):
        notes.append(f"{algorithm.name} is declared rank_only but reads values: no worst share")
    elif algorithm.definition.rank_only:
        orders = None if exact else count
        worst_case = _worst_case(algorithm.resolved(setting), instance, items, orders)
    result = Result(
        instance=instance.name,
        algorithm=algorithm.name,
        n=instance.n,
        capacity=instance.capacity if len(instance.budgets) == 1 else list(instance.capacity),
        orders=count,
        opt=optimum.value,
        opt_upper=optimum.upper,
        mean_value=tally.moments.mean,
        stderr=tally.moments.stderr,
        share=share.mean,
        share_low=share.low,
        share_high=share.high,
        ratio=ratio_of(share.mean),
        ratio_low=ratio_of(share.high),
        ratio_high=ratio_of(share.low),
        **promises(algorithm, setting, tally.reads, sampling.times),
        **_regret(tally, optimum, exact),
        **_best_item(instance, items, None if exact else count),
        share_p5=_part(tally.bad_day, optimum.value),
        unspent=float(tally.room_units_sum / count / max(instance.capacity_units, 1)),
        worst_case_share=worst_case[0],
        worst_case_stderr=worst_case[1],
        hindsight=bool(hindsight),
        k=instance.k,
        exact=exact,
        seed=sampling.seed,
        shuffle=sampling.shuffle,
        instance_digest=instance.digest,
        parameters=brief(algorithm.resolved(setting).parameters),
        branches=branch_means(tally.names, tally.probabilities, tally.branch_sums / count),
        notes=notes,
        rank_probabilities=[]
        if items is None
        else items[instance.value_order[:RANKS_KEPT]].tolist(),
        convergence=[[size, *_share(m, tally.jump, optimum, exact)] for size, m in history.items()],
        batch_shares=(batch_means / (optimum.value or 1)).tolist(),
        largest_jump=_part(tally.jump, optimum.value),
        item_probabilities=items,
    )
    if len(instance.budgets) > 1 and items is not None:
        result = with_budgets(result, instance, optimum, items, tally.is_reduced)
    if result.guarantee_unmet:
        result.notes.append(unmet_guarantee(result))
    if not exact and (rare := too_rare(instance, tally.moments, tally.jump, optimum.value, items)):
        where = f"{algorithm.name} on {instance_label(result)}"
        result.notes.append(f"{where}: {rare}; trust the interval rather than the mean")
    return result


def promises(
    algorithm: Algorithm, setting: Setting, reads: Collection[str], times: str
) -> dict[str, Any]:
    """The fields of `Result` about the guarantee."""
    guarantee, source = algorithm._best_guarantee(setting) or (None, algorithm.definition)
    if "elapsed" in reads and times != "uniform":
        guarantee = None
    is_conditional = guarantee is not None or source.guarantee is None
    return {
        "guarantee": guarantee,
        "guarantee_condition": source.condition if is_conditional else "",
        "guarantee_declared": guarantee is not None and not source.is_built_in,
    }


def branch_means(
    names: list[str], probabilities: np.ndarray, means: np.ndarray
) -> dict[str, dict[str, float]]:
    branches = zip(names, probabilities.tolist(), means.tolist(), strict=True)
    return {name: {"probability": p, "mean_value": mean} for name, p, mean in branches if name}


def _regret(tally: Tally, optimum: Optimum, exact: bool) -> dict[str, Any]:
    value = _value(tally.moments, tally.jump, optimum, exact)
    return {
        "regret": max(optimum.value - value.mean, 0.0),
        "regret_low": max(optimum.value - value.high, 0.0),
        "regret_high": max(optimum.upper - value.low, 0.0),
    }


def _best_item(instance: Instance, items: np.ndarray | None, orders: int | None) -> dict[str, Any]:
    """Where several tie for the best, it is the part taken of as many as can be."""
    if items is None:
        return {}
    fits = instance.weight_units <= instance.capacity_units
    is_best = fits & (instance.values == instance.values.max(where=fits, initial=0))
    places = np.clip(is_best.sum(), 1, instance.k or None)
    mean = low = high = min(float(items[is_best].sum() / places), 1.0)
    if orders:  # no number from 0 to 1 with this mean varies more than a coin does
        squares = orders * mean * (1 - mean)
        _, low, high = Moments(orders, mean, squares, squares * (1 - 2 * mean)).estimate(0, 1, 1)
    return {"best_item_probability": mean, "best_item_low": low, "best_item_high": high}


def _value(moments: Moments, jump: float, optimum: Optimum, exact: bool) -> Estimate:
    mean, highest = moments.mean, max(optimum.upper, moments.mean)
    return Estimate(mean, mean, mean) if exact else moments.estimate(0, highest, jump)


def _share(moments: Moments, jump: float, optimum: Optimum, exact: bool) -> Estimate:
    """The interval reaches from the low mean over the highest OPT to the high over the lowest."""
    value = _value(moments, jump, optimum, exact)
    return Estimate(
        _part(value.mean, optimum.value),
        _part(value.low, optimum.upper),
        _part(value.high, optimum.value),
    )


def _worst_case(
    algorithm: Algorithm, instance: Instance, items: np.ndarray | None, orders: int | None
) -> tuple[float | None, float | None]:
    """A rank-only rule's share on the worst values for this n and k, and its standard error."""
    if not instance.k:
        return None, None
    rule = algorithm.definition.factory.__name__
    has_formula = algorithm.definition.is_built_in and rule in theory.RULES
    if has_formula and instance.n <= _MAX_FORMULA_ITEMS and instance.k <= 100:
        return _by_formula(rule, instance.k, instance.n, **algorithm.parameters), 0.0
    if items is None:
        return None, None
    share = theory.worst_case_share(items[instance.value_order[: instance.k]].clip(0, 1))
    # No number from 0 to 1 with this mean varies more than a coin does.
    return share, math.sqrt(max(share * (1 - share), 0) / orders) if orders else 0.0


@cache
def _by_formula(rule: str, k: int, n: int, **parameters: Any) -> float:
    return theory.worst_case_share(theory.rank_probabilities(rule, k, n, **parameters))


def _part(value: float, opt: float) -> float:
    return min(value / opt, 1.0) if opt else 1.0


def _notes(instance: Instance, optimum: Optimum) -> list[str]:
    notes = list(instance.notes)
    if optimum.upper == 0:
        notes.append("OPT is 0: nothing of value fits, so share and ratio are given as 1")
    return notes
