"""Capacities against which offers are counted one at a time, as `Instance` counts its rows."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from kspjax.data import decimals
from kspjax.data.budgets import WHOLE, is_list
from kspjax.data.decimals import Ratio
from kspjax.data.parts import check_one_budget, fine_scale, units_of_part
from kspjax.errors import InputError
from kspjax.support.input_types import Amount
from kspjax.support.limits import MAX_BUDGETS, whole_number
from kspjax.support.options import check_switches


class Counted(NamedTuple):
    weight: Ratio  # with several budgets, that of their reduction
    units: int
    budget_units: tuple[int, ...]  # empty with one budget
    is_eligible: bool  # it, or a part of it, could be taken into an empty knapsack


class LiveBudgets:
    def __init__(self, capacities: Sequence[Fraction], fractional: bool = False) -> None:
        check_switches(fractional=fractional)
        if fractional:
            check_one_budget(len(capacities))
        self.capacities, self.fractional = tuple(capacities), bool(fractional)
        # The offers' digits are not known yet, so they are counted as finely as can be.
        self.scales = list(map(fine_scale if fractional else decimals.finest_scale, capacities))
        self.units = [int(c * scale) for c, scale in zip(capacities, self.scales, strict=True)]
        is_single = len(capacities) == 1
        self.scale, self.capacity_units = (
            (self.scales[0], self.units[0]) if is_single else (WHOLE, WHOLE)
        )

    @classmethod
    def of(cls, capacity: Amount, fractional: bool = False) -> "LiveBudgets":
        """From what a user gives. To an `Instance`, the text 1/8 is a part of the total weight."""
        for each in capacity if is_list(capacity) else [capacity]:
            if isinstance(each, str) and ("/" in each or "%" in each):
                raise InputError(
                    f"the capacity {each} is a part of the total weight, which is not known while "
                    "offers come; give a number"
                )
        return cls.from_text(capacity, fractional)

    @classmethod
    def from_text(cls, capacity: Amount, fractional: bool = False) -> "LiveBudgets":
        """From what `as_text` gave."""
        capacities = capacity if is_list(capacity) else [capacity]
        whole_number("the number of budgets", len(capacities), 1, MAX_BUDGETS)
        return cls([decimals.as_typed(each, "the capacity") for each in capacities], fractional)

    def count(self, weights: Sequence[Ratio], barred: bool = False) -> Counted:
        """A barred offer is too heavy for the first budget."""
        if len(weights) != len(self.units):
            raise InputError(
                f"the offer has {len(weights)} weight(s), "
                f"but there are {len(self.units)} capacities"
            )
        if self.fractional and not barred:
            uncut = self._uncut_units(weights[0])
            if self.capacity_units or not uncut:
                return Counted(weights[0], uncut, (), True)
        units = list(map(_units, weights, self.scales, self.units))
        if barred:
            units[0] = self.units[0] + 1
        if len(weights) == 1:
            return Counted(weights[0], units[0], (), units[0] <= self.capacity_units)
        pairs = zip(units, self.units, strict=True)
        single = max(
            WHOLE + 1 if own > whole else own * WHOLE // max(whole, 1) for own, whole in pairs
        )
        return Counted((single, WHOLE), single, tuple(units), single <= WHOLE)

    def room_units(self, rooms: Sequence[Fraction]) -> list[int]:
        """Rounded up, so that an exact fit stays one. The caller's exact sums keep the budget."""
        each = zip(rooms, self.scales, self.units, strict=True)
        return [min(max(math.ceil(room * scale), 0), whole) for room, scale, whole in each]

    def room_after(self, room: Fraction, part: float, weight: Ratio) -> Fraction:
        """What the part of a fractional offer leaves, as the engine counts it."""
        spent = int(units_of_part(part, float(self._uncut_units(weight))))
        return Fraction(int(room * self.scale) - spent, self.scale)

    def _uncut_units(self, weight: Ratio) -> int:
        return -(-weight[0] * self.scale // weight[1])

    def as_text(self) -> str | list[str]:
        scales = [decimals.decimal_scale(each.denominator) for each in self.capacities]
        pairs = zip(self.capacities, scales, strict=True)
        texts = [decimals.as_text(int(capacity * scale), scale) for capacity, scale in pairs]
        return texts[0] if len(texts) == 1 else texts


def _units(weight: Ratio, scale: int, capacity_units: int) -> int:
    """A long decimal is rounded up, as in an `Instance`.

    A fraction such as 1/11 is rounded down, so that an exact fit stays one. The caller's exact
    sums then keep the budget.
    """
    units, rest = divmod(weight[0] * scale, weight[1])
    if rest and decimals.beyond_decimals(weight[1]) == 1:
        units += 1
    return min(units, capacity_units + 1)
