"""How items that may be taken in part are counted.

Their units follow from the capacity alone, so that an instance and a live selector count alike.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from kspjax.data import decimals
from kspjax.errors import InputError

_ROUNDING = 4e-16  # of a product of two floats, one of them a quotient


def fine_scale(capacity: Fraction) -> int:
    """Units to 1. A capacity has about 1e14, so that floats hold the sum of several exactly."""
    return max(decimals.finest_scale(capacity) // 10**4, 1)


def units_of_part(part: Any, units: Any, xp: Any = np) -> Any:
    """What the part of an item costs. It is rounded up, but not for float noise."""
    return xp.ceil(part * units * (1 - _ROUNDING))


def within_capacity(units: Any, capacity_units: Any) -> np.ndarray:
    """As much of each weight as the capacity holds. Where that is 0, it is one unit too heavy."""
    return np.minimum(units, np.maximum(capacity_units, 1)).astype(np.int64)


def values_within_capacity(items: Any) -> np.ndarray:
    """Of an `Instance` or of `Draws`: what each item can earn in an empty knapsack."""
    if not items.fractional:
        return items.values
    is_cut = items.uncut_units > items.weight_units
    return items.values * np.where(is_cut, items.weight_units / items.uncut_units.clip(1), 1)


def check_known_weights(has_actual_weights: bool) -> None:
    if has_actual_weights:
        raise InputError(
            "fractional items cannot have actual weights, since a part is cut to the room by a "
            "weight that is known; leave one of the two out"
        )


def check_one_budget(count: int) -> None:
    if count > 1:
        raise InputError(
            f"fractional items take one budget and no at_most, but here there are {count} budgets"
        )
