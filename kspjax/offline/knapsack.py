"""The problem in the form the solver works on."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from kspjax.data.decimals import MAX_UNITS


@dataclass(frozen=True)
class Knapsack:
    """Items of positive value and weight, densest first, each of which fits on its own.

    Weights are int64 and the capacity is below 2^62, so a feasible weight plus one more item
    never overflows. Values are int64 only if no packing is worth 2^62, else Python ints.
    `copies` says how many of the instance's items each item stands for.
    """

    values: np.ndarray
    weights: np.ndarray
    copies: np.ndarray
    capacity: int

    @cached_property
    def cut(self) -> int:
        """How many items the greedy packing takes before one does not fit."""
        return len(fitting_prefixes(self.weights, self.capacity)) - 1

    @cached_property
    def float_values(self) -> np.ndarray:
        return self.values.astype(np.float64)

    def part(self, items: np.ndarray, room: int) -> "Knapsack":
        """Only `items`, with as much of `room` as their common factor lets them use."""
        usable = room - room % int(np.gcd.reduce(self.weights[items]))
        return Knapsack(self.values[items], self.weights[items], self.copies[items], usable)


def total(integers: np.ndarray) -> int:
    """A sum that cannot overflow."""
    return sum(integers.tolist())


def fitting_prefixes(weights: np.ndarray, capacity: int) -> np.ndarray:
    """The weights of the first 0, 1, 2, ... items, for as long as they fit."""
    sums = np.concatenate([[0], weights]).cumsum()
    # Later sums may wrap around, but the first one over the capacity is still exact.
    first_over = (sums > capacity).argmax()
    return sums[:first_over] if first_over else sums


def fractional_value(values: np.ndarray, weights: np.ndarray, capacity: int) -> Fraction:
    """The optimum when items, given densest first, may be cut."""
    prefixes = fitting_prefixes(weights, capacity)
    cut, room = len(prefixes) - 1, capacity - int(prefixes[-1])
    part = Fraction(room * int(values[cut]), int(weights[cut])) if cut < len(values) else Fraction()
    return total(values[:cut]) + part


def simplify(
    values: np.ndarray, weights: np.ndarray, capacity: int
) -> tuple[Knapsack, np.ndarray, int]:
    """Divide out common factors and bundle equal items.

    Returns the knapsack, the bundle that holds each item (-1 for none), and the value of one unit.
    """
    value_unit, weight_unit = int(np.gcd.reduce(values)), int(np.gcd.reduce(weights))
    values, weights, capacity = (
        values // value_unit,
        weights // weight_unit,
        capacity // weight_unit,
    )
    is_small = fractional_value(values, weights, capacity) < MAX_UNITS
    values = values.astype(np.int64 if is_small else object)
    leaders = _bundle_leaders(values, weights, capacity)
    is_leader = leaders == np.arange(len(values))
    bundles = np.where(leaders >= 0, is_leader.cumsum()[leaders] - 1, -1)
    copies = np.bincount(bundles[bundles >= 0])
    knapsack = Knapsack(values[is_leader] * copies, weights[is_leader] * copies, copies, capacity)
    return knapsack, bundles, value_unit


def _bundle_leaders(values: np.ndarray, weights: np.ndarray, capacity: int) -> np.ndarray:
    """The first item of each item's bundle, or -1 for a copy beyond the number that fit.

    Equal items go in bundles of 1, 2, 4, ... and a remainder, which can make up any number.
    """
    order = np.argsort(weights, kind="stable")  # equal weights stay sorted by value
    values, weights, places = values[order], weights[order], np.arange(len(order))
    is_new = np.concatenate([[True], (values[1:] != values[:-1]) | (weights[1:] != weights[:-1])])
    copy_number = places - np.maximum.accumulate(places * is_new) + 1
    starts_bundle = copy_number & (copy_number - 1) == 0
    first = order[np.maximum.accumulate(places * starts_bundle)]
    leaders = np.empty_like(order)
    leaders[order] = np.where(copy_number <= capacity // weights, first, -1)
    return leaders
