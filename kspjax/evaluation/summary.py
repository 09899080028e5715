"""From running totals to a `Result`."""

import math
from functools import cache
from typing import Any

import numpy as np

from kspjax import theory
from kspjax.checks.promises import sees_only_ranks, unused_features, unused_guarantee
from kspjax.core.algorithm import Algorithm
from kspjax.core.setting import Setting
from kspjax.core.stored_algorithm import brief
from kspjax.data.instance import Instance
from kspjax.engine.branch import setting_of
from kspjax.evaluation.budget_use import on_the_reduction, with_budgets
from kspjax.evaluation.least_probability import with_least_probability
from kspjax.evaluation.rare_outcomes import too_rare
from kspjax.evaluation.rounds import Sampling
from kspjax.evaluation.tally import Tally
from kspjax.instances.distributions import Distribution
from kspjax.offline import Optimum
from kspjax.results import Result
from kspjax.results.labels import ON_ACTUAL_WEIGHTS, instance_label, unmet_guarantee
from kspjax.results.pooling import pooled_notes, pooled_numbers
from kspjax.results.result import overflow_fields, share_fields
from kspjax.support.statistics import BATCHES, Estimate, Moments

RANKS_KEPT = 200
_MAX_FORMULA_ITEMS = 10_000  # past this the formulas take longer than the run


def summarise(
    algorithm: Algorithm, source: Instance | Distribution, tally: Tally, sampling: Sampling
) -> Result:
    setting, count, against = setting_of(source), tally.ratio.count, tally.against
    means = (tally.branch_sums / count).tolist()
    branches = zip(tally.names, tally.probabilities.tolist(), means, strict=True)
    is_even = "elapsed" in tally.reads and sampling.timing.times == "even"
    is_fixed = isinstance(source, Distribution) and source.fixed_order
    notes = [f"{algorithm.name} saw evenly spaced arrival times"] if is_even else []
    notes += unused_features(algorithm, tally.reads)
    notes += unused_guarantee(algorithm, source.fractional)
    if is_fixed:
        notes.append(f"the items of {source.name} come in a fixed order, where no guarantee holds")
    if source.has_actual_weights:
        notes.append(ON_ACTUAL_WEIGHTS)
    common = {
        "algorithm": algorithm.name,
        "n": source.n,
        "k": source.k,
        "fractional": source.fractional,
        "orders": count,
        "exact": tally.is_exact,
        "seed": sampling.seed,
        "shuffle": sampling.shuffle if isinstance(source, Instance) else "independent",
        "instance_digest": source.digest,
        "parameters": brief(algorithm.resolved(setting).parameters),
        "branches": {name: {"probability": p, "mean_value": v} for name, p, v in branches if name},
        "order_values": np.concatenate(tally.order_values) if tally.order_values else None,
        **_guarantee(algorithm, setting, holds=not (is_even or is_fixed)),
        **(_overflows(tally) if source.has_actual_weights else {}),
    }
    if isinstance(against, Distribution):
        result = _on_draws(against, tally, common, notes)
    else:
        assert isinstance(source, Instance)
        result = _on_instance(algorithm, source, against, tally, common, notes)
    if tally.is_reduced:
        result = on_the_reduction(result, len(tally.instance.budgets))
    if result.guarantee_unmet:
        result.notes.append(unmet_guarantee(result))
    if isinstance(source, Instance) and not tally.is_exact:
        items = result.item_probabilities
        if rare := too_rare(source, tally.ratio.top, tally.jump, result.opt, items):
            where = f"{algorithm.name} on {instance_label(result)}"
            result.notes.append(f"{where}: {rare}; trust the interval rather than the mean")
    result.notes.extend(tally.notes)
    return result


def _on_instance(
    algorithm: Algorithm,
    instance: Instance,
    optimum: Optimum,
    tally: Tally,
    common: dict[str, Any],
    remarks: list[str],
) -> Result:
    setting, count, exact = Setting.of(instance), tally.ratio.count, tally.is_exact
    value, share = _value(tally.ratio.top, tally, optimum), _share(tally.ratio.top, tally, optimum)
    items = None if tally.item_sums is None else tally.item_sums / count
    history = {each.count: each.top for each in [*tally.history, tally.ratio]}
    batch_sizes = (count - np.arange(0 if exact else min(count, BATCHES)) - 1) // BATCHES + 1
    batch_means = tally.batch_sums[0, : len(batch_sizes)] / batch_sizes
    hindsight, notes = algorithm.hindsight_in(setting), list(instance.notes)
    if optimum.upper == 0:
        notes.append("OPT is 0: nothing of value fits, so share and ratio are given as 1")
    if hindsight:
        names = " and ".join(hindsight)
        notes.append(f"{algorithm.name} had hindsight: its {names} came from the instance")
    notes += remarks
    worst_case: tuple[float | None, float | None] = None, None
    if algorithm.definition.rank_only and (hindsight or not sees_only_ranks(tally.reads)):
        notes.append(f"{algorithm.name} is declared rank_only but reads values: no worst share")
    elif algorithm.definition.rank_only and not instance.has_actual_weights:
        orders = None if exact else count
        worst_case = _worst_case(algorithm.resolved(setting), instance, items, orders)
    by_rank = [] if items is None else items[instance.value_order[:RANKS_KEPT]].tolist()
    result = Result(
        **common,
        instance=instance.name,
        capacity=instance.capacity if len(instance.budgets) == 1 else list(instance.capacity),
        opt=optimum.value,
        opt_upper=optimum.upper,
        mean_value=value.mean,
        stderr=tally.ratio.top.stderr,
        **share_fields(share),
        regret=max(optimum.value - value.mean, 0.0),
        regret_low=max(optimum.value - value.high, 0.0),
        regret_high=max(optimum.upper - value.low, 0.0),
        **_best_item(instance.on_actual_weights(), items, None if exact else count),
        share_p5=_part(tally.bad_day, optimum.value),
        unspent=float(tally.room_units_sum / count / max(instance.capacity_units, 1)),
        worst_case_share=worst_case[0],
        worst_case_stderr=worst_case[1],
        hindsight=bool(hindsight),
        notes=notes,
        rank_probabilities=by_rank,
        convergence=[[size, *_share(each, tally, optimum)] for size, each in history.items()],
        batch_shares=(batch_means / (optimum.value or 1)).tolist(),
        largest_jump=_part(tally.jump, optimum.value),
        item_probabilities=items,
        matroid=None if instance.matroid is None else instance.matroid.shape.kind,
    )
    if instance.matroid is not None and items is not None:
        return with_least_probability(result, instance, items)
    if len(instance.budgets) == 1 or items is None:
        return result
    return with_budgets(result, instance, optimum, items, tally)


def _on_draws(
    distribution: Distribution, tally: Tally, common: dict[str, Any], remarks: list[str]
) -> Result:
    ratio, count, jump = tally.ratio, tally.ratio.count, tally.jump
    values, optima = tally.batch_sums[:, :count]
    history = {each.count: each for each in [*tally.history, ratio]}
    capacities = [each.mean for each in tally.capacities]
    order = " in a fixed order" if distribution.fixed_order else ""
    numbers = pooled_numbers(
        f"{distribution.name} (fresh draws{order})",
        ratio,
        ratio.estimate(jump),
        ratio.gap.estimate(0, max(ratio.largest, ratio.gap.mean), jump),
        tally.best_item.estimate(0, max(1, tally.best_item.mean), 1),
        ratio.bottom.mean - tally.gap_sum / count,
        jump,
    )
    result = Result(
        **common,
        **numbers,
        capacity=capacities if len(capacities) > 1 else capacities[0],
        share_p5=min(tally.bad_day, 1.0),
        unspent=float(tally.unspent_sums.min() / count),
        notes=[*distribution.notes],
        rank_probabilities=[],
        convergence=[[size, *each.estimate(jump)] for size, each in history.items()],
        batch_shares=ratio.linearised(values, optima, count / len(values)).tolist(),
    )
    result.notes.extend([*pooled_notes(result, ratio, "the fractional bound"), *remarks])
    return result


def _guarantee(algorithm: Algorithm, setting: Setting, holds: bool) -> dict[str, Any]:
    """The fields of `Result` about it."""
    best, source = algorithm._best_guarantee(setting) or (None, algorithm.definition)
    guarantee = best if holds else None
    has_none = source.guarantee is None and source.tuned_guarantee is None
    if setting.fractional and source.fractional_guarantee is not None:
        has_none = False
    is_conditional = guarantee is not None or (has_none and setting.matroid is None)
    return {
        "guarantee": guarantee,
        "guarantee_condition": source.condition if is_conditional else "",
        "guarantee_declared": guarantee is not None and not source.is_built_in,
    }


def _best_item(instance: Instance, items: np.ndarray | None, orders: int | None) -> dict[str, Any]:
    """Where several tie for the best, it is the part taken of as many as can be."""
    if items is None:
        return {}
    fits = instance.weight_units <= instance.capacity_units
    is_best = fits & (instance.values == instance.values.max(where=fits, initial=0))
    places = np.clip(is_best.sum(), 1, instance.k or None)
    mean, low, high = _probability(items[is_best].sum() / places, orders)
    return {"best_item_probability": mean, "best_item_low": low, "best_item_high": high}


def _overflows(tally: Tally) -> dict[str, Any]:
    count = tally.ratio.count
    chance = _probability(tally.overflows.runs[-1] / count, None if tally.is_exact else count)
    return overflow_fields(chance, tally.overflows.mean_part())


def _probability(found: float, orders: int | None) -> Estimate:
    """Without orders it is exact."""
    mean = low = high = min(float(found), 1.0)
    if orders:  # no number from 0 to 1 with this mean varies more than a coin does
        squares = orders * mean * (1 - mean)
        _, low, high = Moments(orders, mean, squares, squares * (1 - 2 * mean)).estimate(0, 1, 1)
    return Estimate(mean, low, high)


def _value(moments: Moments, tally: Tally, optimum: Optimum) -> Estimate:
    mean, highest = moments.mean, max(optimum.upper, moments.mean)
    return (
        Estimate(mean, mean, mean) if tally.is_exact else moments.estimate(0, highest, tally.jump)
    )


def _share(moments: Moments, tally: Tally, optimum: Optimum) -> Estimate:
    """The interval reaches from the low mean over the highest OPT to the high over the lowest."""
    value = _value(moments, tally, optimum)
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
