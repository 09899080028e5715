"""The optima of many draws at once, or their fractional bounds."""

from typing import NamedTuple

import numpy as np

from kspjax.data.instance import Instance
from kspjax.data.parts import values_within_capacity
from kspjax.instances.draws import Draws
from kspjax.offline.optimum import Optimum, solve
from kspjax.offline.several import many as several
from kspjax.support.limits import checked_time_limit

_CORES = 6, 10, 13, 16  # items whose subsets are all tried, in turn
_SUBSETS_HELD = 1 << 16
_ROUNDING = 1e-12
_LEAST_PATIENCE = 0.2  # seconds; far more than an easy instance takes on a busy machine
# A model and not a clock, so that the same run always gives the same numbers.
_SUBSET_SECONDS, _SOLVER_SECONDS, _SOLVER_SECONDS_AN_ITEM = 4e-9, 2e-3, 1e-5


class Optima(NamedTuple):
    """By draw, a packing's value and a bound. They are equal where the optimum is known."""

    lower: np.ndarray
    upper: np.ndarray


def optima(draws: Draws, *, exact: bool) -> Optima:
    """With equal weights or fractional items they are exact in any case."""
    draws = draws.on_actual_weights()
    if draws.k is not None:
        best = np.sort(draws.values, axis=1)[:, draws.n - draws.k :].sum(axis=1)
        return Optima(best, best)
    if len(draws.budgets) > 1:
        return Optima(*several.optima(draws, exact=exact))
    relaxed = _Relaxation(draws)
    if draws.fractional:
        return Optima(relaxed.upper, relaxed.upper)
    if not exact:
        return Optima(relaxed.lower, relaxed.upper)
    for index in relaxed.narrow():
        found = _solved(draws, index, time_limit=1)
        is_close = found.upper <= found.value * (1 + 1e-9)  # far inside any interval
        relaxed.lower[index] = found.value
        relaxed.upper[index] = found.value if is_close else found.upper
    return Optima(relaxed.lower, relaxed.upper)


def are_cheap(trial: Draws, count: float, time_limit: float) -> bool:
    """Whether the optima of `count` draws like these should take less than so many seconds."""
    time_limit, trial = checked_time_limit(time_limit), trial.on_actual_weights()
    if trial.k is not None or trial.fractional:
        return True
    if len(trial.budgets) > 1:
        return several.are_cheap(trial, count, time_limit)
    relaxed = _Relaxation(trial)
    left = relaxed.narrow()
    solving = len(left) * (_SOLVER_SECONDS + trial.n * _SOLVER_SECONDS_AN_ITEM)
    if (relaxed.subsets * _SUBSET_SECONDS + solving) / trial.count * count > time_limit:
        return False
    # The model is for ordinary items, and some kinds are beyond the solver.
    patience = min(time_limit * trial.count / (count * max(len(left), 1)), 1)
    return all(_solved(trial, index, max(patience, _LEAST_PATIENCE)).proven for index in left[:4])


def _solved(draws: Draws, index: int, time_limit: float) -> Optimum:
    weights, capacity = draws.weight_units[index], draws.capacity_units[index]
    return solve(Instance(draws.values[index], weights, capacity), time_limit)


class _Relaxation:
    """The fractional packings. Arrays go by draw, then from the densest item down."""

    def __init__(self, draws: Draws) -> None:
        order, self.capacity = np.argsort(-draws.densities, axis=1), draws.capacity_units
        self.values = np.take_along_axis(values_within_capacity(draws), order, 1)
        self.units = np.take_along_axis(np.where(draws.values > 0, draws.weight_units, 0), order, 1)
        self.is_packed = self.units.cumsum(axis=1, dtype=float) <= self.capacity[:, None]
        self.packed = (self.values * self.is_packed).sum(axis=1)
        self.room = self.capacity - (self.units * self.is_packed).sum(axis=1)
        cut = np.arange(draws.count), self.is_packed.argmin(axis=1)
        self.price = np.where(self.is_packed[cut], 0, self.values[cut] / self.units[cut].clip(1))
        self.lower = np.maximum(self.packed, self.values.max(axis=1))
        fractional = self.packed + self.price * self.room
        self.upper = np.maximum(fractional, self.lower)  # despite rounding
        self.subsets = 0

    def narrow(self) -> np.ndarray:
        """Settles the draws whose optimum differs only in items near the cut. Returns the others.

        Going against the fractional packing on an item lowers the bound by that item's loss.
        """
        losses = abs(self.values - self.price[:, None] * self.units)
        losses = np.pad(np.where(self.values > 0, losses, np.inf), [(0, 0), (0, 1)])
        losses[:, -1] = np.inf
        nearest, left = losses.argsort(axis=1, kind="stable"), np.arange(len(losses))
        for size in sorted({min(size, self.values.shape[1]) for size in _CORES}):
            step = _SUBSETS_HELD >> size
            for at in range(0, len(left), step):
                some = left[at : at + step]
                self._try_subsets(some, nearest[some, :size])
            elsewhere = self.upper[left] - losses[left, nearest[left, size]]
            is_settled = elsewhere <= self.lower[left] * (1 + _ROUNDING)
            self.upper[left[is_settled]] = self.lower[left[is_settled]]
            left = left[~is_settled]
        return left

    def _try_subsets(self, draws: np.ndarray, items: np.ndarray) -> None:
        """Every way to put these items in or take them out."""
        cells = draws[:, None], items
        signs = np.where(self.is_packed[cells], -1, 1)
        gains, loads = (_subset_sums(signs * each[cells]) for each in (self.values, self.units))
        best = np.where(loads <= self.room[draws, None], gains, 0).max(axis=1)
        self.lower[draws] = np.maximum(self.lower[draws], self.packed[draws] + best)
        self.subsets += gains.size


def _subset_sums(numbers: np.ndarray) -> np.ndarray:
    sums = np.zeros((len(numbers), 1 << numbers.shape[1]), numbers.dtype)
    for bit, column in enumerate(numbers.T):
        np.add(sums[:, : 1 << bit], column[:, None], out=sums[:, 1 << bit : 2 << bit])
    return sums
