"""Seeded families of instances. The same arguments always give the same instance."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec

import numpy as np

from kspjax.errors import InputError
from kspjax.instances.decimals import as_typed
from kspjax.instances.instance import Instance
from kspjax.support.limits import MAX_ITEMS, whole_number

P = ParamSpec("P")
FAMILIES: dict[str, Callable[..., Instance]] = {}
MAX_COUNT = 100_000
MAX_BATCH_ITEMS = 4 * MAX_ITEMS
_MAX_NUMBER = 10**12
_WHOLE = {"n": (1, MAX_ITEMS), "seed": (0, None), "max_weight": (1, _MAX_NUMBER)}


def _family(make: Callable[P, Instance]) -> Callable[P, Instance]:
    """Register a generator, check its sizes before it allocates, and name what it returns."""
    signature = inspect.signature(make)

    @functools.wraps(make)
    def checked(*args: P.args, **kwargs: P.kwargs) -> Instance:
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        given = call.arguments
        for key, number in given.items():
            if key in _WHOLE:
                given[key] = whole_number(key, number, *_WHOLE[key])
            elif key in ("k", "m"):
                given[key] = whole_number(f"{key} (at most n)", number, 1, given["n"])
        instance = make(*call.args, **call.kwargs)
        changed = [f"{k}={v}" for k, v in given.items() if v != signature.parameters[k].default]
        instance.name = " ".join([make.__name__, *changed])
        return instance

    FAMILIES[make.__name__] = checked
    return checked


def generate(family: str, count: int = 1, seed: int = 0, **arguments: Any) -> list[Instance]:
    """`count` instances of the family with that name, from the seeds `seed`, `seed + 1`, ...

    >>> [instance.name for instance in generate("top_k", count=2, n=50)]
    ['top_k n=50', 'top_k n=50 seed=1']
    """
    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(f"unknown instance family {family!r}; choose from {', '.join(FAMILIES)}")
    known = inspect.signature(FAMILIES[family]).parameters
    if unknown := sorted(arguments.keys() - known.keys()):
        raise InputError(f"{family} has no argument {unknown[0]!r}; it takes {', '.join(known)}")
    count, seed = whole_number("count", count, 1, MAX_COUNT), whole_number("seed", seed, 0)
    n = whole_number("n", arguments.get("n", known["n"].default), 1, MAX_ITEMS)
    whole_number("count * n", count * n, 1, MAX_BATCH_ITEMS)
    return [FAMILIES[family](seed=seed + step, **arguments) for step in range(count)]


@_family
def uncorrelated(
    n: int = 1000, *, max_weight: int = 1000, capacity: float | str = "10%", seed: int = 0
) -> Instance:
    """Pisinger's first class: values and weights uniform on 1..`max_weight`, and independent."""
    values, weights = np.random.default_rng(seed).integers(1, max_weight + 1, (2, n))
    return Instance(values, weights, capacity)


@_family
def weakly_correlated(
    n: int = 1000, *, max_weight: int = 1000, capacity: float | str = "10%", seed: int = 0
) -> Instance:
    """Uniform weights; each value is at least 1 and within `max_weight` / 10 of its weight."""
    rng, margin = np.random.default_rng(seed), _tenth(max_weight)
    weights = rng.integers(1, max_weight + 1, n)
    values = rng.integers(np.maximum(weights - margin, 1), weights + margin + 1)
    return Instance(values, weights, capacity)


@_family
def strongly_correlated(
    n: int = 1000, *, max_weight: int = 1000, capacity: float | str = "10%", seed: int = 0
) -> Instance:
    """Uniform weights; each value is its weight plus `max_weight` / 10."""
    weights = np.random.default_rng(seed).integers(1, max_weight + 1, n)
    return Instance(weights + _tenth(max_weight), weights, capacity)


@_family
def inverse_correlated(
    n: int = 1000, *, max_weight: int = 1000, capacity: float | str = "10%", seed: int = 0
) -> Instance:
    """Values uniform on 1..`max_weight`; each weight is its value plus `max_weight` / 10."""
    values = np.random.default_rng(seed).integers(1, max_weight + 1, n)
    return Instance(values, values + _tenth(max_weight), capacity)


@_family
def subset_sum(
    n: int = 1000, *, max_weight: int = 1000, capacity: float | str = "10%", seed: int = 0
) -> Instance:
    """Uniform weights; each value equals its weight."""
    weights = np.random.default_rng(seed).integers(1, max_weight + 1, n)
    return Instance(weights, weights, capacity)


@_family
def heavy_tailed(
    n: int = 1000,
    *,
    tail: float = 1.2,
    max_weight: int = 1000,
    capacity: float | str = "10%",
    seed: int = 0,
) -> Instance:
    """Uniform weights, and Pareto values: P(value >= x) = (100 / x) ** `tail`, cut at 1e12."""
    if (shape := float(as_typed(tail, "tail"))) < 0.1:
        raise InputError(f"tail must be at least 0.1, not {tail}")
    rng = np.random.default_rng(seed)
    values = np.minimum(100 * (1 + rng.pareto(shape, n)), _MAX_NUMBER).astype(np.int64)
    return Instance(values, rng.integers(1, max_weight + 1, n), capacity)


@_family
def sponsored_search(
    n: int = 1000, *, keywords: int = 20, capacity: float | str = "10%", seed: int = 0
) -> Instance:
    """An advertiser's clicks: the weight is the price, the value the expected revenue, in money.

    Keyword j has a share of the traffic proportional to 1 / j, and its own log-normal price and
    return on spend. Each click varies log-normally around those of its keyword.
    """
    keywords = whole_number("keywords", keywords, 1, MAX_ITEMS)
    rng = np.random.default_rng(seed)
    traffic = 1 / np.arange(1, keywords + 1)
    keyword = rng.choice(keywords, n, p=traffic / traffic.sum())
    prices = rng.lognormal(0, 0.7, keywords)[keyword] * rng.lognormal(0, 0.3, n)
    returns = rng.lognormal(0.4, 0.5, keywords)[keyword] * rng.lognormal(0, 0.5, n)
    return Instance(np.ceil(100 * prices * returns) / 100, np.ceil(100 * prices) / 100, capacity)


@_family
def equal_weights(n: int = 1000, *, k: int = 9, seed: int = 0) -> Instance:
    """The k-secretary problem: distinct values, uniform on 1..1000 n, of which k can be taken."""
    values = 1 + np.random.default_rng(seed).choice(1000 * n, n, replace=False)
    return Instance(values, np.ones(n, np.int64), k)


@_family
def top_k(n: int = 1000, *, k: int = 9, seed: int = 0) -> Instance:
    """k items of value 1 among items of value 0, all of weight 1, and room for k."""
    return Instance(np.where(_some_rows(n, k, seed), 1, 0), np.ones(n, np.int64), k)


@_family
def equal_items(n: int = 500, *, m: int = 2, seed: int = 0) -> Instance:
    """Hard for `babaioff`: m items of value 1 that just fill the knapsack, among worthless dust."""
    chosen, weight = _some_rows(n, m, seed), 1000 * n
    return Instance(np.where(chosen, 1, 0), np.where(chosen, weight, 1), m * weight)


@_family
def heavy_decoys(n: int = 1000, *, m: int = 27, seed: int = 0) -> Instance:
    """m items of value 100 that fit together, among decoys of value 101 that only fit alone."""
    light = _some_rows(n, m, seed)
    return Instance(np.where(light, 100, 101), np.where(light, 1, m), m)


def _tenth(number: int) -> int:
    return max(number // 10, 1)


def _some_rows(n: int, count: int, seed: int) -> np.ndarray:
    """A mask of random rows, so that the instance's own order is no special case."""
    return np.random.default_rng(seed).permutation(n) < count
