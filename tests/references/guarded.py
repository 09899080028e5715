"""`guarded` and its bound in exact fractions, from docs/findings/guarded.md."""

import math
from fractions import Fraction

from tests.references.items import by_value, typed, weight_of
from tests.references.knapsack import packed_share


def phase_ends(n, switch_fraction, sample_part):
    switch = max(min(math.ceil(typed(switch_fraction) * n), n - 1), 1)
    sample = min(math.floor(typed(sample_part) * switch + Fraction(1, 2)), switch - 1)
    return sample if n >= 7 else 0, switch


def allowance(t, n, switch, ramp_height, ramp_start):
    late = max(Fraction(t, n) - typed(ramp_start), 0)
    ramp = typed(ramp_height) * late / (1 - typed(ramp_start)) if late and t > switch else 0
    return ramp + sum(Fraction(1, u) for u in range(switch + 1, t + 1))


def guarded(
    order, capacity, coins, switch_fraction=0.55, sample_part=0.59, ramp_height=0.4, ramp_start=0.9
):
    n, packed, is_free = len(order), [], False
    sample, switch = phase_ends(n, switch_fraction, sample_part)
    for t, item in enumerate(order, start=1):
        if t <= sample or not item.value or item.weight > capacity:
            continue
        earlier = [other for other in order[: t - 1] if other.weight <= capacity]
        used = weight_of(packed)
        is_wanted = t == n or 2 * packed_share(item, earlier, (capacity - used) * t / (n - t)) >= 1
        if is_free:
            takes = is_wanted
        elif t <= switch:
            takes = is_free = all(by_value(item) < by_value(other) for other in earlier)
        else:
            allowed = capacity * allowance(t, n, switch, ramp_height, ramp_start)
            is_proposed = coins.flip(t - 1, packed_share(item, earlier, capacity))
            takes = is_proposed or (is_wanted and used + item.weight <= allowed)
        if takes and used + item.weight <= capacity:
            packed.append(item)
    return packed


def ratio(n, switch_fraction=0.55, sample_part=0.59, ramp_height=0.4, ramp_start=0.9):
    """With every N, and no rounding."""
    sample, switch = phase_ends(n, switch_fraction, sample_part)
    if not sample:
        return Fraction(n)
    r, late = Fraction(sample, switch), range(switch + 1, n + 1)
    f = {t: max(1 - allowance(t - 1, n, switch, ramp_height, ramp_start), 0) for t in late}

    def seen(h, of, t):
        return Fraction(math.comb(t, h) * math.comb(n - t, of - h), math.comb(n, of))

    def gain(of):
        window = range(sample + 1, switch + 1)
        return sum(Fraction(sample, (t - 1) * t) * (1 - seen(0, of, t)) for t in window)

    def loss(of):
        return r * sum(seen(h, of, t) * min(1, f[t] * h) / t for t in late for h in range(of + 1))

    return max(1, *(loss(of) / gain(of) for of in range(1, n + 1))) / (r * sum(f.values()) / n)
