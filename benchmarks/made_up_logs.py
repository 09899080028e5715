"""Logs of up to forty days, in patterns that make pacing hard."""

from collections.abc import Iterator

import numpy as np

from kspjax import Instance

DAYS, DAILY = 40, 600
_DAY = 86_400 * 10**6


def _cascades(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each offer sets off 0.95 more within minutes, and all of a cascade are alike."""
    days = rng.uniform(0, DAYS, DAYS * DAILY // 20)
    generations = [(days, rng.lognormal(0, 0.7, len(days)))]
    while len(generations[-1][0]):
        counts = rng.poisson(0.95, len(generations[-1][0]))
        days, worths = (np.repeat(column, counts) for column in generations[-1])
        generations.append((days + rng.exponential(0.002, len(days)), worths))
    days, worths = np.hstack(generations)
    return days[days < DAYS], worths[days < DAYS]


def _patterns(rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray, np.ndarray | float]]:
    """The time of each offer in days, and a factor on its value."""
    every_day = np.arange(DAYS)
    steady = rng.uniform(0, DAYS, DAYS * DAILY)
    yield "steady", steady, 1.0
    yield "steady, prices jump daily", steady, rng.lognormal(0, 0.5, DAYS)[steady.astype(int)]
    yield "steady, evenings are dear", steady, 1 + 2 * (steady % 1)
    yield "cascades", *_cascades(rng)
    flash = np.repeat(every_day + rng.uniform(0, 0.95, DAYS), rng.poisson(DAILY, DAYS))
    flash = np.append(flash + rng.uniform(0, 0.05, len(flash)), steady[::5])
    yield "one flash a day, at any hour", flash, 1.0
    yield "the same, prices jump daily", flash, rng.lognormal(0, 0.5, DAYS)[flash.astype(int)]
    starts = rng.uniform(0, DAYS - 0.01, 8 * DAYS)
    sizes = np.minimum(10 * rng.pareto(1.1, len(starts)), 5 * DAILY).astype(int) + 1
    yield "heavy-tailed bursts", np.repeat(starts, sizes) + rng.uniform(0, 0.01, sizes.sum()), 1.0
    week = np.repeat(every_day, rng.poisson(np.where(every_day % 7 < 5, DAILY, DAILY / 6)))
    yield "office hours, quiet weekends", week + rng.uniform(0.35, 0.7, len(week)), 1.0
    growth = np.repeat(every_day, rng.poisson(DAILY * 1.1 ** (every_day - DAYS / 2)))
    yield "growing by a tenth a day", growth + rng.random(len(growth)), 1.0
    yield "a dozen offers a day", steady[::50], 1.0
    bursts = np.repeat(every_day[:8, None] + rng.uniform(0, 0.99, (8, 4)), DAILY)
    yield (
        "eight days of four bursts, always as many",
        bursts + rng.uniform(0, 0.01, len(bursts)),
        1.0,
    )


def made_up_logs(seed: int, part: float) -> Iterator[Instance]:
    """A day's budget is `part` of a mean day's weight."""
    rng = np.random.default_rng(seed)
    for name, days, factor in _patterns(rng):
        weights = np.ceil(10 * rng.lognormal(0, 0.7, len(days)))
        values = np.ceil(factor * weights * rng.lognormal(2, 0.7, len(days)))
        times = (days * _DAY).astype("datetime64[us]")
        yield Instance(
            values,
            weights,
            round(part * weights.sum() / np.ceil(days.max())),
            times=times,
            name=name,
        )
