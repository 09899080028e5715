"""From what a rule took in each period to its results."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kspjax.core.history import forecast_n
from kspjax.core.stored_algorithm import plain
from kspjax.core.types import Parameter
from kspjax.evaluation.backtests.ledger import Ledger
from kspjax.evaluation.backtests.period_runs import Entrant, setting_for
from kspjax.evaluation.backtests.timeline import Stretch
from kspjax.evaluation.rare_outcomes import period_jump
from kspjax.offline.optimum import Optimum
from kspjax.results.backtests import RAN_OUT, PeriodResult, Total
from kspjax.support.jackknife import ratio_of_totals
from kspjax.support.statistics import Estimate

_MOMENTS = np.linspace(0, 1, 101)


class Replayed(NamedTuple):
    """One rule in all periods."""

    entrant: Entrant
    is_chosen: bool
    ledgers: list[Ledger]

    @property
    def name(self) -> str:
        return self.entrant.algorithm.name

    def values(self) -> list[float]:
        return [ledger.value for ledger in self.ledgers]

    def results(self, optima: Sequence[Optimum]) -> list[PeriodResult]:
        return list(map(self._result, self.ledgers, optima))

    def _result(self, ledger: Ledger, optimum: Optimum) -> PeriodResult:
        stretch, value, (times, spent) = ledger.stretch, ledger.value, ledger.spending
        is_revealed = stretch.offers.has_actual_weights
        return PeriodResult(
            period=stretch.label,
            algorithm=self.name,
            n=stretch.offers.n,
            opt=optimum.value,
            value=value,
            share=value / optimum.value if optimum.value else None if value else 1.0,
            taken=int(np.count_nonzero(ledger.taken)),
            spent=float(spent[-1]),
            ran_out=next(iter(times[spent >= RAN_OUT].tolist()), None),
            forecast_n=forecast_n(stretch.summaries) if self.entrant.needs.n else None,
            opt_upper=optimum.upper,
            overflows=ledger.overflows if is_revealed else None,
            overflow=ledger.overflow if is_revealed else None,
        )

    def total(
        self, results: Sequence[PeriodResult], of_best: Sequence[PeriodResult], jump: float
    ) -> Total:
        values, opts, uppers = np.array([(r.value, r.opt, r.opt_upper) for r in results]).T
        share, behind = _ratio(values, opts, 0, jump), Estimate(0.0, 0.0, 0.0)
        if results is not of_best and opts.any():
            behind = _ratio(np.array([r.value for r in of_best]) - values, opts, -1, jump)
        shares = ((r.share, r.period) for r in results if r.share is not None)
        worst_share, worst_period = min(shares, key=lambda pair: pair[0])
        by_end = sorted(results, key=lambda r: np.inf if r.ran_out is None else r.ran_out)
        return Total(
            self.name,
            float(values.sum()),
            float(opts.sum()),
            share.mean,
            min(share.low, _ratio(values, uppers, 0, jump).low),
            share.high,
            *behind,
            worst_period=worst_period,
            worst_share=worst_share,
            ran_out=by_end[(len(results) - 1) // 2].ran_out,
            spent=float(np.mean([result.spent for result in results])),
            uses_forecast=self.entrant.needs.n,
            reduced=self.entrant.is_reduced,
            is_chosen=self.is_chosen,
            from_last_period=self._read_off(),
            parameters=plain(self.entrant.algorithm.parameters),
            spending=self._mean_spending(),
            **_overflows(results),
        )

    def _mean_spending(self) -> list[float]:
        steps = (ledger.spending for ledger in self.ledgers)
        curves = [spent[np.searchsorted(times, _MOMENTS, "right") - 1] for times, spent in steps]
        return np.mean(curves, axis=0).tolist()

    def _read_off(self) -> dict[str, Parameter]:
        algorithm, needs, _ = self.entrant
        if not needs.fallback:
            return {}
        setting = setting_for(needs, self.ledgers[-1].stretch)
        resolved = algorithm.resolved(setting).parameters
        return {name: plain(resolved.get(name)) for name in algorithm.hindsight_in(setting)}


def jump_of(stretches: Sequence[Stretch]) -> float:
    """The `period_jump` of the periods as their optima see them."""
    return period_jump([each.instance.on_actual_weights() for each in stretches])


def _ratio(tops: np.ndarray, opts: np.ndarray, low: float, jump: float) -> Estimate:
    """A period in which the best plan only saves counts as one with the next in which it spends."""
    ends = np.flatnonzero(opts) + 1
    starts = np.append(0, ends[:-1])
    tops, opts = np.add.reduceat(tops, starts), np.add.reduceat(opts, starts)
    return ratio_of_totals(tops, opts, low, 1, jump)


def _overflows(results: Sequence[PeriodResult]) -> dict[str, float]:
    if results[0].overflow is None:
        return {}
    sizes = [each.overflow for each in results if each.overflow]
    mean = float(np.mean(sizes or [0]))
    return {"overflow_rate": len(sizes) / len(results), "mean_overflow": mean}
