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

_BEYOND_ANY_SUM = 1e299


def rank_of(key: Key) -> jax.Array:
    return key._code >> 1


def _added(entries: jax.Array, rank: jax.Array, amount: Scalar) -> jax.Array:
    return write(entries, rank, read(entries, rank) + amount)


class Worths(NamedTuple):
    """A second number at each rank, which is summed along with the amounts."""

    entries: jax.Array
    above: jax.Array


class Cursor(NamedTuple):
    """An entry's size is its amount. Its sign is free for a mark."""

    entries: jax.Array  # by rank from the bottom. Rank 0 swallows what is ignored
    rank: jax.Array
    above: jax.Array  # the sum of the amounts above `rank`
    worths: Worths | None

    @classmethod
    def empty(cls, ranks: int, with_worths: bool = False) -> "Cursor":
        zero = jnp.float64(0)
        worths = Worths(jnp.zeros(ranks + 1), zero) if with_worths else None
        return cls(jnp.zeros(ranks + 1), jnp.int32(0), zero, worths)

    @property
    def entry(self) -> jax.Array:
        return read(self.entries, self.rank)

    def add(self, rank: jax.Array, entry: jax.Array, worth: Scalar = 0) -> "Cursor":
        is_above, worths = rank > self.rank, self.worths
        if worths is not None:
            above = worths.above + jnp.where(is_above, worth, 0)
            worths = Worths(_added(worths.entries, rank, worth), above)
        above = self.above + jnp.where(is_above, abs(entry), 0)
        return Cursor(_added(self.entries, rank, entry), self.rank, above, worths)

    def seek(self, target: Scalar) -> "Cursor":
        """Move to the rank with `above < target <= above + its own amount`, or else to 0."""

        def is_too_low(at: Cursor) -> jax.Array:
            # With no limit, as during a sample, the compiler can then drop both loops.
            has_limit = target < _BEYOND_ANY_SUM
            return (at.above >= target) & (at.rank < len(self.entries) - 1) & has_limit

        def is_too_high(at: Cursor) -> jax.Array:
            return (at.above + abs(at.entry) < target) & (at.rank > 0)

        return lax.while_loop(is_too_high, Cursor._down, self.rise_while(is_too_low))

    def rise_while(self, goes_on: Callable[["Cursor"], jax.Array]) -> "Cursor":
        return lax.while_loop(goes_on, Cursor._up, self)

    def _up(self) -> "Cursor":
        rank = self.rank + 1
        above = self.above - abs(read(self.entries, rank))
        return Cursor(self.entries, rank, above, self._passing(rank, -1))

    def _down(self) -> "Cursor":
        above = self.above + abs(self.entry)
        return Cursor(self.entries, self.rank - 1, above, self._passing(self.rank, 1))

    def _passing(self, rank: jax.Array, sign: int) -> Worths | None:
        if self.worths is None:
            return None
        entries, above = self.worths
        return Worths(entries, above + sign * read(entries, rank))
