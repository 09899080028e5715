"""The state of the dynamic programme: partial packings of which none beats another."""

import numpy as np

from kspjax.offline.knapsack import Knapsack, total

_BLOCK = 32


class Frontier:
    """Feasible packings of the items decided so far, rising in both weight and value.

    A packing's `trail` holds its last decisions in the low 32 bits, and above them its ancestor's
    place when that block of decisions began. So history costs two bits a decision.
    """

    def __init__(self, knapsack: Knapsack) -> None:
        self.knapsack = knapsack
        self.weights = np.zeros(1, np.int64)
        self.values = np.zeros(1, knapsack.values.dtype)
        self.history_bytes = 0
        self._trails = np.zeros(1, np.int64)
        self._past_trails: list[np.ndarray] = []
        self._branched: list[int] = []
        self._forced = np.zeros(len(knapsack.values), bool)

    def __len__(self) -> int:
        return len(self.weights)

    def keep(self, which: np.ndarray | slice) -> None:
        self.weights, self.values = self.weights[which], self.values[which]
        self._trails = self._trails[which]

    def force(self, items: np.ndarray) -> None:
        """Put `items` into every packing, and drop those without room for them."""
        weight = total(self.knapsack.weights[items])
        self.keep(slice(self._count_with_room(weight)))
        if len(self):
            self.weights = self.weights + weight
            self.values = self.values + total(self.knapsack.values[items])
            self._forced[items] = True

    def branch(self, item: int) -> None:
        """Continue every packing both with `item` and without it."""
        weight, value = int(self.knapsack.weights[item]), self.knapsack.values[item]
        bit, fit = self._next_bit(item), self._count_with_room(weight)
        self.weights = np.concatenate([self.weights, self.weights[:fit] + weight])
        self.values = np.concatenate([self.values, self.values[:fit] + value])
        self._trails = np.concatenate([self._trails, self._trails[:fit] | bit])
        self.keep(_undominated(self.weights, self.values))

    def packing(self, place: int) -> np.ndarray:
        """Which items the packing at `place` holds."""
        packing = self._forced.copy()
        for block, trails in reversed(list(enumerate([*self._past_trails, self._trails]))):
            trail = int(trails[place])
            items = self._branched[block * _BLOCK : (block + 1) * _BLOCK]
            packing[[item for bit, item in enumerate(items) if trail >> bit & 1]] = True
            place = trail >> _BLOCK
        return packing

    def _count_with_room(self, weight: int) -> int:
        room = max(self.knapsack.capacity - weight, -1)
        return int(self.weights.searchsorted(room, "right"))

    def _next_bit(self, item: int) -> int:
        position = len(self._branched) % _BLOCK
        if self._branched and position == 0:
            self._past_trails.append(self._trails)
            self.history_bytes += self._trails.nbytes
            self._trails = np.arange(len(self)) << _BLOCK
        self._branched.append(item)
        return 1 << position


def _undominated(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """By rising weight, the places of the packings worth more than all that weigh no more."""
    order = weights.argsort(kind="stable")  # two sorted runs, so this is a linear merge
    record = np.maximum.accumulate(values[order])
    order = np.concatenate([order[:1], order[1:][record[1:] > record[:-1]]])
    kept = weights[order]
    return np.concatenate([order[:-1][kept[:-1] < kept[1:]], order[-1:]])
