"""Amounts stored by rank, with a cursor where their running sum from the best reaches a target.

A target moves little between arrivals, so following it takes a few steps on average where a tree
takes log n. The steps vary by order, which suits orders that run one after another only.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.indexing import read, write
from kspjax.core.keys import Key
from kspjax.core.types import Scalar


def rank_of(key: Key) -> jax.Array:
    return key._code >> 1


class Worths(NamedTuple):
    """A second number at each rank, which is summed along with the amounts."""

    entries: jax.Array
    above: jax.Array


class Cursor(NamedTuple):
    """An entry's size is its amount. Its sign is free for a mark."""

    entries: jax.Array  # by rank from the bottom; rank 0 is endless, which stops the cursor
    rank: jax.Array
    entry: jax.Array  # at `rank`
    above: jax.Array  # the sum of the amounts above `rank`
    worths: Worths | None

    @classmethod
    def empty(cls, ranks: int, with_worths: bool = False) -> "Cursor":
        entries, zero = jnp.where(jnp.arange(ranks + 1) == 0, jnp.inf, 0.0), jnp.float64(0)
        worths = Worths(jnp.zeros(ranks + 1), zero) if with_worths else None
        return cls(entries, jnp.int32(0), jnp.float64(jnp.inf), zero, worths)

    def add(self, rank: jax.Array, entry: jax.Array, worth: Scalar = 0) -> "Cursor":
        """Give an empty rank its entry. Rank 0 swallows any."""
        # The cursor is never below 0. Saying so makes the writes wait for the last seek's reads,
        # and XLA would otherwise copy the whole array to keep the two apart.
        is_swallowed, is_above = (rank == 0) | (self.rank < 0), rank > self.rank
        entry, worths = jnp.where(is_swallowed, jnp.inf, entry), self.worths
        if worths is not None:
            worth = jnp.where(is_swallowed, 0.0, worth)
            worths = Worths(write(worths.entries, rank, worth), worths.above + is_above * worth)
        return Cursor(
            write(self.entries, rank, entry),
            self.rank,
            jnp.where(rank == self.rank, entry, self.entry),
            self.above + jnp.where(is_above, abs(entry), 0),
            worths,
        )

    def seek(self, target: Scalar) -> "Cursor":
        """Move to the rank with `above < target <= above + its own amount`."""
        top = len(self.entries) - 1
        risen = self.rise_while(lambda at: (at.above >= target) & (at.rank < top))
        return lax.while_loop(lambda at: at.above + abs(at.entry) < target, Cursor._down, risen)

    def rise_while(self, goes_on: Callable[["Cursor"], jax.Array]) -> "Cursor":
        return lax.while_loop(goes_on, Cursor._up, self)

    def _up(self) -> "Cursor":
        rank = self.rank + 1
        entry = read(self.entries, rank)
        return Cursor(self.entries, rank, entry, self.above - abs(entry), self._passing(rank, -1))

    def _down(self) -> "Cursor":
        rank, above = self.rank - 1, self.above + abs(self.entry)
        return Cursor(
            self.entries, rank, read(self.entries, rank), above, self._passing(rank + 1, 1)
        )

    def _passing(self, rank: jax.Array, sign: int) -> Worths | None:
        if self.worths is None:
            return None
        entries, above = self.worths
        return Worths(entries, above + sign * read(entries, rank))
