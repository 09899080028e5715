"""The ratio of two means, of pairs in which the top is at most the bottom."""

from typing import NamedTuple

import numpy as np

from kspjax.support.statistics import Estimate, Moments


class Ratio(NamedTuple):
    top: Moments = Moments()
    bottom: Moments = Moments()
    gap: Moments = Moments()
    residual: Moments = Moments()  # the top less `first` times the bottom
    first: float = 1.0  # the ratio of the first pairs, so they should be many, or all
    largest: float = 0.0  # of the bottoms

    def including(self, tops: np.ndarray, bottoms: np.ndarray | None) -> "Ratio":
        """Without bottoms, as where those never vary, only the tops are kept."""
        if bottoms is None:
            return self._replace(top=self.top.including(tops))
        first = self.first
        if not self.largest and bottoms.any():
            first = float(tops.sum() / bottoms.sum())
        return Ratio(
            self.top.including(tops),
            self.bottom.including(bottoms),
            self.gap.including(np.maximum(bottoms - tops, 0)),
            self.residual.including(tops - first * bottoms),
            first,
            max(self.largest, float(bottoms.max())),
        )

    @property
    def count(self) -> int:  # type: ignore[override]
        return self.top.count

    @property
    def mean(self) -> float:
        return min(self.top.mean / self.bottom.mean, 1.0) if self.largest else 1.0

    def estimate(self, jump: float) -> Estimate:
        """By the delta method. `jump` is the top or bottom of a pair that may have been missed."""
        if not self.largest:
            return Estimate(1.0, 1.0, 1.0)
        mean, scale = self.mean, self.bottom.mean
        spread = self.residual.squares / scale / scale, self.residual.cubes / scale / scale / scale
        reach = max(jump / scale, 1)  # one pair can outweigh many usual ones
        ends = mean - reach * mean, mean + reach * (1 - mean)
        _, low, high = Moments(self.count, mean, *spread).estimate(*ends, jump / scale)
        return Estimate(mean, max(low, 0.0), min(high, 1.0))

    def linearised(self, tops: np.ndarray, bottoms: np.ndarray, size: float) -> np.ndarray:
        """From sums over batches of `size` pairs, numbers that vary as the batches' ratios do."""
        return self.mean + (tops - self.mean * bottoms) / (size * self.bottom.mean or 1)
