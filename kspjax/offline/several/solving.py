"""From an instance with several budgets to its best packing and a bound."""

import math
import time
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kspjax.data.instance import Instance
from kspjax.offline.knapsack import total
from kspjax.offline.several import highs
from kspjax.offline.several.problem import Several
from kspjax.offline.several.proof import proven_best

_QUICK_PROOF, _LONG_PROOF = 1 << 13, 1 << 20  # numbers held in partial packings
_HIGHS_PART = 0.6  # of the time left, since it looks at its clock only now and then


class Solved(NamedTuple):
    packing: np.ndarray
    upper: int  # in value units
    binding: list[int]  # the budgets that have a price in the fractional problem


def _simplified(instance: Instance) -> tuple[Several, np.ndarray, list[int], int]:
    """Only the items and budgets that can matter; their indices; and the values' unit."""
    rows = np.flatnonzero(
        (instance.weight_units <= instance.capacity_units) & (instance.value_units > 0)
    )
    budgets = instance.budgets
    tight = [j for j, each in enumerate(budgets) if total(each.units[rows]) > each.capacity_units]
    weights = (
        np.array([budgets[j].units[rows] for j in tight], np.int64).reshape(len(tight), len(rows)).T
    )
    steps = np.gcd.reduce(weights, axis=0)
    capacities = np.array([budgets[j].capacity_units for j in tight], np.int64) // steps
    unit = int(np.gcd.reduce(instance.value_units[rows])) if len(rows) else 1
    return (
        Several(instance.value_units[rows] // unit, weights // steps, capacities),
        rows,
        tight,
        unit,
    )


def fractional_units(instance: Instance) -> Fraction:
    problem, _, tight, unit = _simplified(instance)
    if not tight:
        return Fraction(unit * total(problem.values))
    return unit * problem.bound(highs.prices_of(problem, math.inf))


def best_of_several(instance: Instance, deadline: float) -> Solved:
    problem, rows, tight, unit = _simplified(instance)
    packing = np.zeros(instance.n, bool)
    if not tight:
        packing[rows] = True
        return Solved(packing, unit * total(problem.values), [])
    prices = highs.prices_of(problem, deadline)
    packing[rows], upper = _best(problem, prices, deadline)
    return Solved(
        packing, unit * upper, [j for j, price in zip(tight, prices, strict=True) if price]
    )


def _best(problem: Several, prices: np.ndarray, deadline: float) -> tuple[np.ndarray, int]:
    def worth(packing: np.ndarray) -> int:
        return total(problem.values[packing])

    packing, upper = (
        problem.filled(highs.by_efficiency(problem, prices)),
        int(problem.bound(prices)),
    )
    for effort in _QUICK_PROOF, _LONG_PROOF:
        if effort == _LONG_PROOF:
            now = time.monotonic()
            proposed = highs.proposed_packing(problem, prices, now + _HIGHS_PART * (deadline - now))
            packing = max(packing, proposed, key=worth)
        if worth(packing) == upper or time.monotonic() > deadline:
            break
        if (best := proven_best(problem, prices, packing, effort, deadline)) is not None:
            return best, worth(best)
    return packing, upper
