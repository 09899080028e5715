"""What `pacer` expects of a period, worked out from the earlier ones before it begins."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kspjax.core.history import SLOTS, History, PastPeriod
from kspjax.core.types import Array, Scalar

# Bands of density, in units of a usual density: 6% wide near it, and reaching 1e12 times as far.
_PLACES = np.linspace(-1, 1, 192)
_TOPS = np.exp(6 * _PLACES + 22 * _PLACES**5)
BOTTOMS, WIDTHS = np.append(0, _TOPS[:-1]), np.diff(_TOPS, prepend=0)

_CLOCK = np.linspace(0, 1, SLOTS + 1)
_FADE_OF_VALUES, _FADE_OF_COUNTS, _FADE_OF_FITS = 0.8, 0.5, 0.6  # from a period to the one before
_SLACK = 18  # standard deviations, which is many since bursts make forecasts heavy-tailed
_STRETCH = SLOTS // 24  # in which bursts are looked for


class Forecast(NamedTuple):
    """Weights are parts of the capacity. The defaults stand for knowing nothing."""

    offers: Scalar = 0.0  # in a whole period
    progress: Array = _CLOCK  # the part of them that has come when each slot begins
    swing: Scalar = 1.0  # the variance of the logarithm of their number
    wander: Scalar = 0.0  # the variance of the progress p, over p (1 - p)
    doubt: Scalar = 1.0  # about how far the traffic to come may lie from its forecast, as a part
    density: Scalar = 0.0  # the usual one
    densest: Scalar = 1e300
    denser: Array = np.zeros(len(WIDTHS))  # an offer's mean weight at each band's density or above
    worth: Scalar = 0.0  # how many of this period's offers `denser` counts as
    demand: Array | None = None  # (m,), an offer's mean weight in each budget
    slack: Scalar = 0.0  # the part by which demand may seem to exceed the room, and still fit


def reached(density: Scalar) -> Array:
    """How much of each band lies below a density."""
    return ((density - BOTTOMS) / WIDTHS).clip(0, 1)


@lru_cache(maxsize=1)  # a search asks once for each of its points
def forecast_of(history: History) -> Forecast:
    counts = np.array([period.n for period in history], float)
    courses = np.cumsum([(0, *period.arrivals) for period in history], axis=1) / counts[:, None]
    traffic = _traffic(counts, courses)
    if not any(period.values for period in history):
        return traffic
    fades = _FADE_OF_VALUES ** np.arange(len(history))[::-1]
    values, parts = _pooled(history, fades / (fades * counts).sum())
    demand = parts.sum(axis=0)
    weights = (parts * demand).sum(axis=1) / demand.sum()
    density = values.sum() / weights.sum()
    denser = (weights[:, None] * reached((values / weights / density)[:, None])).sum(axis=0)
    # Offers that come in bursts tend to be alike, so each says less, and the past says more. The
    # past says less where its periods' densities lie far apart.
    bursts = _bursts(counts, courses, traffic)
    worth = min(50 + min(30 * bursts, traffic.offers), 15 * _likeness(history) * bursts**0.5)
    densest = (values / weights).max()
    # A forecast of the demand strays with the timing of the offers, and with their size.
    slack = _SLACK * _usually_fits(history) * np.sqrt(traffic.wander + denser[0])
    return traffic._replace(
        density=density, densest=densest, denser=denser, worth=worth, demand=demand, slack=slack
    )


def _usually_fits(history: History) -> float:
    """From 0, unless all offers fitted in most periods, to 1 if they did in the recent ones."""
    fitted = [period.all_fitted for period in history]
    fades = _FADE_OF_FITS ** np.arange(len(history))[::-1]
    recent = fades @ fitted / (fades.sum() + 0.3)  # a short history leaves some doubt
    return float(np.interp(recent, [0.5, 0.85], [0, 1])) if np.mean(fitted) > 0.5 else 0.0


def _traffic(counts: np.ndarray, courses: np.ndarray) -> Forecast:
    """The periods' mean course is drawn toward the clock as far as they are few or disagree."""
    periods, weights = len(counts), np.sqrt(counts)
    mean = np.average(courses, axis=0, weights=weights)
    effective = weights.sum() ** 2 / np.square(weights).sum()
    pattern = np.square(mean - _CLOCK).mean()
    trust, stray = effective**2 / (effective**2 + 0.5), pattern
    if periods > 1:
        strays = np.square(courses - mean).mean(axis=1) / (effective - 1)
        noise = np.average(strays, weights=weights)
        trust *= max(1 - noise / (pattern + 1e-15), 0)
        stray = 2 * effective * np.median(strays)  # such squares' median is about half their mean
    swing = (np.square(np.diff(np.log(counts))).sum() / 2 + 0.1 / periods) / periods
    return Forecast(
        offers=np.average(counts, weights=_FADE_OF_COUNTS ** np.arange(periods)[::-1]),
        progress=trust * mean + (1 - trust) * _CLOCK,
        swing=swing,
        wander=6 * stray,  # p (1 - p) has the mean 1/6
        doubt=min(0.5 + 3 * np.sqrt(swing), 1.5),
    )


def _bursts(counts: np.ndarray, courses: np.ndarray, traffic: Forecast) -> float:
    """About how many offers come together. Bursts that leave the total alone are mere timing."""
    surprises = counts[:, None] * np.diff((courses - traffic.progress)[:, ::_STRETCH])
    together = np.square(surprises).sum() / counts.sum()
    return max(float(together * traffic.swing / max(traffic.wander, traffic.swing)), 1)


def _likeness(history: History) -> float:
    """The variance of the logarithm of the density within periods, over that between them."""
    levels, spreads = [], []
    for period in history:
        if period.values:
            weights = np.mean(period.parts, axis=1)
            logarithms = np.log(period.values / weights)
            deviations = logarithms - np.average(logarithms, weights=weights)
            levels.append(np.log(sum(period.values) / weights.sum()))
            spreads.append(np.average(np.square(deviations), weights=weights))
    within = np.mean(spreads) + 1e-4
    return float(within * len(levels) / (np.square(np.diff(levels)).sum() / 2 + within / 100))


def _pooled(history: History, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values and the parts of all periods' groups, each period's times its factor."""
    useful: list[tuple[PastPeriod, float]] = [
        (period, factor) for period, factor in zip(history, factors, strict=True) if period.values
    ]
    values = [factor * np.array(period.values) for period, factor in useful]
    parts = [factor * np.array(period.parts) for period, factor in useful]
    return np.concatenate(values), np.concatenate(parts)
