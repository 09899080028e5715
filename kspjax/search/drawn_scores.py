"""Many parameter points on the same fresh draws of a distribution."""

import math
from collections.abc import Sequence

import jax
import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.coins import coin_keys
from kspjax.core.types import Device
from kspjax.engine.drawn import DrawnSimulation
from kspjax.engine.threads import on_workers
from kspjax.instances.distributions import Distribution
from kspjax.offline import many
from kspjax.support import statistics

_MOST_POINTS = 64  # in one call


def batch_shares(
    points: Sequence[Algorithm], distribution: Distribution, orders: int, seed: int
) -> np.ndarray:
    """By point and batch. Exact optima would rank the points the same, so the bound serves."""
    simulation = DrawnSimulation(points[0], distribution, min(orders, distribution.block))
    workers = simulation.hardware.workers
    parameters, probabilities = simulation.points(points)
    calls = max(math.ceil(len(points) / _MOST_POINTS), min(len(workers), len(points)))
    # Calls of one size share a compilation, so the last may repeat some points.
    indices = np.resize(np.arange(len(points)), (calls, math.ceil(len(points) / calls)))
    parts = [jax.tree.map(lambda leaf, own=own: leaf[own], parameters) for own in indices]
    sums, first = np.zeros((len(points) + 1, statistics.BATCHES)), 0
    for draws in distribution.draws(orders, seed):
        laid_out = simulation.laid_out(draws, coin_keys(seed, first + np.arange(draws.count)))

        def run(part: list, device: Device, laid_out: tuple = laid_out) -> np.ndarray:
            return simulation.run(part, laid_out, device).value

        by_branch = np.hstack(list(on_workers(run, parts, workers)))[:, : len(points)]
        values = (probabilities[..., None] * by_branch).sum(axis=0)
        rows = np.vstack([values, many.optima(draws, exact=False).upper])
        sums += np.roll(statistics.batch_sums(rows), first, axis=1)
        first += draws.count
    values, bounds = sums[:-1], sums[-1]
    if not bounds.any():
        return np.ones_like(values)
    shares = values.sum(axis=1, keepdims=True) / bounds.sum()
    return shares + (values - shares * bounds) / bounds.mean()  # as `Ratio.linearised`
