"""Capacities against which offers are counted one at a time, as `Instance` counts its rows."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from kspjax.data import decimals
from kspjax.data.budgets import WHOLE, is_list
from kspjax.data.decimals import Ratio
from kspjax.errors import InputError
from kspjax.support.input_types import Amount
from kspjax.support.limits import MAX_BUDGETS, whole_number


class Counted(NamedTuple):
    weight: Ratio  # with several budgets, that of their reduction
    units: int
    budget_units: tuple[int, ...]  # empty with one budget


class LiveBudgets:
    def __init__(self, capacities: Sequence[Fraction]) -> None:
        self.capacities = tuple(capacities)
        # The offers' digits are not known yet, so they are counted as finely as can be.
        self.scales = [decimals.finest_scale(capacity) for capacity in capacities]
        self.units = [int(c * scale) for c, scale in zip(capacities, self.scales, strict=True)]
        is_single = len(capacities) == 1
        self.scale, self.capacity_units = (
            (self.scales[0], self.units[0]) if is_single else (WHOLE, WHOLE)
        )

    @classmethod
    def of(cls, capacity: Amount) -> "LiveBudgets":
        """From what a user gives. To an `Instance`, the text 1/8 is a part of the total weight."""
        for each in capacity if is_list(capacity) else [capacity]:
            if isinstance(each, str) and ("/" in each or "%" in each):
                raise InputError(
                    f"the capacity {each} is a part of the total weight, which is not known while "
                    "offers come; give a number"
                )
        return cls.from_text(capacity)

    @classmethod
    def from_text(cls, capacity: Amount) -> "LiveBudgets":
        """From what `as_text` gave."""
        capacities = capacity if is_list(capacity) else [capacity]
        whole_number("the number of budgets", len(capacities), 1, MAX_BUDGETS)
        return cls([decimals.as_typed(each, "the capacity") for each in capacities])

    def count(self, weights: Sequence[Ratio], barred: bool = False) -> Counted:
        """A barred offer is too heavy for the first budget."""
        if len(weights) != len(self.units):
            raise InputError(
                f"the offer has {len(weights)} weight(s), "
                f"but there are {len(self.units)} capacities"
            )
        units = list(map(_units, weights, self.scales, self.units))
        if barred:
            units[0] = self.units[0] + 1
        if len(weights) == 1:
            return Counted(weights[0], units[0], ())
        pairs = zip(units, self.units, strict=True)
        single = max(
            WHOLE + 1 if own > whole else own * WHOLE // max(whole, 1) for own, whole in pairs
        )
        return Counted((single, WHOLE), single, tuple(units))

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
