"""From what a rule took in each period to its results."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kspjax.core.history import forecast_n
from kspjax.core.stored_algorithm import plain
from kspjax.core.types import Parameter
from kspjax.evaluation.backtests.period_runs import Entrant, setting_for
from kspjax.evaluation.backtests.timeline import Stretch
from kspjax.evaluation.rare_outcomes import period_jump
from kspjax.offline.optimum import Optimum
from kspjax.results.backtests import RAN_OUT, PeriodResult, Total
from kspjax.support.jackknife import ratio_of_totals
from kspjax.support.statistics import Estimate

_MOMENTS = np.linspace(0, 1, 101)


class Replayed(NamedTuple):
    """The lists go by period."""

    entrant: Entrant
    is_chosen: bool
    stretches: Sequence[Stretch]
    taken: list[np.ndarray]

    @property
    def name(self) -> str:
        return self.entrant.algorithm.name

    def values(self) -> list[float]:
        return list(map(Stretch.value_of, self.stretches, self.taken))

    def results(self, optima: Sequence[Optimum]) -> list[PeriodResult]:
        return list(map(self._result, self.stretches, self.taken, optima))

    def _result(self, stretch: Stretch, taken: np.ndarray, optimum: Optimum) -> PeriodResult:
        value, (times, spent) = stretch.value_of(taken), _spending(stretch, taken)
        return PeriodResult(
            period=stretch.label,
            algorithm=self.name,
            n=stretch.instance.n,
            opt=optimum.value,
            value=value,
            share=value / optimum.value if optimum.value else 1.0,
            taken=int(np.count_nonzero(taken)),
            spent=float(spent[-1]),
            ran_out=next(iter(times[spent >= RAN_OUT].tolist()), None),
            forecast_n=forecast_n(stretch.history) if self.entrant.needs.n else None,
            opt_upper=optimum.upper,
        )

    def total(self, results: Sequence[PeriodResult], of_best: Sequence[PeriodResult]) -> Total:
        values, opts, uppers = np.array([(r.value, r.opt, r.opt_upper) for r in results]).T
        jump = period_jump([stretch.instance for stretch in self.stretches])
        share, behind = ratio_of_totals(values, opts, 0, 1, jump), Estimate(0.0, 0.0, 0.0)
        if results is not of_best and opts.any():
            leads = np.array([r.value for r in of_best]) - values
            behind = ratio_of_totals(leads, opts, -1, 1, jump)
        worst = min(results, key=lambda result: result.share)
        by_end = sorted(results, key=lambda r: np.inf if r.ran_out is None else r.ran_out)
        return Total(
            self.name,
            float(values.sum()),
            float(opts.sum()),
            share.mean,
            min(share.low, ratio_of_totals(values, uppers, 0, 1, jump).low),
            share.high,
            *behind,
            worst_period=worst.period,
            worst_share=worst.share,
            ran_out=by_end[(len(results) - 1) // 2].ran_out,
            spent=float(np.mean([result.spent for result in results])),
            uses_forecast=self.entrant.needs.n,
            reduced=self.entrant.is_reduced,
            is_chosen=self.is_chosen,
            from_last_period=self._read_off(),
            parameters=plain(self.entrant.algorithm.parameters),
            spending=self._mean_spending(),
        )

    def _mean_spending(self) -> list[float]:
        steps = map(_spending, self.stretches, self.taken)
        curves = [spent[np.searchsorted(times, _MOMENTS, "right") - 1] for times, spent in steps]
        return np.mean(curves, axis=0).tolist()

    def _read_off(self) -> dict[str, Parameter]:
        algorithm, needs, _ = self.entrant
        if not needs.fallback:
            return {}
        setting = setting_for(needs, self.stretches[-1])
        resolved = algorithm.resolved(setting).parameters
        return {name: plain(resolved.get(name)) for name in algorithm.hindsight_in(setting)}


def _spending(stretch: Stretch, taken: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At the start and at each offer taken, the time and the spent part of the fullest budget."""
    own, rows = stretch.instance, np.flatnonzero(taken)
    units = [own.uncut_units] if own.fractional else [each.units for each in own.budgets]
    parts = [
        (np.cumsum(each[rows] * taken[rows]) / max(budget.capacity_units, 1)).clip(max=1)
        for each, budget in zip(units, own.budgets, strict=True)
    ]
    return np.append(0, stretch.elapsed[rows]), np.append(0, np.max(parts, axis=0))
