"""`optimistic`, exactly, for every k.

Let q references remain, and let the lowest of them be the b-th best item so far. The threshold
only rises, so every unsampled item above it was taken, and b <= k. The rule has never compared
the b - 1 items above the threshold with each other, so the other q - 1 references lie among
them uniformly at random. That makes (q, b) a Markov chain on the clock of `records`:

- It starts at (k, k).
- A record is taken if its place is at most b, which has probability b/k.
- Then b items lie above the spent reference, and the lowest of the q - 1 references among them
  is at place x with probability C(x - 1, q - 2) / C(b, q - 1).

The chain depends on neither n nor the sample fraction, so one run serves them all.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from kspjax.theory import numerics, records

# The best fraction lies between these for every k: it falls from 1/e towards 0.316.
_LOW, _HIGH = 0.25, 0.45


def probabilities(k: int, n: int | None, sample_fraction: float) -> np.ndarray:
    m, chance = records.count(k, n, sample_fraction)
    held = _held_by_record(k, records.picks_left(k, n, sample_fraction))
    return chance @ np.array(list(islice(held, m[0], m[-1] + 1)))


def best_parameters(k: int) -> dict[str, float]:
    most = records.count(k, None, _LOW)[0][-1]
    # A better place is never refused where a worse is taken, so the mean is the worst case.
    shares = np.array([held.mean() for held in islice(_held_by_record(k, k), most + 1)])

    def share(sample_fraction: float) -> float:
        m, chance = records.count(k, None, sample_fraction)
        return float(chance @ shares[m])

    return {"sample_fraction": numerics.peak(share, _LOW, _HIGH)}


def limit_share(c: float) -> float:
    """The worst-case share at the sample fraction c as k grows, by a fluid argument.

    With the part u of the references unused at time t, the bar is the sample's rank u * k, which
    is the overall rank u * k / c. Picks then come at the rate k * u / c, so u = exp(-(t - c) / c).
    The item of rank x * k is taken if it comes after c and while c * x < u, which has probability
    min(1 - c, c * ln(1 / (c * x))) for c * x < 1. This falls in x, so its mean is the worst case.
    """
    return c * (1 - math.log(c)) - math.exp(1 - 1 / c) if c else 0.0


def best_limit_fraction() -> float:
    return numerics.peak(limit_share, _LOW, _HIGH)


def _held_by_record(k: int, picks: int) -> Iterator[np.ndarray]:
    """P(the a-th best so far is held), for a = 1..k, after 0, 1, 2, ... records."""
    held = np.full(k, 1 - picks / k)
    for threshold in _thresholds(k, picks):
        yield held
        held = records.after_arrival(held, numerics.tail_sums(threshold), k)


def _thresholds(k: int, picks: int) -> Iterator[np.ndarray]:
    """P(a reference remains and the lowest is at place b), after 0, 1, 2, ... records."""
    # Rows are q = 1..k and columns are b = 1..k.
    b = np.arange(1, k + 1)
    q = b[:, None]
    lowest_at = np.exp(numerics.log_binomial(b - 1, q - 1))
    per_layout = 1 / np.maximum(np.cumsum(lowest_at, axis=1), 1)  # 1 / C(b, q)
    state = np.where(q == picks, lowest_at * per_layout[:, -1:], 0)
    while True:
        yield state.sum(axis=0)
        taking = state * (b / k)
        state -= taking
        state[:-1] += lowest_at[:-1] * numerics.tail_sums(taking[1:] * per_layout[:-1])
