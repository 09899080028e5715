"""A log cut into periods, each with what was known when it began."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from kspjax.core.history import History, PastPeriod, period_seed, with_period
from kspjax.data.allowance import Allowance, Amounts, with_balance
from kspjax.data.instance import Instance, with_capacities, without_actual_weights
from kspjax.data.periods import Period
from kspjax.engine.arrivals.logged import Logged
from kspjax.errors import InputError
from kspjax.evaluation.backtests.capacities import (
    Capacities,
    Change,
    capacities_of,
    changes_of,
    in_force,
)
from kspjax.support.input_types import Amount, Duration

MAX_PERIODS = 100_000


@dataclass(eq=False)
class Stretch:
    """One period's offers, in the order in which they came, and what it may spend."""

    label: str
    seed: int
    rows: np.ndarray  # of the log
    offers: Instance  # with the log's capacity, as is the next
    last_offers: Instance | None  # of the last period that had any
    summaries: History  # each against the capacity at its own end
    capacities: Capacities
    balance: Amounts  # what it has beyond them
    _instances: dict[Amounts, Instance] = field(default_factory=dict, init=False)
    _runs: dict[int, Logged] = field(default_factory=dict, init=False)

    @cached_property
    def allowed(self) -> list[Amounts]:
        """What it may spend, under each of its capacities."""
        return [with_balance(each, self.balance) for each in self.capacities.amounts]

    @property
    def changes_midway(self) -> bool:
        """Whether its offers come under more than one capacity."""
        return any(0 < first < len(self.rows) for first in self.capacities.firsts)

    def highest(self, for_offers: bool = False) -> Amounts:
        """The most that it may spend at any time, or at any offer."""
        is_late = for_offers and self.capacities.firsts[-1] == len(self.rows)
        return tuple(map(max, zip(*self.allowed[: -1 if is_late else None], strict=True)))

    def at(self, capacities: Amounts) -> Instance:
        if capacities not in self._instances:
            self._instances[capacities] = _at(self.offers, capacities)
        return self._instances[capacities]

    @cached_property
    def instance(self) -> Instance:
        """With what it may spend at its first offer, as are `history` and `before`."""
        return self.at(self.allowed[0])

    @cached_property
    def history(self) -> History:
        capacities = tuple(map(float, self.allowed[0]))
        return tuple(past.against(capacities) for past in self.summaries)

    @cached_property
    def before(self) -> Instance | None:
        """The last period that had offers, as a rule saw them."""
        if self.last_offers is None:
            return None
        return _at(without_actual_weights(self.last_offers), self.allowed[0])

    @property
    def elapsed(self) -> np.ndarray:
        assert self.offers.elapsed is not None
        return self.offers.elapsed

    def run(self, n: int) -> Logged:
        """Its first n offers. If it has fewer, copies of the last follow, too late to matter."""
        if n not in self._runs:
            rows = np.arange(n).clip(max=self.instance.n - 1)
            self._runs[n] = Logged.of(self.instance, self.seed, rows)
        return self._runs[n]


def _at(offers: Instance, capacities: Amounts) -> Instance:
    return offers if capacities == capacities_of(offers) else with_capacities(offers, capacities)


class Timeline(NamedTuple):
    period: Period
    scored: list[Stretch]  # all but the first, which is history only. Nothing is carried into them
    notes: list[str]
    allowance: Allowance
    changes: list[Change]


def timeline_of(
    log: Instance,
    period: Duration,
    seed: int,
    period_start: Any = None,
    carry_over: bool | Amount = False,
    spent: Amount = None,
    set_capacity: Any = None,
) -> Timeline:
    period = _checked(log, period, period_start)
    allowance = Allowance.of(carry_over, spent, len(log.budgets))
    pieces, changes = period.cut(log), changes_of(set_capacity, log, period)
    _check_count(log, period, len(pieces))
    if changes or allowance.plain():
        _check_floats_hold_the_weights(log)
    stretches: list[Stretch] = []
    history: History = ()
    nothing = (Fraction(0),) * len(log.budgets)
    for piece, capacities in zip(pieces, in_force(log, period, pieces, changes), strict=True):
        offers = log.reordered(piece.rows)
        offers.elapsed, offers.times = piece.elapsed, None
        last = stretches[-1].offers if stretches else None
        label, own_seed = period.label(piece.index), period_seed(seed, piece.index)
        stretches.append(
            Stretch(label, own_seed, piece.rows, offers, last, history, capacities, nothing)
        )
        at_the_end = list(map(float, capacities.amounts[-1]))
        history = with_period(history, PastPeriod.of_log(log, piece, at_the_end, log.fractional))
    empty = sum(period.count_between(a.index, b.index) for a, b in pairwise(pieces))
    notes = _notes(period, stretches, empty)
    if log.elapsed is not None:
        notes.append("the log's own elapsed is not used, since each period has its own time")
    first = replace(stretches[1], balance=allowance.first_balance())
    if any(allowance.spent):
        notes.append(f"spent is taken from the first period that is scored, {first.label}")
    return Timeline(period, [first, *stretches[2:]], notes, allowance, changes)


def _check_floats_hold_the_weights(log: Instance) -> None:
    """Against another capacity the weights are counted anew, from their floats."""
    again = with_capacities(log, capacities_of(log))
    pairs = zip(
        (*log.budgets, *log.on_actual_weights().budgets),
        (*again.budgets, *again.on_actual_weights().budgets),
        strict=True,
    )
    for own, anew in pairs:
        units = (each.units[own.units <= own.capacity_units].astype(object) for each in (own, anew))
        if np.any(next(units) * anew.scale != next(units) * own.scale):
            raise InputError(
                f"{log.name} has a {own.name} with more digits than a float holds, so its capacity "
                "cannot change; round the weights to 15 digits"
            )


def _checked(log: Instance, given: Any, start: Any) -> Period:
    if not isinstance(log, Instance):
        raise InputError("a backtest takes one log, as an Instance")
    log.refuse_matroid("a backtest gives each period a budget", "use evaluate with own_order")
    if given is None:
        raise InputError("give the period that one budget covers, such as period=1d or period=1000")
    if not isinstance(given, Period):
        period = Period.parse(given, log.zone, start=start)
    else:
        period = given if start is None else Period.parse(given, given.zone, start=start)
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


def _notes(period: Period, stretches: list[Stretch], empty: int) -> list[str]:
    notes, order = [], np.concatenate([stretch.rows for stretch in stretches])
    if np.any(np.diff(order) < 0):
        notes.append("the rows were sorted by time; those of equal time keep the file's order")
    if empty:
        notes.append(f"{empty:,} period(s) without offers are neither scored nor part of a history")
    *others, last = (stretch.elapsed[-1] for stretch in stretches)
    if last < np.median(others) - 0.05:
        last += 1 / period.rows if period.rows else 0  # a row's time is that of its start
        notes.append(
            f"the log ends {last:.0%} into its last period, {stretches[-1].label}, which is scored "
            "with the whole budget, as if no more offers had come"
        )
    return notes
