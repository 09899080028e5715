"""`orders="all"`: every order with every outcome of the coins."""

import math
from collections.abc import Sequence

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.engine import plan
from kspjax.engine.branch import Branch, branches_of
from kspjax.engine.orders import AllOrders
from kspjax.engine.simulation import Simulation
from kspjax.errors import InputError
from kspjax.evaluation.measure import ROUND, Progress, Tally
from kspjax.instances.instance import Instance
from kspjax.support import statistics
from kspjax.support.limits import MAX_EXACT_ITEMS, MAX_EXACT_RUNS


def exact_branches(algorithm: Algorithm, instances: Sequence[Instance]) -> list[Branch]:
    """For instances of one length. Raises if there is too much to list."""
    name, n = instances[0].name, instances[0].n
    if n > MAX_EXACT_ITEMS:
        raise InputError(
            f"orders=all works up to n = {MAX_EXACT_ITEMS}, but {name} has {n:,} items; "
            "give a number of orders"
        )
    branches = branches_of([algorithm], instances, exact=True)
    runs = math.factorial(n) * sum(plan.survey(b.program, b.shapes).scenarios for b in branches)
    if runs > MAX_EXACT_RUNS:
        raise InputError(
            f"orders=all would run {algorithm.name} {runs:,} times on {name} to list its coins "
            f"too, above the limit of {MAX_EXACT_RUNS:,}; give a number of orders"
        )
    return branches


def enumerate_all(
    branches: Sequence[Branch], chunk_size: int | None, progress: Progress
) -> list[Tally]:
    """Every order with every outcome of the coins, each weighted by its chance."""
    count, n = len(branches[0].instances), branches[0].max_n
    tallies = [Tally(branches, index) for index in range(count)]
    outcomes: list[list[np.ndarray]] = [[] for _ in tallies]
    for index, branch in enumerate(branches):
        orders = AllOrders(n, plan.survey(branch.program, branch.shapes).scenarios)
        size = min(orders.count, orders.width * max(1, ROUND // orders.width))
        simulation = Simulation(
            branch, [orders] * count, size, detail="counts", chunk_size=chunk_size
        )
        for start in range(0, orders.count, size):
            runs = simulation.run(start, min(start + size, orders.count))
            assert runs.chance is not None and runs.taken is not None
            for i, tally in enumerate(tallies):
                value, chance = runs.value[i, 0], runs.chance[i, 0]
                room = (chance * runs.room_units[i, 0]).sum()
                tally.add_branch(index, (chance * value).sum(), room, runs.taken[i, 0])
                distinct, which = np.unique(value, return_inverse=True)
                weights = tally.probabilities[index] * np.bincount(which, chance)
                outcomes[i].append(np.stack([distinct, weights]))
            progress(runs.value.shape[-1] / orders.count / len(branches))
    for tally, seen in zip(tallies, outcomes, strict=True):
        mean = float(tally.probabilities @ tally.branch_sums) / math.factorial(n)
        tally.moments = statistics.Moments(math.factorial(n), mean)
        values, weights = np.concatenate(seen, axis=1)
        tally.bad_day = statistics.quantile(values, weights, 0.05)
    return tallies
