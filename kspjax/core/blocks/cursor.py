"""Amounts stored by rank, with a cursor where their running sum from the best reaches a target.

A target moves little between arrivals, so following it takes a few steps on average where a tree
takes log n. The steps vary by order, which suits orders that run one after another only.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.keys import Key
from kspjax.core.types import Scalar


def read(array: jax.Array, index: Scalar) -> jax.Array:
    return lax.dynamic_index_in_dim(array, jnp.uint32(index), keepdims=False)  # unsigned: no wrap


def write(array: jax.Array, index: Scalar, entry: Scalar) -> jax.Array:
    return lax.dynamic_update_index_in_dim(array, entry, jnp.uint32(index), 0)


def rank_of(key: Key) -> jax.Array:
    return key._code >> 1


class Cursor(NamedTuple):
    """An entry's size is its amount. Its sign is free for a mark."""

    entries: jax.Array  # by rank from the bottom; rank 0 is endless, which stops the cursor
    rank: jax.Array
    entry: jax.Array  # at `rank`
    above: jax.Array  # the sum of the amounts above `rank`

    @classmethod
    def empty(cls, ranks: int) -> "Cursor":
        entries = jnp.where(jnp.arange(ranks + 1) == 0, jnp.inf, 0.0)
        return cls(entries, jnp.int32(0), jnp.float64(jnp.inf), jnp.float64(0))

    def add(self, rank: jax.Array, entry: jax.Array) -> "Cursor":
        """Give an empty rank its entry. Rank 0 swallows any."""
        # The cursor is never below 0. Saying so makes this write wait for the last seek's reads,
        # and XLA would otherwise copy the whole array to keep the two apart.
        entry = jnp.where((rank == 0) | (self.rank < 0), jnp.inf, entry)
        return Cursor(
            write(self.entries, rank, entry),
            self.rank,
            jnp.where(rank == self.rank, entry, self.entry),
            self.above + jnp.where(rank > self.rank, abs(entry), 0),
        )

    def seek(self, target: Scalar) -> "Cursor":
        """Move to the rank with `above < target <= above + its own amount`."""

        def up(place: tuple) -> tuple:
            rank, _, above = place
            entry = read(self.entries, rank + 1)
            return rank + 1, entry, above - abs(entry)

        def down(place: tuple) -> tuple:
            rank, entry, above = place
            return rank - 1, read(self.entries, rank - 1), above + abs(entry)

        top = len(self.entries) - 1
        place = lax.while_loop(lambda p: (p[2] >= target) & (p[0] < top), up, self[1:])
        place = lax.while_loop(lambda p: p[2] + abs(p[1]) < target, down, place)
        return Cursor(self.entries, *place)
