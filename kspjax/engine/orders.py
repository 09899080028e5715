"""Where arrival orders come from.

Orders form a grid. The order in row j and column i shows item `relabelings[i][rows[j][t]]` at time
t, and has the number `j * width + i`. The scan relabels the instance once for each column, after
which one row of orders reads neighbouring memory at every step.
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from kspjax.support.limits import one_of

# With fewer items the variance of composed orders depends too much on the reused permutations.
MIN_COMPOSED_ITEMS = 32
HEIGHT = 32  # rows in a block of composed orders


class Orders:
    """A list of given orders, and what every source has in common."""

    width = 1
    draws_ties = False  # the earlier row wins
    keeps_times = True  # an instance's own arrival times hold

    def __init__(self, n: int, seed: int, listed: np.ndarray | None = None) -> None:
        self.n, self.seed, self._listed = n, seed, listed

    def relabelings(self, columns: np.ndarray) -> np.ndarray:
        return np.broadcast_to(np.arange(self.n, dtype=np.int32), (len(columns), self.n))

    def rows(self, start: int, stop: int) -> np.ndarray:
        assert self._listed is not None
        return self._listed.take(np.arange(start, stop), axis=0, mode="clip").astype(np.int32)


class AllOrders(Orders):
    """Each permutation is a row, and each way the coins can fall is a column."""

    keeps_times = False

    def __init__(self, n: int, scenarios: int) -> None:
        super().__init__(n, 0, _permutations(n))
        self.width, self.count = scenarios, scenarios * math.factorial(n)


class IndependentOrders(Orders):
    """A fresh shuffle for every order."""

    draws_ties, keeps_times = True, False

    def rows(self, start: int, stop: int) -> np.ndarray:
        size = max(1, 2**14 // self.n)
        blocks = [self._block(index, size) for index in range(start // size, -(-stop // size))]
        return np.concatenate(blocks)[start % size :][: stop - start]

    def _block(self, index: int, size: int) -> np.ndarray:
        generator = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(3, index)))
        return generator.permuted(np.tile(np.arange(self.n), (size, 1)), axis=1).astype(np.int32)


class ComposedOrders(Orders):
    """Products P[M[Q]] of 64 fixed P, 32 fixed Q and one fresh M for every 2,048 orders.

    Each order is exactly uniform and any two are independent, so a mean has the variance that it
    would have over independent orders. The fresh M makes blocks independent given the P and Q.
    """

    width = 64
    draws_ties, keeps_times = True, False

    @cached_property
    def _outer(self) -> np.ndarray:
        return _shuffles(self.n, self.seed, self.width, 0)

    @cached_property
    def inner(self) -> np.ndarray:
        return _shuffles(self.n, self.seed, HEIGHT, 1)

    @cached_property
    def outer_inverses(self) -> np.ndarray:
        return _inverse(self._outer)

    @cached_property
    def inner_inverses(self) -> np.ndarray:
        return _inverse(self.inner)

    def middles(self, start: int, count: int, inverted: bool = False) -> np.ndarray:
        """The M of each block that `count` rows can touch, if the first is `start`."""
        blocks = start // HEIGHT + np.arange((count + 2 * HEIGHT - 2) // HEIGHT)
        blocks = blocks.clip(max=(start + count - 1) // HEIGHT).tolist()
        return np.stack([_middle(self.n, self.seed, block, inverted) for block in blocks])

    def relabelings(self, columns: np.ndarray) -> np.ndarray:
        return self._outer.take(columns, axis=0, mode="clip")

    def rows(self, start: int, stop: int) -> np.ndarray:
        blocks, rows = np.divmod(start % HEIGHT + np.arange(stop - start), HEIGHT)
        return self.middles(start, stop - start)[blocks[:, None], self.inner[rows]]


@lru_cache(maxsize=40)  # a round's, which its branches and instances share
def _middle(n: int, seed: int, block: int, inverted: bool) -> np.ndarray:
    middle = _shuffles(n, seed, 1, 2, block * HEIGHT)
    return (_inverse(middle) if inverted else middle)[0]


def _shuffles(n: int, seed: int, count: int, *stream: int) -> np.ndarray:
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))
    shuffles = np.empty((count, n), np.int32)
    for shuffle in shuffles:
        shuffle[:] = generator.permutation(n)
    return shuffles


def random_orders(n: int, seed: int, shuffle: str = "composed") -> Orders:
    """The orders depend on these three alone, so every rule and chunk size sees the same."""
    one_of("shuffle", shuffle, "composed", "independent")
    if shuffle == "composed" and n >= MIN_COMPOSED_ITEMS:
        return _composed(n, seed)
    return IndependentOrders(n, seed)


_composed = lru_cache(maxsize=1)(ComposedOrders)  # rules compared in turn share the shuffles


def _inverse(permutations: np.ndarray) -> np.ndarray:
    inverse, places = np.empty_like(permutations), np.arange(permutations.shape[1], dtype=np.int32)
    for target, permutation in zip(inverse, permutations, strict=True):
        target[permutation] = places
    return inverse


def _permutations(n: int) -> np.ndarray:
    listed = np.zeros((1, 0), np.int8)
    for item in range(n):
        listed = np.concatenate([np.insert(listed, at, item, axis=1) for at in range(item + 1)])
    return listed
