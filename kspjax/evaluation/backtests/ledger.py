"""What the offers that a rule took in one period earned and cost."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from kspjax.data.allowance import Amounts
from kspjax.data.budgets import Budget
from kspjax.data.parts import units_of_part
from kspjax.evaluation.backtests.timeline import Stretch
from kspjax.offline.knapsack import total


@dataclass(eq=False)
class Ledger:
    """An offer is charged its actual weight at once, and earns nothing if that overflows."""

    stretch: Stretch
    taken: np.ndarray

    @cached_property
    def value(self) -> float:
        items = self.stretch.instance
        if items.fractional:
            return float(self.taken @ items.values)
        units = items.value_units[self.taken]
        if items.has_actual_weights:
            units = units[~self._excess.any(axis=0)]
        return total(units) / items.value_scale

    @property
    def overflows(self) -> int:
        """How many offers did not fit once their actual weights were known."""
        return int(self._excess.any(axis=0).sum())

    @property
    def overflow(self) -> float:
        """By how much, as a part of what the period could spend, in the budget where it is most."""
        return float(self._excess.sum(axis=1).max())

    @property
    def rooms(self) -> Amounts:
        """What is left at the end, which is below 0 after an overflow or a cut."""
        terms = zip(self.stretch.allowed[-1], self._budgets, self._charges, strict=True)
        return tuple(most - Fraction(total(units), each.scale) for most, each, units in terms)

    @cached_property
    def spending(self) -> tuple[np.ndarray, np.ndarray]:
        """At the start and at each step, the time and the spent part of the fullest budget."""
        firsts, rows = self.stretch.capacities.firsts, np.flatnonzero(self.taken)
        steps = np.union1d(rows, firsts[1:-1] if firsts[-1] == len(self.taken) else firsts[1:])
        steps = steps.astype(int)
        counts, parts = np.searchsorted(rows, steps, "right"), []
        for charges, allowed in zip(self._charges, self._allowed_at(steps), strict=True):
            spent = np.append(0, np.cumsum(charges, dtype=float))[counts]
            parts.append((spent / np.maximum(allowed, 1)).clip(max=1))
        return np.append(0, self.stretch.elapsed[steps]), np.append(0, np.max(parts, axis=0))

    @cached_property
    def _budgets(self) -> tuple[Budget, ...]:
        """At the period's highest capacities, since units end just above a capacity."""
        return self.stretch.at(self.stretch.highest()).on_actual_weights().budgets

    @cached_property
    def _charges(self) -> list[np.ndarray]:
        """For each budget, in units, of the offers that were taken."""
        rows, uncut = np.flatnonzero(self.taken), self._budgets[0].uncut
        if uncut is not None:
            return [units_of_part(self.taken[rows], uncut.units[rows]).astype(np.int64)]
        return [budget.units[rows] for budget in self._budgets]

    def _allowed_at(self, rows: np.ndarray) -> list[np.ndarray]:
        """For each budget, in units, what the period could spend when these offers came."""
        held = np.searchsorted(self.stretch.capacities.firsts, rows, "right") - 1
        return [
            np.array([int(each[j] * budget.scale) for each in self.stretch.allowed])[held]
            for j, budget in enumerate(self._budgets)
        ]

    @cached_property
    def _excess(self) -> np.ndarray:
        """(budget, offer taken): the weight beyond the room, as a part of what could be spent."""
        rows, parts = np.flatnonzero(self.taken), []
        terms = zip(self._budgets, self._charges, self._allowed_at(rows), strict=True)
        for budget, charges, allowed in terms:
            rooms = np.maximum(allowed - (np.cumsum(charges, dtype=object) - charges), 0)
            is_cut = charges > budget.capacity_units
            excess = np.where(is_cut, budget.weights[rows] * budget.scale - rooms, charges - rooms)
            part = np.maximum(excess, 1) / np.where(allowed > 0, allowed, float(budget.scale))
            parts.append(np.where(charges > rooms, part, 0))
        return np.array(parts, float)
