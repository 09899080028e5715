"""The steps of the proof in docs/findings/guarded.md, over every order and coin of an instance.

The proof's random variables are worked out here from their definitions, and not by the engine, so
that a step is tested apart from the rule's code. Each step gives its margin, which must not be
negative. An equation's margin is minus its largest error.
"""

import itertools
from functools import cached_property

import numpy as np

from kspjax import Instance
from kspjax.theory.guarded import Parameters, allowances, terms_at


class Outcomes:
    """Arrays are by order, then by outcome of the late coins, then by late arrival.

    Rows are renumbered by falling value. The capacity and the fractional optimum F are 1.
    """

    def __init__(self, instance: Instance, parameters: Parameters) -> None:
        self.n = instance.n
        self.sample, self.switch = map(int, parameters.phase_ends(self.n))
        self.allowances = allowances(self.n, parameters)  # m(B), ..., m(n)
        self.credit, levels, _ = terms_at(self.n, parameters)
        self.gains, self.losses = np.transpose(list(levels))

        values = np.where(instance.weights <= instance.capacity, instance.values, 0)
        self.rows = np.argsort(-values, kind="stable")
        self.weights = instance.weights[self.rows] / instance.capacity
        self.parts = _packed_parts(values[self.rows], self.weights)
        self.fractional_optimum = self.parts[-1] @ values[self.rows]
        self.values = values[self.rows] / self.fractional_optimum

        self.orders = np.array(list(itertools.permutations(range(self.n))))
        self.sets = np.cumsum(1 << self.orders, axis=1)  # S(1), ..., S(n), as bits
        self.late = self.orders[:, self.switch :]
        self.heads = np.array(list(itertools.product([False, True], repeat=self.n - self.switch)))
        part = self.parts[self.sets[:, self.switch :], self.late][:, None]
        self.chances = np.where(self.heads, part, 1 - part).prod(axis=-1)
        self.late_weights = self.weights[self.late][:, None]
        self.proposed = self.heads * self.late_weights  # P(B + 1), ..., P(n)
        self.is_closed = self.orders[:, : self.switch].argmin(axis=1) < self.sample  # the event C

    def over_levels(self, by_count: np.ndarray) -> float:
        """The integral over y of a function of N(y), which is given for N = 1, ..., n."""
        return by_count @ -np.diff(self.values, append=0)

    @cached_property
    def highest_walk(self) -> np.ndarray:
        """max Y, for each late arrival."""
        before = np.cumsum(self.proposed, axis=-1) - self.proposed
        return before + np.maximum.accumulate(self.allowances[:-1] - before, axis=-1)

    @cached_property
    def used(self) -> np.ndarray:
        """The weight used before each late arrival: without extras, and with all that may be."""
        is_taking_extras = np.array([False, True])[:, None, None]
        used = [np.zeros((2, *self.chances.shape))]
        for step, allowance in enumerate(self.allowances[1:-1]):
            after = used[-1] + self.late_weights[..., step]
            is_extra = is_taking_extras & (after <= allowance)
            used.append(np.where((self.heads[:, step] | is_extra) & (after <= 1), after, used[-1]))
        return np.stack(used, axis=-1)

    def expected(self, variable: np.ndarray) -> np.ndarray:
        """Over the coins, for each order."""
        return (self.chances * variable).sum(axis=-1)

    def later_order(self, time: int) -> np.ndarray:
        """A number for the arrivals after this time, in their order. They also fix S(time)."""
        return self.orders[:, time:] @ self.n ** np.arange(self.n - time)


def _packed_parts(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """x, by the bits of a set and by item."""
    n = len(values)
    is_in = (np.arange(1 << n)[:, None] >> np.arange(n)) % 2
    parts, room = np.zeros(is_in.shape), np.ones(1 << n)
    for item in sorted(np.flatnonzero(values), key=lambda item: weights[item] / values[item]):
        fitting = np.clip(room / weights[item], 0, 1) if weights[item] else 1
        parts[:, item] = is_in[:, item] * fitting
        room -= parts[:, item] * weights[item]
    return parts


def _given(condition: np.ndarray, variable: np.ndarray) -> np.ndarray:
    """For each order, the variable's mean over the orders that share its condition."""
    groups = np.unique(condition, return_inverse=True)[1]
    return (np.bincount(groups, variable) / np.bincount(groups))[groups]


def window_closes(all_of: Outcomes) -> float:
    chances = _given(all_of.later_order(all_of.switch), all_of.is_closed)
    return -np.abs(chances - all_of.sample / all_of.switch).max()


def window_gains(all_of: Outcomes) -> float:
    best_sampled = all_of.orders[:, : all_of.sample].min(axis=1, keepdims=True)
    window = all_of.orders[:, all_of.sample : all_of.switch]
    picks = np.take_along_axis(window, (window < best_sampled).argmax(axis=1, keepdims=True), 1)
    counts = np.bincount(picks[~all_of.is_closed, 0], minlength=all_of.n)
    return -np.abs(np.cumsum(counts) / len(all_of.orders) - all_of.gains).max()


def proposals_are_light(all_of: Outcomes) -> float:
    margins = []
    for step, time in enumerate(range(all_of.switch + 1, all_of.n + 1)):
        weight = all_of.expected(all_of.proposed[..., step])
        margins.append(1 / time - _given(all_of.later_order(time), weight).max())
    return min(margins)


def walk_covers_the_weight(all_of: Outcomes) -> float:
    return (all_of.highest_walk - all_of.used).min()


def walk_stays_low(all_of: Outcomes) -> float:
    """Given S(t), arrival t, and whether the window closed."""
    margins = []
    for step in range(all_of.n - all_of.switch):
        weights = all_of.late_weights[..., step]
        is_low = all_of.expected(all_of.highest_walk[..., step] <= 1 - weights)
        chances = _given(2 * _set_and_arrival(all_of, step) + all_of.is_closed, is_low)
        margins.append((chances - np.maximum(1 - all_of.allowances[step] - weights[:, 0], 0)).min())
    return min(margins)


def walk_ignores_the_window(all_of: Outcomes) -> float:
    errors = []
    for step in range(all_of.n - all_of.switch):
        is_low = all_of.highest_walk[..., step] <= 1 - all_of.late_weights[..., step]
        chance, known = all_of.expected(is_low), _set_and_arrival(all_of, step)
        if_closed = _given(known, chance * all_of.is_closed) * all_of.switch / all_of.sample
        errors.append(np.abs(if_closed - _given(known, chance)).max())
    return -max(errors)


def _set_and_arrival(all_of: Outcomes, step: int) -> np.ndarray:
    return all_of.sets[:, all_of.switch + step] * all_of.n + all_of.late[:, step]


def packing_keeps_up(all_of: Outcomes) -> float:
    worth = (all_of.parts @ all_of.values)[all_of.sets].mean(axis=0)
    return (worth - np.arange(1, all_of.n + 1) / all_of.n).min()


def proposals_earn(all_of: Outcomes) -> float:
    """The extras' own value is not counted."""
    is_taken = all_of.heads & (all_of.used + all_of.late_weights <= 1)
    earned = (is_taken * all_of.values[all_of.late][:, None]).sum(axis=-1)
    least = (all_of.expected(earned) * all_of.is_closed).mean(axis=-1).min()
    return least - (all_of.credit - all_of.over_levels(all_of.losses))
