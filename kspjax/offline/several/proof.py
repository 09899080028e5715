"""Lists every packing that could beat a given one, which HiGHS's own bound would not prove.

Items are decided one at a time. A partial packing is dropped once some prices show that it cannot
win; any prices give a true bound, so it does no harm if HiGHS gets them wrong.
"""

import time
from typing import NamedTuple

import numpy as np

from kspjax.offline.knapsack import total
from kspjax.offline.several.highs import linear_prices
from kspjax.offline.several.problem import Several

_MOST_OPEN_ITEMS = 2000
_PRICES_KEPT, _STATES_FOR_A_PRICE = 48, 500


class _Partial(NamedTuple):
    values: np.ndarray
    rooms: np.ndarray  # (state, m)
    chosen: np.ndarray  # (state, byte), a bit for each open item

    def rows(self, rows: np.ndarray) -> "_Partial":
        return _Partial(*(field[rows] for field in self))

    def branched(self, index: int, value: int, weights: np.ndarray) -> "_Partial":
        """Without the item and with it. Of those with equal rooms, the best is enough."""
        values, rooms, chosen = self.rows(np.all(self.rooms >= weights, axis=1))
        chosen[:, index // 8] |= np.uint8(128 >> index % 8)
        both = _Partial(
            *map(np.concatenate, zip(self, (values + value, rooms - weights, chosen), strict=True))
        )
        both = both.rows(np.argsort(-both.values, kind="stable"))
        both = both.rows(np.lexsort(both.rooms.T))
        return both.rows(np.append(True, np.any(both.rooms[1:] != both.rooms[:-1], axis=1)))


def proven_best(
    problem: Several, prices: np.ndarray, packing: np.ndarray, most_numbers: int, deadline: float
) -> np.ndarray | None:
    """An optimal packing, or None if that takes too long or too many partial ones."""
    whole = total(problem.values)
    to_beat, gains = total(problem.values[packing]) + 1, problem.gains(prices)
    # More than floats can lose in these sums, whose terms are at most the values' total.
    margin = 2.0**-50 * sum(problem.parts.shape) * (whole + to_beat)
    is_open = abs(gains) <= float(problem.bound(prices) - to_beat) + margin
    best, rows = ~is_open & (gains > 0), np.flatnonzero(is_open)
    rows = rows[np.argsort(-abs(gains[rows]) - 1e-3 * problem.rough_values[rows], kind="stable")]
    rooms = problem.capacities.astype(object) - np.array(problem.load(best), object)
    if rooms.min() < 0:
        return packing
    if len(rows) > _MOST_OPEN_ITEMS:
        return None
    nothing = np.zeros((1, len(rows) // 8 + 1), np.uint8)
    states = _Partial(
        np.array([total(problem.values[best])], np.int64 if whole < 2**62 else object),
        rooms.astype(np.int64)[None],
        nothing,
    )
    price_lists = [0 * prices, prices]
    for index, row in enumerate(rows):
        if states.rooms.size > most_numbers or time.monotonic() > deadline:
            return None
        states = states.branched(index, int(problem.values[row]), problem.weights[row])
        values, parts = problem.rough_values[rows[index + 1 :]], problem.parts[rows[index + 1 :]]
        left = states.rooms / problem.capacities
        if len(values):
            samples = left[:: max(_STATES_FOR_A_PRICE, len(left) // 8)][1:]
            found = (linear_prices(values, parts, sample, deadline) for sample in samples)
            price_lists += [each for each in found if each is not None]
        alive = np.arange(len(left))
        for each in price_lists[:2] + price_lists[2:][-_PRICES_KEPT:]:
            to_come = left[alive] @ each + np.maximum(values - parts @ each, 0).sum()
            alive = alive[states.values[alive].astype(float) + to_come + margin >= float(to_beat)]
        if not len(alive):
            return packing
        states = states.rows(alive)
    winner = states.values.argmax()
    best[rows] = np.unpackbits(states.chosen[winner])[: len(rows)]
    return best if states.values[winner] >= to_beat else packing
