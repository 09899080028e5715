"""Dynamic programming over every weight up to the capacity, for when bounds prune nothing."""

import numpy as np

from kspjax.offline.bracket import Bracket
from kspjax.offline.knapsack import Knapsack

# How many cells of a table cost as much time as one state of a search, and the most to allow.
_VALUE_CELLS_PER_STATE, _MAX_VALUE_CELLS, _MAX_VALUE_WIDTH = 64, 2_400_000_000, 10_000_000
_SUM_CELLS_PER_STATE, _MAX_SUM_CELLS, _MAX_SUM_WIDTH = 8192, 40_000_000_000, 250_000_000


class _OutOfTime(Exception):
    pass


def solve_by_table(knapsack: Knapsack, bracket: Bracket, states: int) -> None:
    """Close the bracket by a table, if one is small and no slower than a search of `states`."""
    items, room = knapsack.weights.argsort(kind="stable"), knapsack.capacity
    values, weights, cells = knapsack.values[items], knapsack.weights[items], room * len(items)
    packing = np.zeros(len(items), bool)
    sums_suit = room <= min(states * _SUM_CELLS_PER_STATE, _MAX_SUM_WIDTH)
    values_suit = room <= min(states * _VALUE_CELLS_PER_STATE, _MAX_VALUE_WIDTH)
    try:
        if sums_suit and cells <= _MAX_SUM_CELLS and np.array_equal(values, weights):
            packing[items] = _largest_sum(weights.tolist(), room, bracket)
        elif values_suit and cells <= _MAX_VALUE_CELLS and values.dtype != object:
            packing[items] = _largest_value(values.tolist(), weights.tolist(), room, bracket)
        else:
            return
    except _OutOfTime:
        return
    bracket.offer(knapsack, packing)
    bracket.close()


def _largest_value(
    values: list[int], weights: list[int], room: int, bracket: Bracket
) -> list[bool]:
    """Bellman's table, keeping one bit a cell to trace the packing back."""
    best: np.ndarray = np.zeros(room + 1, np.int32 if bracket.upper < 2**31 else np.int64)
    decisions = []
    for value, weight in zip(values, weights, strict=True):
        if bracket.finished:
            raise _OutOfTime
        with_item, without = best[:-weight] + value, best[weight:]
        decisions.append(np.packbits(with_item > without, bitorder="little"))
        np.maximum(without, with_item, out=without)
    taken = []
    for weight, bits in zip(reversed(weights), reversed(decisions), strict=True):
        cell = room - weight
        taken.append(cell >= 0 and bool(bits[cell // 8] >> cell % 8 & 1))
        room -= weight * taken[-1]
    return taken[::-1]


def _largest_sum(weights: list[int], room: int, bracket: Bracket) -> list[bool]:
    """Subset sum, with the sums that can be reached as the bits of one integer."""
    largest = _add_weights(1, weights, room, bracket).bit_length() - 1
    return _trace_sum(1, weights, largest, bracket)[0]


def _add_weights(sums: int, weights: list[int], limit: int, bracket: Bracket) -> int:
    within_limit = (2 << limit) - 1
    for weight in weights:
        if bracket.finished:
            raise _OutOfTime
        sums = (sums | sums << weight) & within_limit if weight <= limit else sums
    return sums


def _trace_sum(
    sums: int, weights: list[int], target: int, bracket: Bracket
) -> tuple[list[bool], int]:
    """Which weights lead from one of `sums` to `target`, and from which. Halving saves memory."""
    if len(weights) == 1:
        return ([False], target) if sums >> target & 1 else ([True], target - weights[0])
    first, second = weights[: len(weights) // 2], weights[len(weights) // 2 :]
    late, target = _trace_sum(_add_weights(sums, first, target, bracket), second, target, bracket)
    early, target = _trace_sum(sums, first, target, bracket)
    return early + late, target
