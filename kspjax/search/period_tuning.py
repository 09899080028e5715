"""Tuning on a log: earlier periods to search on, and later ones to judge by."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.data.instance import Instance
from kspjax.errors import InputError
from kspjax.evaluation.backtesting import OPTIMA_SECONDS, backtest_on
from kspjax.evaluation.backtests.benchmark import optima_of
from kspjax.evaluation.backtests.ledger import Ledger
from kspjax.evaluation.backtests.period_runs import entrant_of, taken_in
from kspjax.evaluation.backtests.timeline import timeline_of
from kspjax.evaluation.backtests.totals import jump_of
from kspjax.instances.distributions import Sources
from kspjax.results.backtests import Backtest
from kspjax.search.objective import Objective
from kspjax.support.jackknife import ratio_of_totals
from kspjax.support.statistics import Estimate

_MOST_PERIODS, _MOST_OFFERS = 50, 50_000  # that each point of a search is run on
_MOST_POINTS = 64  # whose decisions are held at a time


class PeriodObjective(Objective):
    """Each period before those held out stands in for an instance, and has its one true order."""

    def __init__(
        self, sources: Sources, kind: str, period: Any, start: Any, hold_out: float, seed: int
    ) -> None:
        super().__init__(sources, kind)
        log, *others = sources
        if others or not isinstance(log, Instance):
            raise InputError("with a period, tuning takes one log, and no distribution")
        self._log, whole = log, timeline_of(log, period, seed, start)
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
        self.later = whole._replace(scored=whole.scored[first_held:], notes=[note, *whole.notes])
        self._opts = np.array([each.value for each in optima_of(self.earlier, OPTIMA_SECONDS)])
        self._jump = jump_of(self.earlier)
        # For the mean, shares are scaled so that theirs is the total over the total.
        self._wholes = (
            self._opts if kind == "worst" else np.full_like(self._opts, self._opts.mean())
        )

    def next_seed(self, seeds: Iterator[int]) -> int:
        return 0  # each period has its own

    def batch_shares(self, points: Sequence[Algorithm], orders: int, seed: int) -> np.ndarray:
        if len(points) > _MOST_POINTS:
            return self.in_parts(points, _MOST_POINTS, orders, seed)
        taken = taken_in(self.earlier, points, entrant_of(points[0], self.earlier[0]).needs)
        pairs = zip(self.earlier, taken, strict=True)
        values = np.array([[[Ledger(period, own).value] for own in rows] for period, rows in pairs])
        wholes = self._wholes[:, None, None]
        return np.divide(values, wholes, out=np.ones(values.shape), where=wholes > 0)

    def estimate(self, own: np.ndarray, orders: int) -> Estimate:
        """The total share, with an interval across periods, whatever the kind."""
        return ratio_of_totals(own[:, 0] * self._wholes, self._opts, 0, 1, self._jump)

    def lead(self, own: np.ndarray, rival: np.ndarray, orders: int) -> Estimate:
        return ratio_of_totals((own - rival)[:, 0] * self._wholes, self._opts, -1, 1, self._jump)

    def judged(self, rules: list[Algorithm], progress: bool) -> tuple[Backtest, Estimate, Estimate]:
        """On the later periods, with the first rule's share and its gain over the second."""
        result = backtest_on(rules, self._log, self.later, False, OPTIMA_SECONDS, progress)
        tuned, usual = (result.periods_of(rule.name) for rule in rules)
        gains = np.array([one.value - other.value for one, other in zip(tuned, usual, strict=True)])
        opts, total = np.array([each.opt for each in tuned]), result[rules[0].name]
        jump = jump_of(self.later.scored)
        gain = ratio_of_totals(gains, opts, -1, 1, jump) if opts.any() else Estimate(0.0, 0.0, 0.0)
        return result, Estimate(total.share, total.share_low, total.share_high), gain
