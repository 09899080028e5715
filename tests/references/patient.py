"""`patient` in plain Python, from its description in the docs."""

from fractions import Fraction

from kspjax.algorithms.patient import CONSTANTS
from tests.references.items import by_density, phase_end, typed, weight_of
from tests.references.knapsack import packed_share


def between(first, second, part):
    return typed(first) + part * (typed(second) - typed(first))


def constants(caution, draw):
    def drawn(row):
        return [
            between(*each, draw) if isinstance(each, tuple) else each for each in CONSTANTS[row]
        ]

    low = max(row for row in CONSTANTS if row <= caution and row < 1)
    high = min(row for row in CONSTANTS if row > low)
    part = (caution - typed(low)) / (typed(high) - typed(low))
    return [between(a, b, part) for a, b in zip(drawn(low), drawn(high), strict=True)]


def packing_value(items, room):
    worth = 0
    for item in sorted(items, key=by_density):
        part = min(1, room / item.weight) if item.weight else 1
        worth, room = worth + part * item.value, room - part * item.weight
    return worth


def end_of(fraction, n):
    end = phase_end(fraction + Fraction(1, 2 * n) if n < 48 else fraction, n)
    return min(max(end, 1), n - 1) if fraction else 0


def patient(order, capacity, coins, caution=0.5):
    draw = Fraction(sum(bit for bit in (4, 2, 1) if coins.flip(-1, Fraction(1, 2))), 7)
    start, opening, markup, wait, later_wait, pace, part = constants(typed(caution), draw)
    packed, n, small_worth = [], len(order), 0
    for time, item in enumerate(order):
        room, to_come = capacity - weight_of(packed), n - time - 1
        if not item.value or item.weight > capacity:
            continue
        earlier = [other for other in order[:time] if other.weight <= capacity]
        worth, best = packing_value(earlier, capacity), max([0, *(x.value for x in earlier)])
        lesser = worth - best
        if item.weight <= capacity / 10:
            lesser = min(lesser, small_worth)
            if item.value * capacity >= item.weight * worth:
                small_worth += item.value
        if not item.weight:
            takes = True
        elif room == capacity and time < end_of(opening, n):
            bar = markup * (1 - typed(0.6) * item.weight / capacity) * worth
            takes = time >= end_of(start, n) and item.value > bar
        else:
            bar = (wait if room == capacity else later_wait) * best * to_come / n
            takes = lesser + 4 * item.value >= bar and (
                not to_come
                or packed_share(item, earlier, pace * room * (time + 1) / to_come) >= part
            )
        if takes and item.weight <= room:
            packed.append(item)
    return packed
