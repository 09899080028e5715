"""The highest weight that a rule would take, found by asking it."""

from collections.abc import Callable

import numpy as np

from kspjax.errors import InputError

# Parts of the room: evenly spaced, and then halving, since the answer is often a tiny one.
_PROBES = np.concatenate(
    [np.arange(16, 0, -1) / 16, 2.0 ** -np.arange(5, 13), 16.0 ** -np.arange(4, 13)]
)


def highest_taken(would_take: Callable[[float], bool], room: float, name: str) -> float:
    """The largest float that is taken, or 0. `room` is the largest that might be."""
    if room == 0:
        return 0.0
    probes = (room * _PROBES).tolist()
    answers = list(map(would_take, probes))
    if not any(answers):
        return 0.0
    first = answers.index(True)
    if not all(answers[first:]):
        raise InputError(
            f"{name} would take this value at a weight of {probes[first]:g} but not at "
            f"{probes[answers.index(False, first)]:g}, so no bid stands for it; use offer"
        )
    low, high = probes[first], probes[first - 1] if first else np.nextafter(room, np.inf).item()
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if would_take(middle) else (low, middle)
    return low
