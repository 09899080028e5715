"""Capacities against which offers are counted one at a time, as `Instance` counts its rows."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from kspjax.errors import InputError
from kspjax.instances import decimals
from kspjax.instances.budgets import WHOLE
from kspjax.instances.decimals import Ratio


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

    def count(self, weights: Sequence[Ratio]) -> Counted:
        if len(weights) != len(self.units):
            raise InputError(
                f"the offer has {len(weights)} weight(s), "
                f"but there are {len(self.units)} capacities"
            )
        if len(weights) == 1:
            return Counted(weights[0], _units(weights[0], self.scale, self.capacity_units), ())
        units = list(map(_units, weights, self.scales, self.units))
        pairs = zip(units, self.units, strict=True)
        single = max(
            WHOLE + 1 if own > whole else own * WHOLE // max(whole, 1) for own, whole in pairs
        )
        return Counted((single, WHOLE), single, tuple(units))

    def as_text(self) -> str | list[str]:
        texts = list(map(decimals.as_text, self.units, self.scales))
        return texts[0] if len(texts) == 1 else texts


def _units(weight: Ratio, scale: int, capacity_units: int) -> int:
    """Rounded up, never to overfill."""
    return min(-(-weight[0] * scale // weight[1]), capacity_units + 1)
