"""Which period an offer falls in, and what the rule knows there of the earlier ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.core.history import KEPT_PERIODS, PastPeriod, forecast_n, period_seed
from kspjax.core.setting import HIDDEN_N, NeedsN, Setting
from kspjax.data.allowance import Allowance
from kspjax.data.clocks import Micros
from kspjax.data.features import checked_features, one_number
from kspjax.data.live_budgets import LiveBudgets
from kspjax.data.periods import Period
from kspjax.errors import InputError
from kspjax.instances import Instance
from kspjax.live import times
from kspjax.live.accounts.books import Books, first_opening
from kspjax.live.position import Position
from kspjax.live.round import Round
from kspjax.live.stream.offers import Stream
from kspjax.readers.files import read_instances
from kspjax.support.input_types import Duration, Moment, Number, Numbers, Plain
from kspjax.support.limits import MAX_ITEMS, checked_seed, whole_number
from kspjax.support.options import check_type


class Placed(NamedTuple):
    round: Round  # the present one, or that of a later period
    elapsed: float | None
    notes: Mapping[str, str | None] = {}  # by their kind


@dataclass
class Schedule:
    """A selector's settings. It makes rounds, and finds that of each offer."""

    algorithm: Algorithm
    n: int | None
    budgets: LiveBudgets  # as they were at the start
    allowance: Allowance
    seed: int
    announced: Mapping[str, np.ndarray]
    zone_is_given: bool = False
    spent_is_given: bool = False
    max_gap: Period | None = None
    source: Plain | None = None  # how its offers were read, if they came as lines of text
    # The last round that was opened, and for what, since each bid would otherwise open it anew.
    _upcoming: tuple[tuple, Round] | None = field(default=None, init=False)

    @classmethod
    def checked(
        cls,
        algorithm: Algorithm,
        n: Number,
        budgets: LiveBudgets,
        allowance: Allowance,
        seed: Number,
        announced: Mapping[str, Numbers] | None,
        period: Period | None,
    ) -> "Schedule":
        n = None if n is None else whole_number("n", n, 1, MAX_ITEMS)
        if announced and (n is None or period is not None):
            raise InputError("features that are announced need n, and no period")
        if allowance.carries_over and period is None:
            raise InputError("carry_over needs a period, such as 1d")
        features = checked_features(announced or {}, n or 0)
        return cls(as_algorithm(algorithm), n, budgets, allowance, checked_seed(seed), features)

    def round_at(self, position: Position) -> Round:
        """Before any timed offer it is for no period, and only shows that the rule can run."""
        if position.period is None:
            return self._round(position, Setting(self.n or HIDDEN_N, None), self.seed)
        history = tuple(position.history.values())[-KEPT_PERIODS:]
        seed = period_seed(self.seed, position.index or 0)
        try:
            return self._round(position, Setting(HIDDEN_N, None, history=history), seed)
        except NeedsN:
            if not (n := forecast_n(history) or self.n or position.period.rows):
                raise InputError(
                    f"{self.algorithm.name} needs to know how many offers a period has; give a "
                    "history of earlier periods, or n as a first guess, or use pacer. To go on "
                    "from a state file, call Selector.load and then keep_in"
                ) from None
            return self._round(position, Setting(n, None, history=history), seed)

    def _round(self, position: Position, setting: Setting, seed: int) -> Round:
        stream = partial(Stream, self.algorithm, setting, seed=seed, announced=self.announced)
        books = partial(Books, position.opening, self.allowance, self.budgets.fractional)
        return Round(position, books, stream, None if setting.n is HIDDEN_N else setting.n)

    def place(self, time: Moment, elapsed: Number, now: Round) -> Placed:
        """Changes nothing: a new round counts only once it has answered an offer."""
        period = now.position.period
        if period is None:
            if time is not None:
                raise InputError("a time needs a period; without one, give elapsed")
            return Placed(now, None if elapsed is None else one_number("elapsed", elapsed))
        if elapsed is not None:
            raise InputError("with a period, elapsed follows from the time")
        if period.rows:
            if time is not None:
                raise InputError(
                    f"period={period} is a number of offers, so a time has no effect; leave it "
                    f"out, or give a duration such as {period}d"
                )
            return self._placed_at(period, _next_row(period, now), now, {})
        if time is None:
            raise InputError(f"with period={period}, each offer needs its time")
        if (latest := latest_time(now)) is None:
            return self._place_first(period, time, now)
        return self._place_next(period, latest, time, now)

    def place_a_change(self, time: Moment, now: Round) -> Placed:
        """As `place` would an offer, but a change of the capacity needs no time."""
        period = now.position.period
        if time is None and not (period is not None and period.rows):
            return Placed(now, None)
        return self.place(time, None, now)

    def _place_first(self, period: Period, time: Moment, now: Round) -> Placed:
        """Without a zone, the periods follow the first offer's clock, as a backtest's do."""
        period = replace(period, zone=period.zone or times.zone_of(time))
        moment = times.moment_of(time, period, None)
        times.check_first(period, now.position, moment, self.max_gap)
        index, elapsed = period.locate_one(moment)
        notes = {
            "history": times.history_note(period, now.position, index),
            "digits": times.digits_note(time),
        }
        if not self.spent_is_given:
            notes["start"] = times.start_note(period, now.position, index, elapsed)
        return self._placed_at(period, moment, now, notes | self._zone_notes(period, time))

    def _place_next(self, period: Period, latest: Micros, time: Moment, now: Round) -> Placed:
        moment = times.moment_of(time, period, latest)
        times.check_next(period, latest, moment, self.max_gap)
        notes = self._zone_notes(period, time)
        if times.is_long_past(period, latest, moment):
            notes["late"] = times.late_note(period, latest, moment)
        return self._placed_at(period, moment, now, notes)

    def _zone_notes(self, period: Period, time: Moment) -> dict[str, str | None]:
        return {} if self.zone_is_given else {"zone": times.offset_note(period, time)}

    def _placed_at(
        self, period: Period, moment: Micros, now: Round, notes: Mapping[str, str | None]
    ) -> Placed:
        index, elapsed = period.locate_one(moment)
        present = now.position.index
        if present is None or index > present:
            return Placed(self._opened(period, index, now), elapsed, notes)
        # A late offer counts as having come at the latest time so far.
        latest = now.books.elapsed
        return Placed(now, max(elapsed, latest) if index == present else latest, notes)

    def _opened(self, period: Period, index: int, now: Round) -> Round:
        key = period, index, now.calls
        if self._upcoming is None or self._upcoming[0] != key or self._upcoming[1].lines:
            self._upcoming = key, self.round_at(_position_after(now, period, index))
        return self._upcoming[1]


def _position_after(now: Round, period: Period, index: int) -> Position:
    present, books, history = now.position.index, now.books, dict(now.position.history)
    if present is None:  # no period has begun, so none leaves anything
        opening = now.position.opening._replace(capacities=books.capacities)
    else:
        opening = books.next_opening(period.count_between(present, index))
        if books.offers:
            history[present] = books.summary()
    earlier = [pair for pair in history.items() if pair[0] < index][-KEPT_PERIODS:]
    return Position(opening, period, index, dict(earlier), now.offers, now.calls)


def latest_time(now: Round) -> Micros | None:
    """Of the offers so far, if they have times."""
    period, index = now.position.period, now.position.index
    if period is None or period.rows or index is None:
        return None
    start, end = period.start(index), period.start(index + 1)
    return min(start + round(now.books.elapsed * (end - start)), end - 1)


def _next_row(period: Period, now: Round) -> int:
    if now.position.index is None:
        return period.start(max(now.position.history, default=-1) + 1)
    return period.start(now.position.index) + now.books.offers


def first_position(
    period: Duration,
    period_start: Any,
    zone: str | None,
    history: Instance | None,
    budgets: LiveBudgets,
    allowance: Allowance,
) -> Position:
    opening = first_opening(budgets, allowance)
    if period is None:
        if history is not None or zone is not None:
            raise InputError("a history or a zone needs a period, such as 1d")
        if period_start is not None:
            raise InputError("period_start needs a period, such as 1d")
        return Position(opening)
    check_type("the history", history, Instance, "an Instance or a path")
    clock = history.zone if history is not None and zone is None else zone
    parsed = Period.parse(period, clock, start=period_start)
    if parsed.rows and zone is not None:
        raise InputError("zone has no effect, since a period of offers follows no clock")
    if history is None:
        return Position(opening, parsed)
    return Position(opening, parsed, history=_summaries(history, parsed, budgets))


def one_table(path: str | Path, options: Mapping[str, Any]) -> Instance:
    table, *others = read_instances(str(path), **{**options, "concatenate": True})
    if others:
        raise InputError(f"{path} must be one table, but holds {len(others) + 1}")
    return table


def _summaries(log: Instance, period: Period, budgets: LiveBudgets) -> dict[int, PastPeriod]:
    log.refuse_matroid("a history is of offers under a budget", "give one with weights")
    capacities = list(map(float, budgets.capacities))
    if not period.rows and log.times is None:
        raise InputError(
            f"the history {log.name} has no times; name their column with time=, "
            "or in Python with reading={'time': ...}"
        )
    if log.fractional and not budgets.fractional:
        raise InputError(f"the history {log.name} is fractional; give the selector fractional=True")
    if len(log.budgets) != len(capacities):
        raise InputError(
            f"the history has {len(log.budgets)} weight(s), "
            f"but there are {len(capacities)} capacities"
        )
    return {
        piece.index: PastPeriod.of_log(log, piece, capacities, budgets.fractional)
        for piece in period.cut(log)
    }
