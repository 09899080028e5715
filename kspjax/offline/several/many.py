"""The optima of many draws with several budgets at once, or their fractional bounds.

Arrays go by draw, then by budget, then by item. Any prices give a true bound, and packings are
checked in exact integers, so an error in the prices can only widen the gap between the two.
"""

import math
from typing import NamedTuple

import numpy as np

from kspjax.instances.draws import Draws

_ROUNDING, _TOLERANCE = 1e-12, 1e-9
_PIVOTS_A_BUDGET, _FILLING_ROUNDS = 30, 8
_DEPTHS = 0.25, 0.5, 0.75, 1  # parts of the gap below the bound that are searched, in turn
_NUMBERS_HELD = 1 << 16  # in the partial packings that advance together
_TRIAL_DRAWS, _TRIAL_GROUP = 64, 4
# A model and not a clock, so that the same run always gives the same numbers.
_STATE_SECONDS, _STATE_SECONDS_A_BUDGET = 3e-8, 1.2e-8
_MOST_SECONDS, _MOST_TRIAL_SECONDS = 4, 0.5  # for one draw; the margin is for rare hard ones


def optima(draws: Draws, *, exact: bool) -> tuple[np.ndarray, np.ndarray]:
    """By draw, a packing's value and a bound."""
    relaxed = _Relaxation(draws, slice(None))
    if exact:
        _Search(relaxed, _MOST_SECONDS).narrow()
    return relaxed.lower, relaxed.upper


def are_cheap(trial: Draws, count: float, time_limit: float) -> bool:
    """A few draws at a time, so that hard ones end the trial early."""
    size = min(trial.count, _TRIAL_DRAWS, max(math.ceil(count), 1))
    seconds_left = time_limit * size / max(count, 1)
    for first in range(0, size, _TRIAL_GROUP):
        relaxed = _Relaxation(trial, slice(first, min(first + _TRIAL_GROUP, size)))
        search = _Search(relaxed, min(seconds_left, _MOST_TRIAL_SECONDS))
        search.narrow()
        seconds_left -= search.seconds.sum()
        if seconds_left < 0 or np.any(relaxed.lower < relaxed.upper):
            return False
    return True


class _Relaxation:
    """The prices of the fractional packings, their bound, and a packing that they suggest."""

    def __init__(self, draws: Draws, rows: slice) -> None:
        self.values = draws.values[rows]
        self.least_gain = 1 / draws.value_scale if draws.value_scale else 0
        units = np.stack([each.units[rows] for each in draws.budgets], axis=1)
        self.units = np.where(self.values[:, None] > 0, units, 0)
        self.capacities = np.stack([each.capacity_units[rows] for each in draws.budgets], axis=1)
        parts = self.units / self.capacities.clip(1)[:, :, None]
        prices = _Simplex(self.values, parts).prices()
        self.unit_prices = prices / self.capacities.clip(1)
        costs = np.einsum("db,dbi->di", prices, parts)
        self.gains = self.values - costs
        self.lower = np.maximum(self._filled(costs), self.values.max(axis=1))
        bound = prices.sum(axis=1) + self.gains.clip(0).sum(axis=1)
        self.upper = np.where(bound > self.lower * (1 + _ROUNDING), bound, self.lower)

    def _filled(self, costs: np.ndarray) -> np.ndarray:
        """The value of taking items that fit, from the most value for their price down."""
        with np.errstate(over="ignore"):
            order = np.argsort(costs / np.where(self.values > 0, self.values, 1), kind="stable")
        values = np.take_along_axis(self.values, order, 1)
        units = np.take_along_axis(self.units, order[:, None], 2)
        is_packed, rooms = np.zeros(values.shape, bool), self.capacities[:, :, None]
        for _ in range(_FILLING_ROUNDS):
            is_open = ~is_packed & np.all(units <= rooms, axis=1)
            if not is_open.any():
                break
            # A sum can wrap around only after it has passed its capacity.
            loads = np.cumsum(units * is_open[:, None], axis=2)
            taken = is_open & np.logical_and.accumulate(np.all(loads <= rooms, axis=1), axis=1)
            rooms = rooms - np.sum(units * taken[:, None], axis=2, keepdims=True)
            is_packed |= taken
        return np.sum(values * is_packed, axis=1)


class _Simplex:
    """The dual simplex method with long steps, on all draws at once.

    The variables are the items and then the unused parts of the capacities, all from 0 to 1. Those
    of the columns sit at an end, and those of the rows equal `constants - table @ is_one`.
    """

    def __init__(self, values: np.ndarray, parts: np.ndarray) -> None:
        count, budgets, n = parts.shape
        self.table, self.constants = parts.copy(), np.ones((count, budgets))
        # Among equal gains the method could go round in circles.
        self.gains = values * (1 + _TOLERANCE * np.random.default_rng(0).random(n))
        self.is_one = values > 0
        self.in_columns = np.tile(np.arange(n), (count, 1))
        self.in_rows = np.tile(n + np.arange(budgets), (count, 1))

    def prices(self) -> np.ndarray:
        """For a whole capacity of each budget."""
        count, budgets, n = self.table.shape
        left = np.arange(count)
        for _ in range(_PIVOTS_A_BUDGET * (budgets + 1)):
            if not len(left := self._step(left)):
                break
        by_variable = np.zeros((count, n + budgets))
        np.put_along_axis(by_variable, self.in_columns, -self.gains, 1)
        return by_variable[:, n:].clip(0)

    def _step(self, draws: np.ndarray) -> np.ndarray:
        """Brings one row into its range. Returns the draws that had a row outside it."""
        table = self.table[draws]
        levels = self.constants[draws] - np.einsum("dbi,di->db", table, self.is_one[draws])
        excess = np.maximum(-levels, levels - 1)
        lengths = np.sqrt(1 + np.einsum("dbi,dbi->db", table, table))
        rows = np.argmax(np.where(excess > _TOLERANCE, excess / lengths, 0), axis=1)
        cells = np.arange(len(draws)), rows
        excess, is_above = excess[cells], levels[cells] > 1

        # Columns change ends, the cheapest for their help first, until the row is in its range.
        helps = np.where(self.is_one[draws] == is_above[:, None], -table[cells], table[cells])
        helps[helps < _ROUNDING] = 0
        with np.errstate(divide="ignore", invalid="ignore"):
            order = np.argsort(np.where(helps > 0, abs(self.gains[draws]) / helps, np.inf))
        helped = np.take_along_axis(helps, order, 1).cumsum(axis=1)
        falls_short = helped < excess[:, None] - _TOLERANCE / 2
        goes_on = (excess > _TOLERANCE) & ~falls_short[:, -1]
        draws, order, falls_short = draws[goes_on], order[goes_on], falls_short[goes_on]
        self.is_one[draws[:, None], order] ^= falls_short
        columns = order[np.arange(len(draws)), falls_short.sum(axis=1)]
        self.is_one[draws, columns] = is_above[goes_on]
        self._exchange(draws, rows[goes_on], columns)
        return draws

    def _exchange(self, draws: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
        """The variable of a row and that of a column change places."""
        column, gain = self.table[draws, :, columns], self.gains[draws, columns]
        pivot = self.table[draws, rows, columns]
        self.table[draws, :, columns] = self.gains[draws, columns] = 0
        self.table[draws, rows, columns] = 1
        row, constant = (
            self.table[draws, rows] / pivot[:, None],
            self.constants[draws, rows] / pivot,
        )
        self.table[draws] -= column[:, :, None] * row[:, None]
        self.constants[draws] -= column * constant[:, None]
        self.gains[draws] -= gain[:, None] * row
        self.table[draws, rows], self.constants[draws, rows] = row, constant
        leaving = self.in_rows[draws, rows]
        self.in_rows[draws, rows] = self.in_columns[draws, columns]
        self.in_columns[draws, columns] = leaving


class _Partial(NamedTuple):
    """Packings of the first few items, from many draws. The last axis goes by packing."""

    draws: np.ndarray
    values: np.ndarray
    rooms: np.ndarray  # by budget

    def only(self, packings: np.ndarray) -> "_Partial":
        return _Partial(*(field.take(packings, axis=-1) for field in self))


class _Search:
    """Lists the packings that could come near the bound, as `proof.py` does for one instance.

    The items whose gain or loss is plainest are decided first. Here arrays go by item, then by
    budget, then by draw.
    """

    def __init__(self, relaxed: _Relaxation, most_seconds: float) -> None:
        self.relaxed, self.most_seconds = relaxed, most_seconds
        self.seconds = np.zeros(len(relaxed.values))  # by the model
        gains = np.where(relaxed.values > 0, relaxed.gains, -np.inf)
        order = np.argsort(-abs(gains), kind="stable")
        self.gains = np.take_along_axis(gains, order, 1).T.copy()
        self.values = np.take_along_axis(relaxed.values, order, 1).T.copy()
        self.units = np.take_along_axis(relaxed.units, order[:, None], 2).T.copy()
        self.unit_prices = relaxed.unit_prices.T.copy()
        self.gains_to_come = _sums_from_each(self.gains.clip(0))
        self.units_to_come = _sums_from_each(self.units)
        self.bound = relaxed.upper.copy()
        margin = _ROUNDING * self.bound
        self.step = np.maximum(relaxed.least_gain - margin, margin)  # the least that is better

    def narrow(self) -> None:
        """Raises `lower` and lowers `upper` until they meet, or a draw has had its time."""
        lower, upper = self.relaxed.lower, self.relaxed.upper
        gap = upper - lower
        left = np.flatnonzero(gap > 0)
        for depth in _DEPTHS:
            targets = np.maximum(self.bound - depth * gap, lower + self.step)
            self._reach(left[targets[left] <= self.bound[left]], targets)
            left = left[self.seconds[left] <= self.most_seconds]
            is_settled = targets[left] <= lower[left] + self.step[left]
            upper[left[is_settled]] = lower[left[is_settled]]
            left = left[~is_settled]

    def _reach(self, draws: np.ndarray, targets: np.ndarray) -> None:
        """Finds the best packing of each of these draws, if that is worth its target."""
        lower, (n, budgets, _) = self.relaxed.lower, self.units.shape
        cost = _STATE_SECONDS + budgets * _STATE_SECONDS_A_BUDGET
        waiting = [self._start(draws, targets)] if len(draws) else []
        while waiting:
            item, states = waiting.pop()
            needed = np.maximum(targets, lower + self.step)
            needed[self.seconds > self.most_seconds] = np.inf
            states = self._promising(states, item, needed)
            count = len(states.draws)
            if item == n:
                np.maximum.at(lower, states.draws, states.values)
            elif count:
                self.seconds += cost * np.bincount(states.draws, minlength=len(lower))
                states = self._branched(states, item)
                waiting += [(item + 1, some) for some in _split(states)]

    def _start(self, draws: np.ndarray, targets: np.ndarray) -> tuple[int, _Partial]:
        """Past the items on which no packing can go against the prices and reach its target."""
        gains = self.gains[:, draws]
        first = int(np.sum(abs(gains) > (self.bound - targets)[draws], axis=0).min())
        taken = gains[:first] > 0
        values = np.sum(self.values[:first, draws] * taken, axis=0)
        loads = self.units[:first, :, draws] * taken[:, None]
        capacities = self.relaxed.capacities[draws].T
        rooms = capacities - loads.sum(axis=0)
        is_exact = loads.sum(axis=0, dtype=float) <= 2 * capacities  # no sum has wrapped around
        fitting = np.flatnonzero(np.all(is_exact & (rooms >= 0), axis=0))
        return first, _Partial(draws, values, rooms).only(fitting)

    def _promising(self, states: _Partial, item: int, needed: np.ndarray) -> _Partial:
        """The items to come add at most their gains, and the price of the room they can use."""
        usable = np.minimum(states.rooms, self.units_to_come[item].take(states.draws, axis=1))
        worth = np.einsum("bs,bs->s", usable, self.unit_prices.take(states.draws, axis=1))
        missing = (needed - self.gains_to_come[item])[states.draws]
        return states.only(np.flatnonzero(states.values + worth >= missing))

    def _branched(self, states: _Partial, item: int) -> _Partial:
        """Each packing without the item, and with it if it fits and has some value."""
        value = self.values[item, states.draws]
        rooms = states.rooms - self.units[item].take(states.draws, axis=1)
        fitting = np.flatnonzero((value > 0) & (rooms.min(axis=0) >= 0))
        with_it = _Partial(states.draws, states.values + value, rooms).only(fitting)
        return _Partial(*(np.hstack(pair) for pair in zip(states, with_it, strict=True)))


def _split(states: _Partial) -> list[_Partial]:
    """In two if they are many, which bounds the memory."""
    if states.rooms.size <= _NUMBERS_HELD:
        return [states]
    half = len(states.draws) // 2
    halves = slice(half), slice(half, None)
    return [_Partial(*(field[..., some] for field in states)) for some in halves]


def _sums_from_each(numbers: np.ndarray) -> np.ndarray:
    """From each item on, and 0 past the last."""
    sums = np.zeros((len(numbers) + 1, *numbers.shape[1:]))
    sums[:-1] = np.cumsum(numbers[::-1], axis=0, dtype=float)[::-1]
    return sums
