"""The optimum that a backtest's shares are measured against: a total that no rule can beat."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from kspjax.data.allowance import Allowance, Amounts
from kspjax.data.instance import Instance, with_capacities
from kspjax.evaluation.backtests.timeline import Stretch, Timeline
from kspjax.offline.carry_over import Funds, best_plan
from kspjax.offline.optimum import Optimum, solve
from kspjax.support.limits import checked_time_limit

_LEAST_SECONDS = 0.05  # for one optimum


def benchmark_of(log: Instance, timeline: Timeline, time_limit: float) -> list[Optimum]:
    """Each period's optimum, or with carry-over its part of the best plan."""
    if not timeline.allowance.carries_over:
        return optima_of(timeline.scored, time_limit)
    stretches, funds = timeline.scored, _funds(timeline.scored, timeline.allowance)
    items = log.reordered(np.concatenate([each.rows for each in stretches]))
    items = with_capacities(items, tuple(funds.most().max(axis=0))).on_actual_weights()
    counts = [len(each.rows) for each in stretches]
    plan = best_plan(items, counts, funds, checked_time_limit(time_limit))
    packings = np.split(plan.packing, np.cumsum(counts)[:-1])
    values = [
        float(own @ each.offers.values) for own, each in zip(packings, stretches, strict=True)
    ]
    gap = (plan.upper - plan.value) / len(stretches)
    pairs = zip(values, packings, strict=True)
    return [Optimum(value, value + gap, packing, plan.proven) for value, packing in pairs]


def optima_of(stretches: Sequence[Stretch], time_limit: float) -> list[Optimum]:
    """Each may use twice its part of the time left, since most need far less."""
    time_limit = checked_time_limit(time_limit)
    deadline, optima = time.monotonic() + time_limit, list[Optimum]()
    for stretch in stretches:
        seconds = (deadline - time.monotonic()) * 2 / (len(stretches) - len(optima) + 1)
        items = stretch.at(stretch.highest(for_offers=True))
        optima.append(solve(items, max(seconds, _LEAST_SECONDS)))
    return optima


def _funds(stretches: Sequence[Stretch], allowance: Allowance) -> Funds:
    """A period has its highest capacity throughout, and a later top-up is there to be carried."""
    incomes, limits = list[Amounts](), []
    late = (Fraction(0),) * len(allowance.spent)
    for stretch in stretches:
        highest = stretch.highest(for_offers=True)
        sure = allowance.carried(late, stretch.capacities.unused) if incomes else late
        incomes.append(tuple(own + more for own, more in zip(highest, sure, strict=True)))
        caps = zip(allowance.most_carried, sure, strict=True)
        limits.append(tuple(None if cap is None else cap - more for cap, more in caps))
        late = tuple(top - own for top, own in zip(stretch.highest(), highest, strict=True))
    return Funds(incomes, limits[1:])


def at_least(optima: Sequence[Optimum], values: np.ndarray, is_one_plan: bool) -> list[Optimum]:
    """Where the search was cut short, a rule may have done better. `values` go by rule."""
    if not is_one_plan:
        found = zip(optima, values.max(axis=0).tolist(), strict=True)
        return [replace(each, value=max(each.value, best)) for each, best in found]
    best = values[values.sum(axis=1).argmax()]
    if best.sum() <= np.sum([each.value for each in optima]):
        return list(optima)
    gap = max(sum(each.upper for each in optima) - best.sum(), 0) / len(optima)
    pairs = zip(optima, best.tolist(), strict=True)
    return [replace(each, value=value, upper=value + float(gap)) for each, value in pairs]


def benchmark_notes(log: Instance, timeline: Timeline, optima: Sequence[Optimum]) -> Iterator[str]:
    is_one_plan = timeline.allowance.carries_over
    if is_one_plan:
        yield (
            "with carry_over, shares are of the best plan for all periods together, which carries "
            "over too. No rule beats it in total, but a rule that saves at other times has a share "
            "above 1 in some periods, and a low one in others"
        )
    if log.has_actual_weights:
        yield "shares are of the optimum on the actual weights, which no rule can know beforehand"
    if changed := sum(
        len(each.allowed) > 1 if is_one_plan else each.changes_midway for each in timeline.scored
    ):
        yield (
            f"the capacity changes within {changed:,} period(s). The optimum has the highest "
            "throughout, so it may be more than any rule could have earned"
        )
    if unproven := sum(each.upper > each.value for each in optima):
        gap = 1 - sum(each.value for each in optima) / sum(each.upper for each in optima)
        what = f"{unproven:,} optima are not proven within time_limit"
        yield (
            f"{'the best plan is not proven' if is_one_plan else what}, so the shares may be too "
            f"high by {gap:.2g} of themselves; the intervals allow for it"
        )
    if binding := Counter(name for each in optima for name in each.binding):
        counts = ", ".join(f"{name} in {count:,}" for name, count in binding.most_common())
        yield f"of the {len(optima):,} periods, these budgets bind the optimum: {counts}"
