"""Raises a worst share, measured or proven, while a mean share keeps to a minimum.

The minimum makes a ridge with a sharp crest, across which a smoothed gradient swings. So this keeps
the best of each population, and lets their spread set the next one's.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.core.parameters import Real
from kspjax.errors import InputError
from kspjax.search.objective import Objective
from kspjax.search.space import Space

_POPULATION, _KEPT = 16, 4
_HARD_ORDERS, _CHECKING_ORDERS = 512, 2048
_FIRST_SPREAD = 0.3  # in the units of `Space`
_MARGIN = 0.002  # above the minimum, for the luck of a few orders
_PENALTY = 5  # in worst share, for each unit of ordinary share below the minimum


@dataclass(frozen=True)
class MinimumShare:
    share: float
    ordinary: Objective
    seed: int  # of the orders that say whether it is kept
    orders: int  # for each point of a search

    @classmethod
    def checked(
        cls, floor: object, ordinary: Objective, seed: int, orders: int = 128
    ) -> "MinimumShare":
        share = Real(0, 1).checked("floor", floor)
        if not isinstance(share, float):
            raise InputError(f"floor must be one number, not {floor}")
        return cls(share, ordinary, seed, orders)

    def shares(self, points: Sequence[Algorithm], orders: int, seed: int) -> np.ndarray:
        return self.ordinary.shares(points, orders, seed).mean(axis=0)

    def keepers(self, points: Sequence[Algorithm]) -> list[Algorithm]:
        """Those that keep to it, or else the closest."""
        short = self._shortfalls(points, _CHECKING_ORDERS, self.seed)
        return list(compress(points, short == short.min()))

    def _shortfalls(
        self, points: Sequence[Algorithm], orders: int, seed: int, margin: float = 0
    ) -> np.ndarray:
        if not self.share:
            return np.zeros(len(points))
        return np.maximum(self.share + margin - self.shares(points, orders, seed), 0)

    def check_is_kept(self, best: Algorithm, attempt: str) -> None:
        if short := self._shortfalls([best], _CHECKING_ORDERS, self.seed)[0]:
            raise InputError(
                f"no {attempt} reached the floor of {self.share:g}; the highest mean share was "
                f"{self.share - short:.4f}. Lower the floor, or take more steps"
            )

    def search(
        self,
        space: Space,
        hard: Objective,
        steps: int,
        seeds: Iterator[int],
        starts: int = 0,
        visit: Callable[[Algorithm], None] = lambda centre: None,
    ) -> Algorithm:
        """From the best of the space's start and `starts` random points."""
        generator, centre = np.random.default_rng(next(seeds)), space.start()
        if starts:
            vectors = np.array([centre, *(space.anywhere(generator) for _ in range(starts))])
            centre = vectors[self._ranking(space, vectors, hard, next(seeds))[0]]
        spread = np.full(len(centre), _FIRST_SPREAD) * space.units
        path = [centre]
        for _ in range(steps):
            noise = generator.normal(size=(_POPULATION // 2, len(centre)))
            moves = spread * np.concatenate([noise, -noise])
            kept = moves[self._ranking(space, centre + moves, hard, next(seeds))[:_KEPT]]
            centre = centre + kept.mean(axis=0)
            spread = np.sqrt(0.7 * spread**2 + 0.3 * (kept**2).mean(axis=0))
            path.append(centre)
            visit(space.at(centre))
        # The last centre may lie just across the minimum.
        last = [space.at(vector) for vector in path[-_POPULATION // 2 :]]
        return self.best_of(last, hard, next(seeds))

    def best_of(self, points: Sequence[Algorithm], hard: Objective, seed: int) -> Algorithm:
        keepers = self.keepers(points)
        return keepers[hard.shares(keepers, 4 * _HARD_ORDERS, seed).min(axis=0).argmax()]

    def _ranking(self, space: Space, vectors: np.ndarray, hard: Objective, seed: int) -> np.ndarray:
        """Their indices, from the best down."""
        points = [space.at(vector) for vector in vectors]
        worst = hard.shares(points, _HARD_ORDERS, seed).min(axis=0)
        return np.argsort(_PENALTY * self._shortfalls(points, self.orders, seed, _MARGIN) - worst)
