"""Each random order breaks its own ties, as a `Selector` does, so that no row is favoured.

Every item draws a priority from the order's ticket, and the higher one wins a tie of value or of
density. Items that are alike in everything need none: swapping them changes nothing.
"""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from kspjax.core.coins import split
from kspjax.core.indexing import read
from kspjax.core.types import Array, ArrayTree
from kspjax.data.instance import Instance
from kspjax.engine.lane import Columns

_PRIORITY_BITS = 38  # beside a rank of up to 5 million, and the bit for a mark
_FIRST_DRAW = np.uint64(1 << 62)  # far from the draws of the coins
_BLOCK = 1 << 15  # of priorities, which then stay in the cache
_DEVICE_BLOCK = 1 << 24


class Ties(NamedTuple):
    """By row, a label that it shares with the rows that it draws lots with, or else -1."""

    by_value: np.ndarray
    by_density: np.ndarray
    kinds: np.ndarray  # equal for rows that the rule cannot tell apart


def ties_of(instance: Instance, reads: Collection[str], features: Sequence[str]) -> Ties:
    """Those that can change what a rule does, given which keys it reads."""
    fitting = np.flatnonzero(instance.weight_units <= instance.capacity_units)
    labels = [
        instance.value_ranks[fitting] if "value_code" in reads else np.arange(len(fitting)),
        instance.density_ranks[fitting] if "density_code" in reads else np.arange(len(fitting)),
    ]
    # An item in a tie that matters has one priority, which settles its other tie too.
    kinds = instance.kinds(features if "features" in reads else ())
    matters = np.zeros(len(fitting), bool)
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


def priorities(tickets: Array, rows: Array) -> Array:
    return split(tickets, rows.astype(np.uint64) + _FIRST_DRAW)


def shared_codes(codes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Items with one label all get the lowest of their codes."""
    is_tied = (labels >= 0) & (codes > 0)
    lowest = np.full(labels.max(initial=0) + 1, np.iinfo(codes.dtype).max)
    np.minimum.at(lowest, labels[is_tied], codes[is_tied])
    return np.where(is_tied, lowest[labels], codes).astype(codes.dtype)


def with_ties_broken(row: Columns, ticket: Array, density_codes: Array | None) -> Columns:
    """A value's code has room for the priority. A density's must stay a rank, and is looked up."""
    if row.row is not None:
        low_bits = jnp.int64(priorities(ticket, row.row) >> (64 - _PRIORITY_BITS))
        code = (jnp.int64(row.value_code) << _PRIORITY_BITS) | (low_bits << 1)
        row = row._replace(value_code=jnp.where(row.value_code > 0, code, 0))
    if density_codes is not None:
        drawn = read(jnp.asarray(density_codes), row.tie)
        row = row._replace(density_code=jnp.where(row.tie < 0, row.density_code, drawn))
    return row


class DensityTies(NamedTuple):
    """The items that draw lots for their density ranks, from the densest down."""

    slots: np.ndarray  # in the columns
    rows: np.ndarray  # in the instance
    codes: np.ndarray
    groups: np.ndarray  # counted from 0

    @classmethod
    def of(cls, codes: np.ndarray, rows: np.ndarray, labels: np.ndarray) -> "DensityTies":
        slots = np.flatnonzero(labels >= 0)
        slots = slots[np.argsort(-codes[slots])]
        groups = np.cumsum(np.diff(labels[slots], prepend=labels[slots[:1]]) != 0)
        return cls(slots, rows[slots], codes[slots], groups.astype(np.uint64))

    def indices(self, length: int) -> np.ndarray:
        """For each slot, its index here or -1."""
        indices = np.full(length, -1, np.int32)
        indices[self.slots] = np.arange(len(self.slots))
        return indices

    def lots(self, width: int, ranked: int) -> "Lots":
        """Padded to `width`, for an instance with so many `ranked` items."""
        count = len(self.slots)
        bits = np.uint64(max(count, 1).bit_length())
        frame = self.groups.astype(np.uint64) << (np.uint64(64) - bits)
        frame |= np.arange(count, dtype=np.uint64)

        def padded(column: np.ndarray, filler: int = 0) -> np.ndarray:
            return np.append(column, np.full(width - count, filler, column.dtype))

        codes = self.codes.astype(np.int32)
        places = ranked - codes // 2
        return Lots(
            padded(frame, 2**64 - 1), padded(self.rows), padded(codes), padded(places), bits
        )


class Lots(NamedTuple):
    """`DensityTies`, ready for one sort of plain integers: group, priority, index."""

    frame: ArrayTree  # the group and the index; all ones for padding, which so stays last
    rows: ArrayTree
    codes: ArrayTree
    places: ArrayTree  # in the order of density
    bits: ArrayTree  # of a group, and of an index

    def _indices(self, tickets: Array, xp: Any) -> ArrayTree:
        """For each ticket, from its densest item down."""
        mask = (np.uint64(1) << self.bits) - np.uint64(1)
        keys = ~priorities(tickets[..., None], self.rows) >> self.bits & ~mask | self.frame
        return (xp.sort(keys, axis=-1, stable=False) & mask).astype(np.int32)

    def drawn_on_host(self, tickets: np.ndarray, with_places: bool) -> tuple:
        """For each ticket: each item's code, and the place of the item that gets each code."""
        count, flat = int(np.count_nonzero(self.codes)), tickets.ravel()
        unpadded = Lots._make([*(column[:count] for column in self[:-1]), self.bits])
        codes, places = np.zeros((2, len(flat), len(self.codes)), np.int32)
        for at in range(0, len(flat), step := max(_BLOCK // max(count, 1), 1)):
            indices = unpadded._indices(flat[at : at + step], np)
            np.put_along_axis(codes[at : at + step], indices, unpadded.codes, axis=-1)
            if with_places:
                places[at : at + step, :count] = self.places[indices]
        shape = *tickets.shape, -1
        return codes.reshape(shape), places.reshape(shape) if with_places else None

    def drawn_on_device(self, tickets: Array, with_places: bool) -> tuple:
        """The same, a few tickets at a time, since a sort needs several times their memory."""

        def draw(ticket: Array) -> tuple:
            indices = self._indices(ticket, jnp)
            codes = jnp.zeros_like(self.codes).at[indices].set(self.codes, mode="drop")
            return codes, self.places[indices] if with_places else None

        at_once = math.gcd(tickets.size, 1 << (_DEVICE_BLOCK // len(self.codes)).bit_length())
        drawn = lax.map(jax.vmap(draw), tickets.reshape(-1, at_once))
        return jax.tree.map(lambda leaf: leaf.reshape(*tickets.shape, -1), drawn)


def table_width(counts: Collection[int], ranks: int) -> int:
    """Widths are static, so only a few are used."""
    most = max(counts)
    return 0 if most == 0 else next(w for w in (ranks // 32, ranks // 4, ranks) if w >= most)
