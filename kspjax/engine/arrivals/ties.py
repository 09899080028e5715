"""Each random order breaks its own ties, as a `Selector` does, so that no row is favoured.

Every item draws a priority from the order's key, and the higher one wins a tie of value or of
density. Items that are alike in everything need none: swapping them changes nothing.
"""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from kspjax.core.coins import split
from kspjax.core.indexing import read
from kspjax.core.types import Array, ArrayTree
from kspjax.data.instance import Instance
from kspjax.engine.arrays import Items, padded
from kspjax.engine.program import Program

_PRIORITY_BITS = 38  # beside a rank of up to 5 million, and the bit for a mark
_FIRST_DRAW = np.uint64(1 << 62)  # far from the draws of the coins
_BLOCK = 1 << 15  # of priorities, which then stay in the cache
_DEVICE_BLOCK = 1 << 24
_LONG = 1 << 12  # items, from which a run is likely to take longer than its compilation


class Ties(NamedTuple):
    """By row, a label that it shares with the rows that it draws a tie with, or else -1."""

    by_value: np.ndarray
    by_density: np.ndarray
    kinds: np.ndarray  # equal for rows that no run can tell apart


def ties_of(instance: Instance, program: Program, reads: Collection[str] = ()) -> Ties | None:
    """Those that can change what a rule does, given which keys it reads. None if it reads none."""
    reads, features = {*program.reads, *reads}, program.structure.features
    if not reads & {"value_code", "density_code"}:
        return None
    fitting = np.flatnonzero(instance.weight_units <= instance.capacity_units)
    labels = [
        instance.value_ranks[fitting] if "value_code" in reads else np.arange(len(fitting)),
        instance.density_ranks[fitting] if "density_code" in reads else np.arange(len(fitting)),
    ]
    # An item in a tie that matters has one priority, which settles its other tie too.
    kinds = instance.kinds(features if "features" in reads else ())
    # Were a draw spared where actual weights are equal, how a tie falls would depend on them.
    matters = np.full(len(fitting), instance.has_actual_weights)
    for label in labels:
        matters |= _is_mixed(label, kinds[fitting])
    ties = np.full((2, instance.n), -1)
    for own, label in zip(ties, labels, strict=True):
        is_drawn = matters & (np.bincount(label)[label] > 1)
        own[fitting[is_drawn]] = label[is_drawn]
    return Ties(ties[0], ties[1], kinds)


def _is_mixed(labels: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """For each row, whether rows of several kinds have its label."""
    one_kind = np.zeros(labels.max(initial=0) + 1, kinds.dtype)
    one_kind[labels] = kinds
    return np.bincount(labels, one_kind[labels] != kinds)[labels] > 0


def priorities(keys: Array, rows: Array) -> Array:
    return split(keys, rows.astype(np.uint64) + _FIRST_DRAW)


def shared_codes(codes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Items with one label all get the lowest of their codes."""
    is_tied = (labels >= 0) & (codes > 0)
    lowest = np.full(labels.max(initial=0) + 1, np.iinfo(codes.dtype).max)
    np.minimum.at(lowest, labels[is_tied], codes[is_tied])
    return np.where(is_tied, lowest[labels], codes).astype(codes.dtype)


def with_ties_broken(item: Items, key: Array, density_codes: Array | None) -> Items:
    """A value's code has room for the priority. A density's must stay a rank, and is looked up."""
    if item.row is not None:
        low_bits = jnp.int64(priorities(key, item.row) >> (64 - _PRIORITY_BITS))
        code = (jnp.int64(item.value_code) << _PRIORITY_BITS) | (low_bits << 1)
        item = item._replace(value_code=jnp.where(item.value_code > 0, code, 0))
    if density_codes is not None:
        drawn = read(jnp.asarray(density_codes), item.tie)
        item = item._replace(density_code=jnp.where(item.tie < 0, item.density_code, drawn))
    return item


def tied_slots(ties: jax.Array, width: int) -> jax.Array:
    """The inverse of `Items.tie`. An index that no item has gets a slot beyond the last."""
    slots = jnp.arange(len(ties), dtype=jnp.uint32)
    return jnp.full(width, len(ties), jnp.uint32).at[jnp.uint32(ties)].set(slots, mode="drop")


class TieTable(NamedTuple):
    """The items whose ranks of density are drawn, from the densest down.

    A draw is one sort of plain integers, which hold a group, a priority and an index.
    """

    slots: ArrayTree  # in the arrays of items
    rows: ArrayTree  # in the instance
    codes: ArrayTree
    places: ArrayTree  # in the order of density
    frame: ArrayTree  # the group and the index; all ones for padding, which so stays last
    bits: ArrayTree  # of a group, and of an index

    @classmethod
    def of(cls, codes: np.ndarray, rows: np.ndarray, labels: np.ndarray, ranked: int) -> "TieTable":
        """The arrays go by slot. So many of the instance's items are `ranked`."""
        slots = np.flatnonzero((labels >= 0) & (codes > 0))
        slots = slots[np.argsort(-codes[slots])]
        groups = np.cumsum(np.diff(labels[slots], prepend=labels[slots[:1]]) != 0, dtype=np.uint64)
        bits = np.uint64(max(len(slots), 1).bit_length())
        frame = groups << (np.uint64(64) - bits) | np.arange(len(slots), dtype=np.uint64)
        return cls(slots, rows[slots], codes[slots], ranked - codes[slots] // 2, frame, bits)

    def indices(self, length: int) -> np.ndarray:
        """For each slot, its index here or -1."""
        indices = np.full(length, -1, np.int32)
        indices[self.slots] = np.arange(len(self.slots))
        return indices

    def padded(self, width: int) -> "TieTable":
        frame = padded(self.frame, width, np.uint64(2**64 - 1))
        return TieTable._make([*(padded(each, width) for each in self[:4]), frame, self.bits])

    def _sorted(self, keys: Array, xp: Any) -> ArrayTree:
        """For each key, the indices from its densest item down."""
        mask = (np.uint64(1) << self.bits) - np.uint64(1)
        packed = ~priorities(keys[..., None], self.rows) >> self.bits & ~mask | self.frame
        return (xp.sort(packed, axis=-1, stable=False) & mask).astype(np.int32)

    def drawn_on_host(self, keys: np.ndarray, width: int) -> np.ndarray:
        """For each key, each item's code."""
        flat, step = keys.ravel(), max(_BLOCK // max(len(self.codes), 1), 1)
        codes = np.zeros((len(flat), width), np.int32)
        for at in range(0, len(flat), step):
            indices = self._sorted(flat[at : at + step], np)
            np.put_along_axis(codes[at : at + step], indices, self.codes, axis=-1)
        return codes.reshape(*keys.shape, -1)

    def drawn_on_device(self, keys: Array, with_places: bool) -> tuple:
        """The same, and the place of the item that gets each code.

        It takes a few keys at a time, since a sort needs several times their memory.
        """

        def draw(key: Array) -> tuple:
            indices = self._sorted(key, jnp)
            codes = jnp.zeros_like(self.codes).at[indices].set(self.codes, mode="drop")
            return codes, self.places[indices] if with_places else None

        at_once = math.gcd(keys.size, 1 << (_DEVICE_BLOCK // len(self.codes)).bit_length())
        drawn = lax.map(jax.vmap(draw), keys.reshape(-1, at_once))
        return jax.tree.map(lambda leaf: leaf.reshape(*keys.shape, -1), drawn)


NO_TIES = TieTable.of(np.zeros(0, np.int32), np.zeros(0, int), np.zeros(0, int), 0)


def table_width(counts: Collection[int], ranks: int) -> int:
    """Widths are static, so only a few are used where the instance is short."""
    most, shifts = max(counts), (5, 2, 0) if ranks < _LONG else range(5, -1, -1)
    return 0 if most == 0 else next(ranks >> shift for shift in shifts if ranks >> shift >= most)
