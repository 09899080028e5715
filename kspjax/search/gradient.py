"""Gradient ascent on a step function, through Gaussian smoothing.

The share is constant between the parameter values at which a decision flips, so its own gradient
is zero. Its average over a Gaussian has a gradient, which opposite pairs of perturbed runs of the
real algorithm estimate. All runs of a step see the same orders and coins.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.jax_settings import own_settings
from kspjax.core.parameters import Integer
from kspjax.search.objective import Objective
from kspjax.search.optimizers import Optimizer, own_adam, users_optimizer
from kspjax.search.space import Space, flattened
from kspjax.search.step_log import Log

_SMOOTHING = (0.5, 0.12)  # it shrinks geometrically, in the units of `Space`
_WORST_SOFTNESS = 0.02  # instances this much better than the worst weigh 1/e as much


@dataclass
class GradientOptimizer:
    objective: Objective
    steps: int
    population: int
    orders: int
    seeds: Iterator[int]
    log: Log = lambda record: None
    optimizer: Optimizer | None = None

    def search(self, space: Space, starts: int) -> Algorithm:
        generator = np.random.default_rng(next(self.seeds))
        vectors = [space.start(), *(space.anywhere(generator) for _ in range(starts))]
        start = vectors[self.best_of([space.at(v) for v in vectors], self.orders) if starts else 0]
        return self._compare_integers(space, self._climb(space, start, self.steps))

    def best_shape(self, candidates: Sequence[Algorithm]) -> int:
        """They differ in static parameters."""
        return self.best_of(candidates, 16 * self.orders, at_once=1)

    def best_of(self, points: Sequence[Algorithm], orders: int, at_once: int | None = None) -> int:
        """By default in whole populations, so that the steps' compilation serves here too."""
        seed = self.objective.next_seed(self.seeds)
        batches = self.objective.in_parts(points, at_once or self.population, orders, seed)
        return int(self.objective.scores(batches).argmax())

    @own_settings()
    def _climb(self, space: Space, vector: np.ndarray, steps: int, warm: float = 0) -> Algorithm:
        """`warm` is the part of the schedules to skip, for a start that is already good."""
        if not space.axes:
            return space.algorithm
        generator, phase = np.random.default_rng(next(self.seeds)), np.linspace(warm, 1, steps)
        if self.optimizer is None:
            move = own_adam(space, vector, phase)
        else:
            move = users_optimizer(space, vector, self.optimizer)
        (first, last), path = _SMOOTHING, deque[np.ndarray](maxlen=max(steps // 4, 1))
        for width in first * (last / first) ** phase:
            smoothing = width * space.units
            noise = generator.normal(size=(self.population // 2, len(vector)))
            noise = np.concatenate([noise, -noise])
            points = [space.at(vector + smoothing * row) for row in noise]
            table = self.objective.shares(points, self.orders, self.objective.next_seed(self.seeds))
            fitness = self._instance_weights(table.mean(axis=1)) @ table
            self.log({"share": float(fitness.mean()), **flattened(space.values(vector))})
            vector = move(vector, fitness @ noise / (len(noise) * smoothing), fitness.mean())
            path.append(vector)
        return space.final_at(np.mean(path, axis=0))

    def _instance_weights(self, shares: np.ndarray) -> np.ndarray:
        """A hard minimum would follow the noise from one instance to the next."""
        if self.objective.kind == "mean":
            return np.full(len(shares), 1 / len(shares))
        weights = np.exp((shares.min() - shares) / (_WORST_SOFTNESS * shares.min() + 1e-12))
        return weights / weights.sum()

    def _compare_integers(self, space: Space, best: Algorithm) -> Algorithm:
        """Smoothing blurs neighbouring integers, so each is tuned on its own and then compared."""
        for axis in space.axes:
            if not isinstance(axis.span, Integer):
                continue
            tuned: dict[int, Algorithm] = {}
            while untried := [
                value
                for value in best.parameters[axis.name] + np.arange(-1, 2)
                if axis.span.low <= value <= int(axis.span.high) and value not in tuned
            ]:
                for value in untried:
                    reals = space.reals_from(best.with_parameters(**{axis.name: value}))
                    start = reals.start() if reals.axes else np.zeros(0)
                    tuned[value] = self._climb(reals, start, max(self.steps // 3, 1), warm=0.4)
                rivals = list(tuned.values())
                best = rivals[self.best_of(rivals, 16 * self.orders)]
        return best
