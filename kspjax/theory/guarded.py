"""The proven ratio of `guarded`. The names here are those of docs/findings/guarded.md."""

import functools
import math
from collections.abc import Iterator
from itertools import count, islice
from typing import Any, Literal, NamedTuple

import numpy as np

from kspjax.support.limits import whole_number
from kspjax.theory.numerics import checked_fraction

SHORTEST_SAMPLED = 7  # below this n, the first item alone has the better ratio
_MOST_SUMMED = 100_000  # for one n. Above it, the integrals are as close and far quicker
_MOST_SUMMED_FOR_ALL = 5_000
_CELLS = 1 << 15  # of an integral
_MOST_LEVELS = 32  # values of N that are looked at one by one
_SLACK = 1e-9  # above the rounding errors here and in the rule, and always on the safe side


class Parameters(NamedTuple):
    """Those of the rule. It computes its phases and its ramp here too, with `xp=jnp`."""

    switch_fraction: Any = 0.55
    sample_part: Any = 0.59
    ramp_height: Any = 0.4
    ramp_start: Any = 0.9

    def phase_ends(self, n: Any, xp: Any = np) -> tuple[Any, Any]:
        """A and B. The window and the last phase keep at least one arrival each."""
        switch = xp.ceil(n * self.switch_fraction - 1e-9).astype(xp.int64)
        switch = xp.maximum(xp.minimum(switch, n - 1), 1)
        sample = xp.floor(switch * self.sample_part + 0.5 + 1e-9).astype(xp.int64)
        return xp.where(n < SHORTEST_SAMPLED, 0, xp.minimum(sample, switch - 1)), switch

    def ramp(self, elapsed: Any, xp: Any = np) -> Any:
        """What is added to the allowance once this part of the arrivals has come."""
        slope = self.ramp_height / xp.maximum(1 - self.ramp_start, 1e-6)
        return slope * xp.maximum(elapsed - self.ramp_start, 0)


DEFAULTS = Parameters()


class Terms(NamedTuple):
    credit: float
    levels: Iterator[tuple[float, float]]  # gain(N) and loss(N), for N = 1, 2, ...
    most_loss: float  # at any N


def guarded_guarantee(
    n: int | Literal["all"] | None = None,
    *,
    switch_fraction: float = DEFAULTS.switch_fraction,
    sample_part: float = DEFAULTS.sample_part,
    ramp_height: float = DEFAULTS.ramp_height,
    ramp_start: float = DEFAULTS.ramp_start,
) -> float:
    """Compute the proven bound on the ratio of `algorithms.guarded`, for any of its parameters.

    The bound holds even against the fractional optimum. The proof, in docs/findings/guarded.md, is
    this project's own. It is model-written and not refereed. Each parameter of the rule lies from 0
    to 1, and has the rule's default.

    Args:
        n: the number of items. None is the limit as n grows. "all" gives one bound that holds at
            every n from 1 up, and takes a few seconds.
        switch_fraction: the part of the arrivals after which the rule stops waiting for a record.
        sample_part: the sample's length, as a part of the arrivals before that switch.
        ramp_height: the part of the capacity that is added to the last phase's allowance by the
            last arrival.
        ramp_start: the part of the arrivals after which that addition begins.

    Returns:
        The bound, rounded up to four decimals. It is infinite if a phase is too short for the proof
        to give one as n grows.

    Raises:
        InputError: if `n` is none of these, or a parameter is not a number from 0 to 1.

    Examples:
        >>> from kspjax.theory import guarded_guarantee
        >>> guarded_guarantee(500), guarded_guarantee()
        (5.9903, 6.0071)
    """
    given = Parameters(switch_fraction, sample_part, ramp_height, ramp_start)
    parameters = Parameters._make(map(checked_fraction, given._fields, given))
    if n is None:
        return ratio_from(math.inf, parameters)
    if isinstance(n, str) and n == "all":
        return _ratio_at_every_n(parameters)
    n = whole_number('n, unless it is None or "all",', n, 1)
    return ratio_at(n, parameters) if n <= _MOST_SUMMED else ratio_from(n, parameters)


@functools.lru_cache(maxsize=16)
def _ratio_at_every_n(parameters: Parameters) -> float:
    beyond = ratio_from(_MOST_SUMMED_FOR_ALL, parameters)
    if math.isinf(beyond):
        return beyond
    return max(beyond, *(ratio_at(n, parameters) for n in range(1, _MOST_SUMMED_FOR_ALL)))


def ratio_at(n: int, parameters: Parameters) -> float:
    sample, _ = parameters.phase_ends(n)
    return _ratio(terms_at(n, parameters)) if sample else float(n)


def allowances(n: int, parameters: Parameters) -> np.ndarray:
    """m(t) for t = B, ..., n."""
    late = np.arange(parameters.phase_ends(n)[1] + 1, n + 1)
    return np.append(0, np.cumsum(1 / late) + parameters.ramp(late / n))


def terms_at(n: int, parameters: Parameters) -> Terms:
    """For an n at which there is a sample."""
    sample, switch = map(int, parameters.phase_ends(n))
    window, late = np.arange(sample + 1, switch + 1), np.arange(switch + 1, n + 1)
    no_pick, spare = sample / switch, _spare(allowances(n, parameters)[:-1])
    gains = _gains(sample / (window - 1) / window, _hypergeometric(window, n))
    losses = _losses(no_pick / late, spare, _hypergeometric(late, n))
    most_loss = float((no_pick / late) @ np.minimum(late * spare, 1))  # which is loss(n)
    return Terms(no_pick * spare.sum() / n, zip(gains, losses, strict=True), most_loss)


def ratio_from(n: float, parameters: Parameters) -> float:
    """One bound for this n and every larger one: the limit's integrals, with their error terms.

    Each integrand is monotone in each factor, so a cell takes each at its unfavourable end.
    """
    switch = parameters.switch_fraction
    if switch == 0:
        return math.inf
    rounding = 1 / (2 * switch * n)  # of A / B
    low, high = parameters.sample_part - rounding, parameters.sample_part + rounding
    if low <= 0 or high >= 1:
        return math.inf
    window, late = np.geomspace(high, 1, _CELLS + 1), np.geomspace(switch, 1, _CELLS + 1)
    spare = _spare(np.log(late / switch) + parameters.ramp(late))
    credit = low * (np.diff(late) @ spare[1:] - 2 / n)

    pick_chances = low * np.diff(window) / (window[:-1] * window[1:])
    gains = _gains(pick_chances, _binomial(switch * window[:-1]))
    weights = low * np.diff(late) / late[:-1]
    most_loss = weights @ (spare[:-1] > 0)
    losses = (
        loss + most_loss * level * (level + 1) / (2 * n)
        for level, loss in enumerate(_losses(weights, spare[:-1], _binomial(late[1:])), 1)
    )
    return _ratio(Terms(credit, zip(gains, losses, strict=True), most_loss))


def _ratio(terms: Terms) -> float:
    """max(1, loss(N) / gain(N) over all N) / credit."""
    if terms.credit <= 0:
        return math.inf
    worst, beyond = 1.0, math.inf
    for gain, loss in islice(terms.levels, _MOST_LEVELS):
        if gain <= 0:
            return math.inf
        worst = max(worst, loss / gain)
        beyond = terms.most_loss / gain  # for every larger N, since gain rises with N
        if beyond <= worst:
            break
    ratio = max(worst, beyond) / terms.credit * (1 + _SLACK)
    return math.ceil(ratio * 1e4) / 1e4


def _spare(allowance: np.ndarray) -> np.ndarray:
    """f. The proof holds for any smaller f too, so the slack is safe for the loss as well."""
    return np.maximum(1 - allowance - _SLACK, 0)


def _gains(pick_chances: np.ndarray, laws: Iterator[np.ndarray]) -> Iterator[float]:
    return (pick_chances @ law[1:].sum(axis=0) for law in laws)


def _losses(weights: np.ndarray, spare: np.ndarray, laws: Iterator[np.ndarray]) -> Iterator[float]:
    for law in laws:
        present = np.arange(len(law))[:, None]
        yield weights @ (law * np.minimum(present * spare, 1)).sum(axis=0)


def _hypergeometric(seen: np.ndarray, n: int) -> Iterator[np.ndarray]:
    """For N = 1, ..., n: the chance that h of N given items have been seen, by h and by `seen`."""
    law = np.ones((1, len(seen)))
    for placed in range(n):
        places = np.clip(seen - np.arange(placed + 1)[:, None], 0, n - placed)
        law = _with_another(law, places / (n - placed), (n - placed - places) / (n - placed))
        yield law


def _binomial(elapsed: np.ndarray) -> Iterator[np.ndarray]:
    """The limit of `_hypergeometric`."""
    law = np.ones((1, len(elapsed)))
    for _ in count():
        law = _with_another(law, elapsed, 1 - elapsed)
        yield law


def _with_another(law: np.ndarray, seen: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    longer = np.zeros((len(law) + 1, law.shape[1]))
    longer[:-1] = law * unseen
    longer[1:] += law * seen
    return longer
