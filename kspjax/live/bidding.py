"""The highest weight that a rule would take, found by asking it."""

import math
from collections.abc import Callable

from kspjax.data.decimals import Ratio, as_ratio
from kspjax.errors import InputError
from kspjax.live.round import Round
from kspjax.live.stream.offers import Offer
from kspjax.live.stream.traced_bid import PROBES

_DOUBLINGS = 6  # of the step away from an estimate, which is off by a few floats at most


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
            estimate = stream.estimate_bid(offer, room) if room else None
            return _highest_taken(
                lambda bid: would_take(as_ratio(bid, "a bid")), room, estimate, name
            )
        if stream.common_weights is None:
            raise InputError(f"{name} learns its one weight from the first offer")
        ((top, bottom),) = stream.common_weights
        return top / bottom if would_take((top, bottom)) else 0.0


def _highest_taken(
    would_take: Callable[[float], bool], room: float, estimate: float | None, name: str
) -> float:
    """The largest float that is taken, or 0. `room` is the largest that might be."""
    if room == 0 or (estimate == 0 and not would_take(room * PROBES.item(-1))):
        return 0.0
    bracket = _around(would_take, room, estimate) if estimate else None
    low, high = bracket or _probed(would_take, room, name)
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if would_take(middle) else (low, middle)
    return low


def _around(
    would_take: Callable[[float], bool], room: float, estimate: float
) -> tuple[float, float] | None:
    """A weight that is taken and one that is not, if they lie near the estimate."""
    is_taken, near, step = would_take(estimate), estimate, math.ulp(estimate)
    for _ in range(_DOUBLINGS):
        far = min(near + step, math.nextafter(room, math.inf)) if is_taken else near - step
        if far > room or would_take(far) != is_taken:
            return (near, far) if is_taken else (far, near)
        near, step = far, 2 * step
    return None


def _probed(would_take: Callable[[float], bool], room: float, name: str) -> tuple[float, float]:
    """The same from the probes, or zeros if none is taken."""
    probes = (room * PROBES).tolist()
    answers = list(map(would_take, probes))
    if not any(answers):
        return 0.0, 0.0
    first = answers.index(True)
    if not all(answers[first:]):
        raise InputError(
            f"{name} would take this value at a weight of {probes[first]:g} but not at "
            f"{probes[answers.index(False, first)]:g}, so no bid stands for it; use offer"
        )
    return probes[first], probes[first - 1] if first else math.nextafter(room, math.inf)
