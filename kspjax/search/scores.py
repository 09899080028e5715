"""Many parameter points on many instances, all on the same orders."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.data.instance import Instance
from kspjax.engine.batches import groups_of
from kspjax.engine.branch import branches_of
from kspjax.engine.drawn import DrawnSimulation
from kspjax.engine.simulation import Simulation
from kspjax.evaluation.measure import ROUND, orders_for
from kspjax.instances.distributions import Sources, distributions_in, examples_of
from kspjax.offline.remembered import optimum_of
from kspjax.search import drawn_scores
from kspjax.support import statistics

Log = Callable[[dict[str, float]], Any]
_MOST_VALUES_HELD = 1 << 23
_DRAWING = 7  # steps of the scan that cost as much as drawing one item


def seeds(seed: int, purpose: int) -> Iterator[int]:
    """Seeds for a search's own use. The user's seed is kept fresh for the final figure."""
    streams = (np.random.SeedSequence(seed, spawn_key=(100 + purpose, i)) for i in count())
    return (int(stream.generate_state(1, np.uint64)[0] >> np.uint64(1)) for stream in streams)


def batch_shares(
    points: Sequence[Algorithm], instances: Sources, orders: int, seed: int
) -> np.ndarray:
    """Shares by instance, point and batch. `orders` is rounded up to fill the batches evenly."""
    orders += -orders % statistics.BATCHES
    if drawn := distributions_in(instances):
        return np.stack([drawn_scores.batch_shares(points, each, orders, seed) for each in drawn])
    return _on_instances(points, examples_of(instances), orders, seed)


def _on_instances(
    points: Sequence[Algorithm], instances: Sequence[Instance], orders: int, seed: int
) -> np.ndarray:
    batches = statistics.BATCHES
    sums = np.zeros((len(instances), len(points), batches))
    for group in groups_of(points[0], instances):
        similar = [instances[index] for index in group]
        sources = orders_for(similar, seed)
        held = _MOST_VALUES_HELD // (len(group) * len(points) * batches)
        size = min(orders, ROUND, max(held, 1) * batches)
        for branch in branches_of(points, similar):
            simulation = Simulation(branch, sources, size)
            for start in range(0, orders, size):
                values = simulation.run(start, min(start + size, orders)).value
                sums[group] += branch.probabilities[..., None] * statistics.batch_sums(values)
    opts = np.array([optimum_of(instance).value for instance in instances])[:, None, None]
    return np.divide(sums * batches / orders, opts, out=np.ones_like(sums), where=opts > 0)


def shares(points: Sequence[Algorithm], instances: Sources, orders: int, seed: int) -> np.ndarray:
    """Shares by instance and point."""
    return batch_shares(points, instances, orders, seed).mean(axis=-1)


def objective_batches(batches: np.ndarray, objective: str) -> np.ndarray:
    """From (instance, point, batch) to (point, batch): the mean, or each point's worst instance."""
    if objective == "mean":
        return batches.mean(axis=0)
    return batches[batches.mean(axis=-1).argmin(axis=0), np.arange(batches.shape[1])]


def affordable_orders(algorithm: Algorithm, instances: Sources, steps: float) -> int:
    """How many orders of one point fit into about this many steps of the scan."""
    if drawn := distributions_in(instances):
        branches = [len(DrawnSimulation(algorithm, each, 1).names) for each in drawn]
        per_order = sum(
            each.n * (_DRAWING + own) for each, own in zip(drawn, branches, strict=True)
        )
    else:
        listed = branches_of([algorithm], examples_of(instances))
        per_order = len(instances) * sum(b.shortlist_length() or b.max_n for b in listed)
    return max(statistics.BATCHES, 1 << max(int(steps / per_order).bit_length() - 1, 0))
