"""Arrival times, as parts of the horizon, where the input has none."""

from typing import Any, NamedTuple

import numpy as np

from kspjax.core.coins import split
from kspjax.core.types import ArrayTree
from kspjax.support.limits import one_of
from kspjax.support.options import check_switches

_FIRST_DRAW = np.uint64(1 << 61)  # far from the draws of the coins and of ties


class Timing(NamedTuple):
    """What a rule is told of the time and of n: the options of `evaluate` with these names."""

    times: Any = "uniform"
    hide_n: bool = False

    @classmethod
    def checked(cls, times: str, hide_n: bool = False) -> "Timing":
        check_switches(hide_n=hide_n)
        return cls(one_of("times", times, "uniform", "even"), bool(hide_n))


USUAL_TIMING = Timing()


def clock_draws(key: ArrayTree, time: ArrayTree) -> ArrayTree:
    """Uniform numbers above 0, for NumPy or JAX."""
    bits = split(key, time.astype(np.uint64) + _FIRST_DRAW) >> np.uint64(11)
    return (bits.astype(np.int64) + 1) * 2.0**-53


def next_uniform(elapsed: ArrayTree, draw: ArrayTree, to_come: ArrayTree) -> ArrayTree:
    """The next of sorted uniform times is the least of those still to come."""
    return elapsed + (1 - elapsed) * (1 - draw ** (1 / to_come))


def next_arrival(
    times: str, elapsed: ArrayTree, key: ArrayTree, time: ArrayTree, n: ArrayTree
) -> ArrayTree:
    if times == "even":
        return (time + 1) / n
    return next_uniform(elapsed, clock_draws(key, time), (n - time).clip(1))
