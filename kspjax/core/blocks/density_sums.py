"""Weights and values summed in the order of density: the three forms behind `GreedyPacking`."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

import jax
import jax.numpy as jnp

from kspjax.core.blocks.cursor import Cursor, rank_of
from kspjax.core.blocks.trie import Trie
from kspjax.core.indexing import read
from kspjax.core.keys import where
from kspjax.core.rule import LABEL_WORDS, Item, Mode


class DensitySums(Protocol):
    def is_ranked(self, item: Item) -> jax.Array:
        """False for an ignored item."""

    def add(self, item: Item, value: jax.Array) -> Self: ...

    def within(self, budget: jax.Array) -> Self:
        """Get ready for questions about this budget."""

    def denser(self, item: Item, exact_above: jax.Array | None = None) -> jax.Array:
        """The weight of the denser items.

        It need only be on the right side of the budget, and exact from `exact_above` up to it.
        """

    def value(self, budget: jax.Array) -> jax.Array: ...

    def settled(self) -> Self: ...


def _part(room: jax.Array, weight: jax.Array) -> jax.Array:
    return jnp.where(weight > 0, jnp.clip(room / weight, 0, 1), 0)


def _value_at_cut(budget: jax.Array, above: jax.Array, at_cut: jax.Array) -> jax.Array:
    """From pairs of weight and value."""
    return above[1] + _part(budget - above[0], at_cut[0]) * at_cut[1]


def _amounts(item: Item, value: jax.Array, count: int) -> jax.Array:
    return jnp.stack([jnp.float64(item.units), value][:count])


class _Followed(NamedTuple):
    """Follows the one item that the budget cuts. Denser items are wholly in, the others out."""

    cursor: Cursor

    @classmethod
    def empty(cls, ranks: int, with_value: bool) -> "_Followed":
        return cls(Cursor.empty(ranks, with_value))

    def is_ranked(self, item: Item) -> jax.Array:
        return rank_of(item.density_key) > 0

    def add(self, item: Item, value: jax.Array) -> "_Followed":
        return _Followed(self.cursor.add(rank_of(item.density_key), jnp.float64(item.units), value))

    def within(self, budget: jax.Array) -> "_Followed":
        return _Followed(self.cursor.seek(budget))

    def denser(self, item: Item, exact_above: jax.Array | None = None) -> jax.Array:
        rank, at = rank_of(item.density_key), self.cursor
        if exact_above is not None:
            # An added item above the cut is wholly in. Another must first push lesser ones out.
            goal = jnp.where(read(at.entries, rank) == 0, rank, 0)
            at = at.rise_while(lambda at: (at.rank < goal) & (at.above > exact_above))
        return jnp.where(rank == at.rank, at.above, jnp.where(rank > at.rank, 0, jnp.inf))

    def value(self, budget: jax.Array) -> jax.Array:
        at, worths = self.cursor, self.cursor.worths
        assert worths is not None
        value = worths.above + _part(budget - at.above, at.entry) * read(worths.entries, at.rank)
        return jnp.where(budget > 0, value, 0)

    def settled(self) -> "_Followed":
        return self


class _Tree(NamedTuple):
    """A binary tree of sums in heap order: one scatter and one gather, the same in every lane."""

    sums: jax.Array  # (node, amount)

    @classmethod
    def empty(cls, ranks: int, with_value: bool) -> "_Tree":
        return cls(jnp.zeros((2 << ranks.bit_length(), 1 + with_value)))

    @property
    def _levels(self) -> int:
        return len(self.sums).bit_length() - 2

    def _path(self, item: Item) -> jax.Array:
        leaf = len(self.sums) // 2 + rank_of(item.density_key)
        return leaf >> jnp.arange(self._levels, dtype=jnp.int32)

    def is_ranked(self, item: Item) -> jax.Array:
        return rank_of(item.density_key) > 0

    def add(self, item: Item, value: jax.Array) -> "_Tree":
        amounts = _amounts(item, value, self.sums.shape[1])
        return _Tree(self.sums.at[self._path(item)].add(amounts, unique_indices=True))

    def within(self, budget: jax.Array) -> "_Tree":
        return self

    def denser(self, item: Item, exact_above: jax.Array | None = None) -> jax.Array:
        path = self._path(item)
        return jnp.where(path & 1 == 0, self.sums[path | 1, 0], 0).sum()

    def value(self, budget: jax.Array) -> jax.Array:
        node, above = jnp.int32(1), jnp.zeros(2)
        for _ in range(self._levels):
            further = above + self.sums[2 * node + 1]
            node, above = where(further[0] < budget, (2 * node, further), (2 * node + 1, above))
        return _value_at_cut(budget, above, self.sums[node])

    def settled(self) -> "_Tree":
        return self


class _Labelled(NamedTuple):
    """Live ranks shift with each offer, so items go by their labels. The newest waits outside."""

    trie: Trie
    label: jax.Array
    amounts: jax.Array

    @classmethod
    def empty(cls, ranks: int, with_value: bool) -> "_Labelled":
        no_label = jnp.zeros(LABEL_WORDS, jnp.uint64)
        return cls(Trie.empty(ranks, 1 + with_value), no_label, jnp.zeros(1 + with_value))

    def is_ranked(self, item: Item) -> jax.Array:
        return jnp.any(_label_of(item) != 0)

    def add(self, item: Item, value: jax.Array) -> "_Labelled":
        new = _label_of(item), _amounts(item, value, len(self.amounts))
        return _Labelled(self.trie, *where(self.is_ranked(item), new, (self.label, self.amounts)))

    def within(self, budget: jax.Array) -> "_Labelled":
        return self

    def denser(self, item: Item, exact_above: jax.Array | None = None) -> jax.Array:
        # No later item can wait outside, so the one there is never denser: it is this one.
        return self.trie.above(_label_of(item))[0]

    def value(self, budget: jax.Array) -> jax.Array:
        part = _part(budget - self.trie.above(self.label)[0], self.amounts[0])
        rest = budget - part * self.amounts[0]
        return part * self.amounts[1] + _value_at_cut(rest, *self.trie.cut(rest))

    def settled(self) -> "_Labelled":
        trie = self.trie.add(self.label, self.amounts)
        return _Labelled(trie, jnp.zeros_like(self.label), jnp.zeros_like(self.amounts))


def _label_of(item: Item) -> jax.Array:
    assert item._density_label is not None
    return item._density_label


SUMS_BY_MODE: dict[Mode, Callable[[int, bool], DensitySums]] = {
    Mode.SERIAL: _Followed.empty,
    Mode.LOCKSTEP: _Tree.empty,
    Mode.LIVE: _Labelled.empty,
}
