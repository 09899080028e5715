"""Distributions and a line search in plain NumPy, so that a rule's defaults load quickly."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from kspjax.errors import InputError

MAX_TERMS = 10_000_000

# The values a count can take, and the probability of each.
Distribution = tuple[np.ndarray, np.ndarray]


def checked_fraction(name: str, number: Any) -> float:
    if isinstance(number, bool) or not isinstance(number, Real) or not 0 <= float(number) <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, not {number!r}")
    return float(number)


def sample_size(sample_fraction: float, n: int) -> int:
    """Round down, but not for float noise: 0.29 * 100 is 29."""
    return math.floor(sample_fraction * n + 1e-9)


def from_ratios(counts: np.ndarray, ratio: Callable[[np.ndarray], np.ndarray]) -> Distribution:
    """The distribution on consecutive `counts` in which P(m) / P(m - 1) is `ratio(m)`."""
    logs = np.concatenate([[0.0], np.cumsum(np.log(ratio(counts[1:])))])
    weights = np.exp(logs - logs.max())
    return counts, weights / weights.sum()


def likely_counts(mean: float, variance: float) -> np.ndarray:
    """The counts that hold all but about 1e-14 of a Poisson or negative binomial variable."""
    reach = 8 * math.sqrt(variance)
    low, high = max(0.0, mean - reach), mean + reach + 25 * variance / mean
    if not high - low < MAX_TERMS:
        raise InputError("sample_fraction is too close to 0 to compute the large-n limit")
    return np.arange(int(low), int(high) + 1)


def poisson(mean: float) -> Distribution:
    return from_ratios(likely_counts(mean, mean), lambda m: mean / m)


def negative_binomial(successes: int, chance: float) -> Distribution:
    """The number of failures before so many successes."""
    mean = successes * (1 - chance) / chance
    counts = likely_counts(mean, mean / chance)
    return from_ratios(counts, lambda m: (1 - chance) * (m + successes - 1) / m)


def log_binomial(total: np.ndarray | int, chosen: np.ndarray | int) -> np.ndarray:
    """log C(total, chosen) for whole numbers, which is -inf when there is no such choice."""
    from scipy.special import gammaln

    # The table ends in inf, which stands for the factorial of every negative number.
    top = max(np.max(total), np.max(chosen))
    log_factorial = np.append(gammaln(np.arange(top + 1) + 1), np.inf)
    left = np.maximum(np.subtract(total, chosen), -1)
    return log_factorial[total] - log_factorial[chosen] - log_factorial[left]


def tail_sums(terms: np.ndarray) -> np.ndarray:
    """Each entry plus all that follow it along the last axis."""
    return np.cumsum(terms[..., ::-1], axis=-1)[..., ::-1]


def peak(function: Callable[[float], float], low: float, high: float) -> float:
    """Where a function with one maximum has it, to six decimals, by golden-section search."""
    golden = (math.sqrt(5) - 1) / 2
    best = low + golden * (high - low)
    height = function(best)
    while abs(high - low) > 5e-7:
        probe = high - golden * (high - low)
        if (probe_height := function(probe)) > height:
            low, high, best, height = low, best, probe, probe_height
        else:
            low, high = high, probe
    return round(best, 6)
