"""Raises the worst share on hard instances, while the mean share on others keeps to a minimum.

The minimum makes a ridge with a sharp crest, across which a smoothed gradient swings. So this keeps
the best of each population, and lets their spread set the next one's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from kspjax.core.algorithm import Algorithm
from kspjax.search.objective import Objective
from kspjax.search.space import Space

_POPULATION, _KEPT = 16, 4
_HARD_ORDERS, _ORDINARY_ORDERS = 512, 128
CHECKING_ORDERS = 2048
_FIRST_SPREAD = 0.3  # in the units of `Space`
_MARGIN = 0.002  # above the minimum, for the luck of a few orders
_PENALTY = 5  # in worst share, for each unit of ordinary share below the minimum


@dataclass(frozen=True)
class MinimumShare:
    share: float
    ordinary: Objective
    seed: int  # of the orders that say whether it is kept

    def shares(self, points: Sequence[Algorithm], orders: int, seed: int) -> np.ndarray:
        return self.ordinary.shares(points, orders, seed).mean(axis=0)

    def keepers(self, points: Sequence[Algorithm]) -> list[Algorithm]:
        """Those that keep to it, or else the closest."""
        earned = self.shares(points, CHECKING_ORDERS, self.seed)
        return list(compress(points, earned >= min(self.share, earned.max())))

    def search(self, space: Space, hard: Objective, steps: int, seeds: Iterator[int]) -> Algorithm:
        generator, centre = np.random.default_rng(next(seeds)), space.start()
        spread = np.full(len(centre), _FIRST_SPREAD) * space.units
        path = [centre]
        for _ in range(steps):
            noise = generator.normal(size=(_POPULATION // 2, len(centre)))
            moves = spread * np.concatenate([noise, -noise])
            points, seed = [space.at(centre + move) for move in moves], next(seeds)
            worst = hard.shares(points, _HARD_ORDERS, seed).min(axis=0)
            short = self.share + _MARGIN - self.shares(points, _ORDINARY_ORDERS, seed)
            kept = moves[np.argsort(_PENALTY * np.maximum(short, 0) - worst)[:_KEPT]]
            centre = centre + kept.mean(axis=0)
            spread = np.sqrt(0.7 * spread**2 + 0.3 * (kept**2).mean(axis=0))
            path.append(centre)
        # The last centre may lie just across the minimum.
        keepers = self.keepers([space.at(vector) for vector in path[-_POPULATION // 2 :]])
        worst = hard.shares(keepers, 4 * _HARD_ORDERS, next(seeds)).min(axis=0)
        return keepers[worst.argmax()]
