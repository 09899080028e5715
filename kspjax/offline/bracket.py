"""The solver's progress: the best packing so far, and an upper bound on the optimum."""

import time

import numpy as np

from kspjax.offline.knapsack import Knapsack, total


class Bracket:
    """The best packing so far, a proven bound on any other, and when to stop trying.

    Attributes:
        packing: the best packing, as a mask over the items of the original knapsack.
        banked: the value of the items that every better packing is known to hold.
        value, upper: the ends of the bracket, less `banked`.
    """

    def __init__(self, size: int, upper: int, deadline: float) -> None:
        self.packing = np.zeros(size, bool)
        self.banked, self.value, self.upper = 0, 0, upper
        self._deadline = deadline
        self._held, self._open = np.zeros(size, bool), np.arange(size)

    @property
    def finished(self) -> bool:
        return self.value >= self.upper or time.monotonic() >= self._deadline

    def offer(self, knapsack: Knapsack, packing: np.ndarray) -> None:
        """Keep a feasible packing of the items still open, if it is the best so far."""
        value = total(knapsack.values[packing])
        if value > self.value:
            self.packing, self.value = self._held.copy(), value
            self.packing[self._open[packing]] = True

    def tighten(self, bound: int) -> None:
        """Record that no packing better than the best so far is worth more than `bound`."""
        self.upper = min(self.upper, max(self.value, bound))

    def close(self) -> None:
        """Record that no packing is better than the best so far."""
        self.upper = self.value

    def bank(self, held: np.ndarray, value: int, still_open: np.ndarray) -> None:
        """Set aside the `held` items, worth `value`. Later offers are of the `still_open` ones."""
        self._held[self._open[held]] = True
        self._open = self._open[still_open]
        self.banked += value
        self.value -= value
        self.upper -= value
