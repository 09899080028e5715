"""What `pacer` expects of a period, worked out from the earlier ones before it begins."""

from typing import NamedTuple

import numpy as np

from kspjax.core.history import SLOTS, History, PastPeriod
from kspjax.core.types import Array, Scalar

# Bands of density, in units of a usual density: 6% wide near it, and reaching 1e12 times as far.
_PLACES = np.linspace(-1, 1, 192)
_TOPS = np.exp(6 * _PLACES + 22 * _PLACES**5)
BOTTOMS, WIDTHS = np.append(0, _TOPS[:-1]), np.diff(_TOPS, prepend=0)

_CLOCK = np.linspace(0, 1, SLOTS + 1)
_FADE_OF_VALUES, _FADE_OF_COUNTS = 0.8, 0.5  # from one period to the one before
_STRETCH = SLOTS // 24  # in which bursts are looked for


class Outlook(NamedTuple):
    """Weights are parts of the capacity."""

    offers: Scalar  # in a whole period
    progress: Array  # (SLOTS + 1,), the part of them that has come when a slot begins
    doubt: Scalar  # about how far the traffic to come may lie from its forecast, as a part of it
    density: Scalar  # the usual one, or 0 if none is known
    denser: Array  # for each band, the weight that an offer brings at that density or above
    worth: Scalar  # how many of this period's offers `denser` counts as
    demand: Array | None  # (m,), an offer's mean weight in each budget


NO_OUTLOOK = Outlook(0.0, _CLOCK, 1.0, 0.0, np.zeros(len(WIDTHS)), 0.0, None)


def reached(density: Scalar) -> Array:
    """How much of each band lies below a density."""
    return ((density - BOTTOMS) / WIDTHS).clip(0, 1)


def outlook_of(history: History) -> Outlook:
    counts = np.array([period.n for period in history], float)
    ages = np.arange(len(history))[::-1]
    offers = np.average(counts, weights=_FADE_OF_COUNTS**ages)
    arrived = np.cumsum([(0, *period.arrivals) for period in history], axis=1)
    progress = _progress(arrived / counts[:, None], np.sqrt(counts))
    swing = np.sqrt((np.square(np.diff(np.log(counts))).sum() / 2 + 0.1) / len(counts))
    traffic = NO_OUTLOOK._replace(offers=offers, progress=progress, doubt=min(0.5 + 3 * swing, 1.5))
    if not any(period.values for period in history):
        return traffic
    # Offers that come in bursts tend to be alike, so each says less, and the past says more. This
    # measure of bursts is near 1 where offers come independently.
    surprises = np.diff((arrived - counts[:, None] * progress)[:, ::_STRETCH])
    bursts = np.square(surprises).sum() / counts.sum()
    fades = _FADE_OF_VALUES**ages
    values, parts = _pooled(history, fades / (fades * counts).sum())
    demand = parts.sum(axis=0)
    weights = (parts * demand).sum(axis=1) / demand.sum()
    density = values.sum() / weights.sum()
    denser = (weights[:, None] * reached((values / weights / density)[:, None])).sum(axis=0)
    worth = 50 + min(30 * bursts, offers)
    return traffic._replace(density=density, denser=denser, worth=worth, demand=demand)


def _progress(courses: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The periods' mean course, drawn toward the clock as far as they are few or disagree."""
    mean = np.average(courses, axis=0, weights=weights)
    count = weights.sum() ** 2 / np.square(weights).sum()
    trust = count / (count + 0.5)
    if len(courses) > 1:
        noise = np.average(np.square(courses - mean).sum(axis=1), weights=weights) / (count - 1)
        trust *= max(1 - noise / (np.square(mean - _CLOCK).sum() + 1e-12), 0)
    return trust * mean + (1 - trust) * _CLOCK


def _pooled(history: History, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values and the parts of all periods' groups, each period's times its factor."""
    useful: list[tuple[PastPeriod, float]] = [
        (period, factor) for period, factor in zip(history, factors, strict=True) if period.values
    ]
    values = [factor * np.array(period.values) for period, factor in useful]
    parts = [factor * np.array(period.parts) for period, factor in useful]
    return np.concatenate(values), np.concatenate(parts)
