"""The optimum of an instance, and its fractional bound."""

import math
import time
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from kspjax.data.instance import Instance
from kspjax.data.matroids.independence import greedy_basis
from kspjax.offline.knapsack import fitting_prefixes, fractional_value, simplify, total
from kspjax.offline.several.solving import best_of_several, fractional_units
from kspjax.offline.strategy import best_packing
from kspjax.support.limits import checked_time_limit


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best packing that `solve` found, and a proven bound on what any packing is worth.

    Attributes:
        value: what `packing` is worth, in the input's units.
        upper: a value that no packing exceeds. It equals `value` when `proven`, and is otherwise
            rounded up.
        packing: for each row of the instance, whether it is packed, of shape (n,). For fractional
            items, the part that is packed.
        proven: whether `packing` is known to be optimal.
        binding: with several budgets, the names of those that limit the optimum, in the sense that
            they have a price in the fractional problem.
    """

    value: float
    upper: float
    packing: np.ndarray
    proven: bool
    binding: tuple[str, ...] = ()


def solve(instance: Instance, time_limit: float = 10.0) -> Optimum:
    """Find the most valuable set of items that fits, as someone who sees them all in advance.

    It handles one budget, several budgets, fractional items and matroids. The packing is checked
    against the capacities in exact integers. On a hard instance the proof may not finish, for lack
    of time or because the solver bounds its memory. The optimum then lies between the result's
    `value` and its `upper`.

    Args:
        instance: the items to pack. If it has actual weights, those are packed.
        time_limit: seconds of wall clock, or `math.inf`. The clock is read between steps, so a
            large instance can overrun a very short limit.

    Returns:
        An `Optimum` with the packing, its value, and whether it is proven to be the best.

    Examples:
        >>> import kspjax
        >>> from kspjax.offline import solve
        >>> optimum = solve(kspjax.Instance(values=[7, 5, 5], weights=[6, 5, 5], capacity=10))
        >>> optimum.value, optimum.proven, optimum.packing.tolist()
        (10.0, True, [False, True, True])
    """
    time_limit, instance = checked_time_limit(time_limit), instance.on_actual_weights()
    if instance.fractional:
        return _in_parts(instance)
    deadline, budgets, binding = time.monotonic() + time_limit, instance.budgets, list[int]()
    if instance.matroid is not None:
        rows = instance.value_order
        packing, gap = greedy_basis(instance.matroid, rows[instance.values[rows] > 0]), 0
    elif len(budgets) == 1:
        packing, gap = _pack(instance, deadline)
    else:
        packing, most, binding = best_of_several(instance, deadline)
        gap = most - total(instance.value_units[packing])
    if gap < 0 or any(total(each.units[packing]) > each.capacity_units for each in budgets):
        raise RuntimeError(f"kspjax has a bug: its packing of {instance!r} fails verification")
    units, scale = total(instance.value_units[packing]), instance.value_scale
    upper = _rounded_up(Fraction(units + gap, scale)) if gap else units / scale
    return Optimum(units / scale, upper, packing, gap == 0, tuple(budgets[j].name for j in binding))


def fractional_bound(instance: Instance) -> float:
    """Compute the optimum if items could be cut, which is an upper bound on OPT.

    Items that are heavier than the capacity stay out, unless the instance is fractional. For a
    fractional instance or a matroid, the bound is the optimum itself.

    Args:
        instance: the items to pack. If it has actual weights, those are packed.

    Returns:
        The bound, in the units of the values.

    Examples:
        >>> import kspjax
        >>> from kspjax.offline import fractional_bound
        >>> fractional_bound(kspjax.Instance(values=[7, 5, 5], weights=[6, 5, 5], capacity=10))
        11.0
    """
    instance = instance.on_actual_weights()
    if instance.fractional or instance.matroid is not None:  # whose polytope has whole corners
        return solve(instance).value
    if len(instance.budgets) > 1:
        return float(fractional_units(instance) / instance.value_scale)
    rows = instance.density_order
    values, weights = instance.value_units[rows], instance.weight_units[rows]
    return float(fractional_value(values, weights, instance.capacity_units) / instance.value_scale)


def _in_parts(instance: Instance) -> Optimum:
    """The densest items, and a part of the first that does not fit."""
    (budget,), rows = instance.budgets, instance.density_order
    assert budget.uncut is not None and budget.stated is not None
    rows = rows[instance.value_units[rows] > 0]
    weights, room = (
        budget.uncut.typed[rows].astype(object),
        budget.stated * budget.uncut.typed_scale,
    )
    prefixes = fitting_prefixes(weights, int(room))
    cut, packing = len(prefixes) - 1, np.zeros(instance.n)
    packing[rows[:cut]], units = 1, Fraction(total(instance.value_units[rows[:cut]]))
    if cut < len(rows):
        packing[rows[cut]] = part = (room - prefixes[-1]) / weights[cut]
        units += part * int(instance.value_units[rows[cut]])
    value = float(units / instance.value_scale)
    return Optimum(value, value, packing, proven=True)


def _pack(instance: Instance, deadline: float) -> tuple[np.ndarray, int]:
    """A packing, and the most by which it can fall short of the optimum, in value units."""
    values, weights = instance.value_units, instance.weight_units
    packing = weights == 0
    if instance.k is not None:
        packing[instance.value_order[: instance.k]] = True
        return packing & (values > 0), 0
    packing &= values > 0
    rows = instance.density_order
    rows = rows[(values[rows] > 0) & (weights[rows] > 0)]
    if not len(rows):
        return packing, 0
    knapsack, bundles, value_unit = simplify(values[rows], weights[rows], instance.capacity_units)
    best, upper = best_packing(knapsack, deadline)
    packing[rows] = best[bundles] & (bundles >= 0)
    return packing, upper * value_unit - total(values[rows[packing[rows]]])


def _rounded_up(number: Fraction) -> float:
    nearest = float(number)
    return nearest if nearest >= number else math.nextafter(nearest, math.inf)
