"""Which method runs when. Effort is counted in states, so the clock never changes a proof."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from kspjax.offline.bounds import Bounds, cardinality_bounds, dantzig_bounds
from kspjax.offline.bracket import Bracket
from kspjax.offline.by_weight import solve_by_table
from kspjax.offline.knapsack import Knapsack, total
from kspjax.offline.pruning import Search

_STATE_BUDGETS = (1 << 11, 1 << 14, 1 << 17, 1 << 20)
_MAX_PYTHON_INT_STATES = 1 << 18  # each is several times as large and as slow as an int64


def best_packing(knapsack: Knapsack, deadline: float) -> tuple[np.ndarray, int]:
    """The best packing found by the deadline, and a bound on the value of any packing."""
    solver = _Solver(knapsack, deadline)
    bracket = solver.bracket
    for method in solver.methods():
        if not bracket.finished:
            method()
        if bracket.finished:
            break
        solver.shrink()
    return bracket.packing, bracket.banked + bracket.upper


class _Solver:
    """The part of the problem that is still open. It shrinks as the bracket narrows."""

    def __init__(self, knapsack: Knapsack, deadline: float) -> None:
        self.knapsack, self.bounds = knapsack, dantzig_bounds(knapsack)
        self.bracket = Bracket(len(knapsack.values), self.bounds.upper, deadline)
        self.offer_simple_packings()

    def methods(self) -> Iterator[Callable[[], None]]:
        """No one method suits every instance, so they take turns on a growing budget."""
        for turn, states in enumerate(_STATE_BUDGETS):
            if self.knapsack.values.dtype == object:
                states = min(states, _MAX_PYTHON_INT_STATES)
            yield partial(self.search_from_the_cut, states)
            if turn == 0:
                yield self.bound_by_cardinality
            yield partial(self.search_from_the_heaviest, states)
            yield partial(self.fill_table, states)

    def offer_simple_packings(self) -> None:
        """The better of these two is worth at least half the optimum."""
        places = np.arange(len(self.knapsack.values))
        self.bracket.offer(self.knapsack, places < self.knapsack.cut)
        self.bracket.offer(self.knapsack, places == self.knapsack.values.argmax())

    def search_from_the_cut(self, states: int) -> None:
        distances = np.abs(np.arange(len(self.knapsack.values)) - self.knapsack.cut + 0.25)
        Search(self.knapsack, self.bounds, self.bracket, distances).run(states)

    def search_from_the_heaviest(self, states: int) -> None:
        Search(self.knapsack, self.bounds, self.bracket, -self.knapsack.weights).run(states)

    def fill_table(self, states: int) -> None:
        solve_by_table(self.knapsack, self.bracket, states)

    def bound_by_cardinality(self) -> None:
        if bounds := cardinality_bounds(self.knapsack, self.bracket):
            self.bounds = self.bounds.both(bounds)
            self.bracket.tighten(self.bounds.upper)

    def shrink(self) -> None:
        """Take out the items that every better packing must hold, or must leave."""
        knapsack, bracket = self.knapsack, self.bracket
        needed, useless = self.bounds.settled(bracket.value)
        room = knapsack.capacity - total(knapsack.weights[needed])
        still_open = ~needed & ~useless & (knapsack.weights <= max(room, 0))
        if room >= 0:
            bracket.offer(knapsack, needed)
        if not still_open.any():
            bracket.close()
        elif not still_open.all():
            self._narrow(needed, still_open, room)

    def _narrow(self, needed: np.ndarray, still_open: np.ndarray, room: int) -> None:
        banked = total(self.knapsack.values[needed])
        self.bracket.bank(needed, banked, still_open)
        self.knapsack = self.knapsack.part(still_open, room)
        inherited = Bounds(*(bound - banked for bound in self.bounds.of(still_open)))
        self.bounds = inherited.both(dantzig_bounds(self.knapsack))
        self.offer_simple_packings()
        self.bracket.tighten(self.bounds.upper)
