"""Small awkward instances of the kind that an algorithm takes."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.binding import bind
from kspjax.core.jax_settings import own_settings
from kspjax.core.setting import NeedsOneBudget, Setting
from kspjax.data.instance import on_matroid
from kspjax.data.matroids import building
from kspjax.data.matroids.matroid import Matroid
from kspjax.engine.arrivals.orders import MIN_COMPOSED_ITEMS
from kspjax.engine.branch import branches_of
from kspjax.engine.inspection.needs import Needs, needs_of
from kspjax.errors import InputError
from kspjax.instances import Instance

N = 24
_LONGER = MIN_COMPOSED_ITEMS - 1  # the most that shares a batch with N
_WEIGHTS, _CAPACITY = [0, 1, 2, 3, 20, 45, 70, 130, 200, 300], 243


def _shuffled_after(first: int, seed: int) -> np.ndarray:
    """The rows, of which so many stay where they are. Seed 0 moves none."""
    rows = np.arange(N)
    if seed:
        np.random.default_rng(seed).shuffle(rows[first:])
    return rows


@cache
def _matroid(kind: str) -> Matroid:
    """With parallel items, and in most kinds with loops."""
    numbers = np.random.default_rng(0).integers(0, 8, (N, 5))
    if kind == "graphic":
        return building.graphic_matroid(numbers[:, :2])
    if kind == "laminar":
        limits = (range(N), 7), (range(12), 3), (range(4), 1), (range(12, 18), 2), ([N - 1], 0)
        return building.laminar_matroid(N, limits)
    if kind == "transversal":
        return building.transversal_matroid([row[: row[-1] // 2] for row in numbers])
    return building.linear_matroid(numbers * (numbers > 4), prime=3)


@dataclass(frozen=True)
class Probes:
    k: int | None = None
    features: tuple[str, ...] = ()
    announced: tuple[str, ...] = ()
    budgets: int = 1
    matroid: str | None = None  # its kind
    categories: tuple[tuple[str, tuple[float, ...]], ...] = ()  # of the features that have a list
    fractional: bool = False

    @classmethod
    def for_algorithm(cls, algorithm: Algorithm) -> "Probes":
        ranks = [v for v in algorithm.parameters.values() if type(v) is int and v <= N]

        def attempt(needs: Needs) -> "Probes":
            picks = 1 if needs.fallback else max([3, *ranks])  # it may be made for one pick
            probes = cls(picks if needs.k else None, needs.features, fractional=needs.fractional)
            probes = replace(probes, matroid=needs.matroid, categories=needs.categories)
            branch, *_ = branches_of([algorithm], [probes.instance(0)])
            return replace(probes, announced=branch.program.structure.announced)

        return needs_of(attempt)[1]

    def with_budgets_for(self, algorithm: Algorithm) -> "Probes | None":
        """The same with several budgets, if the algorithm reads them."""
        if self.matroid is not None or self.fractional:
            return None
        several = replace(self, budgets=3)
        try:
            branches = branches_of([algorithm], [several.instance(0)])
        except NeedsOneBudget:
            return None
        return None if all(branch.program.is_reduced for branch in branches) else several

    def with_parts_for(self, algorithm: Algorithm) -> "Probes | None":
        """The same with fractional items, if only there the algorithm answers with parts."""
        if self.fractional or self.matroid is not None or self.k is not None:
            return None
        parts = replace(self, fractional=True)
        try:
            branches = branches_of([algorithm], [parts.instance(0)])
        except InputError:  # it is for whole items alone
            return None
        return parts if any(each.program.inspection.gives_parts for each in branches) else None

    def instance(self, seed: int, same_until: int = 0) -> Instance:
        """Ties, free items, tiny and oversize ones. Its first items are those of seed 0."""
        first, own = self._columns(0), self._columns(seed)
        values, weights, gaps, *columns = np.hstack([first[:, :same_until], own[:, same_until:]])
        features = dict(zip(self.features, columns, strict=True))
        for name in self.announced:  # the set is known beforehand, so only its order may change
            column = first[3 + self.features.index(name)]
            features[name] = column[_shuffled_after(same_until, seed)]
        elapsed = np.minimum(np.cumsum(gaps), 1)
        if self.matroid is not None:  # its shape is announced, so only the order may change
            matroid = _matroid(self.matroid).rows(_shuffled_after(same_until, seed))
            return on_matroid(values, matroid, features=features, elapsed=elapsed)
        sizes: tuple = (weights, _CAPACITY) if self.k is None else (np.ones(N), self.k)
        if self.budgets > 1 and self.k is None:
            # Each further weight follows from the item's own numbers.
            further = [(weights * 7 + values * (5 + j)) % (60 + j) for j in range(self.budgets - 1)]
            sizes = np.stack([weights, *further], axis=1), [_CAPACITY] * self.budgets
        return Instance(
            values, *sizes, features=features, elapsed=elapsed, fractional=self.fractional
        )

    def with_actual_weights(self, changed: np.ndarray | None = None) -> Instance:
        """The instance of seed 0, with wrong estimates. The `changed` rows are wrong otherwise."""
        first = self.instance(0)
        errors = np.random.default_rng(0).choice([0, 0.5, 1, 1, 2], first.weights.shape)
        actual = np.ceil(first.weights * errors)
        if changed is not None:
            actual[changed] = np.where(actual > 0, 0, np.add(first.capacity, 5))[changed]
        known: dict[str, Any] = {"features": first.features, "elapsed": first.elapsed}
        return Instance(first.values, first.weights, first.capacity, actual_weights=actual, **known)

    def larger_instances(self, algorithm: Algorithm) -> list[Instance]:
        """With more items, with more picks and with both, as far as the algorithm takes them."""
        first, larger = self.instance(0), []
        for n, room in (_LONGER, 1), (N, 3), (_LONGER, 3):
            rows = np.arange(n) % N
            instance = Instance(
                first.values[rows],
                first.weights[rows],
                room * first.capacity,
                features={name: column[rows] for name, column in first.features.items()},
                elapsed=np.arange(n) / n,
                fractional=self.fractional,
            )
            with suppress(InputError), own_settings():
                bind(algorithm, Setting.of(instance))
                larger.append(instance)
        return larger

    def _columns(self, seed: int) -> np.ndarray:
        generator = np.random.default_rng(seed)
        values = generator.integers(0, 12, N) * generator.choice([1, 1, 1 + seed % 7], N)
        weights, gaps = generator.choice(_WEIGHTS, N), generator.uniform(0, 2 / N, N)
        features = [
            values * generator.choice([0.5, 1, 1, 1, 1.5, 3], N)
            if name == "prediction"
            else generator.choice(dict(self.categories).get(name, range(4)), N)
            for name in self.features
        ]
        return np.stack([values, weights, gaps, *features])
