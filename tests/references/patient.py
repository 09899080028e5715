"""`patient` in plain Python, from its description in the docs."""

from fractions import Fraction

from kspjax.algorithms.patient import TEMPERS
from tests.references.items import by_density, phase_end, typed, weight_of
from tests.references.knapsack import packed_share


def between(first, second, part):
    return [typed(a) + part * (typed(b) - typed(a)) for a, b in zip(first, second, strict=True)]


def temper(caution, mood):
    low = max(row for row in TEMPERS if row <= caution and row < 1)
    high = min(row for row in TEMPERS if row > low)
    part = (caution - typed(low)) / (typed(high) - typed(low))
    return between(between(*TEMPERS[low], mood), between(*TEMPERS[high], mood), part)


def packing_value(items, room):
    worth = 0
    for item in sorted(items, key=by_density):
        part = min(1, room / item.weight) if item.weight else 1
        worth, room = worth + part * item.value, room - part * item.weight
    return worth


def patient(order, capacity, coins, caution=0.5):
    mood = Fraction(sum(bit for bit in (4, 2, 1) if coins.flip(-1, Fraction(1, 2))), 7)
    start, opening, markup, wait, later_wait, pace, part = temper(typed(caution), mood)
    packed, n = [], len(order)
    for time, item in enumerate(order):
        room, to_come = capacity - weight_of(packed), n - time - 1
        if not item.value or item.weight > room:
            continue
        earlier = [other for other in order[:time] if other.weight <= capacity]
        worth, best = packing_value(earlier, capacity), max([0, *(x.value for x in earlier)])
        if not item.weight:
            takes = True
        elif room == capacity and time < phase_end(opening, n):
            bar = markup * (1 - item.weight / capacity / 2) * worth
            takes = time >= phase_end(start, n) and item.value > bar
        else:
            bar = (wait if room == capacity else later_wait) * best * to_come / n
            takes = worth - best + 10 * item.value >= bar and (
                not to_come
                or packed_share(item, earlier, pace * room * (time + 1) / to_come) >= part
            )
        if takes:
            packed.append(item)
    return packed
