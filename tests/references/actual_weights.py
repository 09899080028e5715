"""Weights that are revealed late, in exact fractions. A rule here is `wants(run, item)`."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from tests.references import items as plain
from tests.references.items import typed
from tests.references.knapsack import packed_share


class Item(NamedTuple):
    row: int
    value: Fraction
    estimates: list
    actual: list


def items_of(values, estimates, actual):
    rows = enumerate(zip(values, estimates, actual, strict=True))
    return [Item(row, typed(v), [*map(typed, e)], [*map(typed, a)]) for row, (v, e, a) in rows]


@dataclass
class Run:
    n: int
    capacities: list
    rooms: list
    overflow: list  # as parts of the capacities
    reduced_room: Fraction = Fraction(1)
    value: Fraction = Fraction(0)
    seen: list = field(default_factory=list)
    taken: list = field(default_factory=list)

    def largest_part(self, weights):
        return max(w / c for w, c in zip(weights, self.capacities, strict=True))

    def take(self, item):
        self.taken.append(item)
        beyond = [weight - room for weight, room in zip(item.actual, self.rooms, strict=True)]
        self.value += item.value if max(beyond) <= 0 else 0
        self.reduced_room = max(self.reduced_room - self.largest_part(item.actual), 0)
        for place, excess in enumerate(beyond):
            self.rooms[place] = max(-excess, 0)
            self.overflow[place] += max(excess, 0) / self.capacities[place]


def run(wants, order, capacities, is_reduced=False):
    capacities = [*map(typed, capacities)]
    state = Run(len(order), capacities, capacities[:], [0] * len(capacities))
    for item in order:
        fits = all(e <= room for e, room in zip(item.estimates, state.rooms, strict=True))
        fits &= not is_reduced or state.largest_part(item.estimates) <= state.reduced_room
        if wants(state, item) and fits:
            state.take(item)
        state.seen.append(item)
    return state


def optimum(items, capacities):
    return max(
        sum(item.value for item in chosen)
        for size in range(len(items) + 1)
        for chosen in combinations(items, size)
        if all(sum(i.actual[j] for i in chosen) <= typed(c) for j, c in enumerate(capacities))
    )


def greedy(state, item):
    return True


def wary(state, item):
    """Three at most, each only if it fits with the mean error so far added to its estimate."""
    count = len(state.taken)
    errors = [
        sum(each.actual[j] - each.estimates[j] for each in state.taken) / max(count, 1)
        for j in range(len(state.rooms))
    ]
    wanted = zip(item.estimates, errors, state.rooms, strict=True)
    return count < 3 and all(estimate + error <= room for estimate, error, room in wanted)


def resolve(state, item):
    """For one budget."""

    def shown(each):
        value, (weight,) = each.value, each.estimates
        return plain.Item(each.row, value, weight, plain.density(value, weight))

    earlier = [shown(each) for each in state.seen if each.estimates <= state.capacities]
    seen = len(state.seen) + 1
    if not item.value or seen == state.n:
        return bool(item.value)
    budget = state.rooms[0] * seen / (state.n - seen)
    return packed_share(shown(item), earlier, budget) >= Fraction(1, 2)
