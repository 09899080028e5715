"""Building block: the fractional packing, densest first, of the items added so far."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from kspjax.core.blocks.cursor import Cursor, rank_of, write
from kspjax.core.keys import Key
from kspjax.core.rule import Item, Mode, Problem
from kspjax.core.types import Flag, Scalar

# Sums of weights are floats, exact below 2**53 units. This much short of a budget counts as equal.
ROUNDING = 1e-14
_UNLIMITED = 1e300


class GreedyPacking(NamedTuple):
    """Keep it in a rule's state; `add` and `within` return a new one."""

    weights: "_Followed | _Tree | _Listed"
    budget: jax.Array

    def add(self, item: Item, where: Flag = True) -> "GreedyPacking":
        """Include the item if `where` holds."""
        key = item.ignored_unless(where).density_key
        return GreedyPacking(self.weights.add(key, jnp.float64(item.units), item.time), self.budget)

    def within(self, budget_units: Scalar, where: Flag = True) -> "GreedyPacking":
        """Pack into this budget, on the scale of `item.units`. Call it again after `add`.

        Unless `where` holds everything is packed, which saves work while no answer is needed.
        """
        budget = jnp.where(where, jnp.float64(budget_units), _UNLIMITED)
        return GreedyPacking(self.weights.within(budget * (1 - ROUNDING)), budget)

    def reaches(self, item: Item) -> jax.Array:
        """Whether the denser items leave some budget for this one, added or not."""
        is_left = self.weights.denser(item.density_key) < self.budget * (1 - ROUNDING)
        return (rank_of(item.density_key) > 0) & (is_left | (item.units == 0))

    def share(self, item: Item) -> jax.Array:
        """The part of an added item that is packed: (budget - denser weight) / weight, clipped."""
        left = self.budget - self.weights.denser(item.density_key)
        part = jnp.where(item.units == 0, 1, jnp.minimum(left / item.units, 1))
        return jnp.where(self.reaches(item), part, 0)


def greedy_packing(problem: Problem) -> GreedyPacking:
    """An empty `GreedyPacking`. In a simulation an arrival costs it O(log n) at most."""
    kinds: dict[Mode, Any] = {Mode.SERIAL: _Followed, Mode.LOCKSTEP: _Tree, Mode.LIVE: _Listed}
    return GreedyPacking(kinds[problem._mode].empty(problem._ranks), jnp.float64(0))


class _Followed(NamedTuple):
    """Follows the one item that the budget cuts. Denser items are wholly in, the others out."""

    cursor: Cursor

    @classmethod
    def empty(cls, ranks: int) -> "_Followed":
        return cls(Cursor.empty(ranks))

    def add(self, key: Key, units: jax.Array, time: jax.Array) -> "_Followed":
        return _Followed(self.cursor.add(rank_of(key), units))

    def within(self, budget: jax.Array) -> "_Followed":
        return _Followed(self.cursor.seek(budget))

    def denser(self, key: Key) -> jax.Array:
        """Exact at the cut. Elsewhere it is only as good as `reaches` and `share` need."""
        rank, cut = rank_of(key), self.cursor.rank
        return jnp.where(rank == cut, self.cursor.above, jnp.where(rank > cut, -jnp.inf, jnp.inf))


class _Tree(NamedTuple):
    """A binary tree of sums in heap order: one scatter and one gather, the same in every lane."""

    sums: jax.Array

    @classmethod
    def empty(cls, ranks: int) -> "_Tree":
        return cls(jnp.zeros(2 << ranks.bit_length()))

    def _path(self, key: Key) -> jax.Array:
        leaves = len(self.sums) // 2
        return (leaves + rank_of(key)) >> jnp.arange(leaves.bit_length() - 1, dtype=jnp.int32)

    def add(self, key: Key, units: jax.Array, time: jax.Array) -> "_Tree":
        return _Tree(self.sums.at[self._path(key)].add(units, unique_indices=True))

    def within(self, budget: jax.Array) -> "_Tree":
        return self

    def denser(self, key: Key) -> jax.Array:
        path = self._path(key)
        return jnp.where(path & 1 == 0, self.sums[path | 1], 0).sum()


class _Listed(NamedTuple):
    """Keys and weights by arrival. Live ranks shift with each offer, so they cannot be indices."""

    keys: Key
    units: jax.Array

    @classmethod
    def empty(cls, ranks: int) -> "_Listed":
        length = ranks + -ranks % 1024  # XLA sums in blocks, and slowly if one is not full
        return cls(Key(jnp.zeros(length, jnp.int32), "density"), jnp.zeros(length))

    def add(self, key: Key, units: jax.Array, time: jax.Array) -> "_Listed":
        keys = Key(write(self.keys._code, time, key._code), "density")
        return _Listed(keys, write(self.units, time, units))

    def within(self, budget: jax.Array) -> "_Listed":
        return self

    def denser(self, key: Key) -> jax.Array:
        return jnp.where(self.keys > key, self.units, 0).sum()
