"""Where arrival orders come from.

Orders form a grid. The order in row j and column i shows item `relabelings[i][rows[j][t]]` at time
t, and has the number `j * width + i`. With a relabelled copy of the instance for each
column, one row of orders reads neighbouring memory at every step.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property, lru_cache

import jax
import numpy as np

from kspjax.core.coins import coin_keys
from kspjax.core.indexing import take_rows
from kspjax.engine.arrays import padded
from kspjax.support.limits import one_of

# With fewer items the variance of composed orders depends too much on the reused permutations.
MIN_COMPOSED_ITEMS = 32
HEIGHT = 32  # rows in a block of composed orders


class Orders(ABC):
    """Numbered orders of n items, each with the key of its coins."""

    width = 1
    draws_ties = True  # or else the earlier row wins
    keeps_times = False  # whether an instance's own arrival times hold

    def __init__(self, n: int, seed: int) -> None:
        self.n, self.seed = n, seed

    @abstractmethod
    def rows(self, start: int, stop: int) -> np.ndarray: ...

    def keys(self, numbers: np.ndarray) -> np.ndarray:
        return coin_keys(self.seed, numbers)

    def listed(self, numbers: np.ndarray) -> np.ndarray:
        """The orders with these rising numbers, one to a row."""
        return self.rows(numbers[0], numbers[-1] + 1)[numbers - numbers[0]]

    def only(self, numbers: np.ndarray) -> "ListedOrders":
        return ListedOrders(self.seed, self.listed(numbers), numbers, self.draws_ties, False)


class ListedOrders(Orders):
    """Past the list's end its last order repeats. `numbers` are those that the keys go by."""

    def __init__(
        self,
        seed: int,
        listed: np.ndarray,
        numbers: np.ndarray | None = None,
        draws_ties: bool = False,
        keeps_times: bool = True,
    ) -> None:
        super().__init__(listed.shape[1], seed)
        self._listed, self._numbers = listed, numbers
        self.draws_ties, self.keeps_times = draws_ties, keeps_times

    def rows(self, start: int, stop: int) -> np.ndarray:
        return self._listed.take(np.arange(start, stop), axis=0, mode="clip").astype(np.int32)

    def keys(self, numbers: np.ndarray) -> np.ndarray:
        own = numbers if self._numbers is None else self._numbers.take(numbers, mode="clip")
        return super().keys(own)


class AllOrders(ListedOrders):
    """Each permutation is a row, and each way the coins can fall is a column."""

    def __init__(self, n: int, scenarios: int) -> None:
        super().__init__(0, _permutations(n), keeps_times=False)
        self.width, self.count = scenarios, scenarios * math.factorial(n)

    def keys(self, numbers: np.ndarray) -> np.ndarray:
        return (numbers % self.width).astype(np.uint64)


class IndependentOrders(Orders):
    """A fresh shuffle for every order."""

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

    @cached_property
    def outer(self) -> np.ndarray:
        return _shuffles(self.n, self.seed, self.width, 0)

    @cached_property
    def inner(self) -> np.ndarray:
        return _shuffles(self.n, self.seed, HEIGHT, 1)

    @cached_property
    def outer_inverses(self) -> np.ndarray:
        return _inverse(self.outer)

    @cached_property
    def inner_inverses(self) -> np.ndarray:
        return _inverse(self.inner)

    def middles(self, start: int, count: int, inverted: bool = False) -> np.ndarray:
        """The M of each block that `count` rows can touch, if the first is `start`."""
        blocks = start // HEIGHT + np.arange((count + 2 * HEIGHT - 2) // HEIGHT)
        blocks = blocks.clip(max=(start + count - 1) // HEIGHT).tolist()
        return np.stack([_middle(self.n, self.seed, block, inverted) for block in blocks])

    def rows(self, start: int, stop: int) -> np.ndarray:
        blocks, rows = np.divmod(start % HEIGHT + np.arange(stop - start), HEIGHT)
        return self.middles(start, stop - start)[blocks[:, None], self.inner[rows]]

    def times_of(self, items: np.ndarray, start: int, count: int) -> np.ndarray:
        """When these items arrive, by order, in `count` whole rows. No whole order is built."""
        places = self.middles(start, count, inverted=True)[:, self.outer_inverses[:, items]]
        blocks, rows = np.divmod(start % HEIGHT + np.arange(count), HEIGHT)
        pairs = zip(rows, blocks, strict=True)
        return np.concatenate([self.inner_inverses[row].take(places[at]) for row, at in pairs])

    def listed(self, numbers: np.ndarray) -> np.ndarray:
        rows, columns = np.divmod(numbers, self.width)
        return self.outer[columns[:, None], super().listed(rows)]


def composed_rows(middles: jax.Array, inner: jax.Array, rows: jax.Array) -> jax.Array:
    """`ComposedOrders.rows` on the device, so that the host need send only each block's M."""
    places = rows[..., None] // HEIGHT, take_rows(inner, rows % HEIGHT)
    return middles.at[places].get(mode="promise_in_bounds", wrap_negative_indices=False)


def pad_orders(permutations: np.ndarray, length: int) -> np.ndarray:
    """Padding arrives last, so no rule can notice it."""
    return padded(permutations, length, np.arange(permutations.shape[1], length))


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


def orders_of(n: int, seed: int, shuffle: str = "composed") -> Orders:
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
