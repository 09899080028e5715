"""The highest weight and the least value that a rule would take, found by asking it."""

import math
from collections.abc import Callable

from kspjax.data.decimals import Ratio, as_ratio
from kspjax.errors import InputError
from kspjax.live.round import Round
from kspjax.live.stream.offers import Offer
from kspjax.live.stream.traced_bid import PROBES

_DOUBLINGS = 6  # of the step away from an estimate, which is off by a few floats at most
# Rising: 0, the least and the greatest value that an offer can have, and doublings in between.
_VALUES = [
    0.0,
    *(float(f"1e{exponent}") for exponent in (-100, -50, -25, -12)),
    *(2.0**exponent for exponent in range(-30, 41)),
    *(float(f"1e{exponent}") for exponent in (15, 25, 50, 100)),
]


def lowest_value(own: Round, offer: Offer, name: str) -> float:
    """At which the round would take the offer, or infinity."""
    ledger = own.books.ledger
    ledger.budgets.count(offer.weights)  # for its check
    if own.is_over:
        return math.inf
    with own.stream() as stream:

        def would_take(value: float) -> bool:
            return stream.would_take(offer._replace(value=as_ratio(value, "a price")))

        answers = list(map(would_take, _VALUES))
        if not (any(answers) and ledger.fits(offer)):
            return math.inf
        first = answers.index(True)
        if not all(answers[first:]):
            raise InputError(
                f"{name} would take this weight at a value of {_VALUES[first]:g} but not at "
                f"{_VALUES[answers.index(False, first)]:g}, so no price stands for it; use offer"
            )
        if first <= 1:
            return _VALUES[first]
        return _last_taken(would_take, _VALUES[first], _VALUES[first - 1])


def highest_weight(own: Round, offer: Offer, name: str) -> float:
    """At which the round would take the offer, or 0."""
    if own.is_over:
        return 0.0
    with own.stream() as stream:

        def would_take(weight: Ratio) -> bool:
            tried = offer._replace(weights=(weight,))
            return own.books.ledger.fits(tried) and stream.would_take(tried)

        if not stream.needs_equal_weights:
            room = max(float(own.books.ledger.rooms[0]), 0.0)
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
    return _last_taken(would_take, *(bracket or _probed(would_take, room, name)))


def _last_taken(would_take: Callable[[float], bool], taken: float, passed: float) -> float:
    """By bisection, the float that is taken next to one that is not."""
    while (middle := (taken + passed) / 2) not in (taken, passed):
        taken, passed = (middle, passed) if would_take(middle) else (taken, middle)
    return taken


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
