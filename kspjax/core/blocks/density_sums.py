"""Weights and values summed in the order of density: the three forms behind `GreedyPacking`."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

import jax
import jax.numpy as jnp
import numpy as np

from kspjax.core.blocks.cursor import Cursor, rank_of
from kspjax.core.blocks.trie import Trie
from kspjax.core.indexing import read, take_flat, write
from kspjax.core.keys import where
from kspjax.core.rule import LABEL_WORDS, Item, Mode
from kspjax.core.types import ArrayTree, Scalar

_GROUP = 8
_IS_LOWER = np.tri(_GROUP, k=-1)  # by two members: 1 where the second is the lower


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

    def between_steps(self, flush: bool) -> Self: ...


def _part(room: jax.Array, weight: jax.Array) -> jax.Array:
    return jnp.where(weight > 0, jnp.clip(room / weight, 0, 1), 0)


def _value_at_cut(budget: jax.Array, above: ArrayTree, at_cut: ArrayTree) -> jax.Array:
    """From pairs of weight and value."""
    return above[1] + _part(budget - above[0], at_cut[0]) * at_cut[1]


def _amounts(item: Item, value: jax.Array, count: int) -> jax.Array:
    return jnp.stack([jnp.float64(item.units), value][:count])


class _Followed(NamedTuple):
    """Follows the group of ranks that the budget cuts. Denser groups are wholly in, the others out.

    A cursor that went by single ranks would move at most arrivals, and each move is a branch that
    the processor cannot predict. Within a group, an update is one vector addition.
    """

    cursor: Cursor  # over the groups
    higher: tuple[jax.Array, ...]  # (group, member): weight, and maybe value, of higher members

    @classmethod
    def empty(cls, ranks: int, with_value: bool) -> "_Followed":
        groups = -(-ranks // _GROUP)
        higher = jnp.zeros((groups + 1, _GROUP))
        return cls(Cursor.empty(groups, with_value), (higher,) * (1 + with_value))

    @staticmethod
    def _place(item: Item) -> tuple[jax.Array, jax.Array]:
        """Its group, and which member it is. An ignored item has group 0 to itself."""
        place = jnp.uint32(rank_of(item.density_key)) + (_GROUP - 1)
        return jnp.int32(place // _GROUP), place % _GROUP

    def is_ranked(self, item: Item) -> jax.Array:
        return rank_of(item.density_key) > 0

    def add(self, item: Item, value: jax.Array) -> "_Followed":
        (group, member), amounts = self._place(item), (jnp.float64(item.units), value)
        is_lower = read(jnp.asarray(_IS_LOWER), member)
        higher = (
            write(sums, group, read(sums, group) + amount * is_lower)
            for sums, amount in zip(self.higher, amounts, strict=False)
        )
        return self._replace(cursor=self.cursor.add(group, *amounts), higher=tuple(higher))

    def within(self, budget: jax.Array) -> "_Followed":
        return self._replace(cursor=self.cursor.seek(budget))

    def denser(self, item: Item, exact_above: jax.Array | None = None) -> jax.Array:
        (group, member), at = self._place(item), self.cursor
        if exact_above is not None:  # an item that is not added must first push lesser ones out
            at = at.rise_while(lambda at: (at.rank < group) & (at.above > exact_above))
        exact = at.above + read(read(self.higher[0], group), member)
        return jnp.where(group == at.rank, exact, jnp.where(group > at.rank, 0, jnp.inf))

    def value(self, budget: jax.Array) -> jax.Array:
        at, worths = self.cursor, self.cursor.worths
        assert worths is not None
        weights, values = (read(sums, at.rank) for sums in self.higher)
        cut = jnp.sum(at.above + weights >= budget, dtype=jnp.uint32)
        above, at_cut = [], []
        for earlier, higher, whole in (
            (at.above, weights, at.entry),
            (worths.above, values, read(worths.entries, at.rank)),
        ):
            above.append(earlier + read(higher, cut))
            at_cut.append(jnp.where(cut > 0, read(higher, cut - 1), whole) - read(higher, cut))
        return jnp.where(budget > 0, _value_at_cut(budget, above, at_cut), 0)

    def between_steps(self, flush: bool) -> "_Followed":
        return self


class _Pending(NamedTuple):
    place: jax.Array  # from 1 for the densest
    amounts: tuple[jax.Array, ...]


class _Tree(NamedTuple):
    """Fenwick trees, the same work in every lane. Updates stay pending, to share one scatter."""

    sums: tuple[jax.Array, ...]  # of weights, and maybe of values
    pending: tuple[_Pending, ...]  # the last is this step's

    @classmethod
    def empty(cls, ranks: int, with_value: bool) -> "_Tree":
        return cls((jnp.zeros(ranks + 1),) * (1 + with_value), ()).between_steps(flush=False)

    @property
    def _end(self) -> int:
        """The place of an ignored item."""
        return len(self.sums[0])

    @property
    def _levels(self) -> jax.Array:
        return jnp.arange(self._end.bit_length(), dtype=jnp.int32)

    def _pending_up_to(self, place: jax.Array, amount: int) -> Scalar:
        return sum(jnp.where(own <= place, amounts[amount], 0) for own, amounts in self.pending)

    def _up_to(self, place: jax.Array, amount: int) -> jax.Array:
        heads = place >> self._levels
        nodes = jnp.where(heads & 1 == 1, heads << self._levels, 0)
        return take_flat(self.sums[amount], nodes).sum() + self._pending_up_to(place, amount)

    def is_ranked(self, item: Item) -> jax.Array:
        return rank_of(item.density_key) > 0

    def add(self, item: Item, value: jax.Array) -> "_Tree":
        amounts = (jnp.float64(item.units), jnp.float64(value))[: len(self.sums)]
        new = _Pending(self._end - rank_of(item.density_key), amounts)
        newest = where(self.is_ranked(item), new, self.pending[-1])
        return _Tree(self.sums, (*self.pending[:-1], newest))

    def within(self, budget: jax.Array) -> "_Tree":
        return self

    def denser(self, item: Item, exact_above: jax.Array | None = None) -> jax.Array:
        return self._up_to(self._end - rank_of(item.density_key) - 1, 0)

    def value(self, budget: jax.Array) -> jax.Array:
        levels, packed, weight = range(self._end.bit_length()), jnp.int32(0), jnp.float64(0)
        for level in reversed(levels):
            place = packed + (1 << level)
            further = weight + take_flat(self.sums[0], jnp.minimum(place, self._end - 1))
            fits = (place < self._end) & (further + self._pending_up_to(place, 0) < budget)
            packed, weight = where(fits, (place, further), (packed, weight))
        above, with_cut = (
            [self._up_to(place, amount) for amount in (0, 1)]
            for place in (packed, jnp.minimum(packed + 1, self._end - 1))
        )
        return _value_at_cut(budget, above, [b - a for a, b in zip(above, with_cut, strict=True)])

    def between_steps(self, flush: bool) -> "_Tree":
        nothing = _Pending(jnp.int32(self._end), (jnp.float64(0),) * len(self.sums))
        tree = self._flushed() if flush else self
        return _Tree(tree.sums, (*tree.pending, nothing))

    def _flushed(self) -> "_Tree":
        places, amounts = jax.tree.map(lambda *each: jnp.stack(each)[:, None], *self.pending)
        heads = (places - 1) >> self._levels
        nodes = jnp.where(heads & 1 == 0, (heads + 1) << self._levels, self._end)
        sums = (
            tree.at[nodes].add(amount, mode="drop", wrap_negative_indices=False)
            for tree, amount in zip(self.sums, amounts, strict=True)
        )
        return _Tree(tuple(sums), ())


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

    def between_steps(self, flush: bool) -> "_Labelled":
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
