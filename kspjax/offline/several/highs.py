"""What HiGHS proposes. It gets only small, well scaled problems, on which it keeps its time."""

import time

import numpy as np

from kspjax.offline.several.problem import Several

_MOST_ENTRIES = 200_000  # in the matrix of one linear programme
_CORE, _NODES = 60, 2000  # items left to the integer search, besides two a budget, and its nodes


def _seconds(deadline: float) -> float:
    return max(deadline - time.monotonic(), 1e-3)


def linear_prices(
    values: np.ndarray, parts: np.ndarray, rooms: np.ndarray, deadline: float
) -> np.ndarray | None:
    """The dual solution of the fractional problem, if one is found in time."""
    from scipy.optimize import linprog

    top, options = values.max(), {"time_limit": _seconds(deadline), "presolve": False}
    found = linprog(-values / top, parts.T, rooms, bounds=(0, 1), options=options)
    return np.maximum(-found.ineqlin.marginals, 0) * top if found.success else None


def prices_of(problem: Several, deadline: float) -> np.ndarray:
    """For many items a sample sets rough prices, and the items near those settle them."""
    (count, budgets), values, parts = problem.parts.shape, problem.rough_values, problem.parts
    most = _MOST_ENTRIES // max(budgets, 10)
    sample = np.random.default_rng(0).permutation(count)[:most]
    rooms = np.full(budgets, len(sample) / count)
    prices = linear_prices(values[sample], parts[sample], rooms, deadline)
    if prices is None:
        return np.zeros(budgets)
    if count <= most:
        return prices
    near, rooms = _core(problem, prices, most)[1:]
    closer = linear_prices(values[near], parts[near], rooms, deadline)
    return prices if closer is None else min(prices, closer, key=problem.bound)


def by_efficiency(problem: Several, prices: np.ndarray) -> np.ndarray:
    """Rows from the most value for their price down."""
    costs = problem.parts @ (prices + 1e-9 * max(prices.max(), 1))
    return np.argsort(costs / problem.rough_values, kind="stable")


def _core(
    problem: Several, prices: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows that are plainly in, those around the first that does not fit, and their room."""
    order = by_efficiency(problem, prices)
    loads = np.cumsum(problem.parts[order], axis=0)
    cut = int(np.count_nonzero(np.all(loads <= 1, axis=1)))
    start = max(min(cut - size // 2, len(order) - size), 0)
    return (
        order[:start],
        order[start : start + size],
        1 - (loads[start - 1] if start else 0 * loads[0]),
    )


def proposed_packing(problem: Several, prices: np.ndarray, deadline: float) -> np.ndarray:
    """Its items are packed again in exact integers, since HiGHS allows a little overweight."""
    from scipy.optimize import milp

    inside, core, rooms = _core(problem, prices, _CORE + 2 * len(prices))
    values = problem.rough_values[core]
    found = milp(
        -values / values.max(),
        constraints=(problem.parts[core].T, -np.inf, rooms),
        integrality=1,
        bounds=(0, 1),
        options={"time_limit": _seconds(deadline), "node_limit": _NODES, "mip_rel_gap": 0},
    )
    first = inside if found.x is None else np.append(inside, core[found.x > 0.5])
    order = by_efficiency(problem, prices)
    return problem.filled(np.append(first, order[~np.isin(order, first)]))
