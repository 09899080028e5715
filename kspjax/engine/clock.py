"""Arrival times, as parts of the horizon, where the input has none."""

import numpy as np

from kspjax.core.coins import split
from kspjax.core.types import ArrayTree

TIMES = ("uniform", "even")
_FIRST_DRAW = np.uint64(1 << 61)  # far from the draws of the coins and of ties


def clock_draws(ticket: ArrayTree, time: ArrayTree) -> ArrayTree:
    """Uniform numbers above 0, for NumPy or JAX."""
    bits = split(ticket, time.astype(np.uint64) + _FIRST_DRAW) >> np.uint64(11)
    return (bits.astype(np.int64) + 1) * 2.0**-53


def next_uniform(elapsed: ArrayTree, draw: ArrayTree, to_come: ArrayTree) -> ArrayTree:
    """The next of sorted uniform times is the least of those still to come."""
    return elapsed + (1 - elapsed) * (1 - draw ** (1 / to_come))


def next_arrival(
    times: str, elapsed: ArrayTree, ticket: ArrayTree, time: ArrayTree, n: ArrayTree
) -> ArrayTree:
    if times == "even":
        return (time + 1) / n
    return next_uniform(elapsed, clock_draws(ticket, time), (n - time).clip(1))
