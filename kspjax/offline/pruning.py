"""Dynamic programming with bounds: decide one item at a time, and drop what cannot win."""

import numpy as np

from kspjax.offline.bounds import Bounds
from kspjax.offline.bracket import Bracket
from kspjax.offline.knapsack import Knapsack, fitting_prefixes, total
from kspjax.offline.undominated import Frontier

# Only the cut item's part of a bound, and the shortfall it must make up, are floats. Each is a few
# roundings of 1.1e-16 from exact integers, so with this factor the part never seems too small.
_ROUND_UP = 1 + 1e-14
_MAX_HISTORY_BYTES = 200_000_000
_MAX_PARTNER_ITEMS = 32


class Search:
    """One attempt to close `bracket`, which decides the items of lowest `priority` first."""

    def __init__(
        self, knapsack: Knapsack, bounds: Bounds, bracket: Bracket, priority: np.ndarray
    ) -> None:
        self.knapsack, self.bounds, self.bracket = knapsack, bounds, bracket
        self.priority = priority
        self.frontier = Frontier(knapsack)
        self.undecided = np.arange(len(priority))
        self.densities = knapsack.float_values / knapsack.weights * _ROUND_UP

    def run(self, max_states: int) -> None:
        """Search until the bracket closes, time runs out or the frontier outgrows `max_states`."""
        frontier, bracket, fixed_at = self.frontier, self.bracket, -1
        while True:
            if bracket.value > fixed_at:
                fixed_at = bracket.value
                self._fix_items()
            headroom = self._prune()
            is_full = len(frontier) > max_states or frontier.history_bytes > _MAX_HISTORY_BYTES
            if is_full or not len(frontier) or bracket.finished:
                break
            item = self.undecided[self.priority[self.undecided].argmin()]
            self.undecided = self.undecided[self.undecided != item]
            frontier.branch(item)
        bracket.tighten(bracket.value + headroom)
        if not bracket.finished:
            self._pair_with_one_item()
        if not bracket.finished:
            self._pair_with_frontier(max_states)

    def _fix_items(self) -> None:
        """Decide without branching the items that the best packing so far has settled."""
        needed, useless = self.bounds.of(self.undecided).settled(self.bracket.value)
        self.frontier.force(self.undecided[needed])
        self.undecided = self.undecided[~(needed | useless)]

    def _prune(self) -> int:
        """Complete each packing greedily, and keep it if its fractional completion could win.

        Returns the most by which any completion could beat the best packing.
        """
        knapsack, frontier, items = self.knapsack, self.frontier, self.undecided
        if not len(frontier):
            return 0
        prefix_weights = fitting_prefixes(knapsack.weights[items], knapsack.capacity)
        prefix_values = np.concatenate([[0], knapsack.values[items[: len(prefix_weights) - 1]]])
        rooms = knapsack.capacity - frontier.weights
        cuts = prefix_weights.searchsorted(rooms, "right") - 1
        greedy = frontier.values + prefix_values.cumsum()[cuts]
        best = int(greedy.argmax())
        if greedy[best] > self.bracket.value:
            self._offer(best, items[: cuts[best]])
        slopes = np.concatenate([self.densities[items], [0.0]])[cuts]
        cut_values = (rooms - prefix_weights[cuts]) * slopes
        headroom = cut_values - (self.bracket.value - greedy).astype(np.float64)
        frontier.keep(headroom >= 1)
        return int(headroom.max() * _ROUND_UP)

    def _pair_with_one_item(self) -> None:
        """Try the greedy packing of the undecided items with each one put in or taken out.

        Far from the cut there is often one of just the weight that fills the knapsack.
        """
        knapsack, items = self.knapsack, self.undecided
        held = items < knapsack.cut
        signs = np.where(held, -1, 1)
        weights = total(knapsack.weights[items[held]]) + signs * knapsack.weights[items]
        values = total(knapsack.values[items[held]]) + signs * knapsack.values[items]
        if pair := self._best_pair(weights, values):
            place, changed = pair
            held[changed] = not held[changed]
            self._offer(place, items[held])

    def _pair_with_frontier(self, max_states: int) -> None:
        """Meet in the middle with a frontier of the next items: exact if they are the last."""
        queue = self.undecided[self.priority[self.undecided].argsort(kind="stable")]
        partners, done = Frontier(self.knapsack), 0
        for item in queue[:_MAX_PARTNER_ITEMS]:
            if self.bracket.finished:
                return
            if len(partners) > max_states:
                break
            partners.branch(item)
            done += 1
        partners.force(queue[done:][queue[done:] < self.knapsack.cut])
        if pair := self._best_pair(partners.weights, partners.values):
            self._offer(pair[0], partners.packing(pair[1]))
        if done == len(queue):
            self.bracket.close()

    def _best_pair(self, weights: np.ndarray, values: np.ndarray) -> tuple[int, int] | None:
        """The place in the frontier and the partner that are worth most together, if any fit."""
        places = self.frontier.weights.searchsorted(self.knapsack.capacity - weights, "right") - 1
        fitting = np.flatnonzero(places >= 0)
        if not len(fitting):
            return None
        partner = fitting[(self.frontier.values[places[fitting]] + values[fitting]).argmax()]
        return places[partner], partner

    def _offer(self, place: int, more_items: np.ndarray) -> None:
        packing = self.frontier.packing(place)
        packing[more_items] = True
        self.bracket.offer(self.knapsack, packing)
