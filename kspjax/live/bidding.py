"""The highest weight that a rule would take, found by asking it."""

from collections.abc import Callable

import numpy as np

from kspjax.data.decimals import Ratio, as_ratio
from kspjax.errors import InputError
from kspjax.live.round import Round
from kspjax.live.stream.offers import Offer

# Parts of the room: evenly spaced, and then halving, since the answer is often a tiny one.
_PROBES = np.concatenate(
    [np.arange(16, 0, -1) / 16, 2.0 ** -np.arange(5, 13), 16.0 ** -np.arange(4, 13)]
)


def highest_weight(own: Round, offer: Offer, name: str) -> float:
    """At which the round would take the offer, or 0."""
    if own.is_over:
        return 0.0
    with own.stream() as stream:

        def would_take(weight: Ratio) -> bool:
            tried = offer._replace(weights=(weight,))
            return own.fits(tried) and stream.would_take(tried)

        if not stream.needs_equal_weights:
            room = max(float(own.totals.rooms[0]), 0.0)
            return _highest_taken(lambda bid: would_take(as_ratio(bid, "a bid")), room, name)
        if stream.common_weights is None:
            raise InputError(f"{name} learns its one weight from the first offer")
        ((top, bottom),) = stream.common_weights
        return top / bottom if would_take((top, bottom)) else 0.0


def _highest_taken(would_take: Callable[[float], bool], room: float, name: str) -> float:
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
