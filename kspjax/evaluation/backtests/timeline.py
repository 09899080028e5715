"""A log cut into periods, each with what was known when it began."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from kspjax.core.history import History, PastPeriod, period_seed, with_period
from kspjax.data.instance import Instance
from kspjax.data.periods import Period
from kspjax.engine.arrivals.logged import Logged
from kspjax.errors import InputError
from kspjax.offline.knapsack import total
from kspjax.support.input_types import Duration

MAX_PERIODS = 100_000


@dataclass(eq=False)
class Stretch:
    """One period's offers, in the order in which they came."""

    label: str
    seed: int
    rows: np.ndarray  # of the log
    instance: Instance
    history: History
    before: Instance | None  # the last period that had offers
    _runs: dict[int, Logged] = field(default_factory=dict)

    @property
    def elapsed(self) -> np.ndarray:
        assert self.instance.elapsed is not None
        return self.instance.elapsed

    def value_of(self, taken: np.ndarray) -> float:
        if self.instance.fractional:
            return float(taken @ self.instance.values)
        return total(self.instance.value_units[taken]) / self.instance.value_scale

    def run(self, n: int) -> Logged:
        """Its first n offers. If it has fewer, copies of the last follow, too late to matter."""
        if n not in self._runs:
            rows = np.arange(n).clip(max=self.instance.n - 1)
            self._runs[n] = Logged.of(self.instance, self.seed, rows)
        return self._runs[n]


class Timeline(NamedTuple):
    period: Period
    scored: list[Stretch]  # all but the first, which is history only
    notes: list[str]


def timeline_of(log: Instance, period: Duration, seed: int) -> Timeline:
    period = _checked(log, period)
    pieces = period.cut(log)
    _check_count(log, period, len(pieces))
    stretches: list[Stretch] = []
    history: History = ()
    for piece in pieces:
        instance = log.reordered(piece.rows)
        instance.elapsed, instance.times = piece.elapsed, None
        before = stretches[-1].instance if stretches else None
        label, own_seed = period.label(piece.index), period_seed(seed, piece.index)
        stretches.append(Stretch(label, own_seed, piece.rows, instance, history, before))
        history = with_period(history, PastPeriod.of_log(log, piece, log.capacity, log.fractional))
    empty = sum(period.count_between(a.index, b.index) for a, b in pairwise(pieces))
    notes = _notes(stretches, empty)
    if log.elapsed is not None:
        notes.append("the log's own elapsed is not used, since each period has its own time")
    return Timeline(period, stretches[1:], notes)


def _checked(log: Instance, given: Any) -> Period:
    if not isinstance(log, Instance):
        raise InputError("a backtest takes one log, as an Instance")
    log.refuse_matroid("a backtest gives each period a budget", "use evaluate with own_order")
    if given is None:
        raise InputError("give the period that one budget covers, such as period=1d or period=1000")
    period = given if isinstance(given, Period) else Period.parse(given, log.zone)
    if period.rows and log.times is not None:
        raise InputError(
            f"period={given} is a number of rows, but {log.name} has times; give a duration such "
            f"as {period.rows}d, or leave out instance.time"
        )
    if not period.rows and log.times is None:
        raise InputError(
            f"period={given} is a duration, but {log.name} has no times; name their column with "
            "instance.time=, or give a number of rows"
        )
    return period


def _check_count(log: Instance, period: Period, count: int) -> None:
    if count < 2:
        raise InputError(
            f"all of {log.name} lies in one period of {period}, and the first is history only; "
            "give a shorter period or a longer log"
        )
    if count > MAX_PERIODS:
        raise InputError(
            f"period={period} cuts {log.name} into {count:,} periods, above the limit of "
            f"{MAX_PERIODS:,}"
        )


def _notes(stretches: list[Stretch], empty: int) -> list[str]:
    notes, order = [], np.concatenate([stretch.rows for stretch in stretches])
    if np.any(np.diff(order) < 0):
        notes.append("the rows were sorted by time; those of equal time keep the file's order")
    if empty:
        notes.append(f"{empty:,} period(s) without offers are neither scored nor part of a history")
    *others, last = (stretch.elapsed[-1] for stretch in stretches)
    if last < np.median(others) - 0.05:
        notes.append(
            f"the log ends {last:.0%} into its last period, {stretches[-1].label}, which is scored "
            "with the whole budget, as if no more offers had come"
        )
    return notes
