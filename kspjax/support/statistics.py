"""Means, intervals and quantiles. Nothing here knows about knapsacks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

BATCHES = 64
_TAIL = 0.025


class Estimate(NamedTuple):
    """A mean with its 95% interval."""

    mean: float
    low: float
    high: float


class Moments(NamedTuple):
    count: int = 0  # type: ignore[assignment]
    mean: float = 0.0
    squares: float = 0.0  # of the distances from the mean

    def including(self, numbers: np.ndarray) -> "Moments":
        """Chan's update, which does not cancel as a sum of squares would."""
        count = self.count + len(numbers)
        mean = float(numbers[0] + (numbers - numbers[0]).mean())  # exact if all are equal
        shift, part = mean - self.mean, len(numbers) / count
        squares = float(np.square(numbers - mean).sum()) + shift**2 * self.count * part
        return Moments(count, self.mean + shift * part, self.squares + squares)

    @property
    def stderr(self) -> float:
        return math.sqrt(self.squares / (self.count * max(self.count - 1, 1)))

    def estimate(self, low: float = -math.inf, high: float = math.inf) -> Estimate:
        """Student's interval for numbers known to lie from `low` to `high`."""
        if self.stderr > 1e-14 * abs(self.mean) or math.isinf(high - low):
            reach = _student(self.count - 1) * self.stderr
            return Estimate(self.mean, max(self.mean - reach, low), min(self.mean + reach, high))
        # No spread seen is not no spread: an outcome this likely could have been missed.
        unseen = 1 - _TAIL ** (1 / self.count)
        ends = (self.mean + unseen * (end - self.mean) for end in (low, high))
        return Estimate(self.mean, *ends)


def _student(degrees: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(max(degrees, 1), 1 - _TAIL))


def batch_sums(numbers: np.ndarray) -> np.ndarray:
    """Sums over the last axis, in which entry i goes to batch i mod `BATCHES`."""
    whole = numbers.shape[-1] - numbers.shape[-1] % BATCHES
    sums = numbers[..., :whole].reshape(*numbers.shape[:-1], whole // BATCHES, BATCHES).sum(axis=-2)
    sums[..., : numbers.shape[-1] - whole] += numbers[..., whole:]
    return sums


def mean_of(numbers: Sequence[float] | np.ndarray) -> Estimate:
    return Moments().including(np.asarray(numbers, float)).estimate()


def quantile(numbers: np.ndarray, weights: np.ndarray, level: float) -> float:
    """The smallest number with at least `level` of the weight at or below it."""
    order = np.argsort(numbers)
    reached = np.cumsum(weights[order])
    return float(numbers[order[np.searchsorted(reached, (level - 1e-12) * reached[-1])]])
