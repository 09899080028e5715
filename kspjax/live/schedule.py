"""Which period an offer falls in, and what the rule knows there of the earlier ones."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.history import KEPT_PERIODS, PastPeriod, forecast_n, period_seed
from kspjax.core.setting import HIDDEN_N, NeedsN, Setting
from kspjax.engine.stream import Stream
from kspjax.errors import InputError
from kspjax.instances import Instance
from kspjax.instances.features import one_number
from kspjax.instances.live_budgets import LiveBudgets
from kspjax.instances.periods import Period
from kspjax.live.round import Record, Round
from kspjax.readers.files import read_instances
from kspjax.readers.times import read_time
from kspjax.support.input_types import Duration, Moment, Number, Plain

Past = dict[int, PastPeriod]  # by the period's index, rising


class Schedule:
    """Without a period, there is one round for ever."""

    def __init__(
        self,
        algorithm: Algorithm,
        n: int | None,
        budgets: LiveBudgets,
        seed: int,
        announced: Mapping[str, np.ndarray],
        period: Duration,
        zone: str | None,
        history: Instance | None,
    ) -> None:
        self._algorithm, self._n, self._budgets = algorithm, n, budgets
        self._seed, self._announced = seed, announced
        self._index: int | None = None  # of the last offer's period
        self._past: Past = {}
        self._upcoming: tuple[tuple[int, int], Round, Past] | None = None  # opened, but not entered
        if period is None and (history is not None or zone is not None):
            raise InputError("a history or a zone needs a period, such as 1d")
        if history is not None and zone is None:
            zone = history.zone
        self.period = None if period is None else Period.parse(period, zone)
        if history is not None and self.period is not None:
            self._past = _summaries(history, self.period, list(map(float, budgets.capacities)))

    def first_round(self) -> Round:
        """Before any timed offer it is for no period, and only shows that the rule can run."""
        if self.period is None:
            return self._round(Setting(self._n or HIDDEN_N, None), self._seed)
        return self._period_round(self._index or 0, self._past)

    def _round(self, setting: Setting, seed: int) -> Round:
        stream = Stream(self._algorithm, setting, self._budgets, seed, self._announced)
        return Round(stream, None if setting.n is HIDDEN_N else setting.n, self._budgets)

    def _period_round(self, index: int, past: Past) -> Round:
        history, seed = tuple(past.values())[-KEPT_PERIODS:], period_seed(self._seed, index)
        try:
            return self._round(Setting(HIDDEN_N, None, history=history), seed)
        except NeedsN:
            assert self.period is not None
            if not (n := forecast_n(history) or self._n or self.period.rows):
                raise InputError(
                    f"{self._algorithm.name} needs to know how many offers a period has; give a "
                    "history of earlier periods, or n as a first guess, or use pacer"
                ) from None
            return self._round(Setting(n, None, history=history), seed)

    def placed(
        self, record: Record, time: Moment, elapsed: Number, now: Round
    ) -> tuple[int, Round]:
        """Gives the record its `elapsed`, and finds its period's index and round."""
        if self.period is None:
            if time is not None:
                raise InputError("a time needs a period; without one, give elapsed")
            if elapsed is not None:
                record["elapsed"] = one_number("elapsed", elapsed)
            return 0, now
        if elapsed is not None:
            raise InputError("with a period, elapsed follows from the time")
        index, elapsed = self.period.locate_one(self._moment(self.period, time, now))
        if time is not None:
            record["time"] = str(time)
        if self._index is not None and (index, elapsed) < (self._index, now.elapsed):
            index, elapsed = self._index, now.elapsed
        record["elapsed"] = elapsed
        return index, now if index == self._index else self._opened(index, now)

    def _moment(self, period: Period, time: Moment, now: Round) -> int:
        if not period.rows:
            if time is None:
                raise InputError(f"with period={period}, each offer needs its time")
            return read_time(time, period.zone, previous=self._latest(period, now))
        if self._index is None:
            return period.start(max(self._past, default=-1) + 1)
        return period.start(self._index) + len(now.lines)

    def _latest(self, period: Period, now: Round) -> int | None:
        if self._index is None or period.zone is None:
            return None
        start, end = period.start(self._index), period.start(self._index + 1)
        return start + round(now.elapsed * (end - start))

    def _opened(self, index: int, now: Round) -> Round:
        key = index, len(now.lines)
        if self._upcoming is None or self._upcoming[0] != key:
            past = self._past if self._index is None else self._past | {self._index: now.summary()}
            earlier = [pair for pair in past.items() if pair[0] < index][-KEPT_PERIODS:]
            self._upcoming = key, self._period_round(index, dict(earlier)), dict(earlier)
        return self._upcoming[1]

    def enter(self, index: int) -> None:
        """The round that was last opened has answered an offer."""
        assert self._upcoming is not None
        self._index, self._past, self._upcoming = index, self._upcoming[2], None

    def plain(self) -> Plain:
        assert self.period is not None
        return {
            "period": str(self.period),
            "zone": self.period.zone,
            "index": self._index,
            "history": {index: summary.plain() for index, summary in self._past.items()},
        }

    def restore(self, stored: Plain) -> None:
        self._index = stored["index"]
        self._past = {
            int(at): PastPeriod.from_plain(each) for at, each in stored["history"].items()
        }


def one_table(path: str | Path, options: Mapping[str, Any]) -> Instance:
    table, *others = read_instances(str(path), **options)
    if others:
        raise InputError(f"{path} must be one table, but holds {len(others) + 1}")
    return table


def _summaries(log: Instance, period: Period, capacities: list[float]) -> Past:
    if not period.rows and log.times is None:
        raise InputError(
            f"the history {log.name} has no times; name their column with time=, "
            "or in Python with reading={'time': ...}"
        )
    if len(log.budgets) != len(capacities):
        raise InputError(
            f"the history has {len(log.budgets)} weight(s), "
            f"but there are {len(capacities)} capacities"
        )
    times = np.arange(log.n) if period.rows else np.asarray(log.times)
    rows = np.argsort(times, kind="stable")
    index, elapsed = period.locate(times[rows])
    indices, starts = np.unique(index, return_index=True)
    pieces = zip(
        indices.tolist(), np.split(rows, starts[1:]), np.split(elapsed, starts[1:]), strict=True
    )
    return {
        at: PastPeriod.of(log.values[own], log.weights[own], parts, capacities)
        for at, own, parts in pieces
    }
