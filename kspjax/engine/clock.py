"""Arrival times, as parts of the horizon, where the input has none."""

import numpy as np

from kspjax.core.coins import split
from kspjax.core.types import ArrayTree

TIMES = ("uniform", "even")
_FIRST_DRAW = np.uint64(1 << 61)  # far from the draws of the coins and of ties


def next_arrival(
    times: str, elapsed: ArrayTree, ticket: ArrayTree, time: ArrayTree, n: ArrayTree
) -> ArrayTree:
    """For NumPy or JAX. The next of sorted uniform times is the least of those still to come."""
    if times == "even":
        return (time + 1) / n
    bits = split(ticket, time.astype(np.uint64) + _FIRST_DRAW) >> np.uint64(11)
    uniform = (bits.astype(np.int64) + 1) * 2.0**-53
    return 1 - (1 - elapsed) * uniform ** (1 / (n - time).clip(1))
