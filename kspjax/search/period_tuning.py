"""Tuning on a log: earlier periods to search on, and later ones to judge by."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.data.instance import Instance
from kspjax.errors import InputError
from kspjax.evaluation.backtesting import OPTIMA_SECONDS, backtest_on, optima_of
from kspjax.evaluation.foresight import needs_of, taken_in
from kspjax.evaluation.rare_outcomes import period_jump
from kspjax.evaluation.timeline import Stretch, Timeline, timeline_of
from kspjax.instances.distributions import Sources
from kspjax.results.backtests import Backtest
from kspjax.search.gradient import Ascent
from kspjax.search.grid import Grid
from kspjax.search.space import flattened
from kspjax.support.jackknife import ratio_of_totals
from kspjax.support.statistics import Estimate

_MOST_PERIODS, _MOST_OFFERS = 50, 50_000  # that each point of a search is run on


class Split:
    """The search gets the last periods before those that are held out."""

    def __init__(self, sources: Sources, period: Any, hold_out: float, seed: int) -> None:
        log, *others = sources
        if others or not isinstance(log, Instance):
            raise InputError("with a period, tuning takes one log, and no distribution")
        self._log, whole = log, timeline_of(log, period, seed)
        count = len(whole.scored)
        if count < 2 or not hold_out:
            raise InputError(
                "tuning on a log needs a hold_out above 0 and three periods: one as history, one "
                "to search on and one to judge by"
            )
        first_held = count - min(max(round(hold_out * count), 1), count - 1)
        earlier = whole.scored[:first_held][-_MOST_PERIODS:]
        offers = np.cumsum([each.instance.n for each in reversed(earlier)])
        self.earlier = earlier[-int(np.searchsorted(offers, _MOST_OFFERS)) - 1 :]
        note = (
            f"the search saw {len(self.earlier):,} earlier period(s), from {self.earlier[0].label} "
            f"to {self.earlier[-1].label}"
        )
        self.later = Timeline(whole.period, whole.scored[first_held:], [note, *whole.notes])
        self.opts = np.array([each.value for each in optima_of(self.earlier, OPTIMA_SECONDS)])

    def values(self, points: Sequence[Algorithm]) -> np.ndarray:
        """By earlier period and point."""
        taken = taken_in(self.earlier, points, needs_of(points[0], self.earlier[0]))
        return np.array(list(map(_values, self.earlier, taken)))

    def judged(self, rules: list[Algorithm], progress: bool) -> tuple[Backtest, Estimate, Estimate]:
        """On the later periods, with the first rule's share and its gain over the second."""
        result = backtest_on(rules, self._log, self.later, False, OPTIMA_SECONDS, progress)
        tuned, usual = (result.periods_of(rule.name) for rule in rules)
        gains = np.array([one.value - other.value for one, other in zip(tuned, usual, strict=True)])
        opts, total = np.array([each.opt for each in tuned]), result[rules[0].name]
        jump = period_jump([each.instance for each in self.later.scored])
        gain = ratio_of_totals(gains, opts, -1, 1, jump) if opts.any() else Estimate(0.0, 0.0, 0.0)
        return result, Estimate(total.share, total.share_low, total.share_high), gain


def _values(stretch: Stretch, taken: np.ndarray) -> list[float]:
    return [stretch.value_of(of_point) for of_point in taken]


@dataclass
class PeriodAscent(Ascent):
    """Each period stands in for an instance, and has its one true order."""

    split: Split = field(kw_only=True)

    def shares(self, points: Sequence[Algorithm]) -> np.ndarray:
        return self._shares_of(self.split.values(points))

    def _shares_of(self, values: np.ndarray) -> np.ndarray:
        """For the mean they are scaled so that theirs is the total over the total."""
        opts = self.split.opts[:, None]
        wholes = opts if self.objective == "worst" else np.full(opts.shape, opts.mean())
        return np.divide(values, wholes, out=np.ones(values.shape), where=wholes > 0)

    def _values(self, points: Sequence[Algorithm]) -> np.ndarray:
        """In whole populations, so that one compilation serves."""
        size = self.population
        padded = [*points, *[points[0]] * (-len(points) % size)]
        parts = [self.split.values(padded[at : at + size]) for at in range(0, len(padded), size)]
        return np.hstack(parts)[:, : len(points)]

    def _scores(self, values: np.ndarray) -> np.ndarray:
        shares = self._shares_of(values)
        return shares.min(axis=0) if self.objective == "worst" else shares.mean(axis=0)

    def best_of(self, points: Sequence[Algorithm], orders: int) -> int:
        return int(self._scores(self._values(points)).argmax())

    def best_shape(self, candidates: Sequence[Algorithm]) -> int:
        values = np.hstack([self.split.values([each]) for each in candidates])
        return int(self._scores(values).argmax())

    def grid(self, algorithm: Algorithm, axes: dict[str, list[Any]]) -> tuple[Algorithm, Grid]:
        """It shows total shares, with intervals across periods, whatever the objective."""
        cells = [dict(zip(axes, cell, strict=True)) for cell in itertools.product(*axes.values())]
        points = [algorithm.with_parameters(**cell) for cell in cells]
        values, opts = self._values(points), self.split.opts
        scores = self._scores(values)
        for point, score in zip(points, scores.tolist(), strict=True):
            self.log({"share": score, **flattened({name: point.parameters[name] for name in axes})})
        best, jump = (
            int(scores.argmax()),
            period_jump([each.instance for each in self.split.earlier]),
        )
        shares = np.array([ratio_of_totals(own, opts, 0, 1, jump) for own in values.T])
        ties = [
            ratio_of_totals(values[:, best] - own, opts, -1, 1, jump).low <= 0 for own in values.T
        ]
        shape = tuple(map(len, axes.values()))
        return points[best], Grid(axes, *(np.reshape(each, shape) for each in (*shares.T, ties)))
