"""Every combination of some parameter values, in one compilation."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.errors import InputError
from kspjax.instances.distributions import Sources, examples_of
from kspjax.search import scores
from kspjax.search.intervals import objective_jump
from kspjax.search.space import ArraysAxis, Axis, Space, flattened
from kspjax.support import statistics

MAX_POINTS = 4096


class Grid(NamedTuple):
    """The arrays have an axis for each parameter. Intervals are 95%, point by point."""

    values: dict[str, list[Any]]
    share: np.ndarray
    share_low: np.ndarray
    share_high: np.ndarray
    ties_with_best: np.ndarray  # by the paired difference


def grid_values(space: Space, given: Mapping[str, Sequence[Any]]) -> dict[str, list[Any]]:
    if trees := [axis.name for axis in space.axes if isinstance(axis, ArraysAxis)]:
        raise InputError(f"{trees[0]} holds arrays; tune it with mode=gradient, or leave it out")
    if len(space.axes) > 2:
        names = ", ".join(axis.name for axis in space.axes)
        raise InputError(f"a grid takes one or two parameters; choose them from {names}")
    if empty := [name for name, values in given.items() if np.ndim(values) == 0 or not len(values)]:
        raise InputError(f"the grid needs a list of values for {empty[0]}")
    values = {name: list(listed) for name, listed in given.items()}
    axes = [axis for axis in space.axes if isinstance(axis, Axis)]
    values |= {a.name: a.grid(25) for a in axes if a.name not in given}
    # An axis with few values, such as a small integer range, leaves more points for the other.
    points = 64 if len(values) == 1 else int(np.clip(625 // min(map(len, values.values())), 2, 64))
    values = {a.name: values[a.name] if a.name in given else a.grid(points) for a in axes}
    if (size := math.prod(map(len, values.values()))) > MAX_POINTS:
        raise InputError(f"the grid has {size:,} points, above the limit of {MAX_POINTS:,}")
    return values


def search_grid(
    algorithm: Algorithm,
    values: dict[str, list[Any]],
    instances: Sources,
    objective: str,
    orders: int,
    seed: int,
    log: scores.Log,
) -> tuple[Algorithm, Grid]:
    cells = [dict(zip(values, cell, strict=True)) for cell in itertools.product(*values.values())]
    points = [algorithm.with_parameters(**cell) for cell in cells]
    batches = scores.batch_shares(points, instances, orders, seed)
    batches = scores.objective_batches(batches, objective)
    jump = objective_jump(examples_of(instances), objective)
    estimates = np.array([statistics.mean_share(row, orders, jump) for row in batches])
    for point, (share, _, _) in zip(points, estimates.tolist(), strict=True):
        log({"share": share, **flattened({name: point.parameters[name] for name in values})})
    best = int(estimates[:, 0].argmax())
    leads = [statistics.mean_difference(batches[best] - row, orders, jump) for row in batches]
    ties = np.array([lead.low <= 0 for lead in leads])
    shape = tuple(map(len, values.values()))
    return points[best], Grid(values, *(a.reshape(shape) for a in (*estimates.T, ties)))
