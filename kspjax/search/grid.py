"""Every combination of some parameter values, in one compilation."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.errors import InputError
from kspjax.search.objective import Objective
from kspjax.search.space import ArraysAxis, Axis, Space, flattened
from kspjax.search.step_log import Log

MAX_POINTS = 4096


class Grid(NamedTuple):
    """The share at each point of a grid search, as found in `Tuning.grid`.

    Each array has one axis for each parameter, in the order of `values`. The shares come from the
    search's own orders. The 95% intervals hold point by point, and not for the whole grid at once.

    Attributes:
        values: for each parameter by name, the values that were tried.
        share: the objective at each point: the mean or the worst share over the instances. On a log
            it is the total share over the periods, whatever the objective.
        share_low: the low end of each share's interval.
        share_high: the high end of each share's interval.
        ties_with_best: for each point, whether it cannot be told from the best one, since the
            interval of their paired difference reaches 0.
    """

    values: dict[str, list[Any]]
    share: np.ndarray
    share_low: np.ndarray
    share_high: np.ndarray
    ties_with_best: np.ndarray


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
    objective: Objective,
    orders: int,
    seed: int,
    log: Log,
) -> tuple[Algorithm, Grid]:
    cells = [dict(zip(values, cell, strict=True)) for cell in itertools.product(*values.values())]
    points = [algorithm.with_parameters(**cell) for cell in cells]
    batches = objective.batch_shares(points, orders, seed)
    scores, by_point = objective.scores(batches), batches.swapaxes(0, 1)
    for point, score in zip(points, scores.tolist(), strict=True):
        log({"share": score, **flattened({name: point.parameters[name] for name in values})})
    best, shape = int(scores.argmax()), tuple(map(len, values.values()))
    estimates = np.array([objective.estimate(own, orders) for own in by_point])
    ties = np.array([objective.lead(by_point[best], own, orders).low <= 0 for own in by_point])
    return points[best], Grid(values, *(each.reshape(shape) for each in (*estimates.T, ties)))
