"""The random numbers behind each family, for one instance of shape (n,) or many of (draws, n)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from kspjax.data.budgets import is_list
from kspjax.data.decimals import as_typed
from kspjax.errors import InputError
from kspjax.support.limits import MAX_ITEMS, whole_number

MAX_NUMBER = 10**12
Shape = tuple[int, ...]
Capacity = float | str
Sample = dict[str, Any]  # arguments of `Instance`


def _items(values: np.ndarray, weights: np.ndarray, capacity: Capacity) -> Sample:
    return {"values": values, "weights": weights, "capacity": capacity}


def uncorrelated(rng: Generator, shape: Shape, max_weight: int, capacity: Capacity) -> Sample:
    values, weights = rng.integers(1, max_weight + 1, (2, *shape))
    return _items(values, weights, capacity)


def weakly_correlated(rng: Generator, shape: Shape, max_weight: int, capacity: Capacity) -> Sample:
    weights, margin = rng.integers(1, max_weight + 1, shape), _tenth(max_weight)
    values = rng.integers(np.maximum(weights - margin, 1), weights + margin + 1)
    return _items(values, weights, capacity)


def strongly_correlated(
    rng: Generator, shape: Shape, max_weight: int, capacity: Capacity
) -> Sample:
    weights = rng.integers(1, max_weight + 1, shape)
    return _items(weights + _tenth(max_weight), weights, capacity)


def inverse_correlated(rng: Generator, shape: Shape, max_weight: int, capacity: Capacity) -> Sample:
    values = rng.integers(1, max_weight + 1, shape)
    return _items(values, values + _tenth(max_weight), capacity)


def subset_sum(rng: Generator, shape: Shape, max_weight: int, capacity: Capacity) -> Sample:
    weights = rng.integers(1, max_weight + 1, shape)
    return _items(weights, weights, capacity)


def heavy_tailed(
    rng: Generator, shape: Shape, tail: float, max_weight: int, capacity: Capacity
) -> Sample:
    if (exponent := float(as_typed(tail, "tail"))) < 0.1:
        raise InputError(f"tail must be at least 0.1, not {tail}")
    values = np.minimum(100 * (1 + rng.pareto(exponent, shape)), MAX_NUMBER).astype(np.int64)
    return _items(values, rng.integers(1, max_weight + 1, shape), capacity)


def sponsored_search(rng: Generator, shape: Shape, keywords: int, capacity: Capacity) -> Sample:
    keywords = whole_number("keywords", keywords, 1, MAX_ITEMS if len(shape) == 1 else 5000)
    traffic = 1 / np.arange(1, keywords + 1)
    keyword = rng.choice(keywords, shape, p=traffic / traffic.sum())

    def by_keyword(mean: float, spread: float) -> np.ndarray:
        return np.take_along_axis(rng.lognormal(mean, spread, (*shape[:-1], keywords)), keyword, -1)

    prices = by_keyword(0, 0.7) * rng.lognormal(0, 0.3, shape)
    returns = by_keyword(0.4, 0.5) * rng.lognormal(0, 0.5, shape)
    return _items(np.ceil(100 * prices * returns) / 100, np.ceil(100 * prices) / 100, capacity)


def equal_weights(rng: Generator, shape: Shape, k: int) -> Sample:
    return _items(1 + _distinct(rng, 1000 * shape[-1], shape), np.ones(shape, np.int64), k)


def uniform_values(rng: Generator, shape: Shape, k: int) -> Sample:
    return _items(rng.random(shape).round(12), np.ones(shape, np.int64), k)


def top_k(rng: Generator, shape: Shape, k: int) -> Sample:
    return _items(np.where(_some_rows(rng, shape, k), 1, 0), np.ones(shape, np.int64), k)


def equal_items(rng: Generator, shape: Shape, m: int) -> Sample:
    chosen, weight = _some_rows(rng, shape, m), 1000 * shape[-1]
    return _items(np.where(chosen, 1, 0), np.where(chosen, weight, 1), m * weight)


def heavy_decoys(rng: Generator, shape: Shape, m: int) -> Sample:
    light = _some_rows(rng, shape, m)
    return _items(np.where(light, 100, 101), np.where(light, 1, m), m)


def chu_beasley(
    rng: Generator, shape: Shape, budgets: int, capacity: Capacity | Sequence[Capacity]
) -> Sample:
    weights = rng.integers(1, 1001, (*shape, budgets))
    values = (weights.mean(axis=-1) + 500 * rng.random(shape)).astype(np.int64)
    capacities = capacity if is_list(capacity) else [capacity] * budgets
    return {"values": values, "weights": weights, "capacity": capacities}


def permutations(rng: Generator, shape: Shape) -> np.ndarray:
    return rng.permuted(np.broadcast_to(np.arange(shape[-1]), shape), axis=-1)


def budgets_in(sample: Sample) -> list[tuple[np.ndarray, np.ndarray | str]]:
    """The weights and the capacity of each budget of a checked sample."""
    weights, capacity = sample["weights"], sample["capacity"]
    if weights.ndim == 2:
        return [(weights, capacity)]
    return list(zip(np.moveaxis(weights, 2, 0), capacity, strict=True))


def actual_weights_in(sample: Sample) -> list[np.ndarray]:
    """Those of each budget of a checked sample, if it has any."""
    actual = sample.get("actual_weights")
    return [] if actual is None else list(np.moveaxis(np.atleast_3d(actual), 2, 0))


def _tenth(number: int) -> int:
    return max(number // 10, 1)


def _some_rows(rng: Generator, shape: Shape, count: int) -> np.ndarray:
    """A mask of random rows, so that the instance's own order is no special case."""
    return permutations(rng, shape) < count


def _distinct(rng: Generator, below: int, shape: Shape) -> np.ndarray:
    if len(shape) == 1:
        return rng.choice(below, shape, replace=False)
    numbers = rng.integers(below, size=shape)
    while True:  # drawing repeats again favours no number, so every set is as likely
        numbers.sort(axis=1)
        repeats = numbers[:, 1:] == numbers[:, :-1]
        if not repeats.any():
            return numbers
        numbers[:, 1:][repeats] = rng.integers(below, size=repeats.sum())
