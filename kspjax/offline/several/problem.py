"""Items against several capacities, in exact integers, with the two checks that are exact."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from kspjax.offline.knapsack import total


@dataclass
class Several:
    """Every item has some value, and fits by itself. Prices are for a whole capacity."""

    values: np.ndarray  # (n,)
    weights: np.ndarray  # (n, m)
    capacities: np.ndarray  # (m,)

    @cached_property
    def rough_values(self) -> np.ndarray:
        return self.values.astype(float)

    @cached_property
    def parts(self) -> np.ndarray:
        """The weights over their capacities."""
        return self.weights / self.capacities

    def gains(self, prices: np.ndarray) -> np.ndarray:
        return self.rough_values - self.parts @ prices

    def load(self, packing: np.ndarray) -> list[int]:
        return [total(column) for column in self.weights[packing].T]

    def filled(self, order: np.ndarray) -> np.ndarray:
        """The packing that takes these rows in turn, each if it still fits."""
        packing, rooms = np.zeros(len(self.values), bool), self.capacities.copy()
        while len(order := order[np.all(self.weights[order] <= rooms, axis=1)]):
            # A sum can wrap around only after it has passed its capacity.
            loads = np.cumsum(self.weights[order], axis=0)
            count = int(np.argmax(np.append(np.any(loads > rooms, axis=1), True)))
            packing[order[:count]], rooms, order = True, rooms - loads[count - 1], order[count:]
        return packing

    def bound(self, prices: np.ndarray) -> Fraction:
        """No packing is worth more, whatever the prices: the capacities' worth, and every gain."""
        per_unit = np.array(
            [Fraction(p) / int(c) for p, c in zip(prices, self.capacities, strict=True)]
        )
        gains = self.gains(prices)
        gaining = gains > 0
        for row in np.flatnonzero(abs(gains) <= 1e-9 * self.rough_values):  # too close for floats
            gaining[row] = int(self.values[row]) > per_unit @ self.weights[row].astype(object)
        left = self.capacities.astype(object) - np.array(self.load(gaining), object)
        return total(self.values[gaining]) + per_unit @ left
