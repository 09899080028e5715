"""How much a mean can owe to an outcome that the orders seldom or never showed."""

from collections.abc import Sequence

import numpy as np

from kspjax.data.instance import Instance
from kspjax.data.parts import values_within_capacity
from kspjax.support.jackknife import jump_between
from kspjax.support.statistics import Moments
from kspjax.support.terminal import rounded

_FEW_TIMES = 12  # with more, the allowance for unseen jumps adds about a tenth at most
_PRECIOUS = 10  # times the lower quartile of the values


def largest_jump(instance: Instance) -> float:
    """About the most that taking or missing one item changes the value of a packing.

    That is not simply the top value: like items stand in for each other, and a worthless item can
    crowd out everything else.
    """
    shown, instance = instance, instance.on_actual_weights()
    rows = instance.density_order
    if not len(rows):
        return 0.0
    if instance.matroid is not None:  # an item may have no stand-in, and blocks at most one other
        return float(instance.values[rows].max())
    values = values_within_capacity(instance)[rows]
    weights = instance.weight_units[rows].astype(float)
    filled, earned = np.cumsum(np.append(0, weights)), np.cumsum(np.append(0, values))

    def fractional_optimum(room: float | np.ndarray) -> np.ndarray:
        return np.interp(room, filled, earned)

    room = float(instance.capacity_units)
    best = fractional_optimum(room)
    if shown.has_actual_weights:  # an item can use up room, or all of it, and earn nothing
        wasted = instance.weight_units[shown.density_order].max(initial=0)
        return float(max(values.max(), best - fractional_optimum(room - wasted)))
    lost_without = values - (fractional_optimum(room + weights) - best)
    lost_with = best - fractional_optimum(room - weights) - values
    # Fractions hide that nothing stands in for a precious item, and that a place can stay empty.
    quartile = np.partition(values, len(values) // 4)[len(values) // 4]
    precious = values.max() if values.max() > _PRECIOUS * quartile else values.min()
    return float(max(lost_without.max(), lost_with.max(), precious))


def period_jump(periods: Sequence[Instance]) -> float:
    """How far the value in a period that the log lacks may lie from the others."""
    k = min(each.k or 1 for each in periods)
    # With equal weights a place can stay empty.
    jumps = [
        each.values[each.density_order].max(initial=0) if each.k else largest_jump(each)
        for each in periods
    ]
    return jump_between(np.array(jumps, float), k)


def too_rare(
    instance: Instance, moments: Moments, jump: float, opt: float, items: np.ndarray | None
) -> str | None:
    """Says what was seen too seldom, if a few more orders of its kind would outweigh the noise."""
    count = moments.count
    least = moments.stderr * count / _FEW_TIMES**0.5  # a few such jumps make all of the noise
    # A rule that never varies is not suspected of a loss.
    gain, loss = min(jump, opt - moments.mean), min(jump, moments.mean) if moments.varies else 0
    may_gain, may_lose = (size > max(least, 1e-9 * opt) for size in (gain, loss))
    if not (may_gain or may_lose):
        return None
    if items is None or instance.fractional:  # a mean part does not say how often it was taken
        return (
            f"one item can change the value by {rounded(jump, 6)}, and may have been taken or "
            f"missed too rarely in {count:,} orders to judge"
        )
    rows = instance.value_order
    for own in instance, instance.on_actual_weights():
        rows = rows[own.weight_units[rows] <= own.capacity_units]
    rows = rows[instance.values[rows] > least]
    for verb, matters, chances in (("taken", may_gain, items), ("missed", may_lose, 1 - items)):
        rare = rows[chances[rows] * count <= _FEW_TIMES]
        if matters and len(rare):
            times = round(max(chances[rare[0]] * count, 0), 1)  # a mixture's branches count in part
            return (
                f"an item worth {rounded(instance.values[rare[0]], 6)} was {verb} in {times:g} of "
                f"{count:,} orders, too rarely to judge"
            )
    return None
