"""Three tests that detect a sampler whose draws within one call are not independent."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from kspjax.instances.samplers import Sample, Shape, actual_weights_in, budgets_in

Parts = Callable[[np.random.Generator, Shape], Sample]
_METHODS = {name for name in dir(np.random.Generator) if not name.startswith("_")}
_METHODS -= {"bit_generator", "bytes", "shuffle", "spawn"}  # these return no random numbers
_LARGE = 1 << 16  # a whole number above this is a seed, and a pool above it is as good as endless
_CALLS, _ITEMS_A_CALL = 32, 8192
_MANY_REPEATS = 32
_SUSPICIOUS, _CERTAIN = 3e-3, 1e-9  # the p-values of a first look, and of a closer one


def draws_for_a_whole_call(
    parts: Parts, rng: np.random.Generator, n: int, most: int, budgets: int = 1
) -> str | None:
    """A method of `rng` that is asked for the same numbers however many draws a call makes."""
    first = _requests(parts, rng, (2, n))
    fixed = [(method, size) for method, size in first if 0 < size <= max(_LARGE, n * budgets)]
    for rows in (3, 4, min(most, 32)) * 5:  # a few calls that reject and redraw may agree by chance
        later = _requests(parts, rng, (rows, n))
        if not (fixed := [key for key in fixed if later[key] == first[key]]):
            return None
    return fixed[0][0]


def _requests(parts: Parts, rng: np.random.Generator, shape: Shape) -> Counter[tuple[str, int]]:
    """How often one call asks each method for each amount of numbers."""
    counts = Counter[tuple[str, int]]()

    class Watched(np.random.Generator):
        def __getattribute__(self, name: str) -> Any:
            if name not in _METHODS:
                return super().__getattribute__(name)
            method = getattr(np.random.Generator(self.bit_generator), name)

            def counted(*args: Any, **kwargs: Any) -> Any:
                numbers = method(*args, **kwargs)
                if not (name == "integers" and np.size(numbers) == 1 and numbers > _LARGE):
                    counts[name, np.size(numbers)] += 1
                return numbers

            return counted

    parts(Watched(rng.bit_generator), shape)
    return counts


def differs_by_call(
    parts: Parts, rng: np.random.Generator, n: int, budgets: int = 1, fixed_order: bool = False
) -> str | None:
    """A part that differs more between calls than between the draws of one, beyond doubt."""
    rows = int(np.clip(_ITEMS_A_CALL // (n * budgets), 2, 256))
    for size, level in (rows, _SUSPICIOUS), (8 * rows, _CERTAIN):
        calls = [_summaries(parts(rng, (size, n)), fixed_order) for _ in range(_CALLS)]
        p_values = {key: _p_value(np.array([call[key] for call in calls])) for key in calls[0]}
        lowest = min(p_values, key=p_values.__getitem__)
        if p_values[lowest] > level:
            return None
    return lowest[0]


def repeats_rows(
    parts: Parts, rng: np.random.Generator, shape: Shape, fixed_order: bool = False
) -> bool:
    """Whether one call recycles its draws: they repeat within it, but not in the next call.

    Independent draws repeat as often between calls as within one.
    """

    def rows() -> list[bytes]:
        values = parts(rng, shape)["values"]
        return [row.tobytes() for row in (values if fixed_order else np.sort(values, axis=1))]

    first, second = rows(), rows()
    within = len(first) - len(set(first))
    between = sum(map(set(second).__contains__, first))
    return within > _MANY_REPEATS + 4 * between


def by_name(sample: Sample) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Each budget's weights, and the capacities that are numbers, as a message names them."""
    weights, capacities = {}, {}
    budgets, actual = budgets_in(sample), actual_weights_in(sample)
    for number, (own_weights, capacity) in enumerate(budgets, 1):
        suffix = f" of budget {number}" if len(budgets) > 1 else ""
        weights[f"weights{suffix}"] = own_weights
        if actual:
            weights[f"actual weights{suffix}"] = actual[number - 1]
        if not isinstance(capacity, str):
            capacities[f"capacity{suffix}"] = capacity
    return weights, capacities


def _summaries(sample: Sample, fixed_order: bool) -> dict[tuple[str, str], np.ndarray]:
    """Numbers for each draw. How the items are listed counts only if they do not get shuffled."""
    values = sample["values"]
    weights, capacities = by_name(sample)
    columns = {f"feature {name!r}": column for name, column in sample["features"].items()}
    summaries = {}
    for name, column in {"values": values, **weights, **columns}.items():
        ordered = np.sort(column, axis=1)
        summaries[name, "mean"] = ordered.mean(axis=1)
        for level in 0, 0.25, 0.5, 0.75, 1:
            summaries[name, f"quantile {level}"] = ordered[:, int(level * (values.shape[1] - 1))]
        if name != "values":
            products = np.sort((values - summaries["values", "mean"][:, None]) * column, axis=1)
            summaries[name, "covariance"] = products.mean(axis=1)
        if fixed_order:
            summaries[name, "first"] = column[:, 0].copy()
            summaries[name, "last"] = column[:, -1].copy()
            summaries[name, "trend"] = (column * np.linspace(-1, 1, values.shape[1])).sum(axis=1)
    for name, capacity in capacities.items():
        summaries[name, "itself"] = capacity
    return summaries


def _p_value(by_call: np.ndarray) -> float:
    """Of a one-way analysis of variance on the ranks. `scipy.stats` is slow to import."""
    from scipy.special import fdtrc

    _, places, counts = np.unique(by_call, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[places].reshape(by_call.shape)
    calls, rows = by_call.shape
    between, within = rows * ranks.mean(axis=1).var(ddof=1), ranks.var(axis=1, ddof=1).mean()
    if not within:
        return 0.0 if between else 1.0
    return float(fdtrc(calls - 1, calls * (rows - 1), between / within))
