"""`orders="all"`: every order, with every outcome of the coins and every way to break ties."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.clock import Timing
from kspjax.engine.arrivals.orders import AllOrders
from kspjax.engine.arrivals.permuted import Permuted
from kspjax.engine.arrivals.ties import ties_of
from kspjax.engine.branch import Branch, branches_of
from kspjax.engine.simulation import Simulation
from kspjax.errors import InputError
from kspjax.evaluation.rounds import ROUND, Progress, Sampling
from kspjax.evaluation.tally import Tally
from kspjax.offline import Optimum
from kspjax.support import statistics
from kspjax.support.limits import MAX_EXACT_ITEMS, MAX_EXACT_RUNS
from kspjax.support.ratios import Ratio

_MOST_TIE_BREAKS = 1000
_MOST_VALUES_HELD = 1 << 22


class TieBreaks(NamedTuple):
    """Equally likely orders of an instance's rows. In each, the earlier row wins a tie."""

    rows: list[np.ndarray]
    twins: np.ndarray  # by row, a label shared by rows that are alike, and so were not swapped


def exact_branches(
    algorithm: Algorithm, instances: Sequence[Instance], timing: Timing
) -> list[Branch]:
    """For instances of one length. Raises if there is too much to list."""
    name, n = instances[0].name, instances[0].n
    if n > MAX_EXACT_ITEMS:
        raise InputError(
            f"orders=all works up to n = {MAX_EXACT_ITEMS}, but {name} has {n:,} items; "
            "give a number of orders"
        )
    branches = branches_of([algorithm], instances, timing, exact=True)
    if any(branch.program.times == "uniform" for branch in branches):
        raise InputError(
            f"orders=all cannot list the uniform arrival times that {algorithm.name} reads; give "
            "a number of orders, or times=even"
        )
    if (runs := _runs(branches)) > MAX_EXACT_RUNS:
        raise InputError(
            f"orders=all would run {algorithm.name} {runs:,} times on {name} to list its coins "
            f"too, above the limit of {MAX_EXACT_RUNS:,}; give a number of orders"
        )
    return branches


def _runs(branches: Sequence[Branch]) -> int:
    scenarios = sum(branch.program.inspection.scenarios for branch in branches)
    return math.factorial(branches[0].program.max_n) * scenarios


def _tie_breaks(algorithm: Algorithm, instance: Instance, timing: Timing) -> TieBreaks | None:
    """None if there are too many to list."""
    branches = exact_branches(algorithm, [instance], timing)
    reads = {name for branch in branches for name in branch.program.reads}
    rows = np.arange(instance.n)
    if (found := ties_of(instance, branches[0].program, reads)) is None:
        return TieBreaks([rows], rows)
    *ties, kinds = found
    group = rows.copy()  # rows that are joined by a chain of ties
    for labels in ties:
        for label in set(labels[labels >= 0]):
            group[np.isin(group, group[labels == label])] = group[labels == label].min()
    members = [rows[group == label].tolist() for label in set(group)]
    most = min(_MOST_TIE_BREAKS, MAX_EXACT_RUNS // _runs(branches))
    choices = (itertools.islice(_shuffles(own, kinds), most + 1) for own in members)
    listed = list(itertools.islice(itertools.product(*choices), most + 1))
    if len(listed) > most:
        return None
    places = np.argsort(np.concatenate(members))
    twins = np.where(np.max(ties, axis=0) >= 0, kinds, instance.n + rows)
    return TieBreaks([np.concatenate(choice)[places] for choice in listed], twins)


def _shuffles(rows: list[int], kinds: np.ndarray) -> Iterator[list[int]]:
    """Each sequence of kinds once."""
    if not rows:
        yield []
    for first in {kinds[row]: row for row in rows}.values():
        rest = [row for row in rows if row != first]
        yield from ([first, *later] for later in _shuffles(rest, kinds))


def enumerated(
    algorithm: Algorithm,
    instance: Instance,
    optimum: Optimum,
    sampling: Sampling,
    progress: Progress,
) -> Tally | None:
    """Each outcome is weighted by its chance. None if ties can be broken in too many ways."""
    if (breaks := _tie_breaks(algorithm, instance, sampling.timing)) is None:
        return None
    branches = exact_branches(algorithm, [*map(instance.reordered, breaks.rows)], sampling.timing)
    tally, count, outcomes = Tally(branches, 0, optimum), len(breaks.rows), []
    for index, branch in enumerate(branches):
        orders = AllOrders(instance.n, branch.program.inspection.scenarios)
        per_round = min(ROUND, _MOST_VALUES_HELD // count) // orders.width
        size = min(orders.count, orders.width * max(1, per_round))
        source = Permuted(branch, [orders] * count)
        simulation = Simulation(source, size, detail="counts", chunk_size=sampling.chunk_size)
        for start in range(0, orders.count, size):
            runs = simulation.run(start, min(start + size, orders.count))
            chance, items = runs.chance / count, _by_row(runs.taken[:, 0], breaks)
            value, room = ((chance * total).sum() for total in (runs.value, runs.room_units))
            tally.add_sums(index, value, room, items)
            if runs.overflow is not None:
                tally.add_overflows(index, runs, slice(None), chance)
            distinct, which = np.unique(runs.value.ravel(), return_inverse=True)
            weights = tally.probabilities[index] * np.bincount(which, chance.ravel())
            outcomes.append(np.stack([distinct, weights]))
            progress(runs.value.shape[-1] / orders.count / len(branches))
    mean = float(tally.probabilities @ tally.branch_sums) / math.factorial(instance.n)
    tally.ratio, tally.is_exact = Ratio(statistics.Moments(math.factorial(instance.n), mean)), True
    values, weights = np.concatenate(outcomes, axis=1)
    tally.bad_day = statistics.quantile(values, weights, 0.05)
    return tally


def _by_row(counts: np.ndarray, breaks: TieBreaks) -> np.ndarray:
    """From (tie-break, place) to the mean for each row of the instance."""
    labels = breaks.twins[np.array(breaks.rows)].ravel()
    return np.bincount(labels, counts.ravel())[breaks.twins] / np.bincount(labels)[breaks.twins]
