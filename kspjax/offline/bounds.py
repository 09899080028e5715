"""Upper bounds by duality. Floats may choose the prices; the bounds are exact at any price."""

from typing import NamedTuple

import numpy as np

from kspjax.data.decimals import MAX_UNITS
from kspjax.offline.bracket import Bracket
from kspjax.offline.knapsack import Knapsack, fitting_prefixes, total


class Bounds(NamedTuple):
    """For each item, the most a packing can be worth with it and without it."""

    if_taken: np.ndarray
    if_left: np.ndarray

    @property
    def upper(self) -> int:
        return int(np.maximum(self.if_taken, self.if_left).min())

    def of(self, items: np.ndarray) -> "Bounds":
        return Bounds(self.if_taken[items], self.if_left[items])

    def settled(self, value: int) -> tuple[np.ndarray, np.ndarray]:
        """The items that a packing worth more than `value` must hold, and those it must leave."""
        return self.if_left <= value, self.if_taken <= value

    def both(self, other: "Bounds") -> "Bounds":
        """Combine two bounds on the same packings."""
        return Bounds(*map(np.minimum, self, other))

    def either(self, other: "Bounds") -> "Bounds":
        """Combine the bounds of two cases that together cover every packing."""
        return Bounds(*map(np.maximum, self, other))


def dantzig_bounds(knapsack: Knapsack) -> Bounds:
    """Price weight at the density of the first item that the greedy packing cannot take."""
    cut = knapsack.cut if knapsack.cut < len(knapsack.values) else None
    return _priced_bounds(knapsack, cut, fee=0, count=0)


def cardinality_bounds(knapsack: Knapsack, bracket: Bracket) -> Bounds | None:
    """Split the fractional optimum's k + f items into the cases "at most k" and "at least k + 1".

    This closes the gap on correlated instances, where value depends on the number of items.
    Returns None if time runs out.
    """
    cut = knapsack.cut
    room = knapsack.capacity - total(knapsack.weights[:cut])
    cut_copies = room * int(knapsack.copies[cut]) // int(knapsack.weights[cut])
    count = total(knapsack.copies[:cut]) + cut_copies
    highest_fee = int(knapsack.values.max())
    lowest_fee = -highest_fee * int(knapsack.weights.max())
    fees = _best_fees(knapsack, count, 0, highest_fee, bracket)
    bonuses = _best_fees(knapsack, count + 1, lowest_fee, 0, bracket)
    if bracket.finished:
        return None
    at_most = Bounds.both(*(_fee_bounds(knapsack, fee, count) for fee in fees))
    at_least = Bounds.both(*(_fee_bounds(knapsack, fee, count + 1) for fee in bonuses))
    return at_most.either(at_least)


def _best_fees(
    knapsack: Knapsack, count: int, low: int, high: int, bracket: Bracket
) -> tuple[int, int]:
    """Bisect for the fees per item between which the fractional optimum holds `count` items."""
    while high - low > max(1, abs(low) >> 50) and not bracket.finished:
        fee = (low + high) // 2
        _, held = _cut_at_fee(knapsack, fee)
        low, high = (fee, high) if held > count else (low, fee)
    return low, high


def _fee_bounds(knapsack: Knapsack, fee: int, count: int) -> Bounds:
    cut, _ = _cut_at_fee(knapsack, fee)
    return _priced_bounds(knapsack, cut, fee, count)


def _cut_at_fee(knapsack: Knapsack, fee: int) -> tuple[int | None, float]:
    """Roughly, which item the fractional optimum cuts under a fee, and how many it holds."""
    densities = (knapsack.float_values - float(fee) * knapsack.copies) / knapsack.weights
    order = np.argsort(-densities)[: np.count_nonzero(densities > 0)]
    prefixes = fitting_prefixes(knapsack.weights[order], knapsack.capacity)
    whole = len(prefixes) - 1
    held = knapsack.copies[order[:whole]].sum()
    if whole == len(order):
        return None, held
    cut = order[whole]
    part = (knapsack.capacity - prefixes[-1]) / knapsack.weights[cut]
    return cut, held + part * knapsack.copies[cut]


def _priced_bounds(knapsack: Knapsack, cut: int | None, fee: int, count: int) -> Bounds:
    """Charge each item `fee` and a price for its weight, and refund `count` fees and the capacity.

    The price is the one at which item `cut` breaks even, or zero. A positive fee bounds the
    packings of at most `count` items, and a negative fee those of at least `count`.
    """
    values, weights, copies = knapsack.values, knapsack.weights, knapsack.copies
    price, per = 0, 1
    if cut is not None:
        price, per = max(0, int(values[cut]) - fee * int(copies[cut])), int(weights[cut])
    refund = fee * count * per + price * knapsack.capacity
    largest_term = (int(values.max()) + abs(fee) * int(copies.max())) * int(weights.max())
    if abs(refund) + largest_term * (len(values) + 2) >= MAX_UNITS:
        values, weights, copies = (array.astype(object) for array in (values, weights, copies))
    profits = (values - fee * copies) * per - price * weights
    gains, losses = np.maximum(profits, 0), np.maximum(-profits, 0)
    bound = refund + gains.sum()
    return Bounds(if_taken=(bound - losses) // per, if_left=(bound - gains) // per)
