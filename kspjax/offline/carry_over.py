"""The best plan for several periods, where what one leaves may be spent in the next.

Prices for the periods' budgets come from the linear programme, and any prices give a true bound.
HiGHS proposes packings, which count only as far as they fit in exact arithmetic.
"""

import math
import time
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from kspjax.data.allowance import Amounts
from kspjax.data.instance import Instance
from kspjax.offline.knapsack import total
from kspjax.offline.optimum import Optimum
from kspjax.offline.several.problem import Several

_CORE, _NODES = 1000, 2000  # items left to the integer search, and its nodes
_LEAST_SECONDS = 0.05  # for each period, to find the prices
_NOISE = 1e-12  # more than floats lose in a sum, as a part of it
_HIGHS_GAP = 2e-6  # of the highest value. HiGHS calls a packing optimal within half of it


class Funds(NamedTuple):
    """The lists go by period.

    Attributes:
        incomes: what each has if the one before leaves nothing.
        limits: the most that each can leave to the next, or None for no limit.
    """

    incomes: Sequence[Amounts]
    limits: Sequence[tuple[Fraction | None, ...]]

    def most(self) -> np.ndarray:
        """(period, budget): what a period has if those before it spend nothing."""
        rooms = [self.incomes[0]]
        for period in range(len(self.incomes) - 1):
            rooms.append(self.after(period, rooms[-1]))
        return np.array(rooms, object)

    def after(self, period: int, left: Sequence[Fraction]) -> Amounts:
        """What the next period has, if this one leaves so much."""
        terms = zip(self.incomes[period + 1], left, self.limits[period], strict=True)
        return tuple(new + (old if top is None else min(old, top)) for new, old, top in terms)


class _Programme(NamedTuple):
    """In floats near 1. For each period and budget: spent + left - left before <= income."""

    values: np.ndarray  # (n,)
    weights: np.ndarray  # (n, m)
    periods: np.ndarray  # (n,)
    incomes: np.ndarray  # (period, m)
    limits: np.ndarray  # (period - 1, m)

    def arguments(self) -> tuple[np.ndarray, Any, np.ndarray, np.ndarray]:
        """The costs, matrix, right side and upper bounds. Items come first, then what is left."""
        from scipy import sparse

        (n, m), rows, carries = self.weights.shape, self.incomes.size, self.limits.size
        places = (self.periods[:, None] * m + np.arange(m)).ravel(), np.arange(n).repeat(m)
        spent = sparse.coo_array((self.weights.ravel(), places), shape=(rows, n))
        left = sparse.eye_array(rows, carries) - sparse.eye_array(rows, carries, k=-min(m, carries))
        costs, tops = np.append(-self.values, np.zeros(carries)), np.append(np.ones(n), self.limits)
        return costs, sparse.hstack([spent, left], format="csc"), self.incomes.ravel(), tops

    def merged(self, groups: np.ndarray) -> "_Programme":
        """With one item for each group, whose members are of one period."""
        weights = np.stack([np.bincount(groups, column) for column in self.weights.T], axis=1)
        periods = self.periods[np.unique(groups, return_index=True)[1]]
        values = np.bincount(groups, self.values)
        return self._replace(values=values, weights=weights, periods=periods)

    def costs(self, prices: np.ndarray) -> np.ndarray:
        return (self.weights * prices[self.periods]).sum(axis=1)

    def bound(self, prices: np.ndarray) -> float:
        """The incomes' worth, each item's gain, and the gain of saving for a dearer period."""
        gains = np.maximum(self.values - self.costs(prices), 0)
        saved = self.limits * np.maximum(np.diff(prices, axis=0), 0)
        return float((prices * self.incomes).sum() + gains.sum() + saved.sum())


class _Relaxed(NamedTuple):
    parts: np.ndarray  # of each item
    left: np.ndarray  # (period - 1, m)
    prices: np.ndarray  # (period, m)
    bound: float


def best_plan(items: Instance, counts: Sequence[int], funds: Funds, time_limit: float) -> Optimum:
    """The most valuable packing of all periods together, or a bracket around it.

    Args:
        items: period after period, with the capacities `funds.most().max(axis=0)`.
        counts: how many items each period has.
        funds: what the periods may spend.
        time_limit: seconds, after which the best packing so far is returned.

    Returns:
        A packing, with a bound on every other.
    """
    started, most = time.monotonic(), funds.most()
    periods = np.arange(len(counts)).repeat(counts)
    rows, packing = _useful(items, most, periods), np.zeros(items.n, bool)
    if not len(rows):
        return Optimum(0.0, 0.0, packing, proven=True)
    units = np.array([float(max(column) or 1) for column in np.array(funds.incomes, object).T])
    top, incomes = items.values[rows].max(), np.array(funds.incomes, float)
    programme = _Programme(
        items.values[rows] / top,
        items.weights.reshape(items.n, -1)[rows] / units,
        periods[rows],
        incomes / units,
        (most[1:] - np.array(funds.incomes, object)[1:]).astype(float) / units,
    )
    relaxed = _relaxed(programme, started + max(time_limit, _LEAST_SECONDS * len(counts)))
    if items.fractional:
        return _in_parts(items, rows, relaxed.parts, relaxed.bound * top)

    def packed(wanted: np.ndarray, reserves: np.ndarray) -> np.ndarray:
        return _packed(items, rows[wanted], periods, funds, reserves)

    def worth(packing: np.ndarray) -> int:
        return total(items.value_units[packing])

    def in_units(bound: float) -> int:
        return math.floor(Fraction(bound * top) * items.value_scale)

    costs = programme.costs(relaxed.prices + 1e-9)
    by_efficiency = np.argsort(costs / programme.values, kind="stable")
    packing = packed(by_efficiency, np.maximum(relaxed.left - 1e-9, 0) * units)
    upper = in_units(relaxed.bound + _NOISE * programme.values.sum())
    if worth(packing) < upper:
        core = np.argsort(abs(programme.values - costs), kind="stable")[:_CORE]
        seconds = max(started + time_limit - time.monotonic(), _LEAST_SECONDS)
        proposed, is_optimal = _proposed(programme, core, packing[rows], seconds)
        wanted = by_efficiency[proposed[by_efficiency]]
        packing = max(packing, packed(wanted, 0 * relaxed.left), key=worth)
        if is_optimal and len(core) == len(rows):
            upper = min(upper, in_units(programme.values[proposed].sum() + _HIGHS_GAP))
    value, is_proven = worth(packing) / items.value_scale, worth(packing) >= upper
    bound = value if is_proven else math.nextafter(upper / items.value_scale, math.inf)
    return Optimum(value, bound, packing, is_proven)


def _useful(items: Instance, most: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The rows that have some value, and could be taken in their period."""
    is_useful = (items.value_units > 0) & (items.weight_units <= items.capacity_units)
    if not items.fractional:
        for budget, rooms in zip(items.budgets, most.T, strict=True):
            is_useful &= budget.units <= (rooms * budget.scale // 1).astype(np.int64)[periods]
    return np.flatnonzero(is_useful)


def _relaxed(programme: _Programme, deadline: float) -> _Relaxed:
    """The linear programme, by aggregation and disaggregation, so that HiGHS gets small ones.

    Items are merged into groups, and a group is split where only some of it gains at the prices.
    """
    from scipy.optimize import linprog

    prices = 0 * programme.incomes
    best = _Relaxed(0 * programme.values, 0 * programme.limits, prices, programme.bound(prices))
    groups = np.unique(programme.periods, return_inverse=True)[1]
    while (seconds := deadline - time.monotonic()) > 0:
        costs, matrix, incomes, tops = programme.merged(groups).arguments()
        bounds, count = np.stack([0 * tops, tops], axis=1), groups.max() + 1
        found = linprog(costs, matrix, incomes, bounds=bounds, options={"time_limit": seconds})
        if not found.success:
            break
        prices = np.maximum(-found.ineqlin.marginals, 0).reshape(prices.shape)
        left = found.x[count:].reshape(programme.limits.shape)
        best = _Relaxed(found.x[groups], left, prices, min(best.bound, programme.bound(prices)))
        is_gaining = programme.values * (1 - _NOISE) > programme.costs(prices)
        groups = np.unique(2 * groups + is_gaining, return_inverse=True)[1]
        if groups.max() < count:
            break
    return best


def _in_parts(items: Instance, rows: np.ndarray, parts: np.ndarray, bound: float) -> Optimum:
    packing = np.zeros(items.n)
    packing[rows] = parts.clip(0, 1)
    value = float(packing @ items.values)
    is_proven = math.isclose(value, bound, rel_tol=1e-9)
    return Optimum(min(value, bound), min(value, bound) if is_proven else bound, packing, is_proven)


def _proposed(
    programme: _Programme, core: np.ndarray, packing: np.ndarray, seconds: float
) -> tuple[np.ndarray, bool]:
    """The packing with its core chosen anew, and whether HiGHS found no better choice."""
    from scipy.optimize import milp

    packing, incomes = packing.copy(), programme.incomes.copy()
    packing[core] = False
    np.subtract.at(incomes, programme.periods[packing], programme.weights[packing])
    values, weights, periods = (column[core] for column in programme[:3])
    rest = _Programme(values, weights, periods, incomes, programme.limits)
    costs, matrix, incomes, tops = rest.arguments()
    # With presolve, HiGHS prints a stray line of its own far more often.
    found = milp(
        costs,
        constraints=(matrix, -np.inf, incomes),
        integrality=np.arange(len(costs)) < len(core),
        bounds=(0, tops),
        options={"time_limit": seconds, "node_limit": _NODES, "mip_rel_gap": 0, "presolve": False},
    )
    if found.x is not None:
        packing[core] = found.x[: len(core)] > 0.5
    return packing, found.success


def _packed(
    items: Instance, wanted: np.ndarray, periods: np.ndarray, funds: Funds, reserves: np.ndarray
) -> np.ndarray:
    """Takes each period's wanted rows in turn, as far as they fit beside what it is to leave."""
    wanted = wanted[np.argsort(periods[wanted], kind="stable")]
    ends = accumulate(np.bincount(periods[wanted], minlength=len(funds.incomes)), initial=0)
    weights = np.stack([budget.units for budget in items.budgets], axis=1)
    scales = np.array([budget.scale for budget in items.budgets], object)
    packing, rooms = np.zeros(items.n, bool), np.array(funds.incomes[0], object)
    for period, (start, end) in enumerate(pairwise(ends)):
        is_last, rows = period == len(reserves), wanted[start:end]
        free = rooms if is_last else rooms - np.array(list(map(Fraction, reserves[period])))
        capacities = (free * scales // 1).astype(np.int64).clip(0)
        problem = Several(items.value_units[rows], weights[rows], capacities)
        packing[rows] = problem.filled(np.arange(len(rows)))
        if not is_last:
            spent = np.array(list(map(Fraction, problem.load(packing[rows]), scales)))
            rooms = np.array(funds.after(period, rooms - spent), object)
    return packing
