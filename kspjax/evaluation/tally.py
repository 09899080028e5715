"""The running totals of one algorithm, on one instance or over the draws of a distribution."""

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from kspjax.engine.branch import Branch
from kspjax.engine.simulation import Runs
from kspjax.evaluation.rare_outcomes import largest_jump
from kspjax.evaluation.rounds import Drawn, Round, Sampling
from kspjax.instances.distributions import Distribution
from kspjax.offline import Optimum
from kspjax.support import statistics
from kspjax.support.jackknife import shortfall
from kspjax.support.limits import MAX_ORDER_VALUES, whole_number
from kspjax.support.ratios import Ratio

_FIRST_SIZES = 64, 256, 1024, 4096, 16384  # at which the convergence is noted
_QUANTILE_ORDERS = 10_000


class Overflows(NamedTuple):
    """Sums over runs with actual weights. Each has an entry for each budget, then one for any."""

    runs: Any = 0.0  # how many overflowed
    parts: Any = 0.0  # by how much; the last is of each run's largest part

    def including(self, overflow: np.ndarray, weights: np.ndarray) -> "Overflows":
        """`overflow` goes by run and budget, and `weights` by run."""
        parts = np.column_stack([overflow, overflow.max(axis=1)])
        return Overflows(self.runs + weights @ (parts > 0), self.parts + weights @ parts)

    def mean_part(self, place: int = -1) -> float:
        """In the runs that overflowed."""
        return float(self.parts[place] / self.runs[place]) if self.runs[place] else 0.0


class Tally:
    """Means are weighted by branch probability.

    Args:
        branches: the algorithm's. In a round they stand from place `first` on.
        index: of the instance among theirs.
        against: that instance's optimum, or the distribution that gives one for each draw.
    """

    def __init__(
        self,
        branches: Sequence[Branch],
        index: int,
        against: Optimum | Distribution,
        first: int = 0,
    ) -> None:
        self._index, self._own, self.against = index, slice(first, first + len(branches)), against
        self.instance, self.names = branches[0].instances[index], [each.name for each in branches]
        self.probabilities = np.array([each.probabilities[index, 0] for each in branches])
        self.reads = {name for each in branches for name in each.program.reads}
        self.is_reduced = any(each.program.uses_reduction for each in branches)
        self.is_exact = False
        self.notes: Sequence[str] = ()
        self.ratio = Ratio()  # of the values to the optima; an instance has only the values
        self.history: list[Ratio] = []
        self.order_values: list[np.ndarray] = []
        self.branch_sums = np.zeros(len(branches))
        self.batch_sums = np.zeros((2, statistics.BATCHES))  # of the values and of the optima
        self.bad_day = 0.0  # the 5th percentile of one run, branch drawn too; of draws, as a share
        # How far an outcome that was never seen may lie from the others.
        self.jump = largest_jump(self.instance) if isinstance(against, Optimum) else 0.0
        # With actual weights.
        self.overflows = Overflows()
        self.budget_room_sums = np.zeros(len(self.instance.budgets))  # if there are several
        # Of an instance.
        self.room_units_sum = 0.0
        self.item_sums: Any = None
        self.usual_range = (0.0, math.inf)  # of 99% of the orders, branches averaged
        # Of draws.
        self.best_item = statistics.Moments()
        self.capacities = [statistics.Moments()] * len(self.instance.budgets)
        self.unspent_sums = np.zeros(len(self.instance.budgets))
        self.gap_sum = self._top_value = 0.0

    def add(self, round_: Round, keeps_values: bool) -> None:
        runs, drawn, self.notes = round_.runs[self._own], round_.drawn, round_.notes
        by_branch = np.stack([each.value[self._index, 0] for each in runs])
        for branch, own in enumerate(runs):
            room = own.room_units[self._index, 0].sum(dtype=float)
            items = None if own.taken is None else own.taken[self._index, 0, : self.instance.n]
            self.add_sums(branch, by_branch[branch].sum(), room, items)
            if own.overflow is not None:
                self.add_overflows(branch, own, self._index, np.ones(by_branch.shape[1]))
        values = (self.probabilities[:, None] * by_branch).sum(axis=0)
        optima = None if drawn is None else drawn.upper
        if not self.history:
            self._describe_first_round(by_branch, values, optima)
        self.ratio = self.ratio.including(values, optima)
        self.batch_sums[0] += statistics.batch_sums(values)
        if keeps_values:
            whole_number("the number of order_values", self.ratio.count, 1, MAX_ORDER_VALUES)
            self.order_values.append(values)
        if not self.history or self.ratio.count >= 2 * self.history[-1].count:
            self.history.append(self.ratio)
        if drawn is not None:
            self._add_draws(drawn)

    def add_sums(self, branch: int, value: float, room_units: float, items: Any) -> None:
        self.branch_sums[branch] += value
        self.room_units_sum += self.probabilities[branch] * room_units
        if items is not None:
            earlier = 0 if self.item_sums is None else self.item_sums
            self.item_sums = earlier + self.probabilities[branch] * items

    def add_overflows(
        self, branch: int, runs: Runs, which: int | slice, chance: np.ndarray
    ) -> None:
        """Of the runs on those of their instances, each of which counts with its `chance`."""
        weights = self.probabilities[branch] * chance.ravel()
        overflow = runs.overflow[which].reshape(len(weights), -1)
        self.overflows = self.overflows.including(overflow, weights)
        if runs.budget_rooms is not None:
            self.budget_room_sums += weights @ runs.budget_rooms[which].reshape(overflow.shape)

    def _describe_first_round(self, by_branch: np.ndarray, values: np.ndarray, optima: Any) -> None:
        for size in (size for size in _FIRST_SIZES if size < len(values)):
            first = values[:size], None if optima is None else optima[:size]
            self.history.append(Ratio().including(*first))
        if optima is None:
            outcomes, ordered = by_branch[:, :_QUANTILE_ORDERS], np.sort(values[:_QUANTILE_ORDERS])
            self.usual_range = ordered[len(ordered) // 200], ordered[-1 - len(ordered) // 200]
        else:
            outcomes = np.divide(by_branch, optima, out=np.ones_like(by_branch), where=optima > 0)
        weights = np.repeat(self.probabilities, outcomes.shape[1])
        self.bad_day = statistics.quantile(outcomes.ravel(), weights, 0.05)

    def _add_draws(self, drawn: Drawn) -> None:
        assert isinstance(self.against, Distribution)
        self.batch_sums[1] += statistics.batch_sums(drawn.upper)
        self.best_item = self.best_item.including(self.probabilities @ drawn.best_item[self._own])
        self.capacities = list(map(statistics.Moments.including, self.capacities, drawn.capacity))
        self.unspent_sums += np.tensordot(self.probabilities, drawn.unspent[self._own], 1).sum(1)
        self.gap_sum += float((drawn.upper - drawn.lower).sum())
        self._top_value, k = max(self._top_value, float(drawn.top_value.max())), self.against.k
        self.jump = max(self._top_value, self.ratio.bottom.mean / k * shortfall(k) if k else 0)

    @property
    def width(self) -> float:
        """Of the share's interval."""
        if isinstance(self.against, Distribution):
            share = self.ratio.estimate(self.jump)
            return share.high - share.low
        opt, values = self.against.value, self.ratio.top
        value = values.estimate(0, max(opt, values.mean), self.jump)
        return (value.high - value.low) / opt if opt else 0.0


def add_up(
    rounds: Generator[Round, None, None], tallies: Sequence[Tally], sampling: Sampling
) -> None:
    """Each tally takes rounds until they end, or until its interval is as narrow as was asked."""
    with closing(rounds):
        for each in rounds:
            for tally in tallies:
                tally.add(each, sampling.order_values)
            if sampling.precision is not None:
                tallies = [tally for tally in tallies if tally.width > sampling.precision]
            if not tallies:
                break
