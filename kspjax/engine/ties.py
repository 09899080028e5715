"""Each random order breaks its own ties, as a `Selector` does, so that no row is favoured.

Every item draws a priority from the order's ticket, and the higher one wins a tie of value or of
density. Items that are alike in everything need none: swapping them changes nothing.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from kspjax.core.coins import split
from kspjax.core.indexing import read
from kspjax.core.types import Array
from kspjax.engine.lane import Columns
from kspjax.instances.instance import Instance

_PRIORITY_BITS = 38  # beside a rank of up to 5 million, and the bit for a mark
_FIRST_DRAW = np.uint64(1 << 62)  # far from the draws of the coins
_BLOCK = 1 << 15  # of priorities, which then stay in the cache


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

    def drawn(self, tickets: np.ndarray, width: int) -> np.ndarray:
        """For each ticket, the items' indices from its densest down, padded to `width`."""
        count, flat = len(self.slots), tickets.ravel()
        drawn = np.tile(np.arange(width, dtype=np.int32), (len(flat), 1))
        if count:
            # One sort of plain integers: the group, then the priority from the highest, the index.
            bits = np.uint64(count.bit_length())
            index, mask = np.arange(count, dtype=np.uint64), (np.uint64(1) << bits) - np.uint64(1)
            frame, step = self.groups << (np.uint64(64) - bits) | index, max(_BLOCK // count, 1)
            for at in range(0, len(flat), step):
                keys = ~priorities(flat[at : at + step, None], self.rows) >> bits & ~mask | frame
                keys.sort(axis=1)
                drawn[at : at + step, :count] = keys & mask
        return drawn.reshape(*tickets.shape, width)

    def codes_after(self, drawn: np.ndarray) -> np.ndarray:
        """For each ticket, each item's code."""
        codes, count = np.zeros_like(drawn), len(self.slots)
        np.put_along_axis(codes, drawn[..., :count], self.codes, axis=-1)
        return codes


def table_width(counts: Collection[int], ranks: int) -> int:
    """Widths are static, so only a few are used."""
    most = max(counts)
    return 0 if most == 0 else next(w for w in (ranks // 32, ranks // 4, ranks) if w >= most)
