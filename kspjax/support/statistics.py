"""Means, intervals and quantiles. Nothing here knows about knapsacks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

BATCHES = 64
_TAIL = 0.025
_NEGLIGIBLE = 0.05  # a widening that is left out, so that ordinary data get Student's own interval
Batches = Sequence[float] | np.ndarray


class Estimate(NamedTuple):
    """A measured mean with its 95% interval, such as the result of `Result.minus`.

    Attributes:
        mean: the estimate itself.
        low: the low end of the interval. For an exact figure, both ends equal `mean`.
        high: the high end of the interval, which need not be as far from `mean` as `low` is.
    """

    mean: float
    low: float
    high: float


def widened(estimate: Estimate, by: float, lowest: float, highest: float) -> Estimate:
    """With a second, independent source of luck, which alone would reach `by` to either side."""
    mean, low, high = estimate
    low, high = mean - math.hypot(mean - low, by), mean + math.hypot(high - mean, by)
    return Estimate(mean, max(low, lowest), min(high, highest))


class Moments(NamedTuple):
    count: int = 0  # type: ignore[assignment]
    mean: float = 0.0
    squares: float = 0.0  # of the distances from the mean
    cubes: float = 0.0

    def including(self, numbers: np.ndarray) -> "Moments":
        """Chan's update, which does not cancel as a sum of squares would."""
        count = self.count + len(numbers)
        mean = float(numbers[0] + (numbers - numbers[0]).mean())  # exact if all are equal
        shift, part = mean - self.mean, len(numbers) / count
        distances = numbers - mean
        squared = np.square(distances)
        squares = float(squared.sum())
        with np.errstate(over="ignore", invalid="ignore"):
            cubes = float((squared * distances).sum())
        between = shift**2 * self.count * part
        cubes += shift * (between * (1 - 2 * part) + 3 * (1 - part) * squares)
        cubes += self.cubes - 3 * shift * part * self.squares
        return Moments(count, self.mean + shift * part, self.squares + (squares + between), cubes)

    @property
    def stderr(self) -> float:
        return math.sqrt(self.squares / (self.count * max(self.count - 1, 1)))

    @property
    def varies(self) -> bool:
        return self.stderr > 1e-14 * abs(self.mean)

    def estimate(self, low: float, high: float, jump: float, draws: int | None = None) -> Estimate:
        """Student's interval, widened for rare outcomes, of numbers from `low` to `high`.

        Args:
            jump: how far from the usual ones an outcome that was never seen may lie.
            draws: how many outcomes there were, if each number is the mean of several.
        """
        unseen = 1 - _TAIL ** (1 / (draws or self.count))  # an outcome this likely can be missed
        down, up = self.mean - low, high - self.mean
        if not self.varies:  # no spread seen is not no spread
            return Estimate(self.mean, self.mean - unseen * down, self.mean + unseen * up)
        below = self.reach_towards(-1, unseen * min(jump, down), self.count - 1)
        above = self.reach_towards(1, unseen * min(jump, up), self.count - 1)
        usual = reach(self)
        # A few batch means tell too little about skew to call it negligible.
        if draws is None and below + above < 2 * usual * (1 + _NEGLIGIBLE):
            below = above = usual
        return Estimate(self.mean, max(self.mean - below, low), min(self.mean + above, high))

    def reach_towards(self, side: int, unseen: float, degrees: float) -> float:
        """The farther of two ends: one for jumps that were never seen, and one for rare ones."""
        student = _student(degrees)
        usual = student * self.stderr
        # Where rare jumps make the spread, cubes over squares is their size. A mean that holds
        # more of them has more spread too, which gives a score interval.
        has_skew = self.squares > 0 and math.isfinite(self.cubes)
        seen = max(side * self.cubes / self.squares, 0) if has_skew else 0
        shift = student**2 * seen / (2 * self.count)
        return max(math.hypot(usual, unseen), shift + math.hypot(usual, shift))


def _student(degrees: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(max(degrees, 1), 1 - _TAIL))


def reach(moments: Moments) -> float:
    """From the mean to either end of Student's interval."""
    return _student(moments.count - 1) * moments.stderr


def batch_sums(numbers: np.ndarray, batches: int = BATCHES) -> np.ndarray:
    """Sums over the last axis, in which entry i goes to batch i mod `batches`."""
    whole = numbers.shape[-1] - numbers.shape[-1] % batches
    sums = numbers[..., :whole].reshape(*numbers.shape[:-1], whole // batches, batches).sum(axis=-2)
    sums[..., : numbers.shape[-1] - whole] += numbers[..., whole:]
    return sums


def mean_share(batches: Batches, draws: int, jump: float) -> Estimate:
    """From batch means of `draws` numbers between 0 and 1. See `Moments.estimate`."""
    moments = Moments().including(np.asarray(batches, float))
    return moments.estimate(0, max(1, moments.mean), jump, draws)


def mean_difference(batches: Batches, draws: int, jump: float) -> Estimate:
    """The same for the differences of two such numbers."""
    moments = Moments().including(np.asarray(batches, float))
    most = max(1, jump, abs(moments.mean))  # one draw of a distribution can outweigh many
    return moments.estimate(-most, most, jump, draws)


def quantile(numbers: np.ndarray, weights: np.ndarray, level: float) -> float:
    """The smallest number with at least `level` of the weight at or below it."""
    order = np.argsort(numbers)
    reached = np.cumsum(weights[order])
    return float(numbers[order[np.searchsorted(reached, (level - 1e-12) * reached[-1])]])
