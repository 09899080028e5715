"""The rules that price several budgets, in plain Python.

An offer is a value, a list of weights and, for `pacer`, the part of the period that has passed.
"""

import math

from tests.references.items import typed

EDGES = [0] + [math.exp(6 * x + 22 * x**5) for x in (band / 95.5 - 1 for band in range(192))]
BANDS = list(zip(EDGES, EDGES[1:]))  # noqa: B905, RUF007


class Budgets:
    """Keeps the rooms exactly, and blends weights and rooms into one each."""

    def __init__(self, capacities, demand=(), count=0):
        self.capacities = [typed(capacity) for capacity in capacities]
        self.rooms, self.seen, self.count = list(self.capacities), [], count
        self.known = [count * part for part in demand] or [0] * len(capacities)

    def parts(self, amounts):
        parts = [float(typed(a) / c) for a, c in zip(amounts, self.capacities, strict=True)]
        return parts if max(parts) <= 1 else None

    def blended(self, parts):
        rooms, budgets = self.parts(self.rooms), range(len(self.rooms))
        demand = [self.known[j] + sum(each[j] for each in self.seen) for j in budgets]
        typical = sum(demand) / len(demand) / max(self.count + len(self.seen), 1) + 1e-12
        live = [j for j in budgets if any(0 < each[j] <= rooms[j] for each in self.seen)]
        rates = [demand[j] + 4 * typical for j in budgets]
        if live:
            tightest, power = min(rooms[j] for j in live), 0.4 / math.sqrt(typical)
            rates = [rates[j] * (tightest / rooms[j]) ** power if j in live else 0 for j in budgets]
        self.seen.append(parts)
        return [sum(rates[j] * x[j] for j in budgets) / sum(rates) for x in (parts, rooms)]

    def take(self, weights):
        rooms = [room - typed(weight) for room, weight in zip(self.rooms, weights, strict=True)]
        if min(rooms) >= 0:
            self.rooms = rooms
        return min(rooms) >= 0


def dual_descent(offers, capacities):
    """For two budgets or more."""
    budgets, n, taken = Budgets(capacities), len(offers), []
    price, values, weights, spread = 1, 0, 0, 0
    for time, (value, own) in enumerate(offers):
        value = value if budgets.parts(own) else 0
        weight, room = budgets.blended(budgets.parts(own) or [0] * len(own))
        values, weights = values + value, weights + weight
        wanted = value > 0 and (not weight or value / weight > price * values / weights * 1.000001)
        spread += abs(value - weight * values / (weights or 1))
        allowance = room / (n - time)
        typical = max(math.sqrt(allowance * weights / (time + 1)), allowance) or 1
        step_length = max(2 * spread / (values or 1), 0.1) / math.sqrt(n)
        price = max(price + step_length * ((weight if wanted else 0) - allowance) / typical, 0)
        taken.append(wanted and budgets.take(own))
    return taken


def pacer(offers, capacities, past, pace=1.1, memory=0.25, trust=0.15):
    """`past` is a `Forecast`. Every sum is taken afresh over the offers so far."""
    budgets = Budgets(capacities, [] if past.demand is None else past.demand, past.worth)
    evidence, unit, earlier, taken = trust if past.offers else 0.01, past.density, [], []
    for value, own, elapsed in offers:
        value = value if budgets.parts(own) else 0
        weight, room = budgets.blended(budgets.parts(own) or [0] * len(own))
        slot = min(int(elapsed * 168), 167)
        start, end = past.progress[slot : slot + 2]
        progress = start + (elapsed * 168 - slot) * (end - start)
        fades = [math.exp((then - progress) / memory) for _, then, _, _ in earlier]
        at_once = sum(each[0] == elapsed for each in earlier) if progress or past.offers else 0
        span = memory * (1 - math.exp(-progress / memory))
        rate = (sum(fades) + 1 - at_once + evidence * past.offers) / (span + evidence)
        coming = rate * (1 - progress)
        coming *= coming / (coming + at_once) if coming else 0
        wander = past.wander + (at_once / rate) ** 2
        if wander > past.swing:
            spread = (1 - progress) * wander + progress * past.swing
            excess = max(len(earlier) - past.offers, 0) / (past.offers + 1)
            steady = (1 - progress) * (wander - past.swing) / spread
            steady /= 1 + excess**2 / past.swing
            coming += steady * (max(past.offers - len(earlier), 0) - coming)
        aim, price, whole = max(pace * (room - weight / 2), 1e-300), 0, 0
        for (low, high), usual in zip(BANDS, past.denser, strict=True) if unit else ():
            denser = past.worth * usual + sum(
                fade * size * clipped((density / unit - low) / (high - low))
                for fade, (_, _, size, density) in zip(fades, earlier, strict=True)
            )
            demand = coming * denser / (sum(fades) + past.worth)
            overflows = clipped(0.5 + (demand - aim) / (demand + aim) / past.doubt)
            whole = demand if low == 0 else whole
            price += unit * (high - low) * overflows
        price = min(price, max([past.densest, *(each[-1] for each in earlier)]) * (1 - 1e-9))
        is_cheap = value > price * weight if unit else weight * coming <= pace * room
        slack = past.slack * (1 - sum(size for _, _, size, density in earlier if density))
        is_cheap = is_cheap or (slack > 0 and whole <= room * (1 + slack))
        taken.append(bool(value > 0 and is_cheap and budgets.take(own)))
        earlier.append((elapsed, progress, weight, value / weight if weight else 0))
        unit = unit or earlier[-1][-1]
    return taken


def clipped(number):
    return min(max(number, 0), 1)
