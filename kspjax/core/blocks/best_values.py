"""Building block: the j-th best value among the items added so far."""

from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp

from kspjax.core.blocks.cursor import Cursor, rank_of, read
from kspjax.core.keys import Key
from kspjax.core.rule import Item, Mode, Problem
from kspjax.core.types import Flag, Scalar

MAX_SCALARS = 32
_PLACEHOLDER = 1  # rank 0, marked


class BestValues(Protocol):
    """Keep it in a rule's state; every method returns a new one."""

    def add(self, item: Item, where: Flag = True, mark: Flag = False) -> "BestValues":
        """Include the item if `where` holds, with a mark to know it by."""

    def at(self, place: Scalar) -> "BestValues":
        """Point at the `place`-th best, counting from 1. Call it again after `add`."""

    @property
    def key(self) -> Key:
        """The key pointed at. Places not yet filled hold the lowest key."""

    @property
    def marked(self) -> jax.Array:
        """Its mark. Places not yet filled are marked."""


def best_values(problem: Problem, places: int | None = None) -> BestValues:
    """An empty `BestValues` that knows the first `places` places, k unless told."""
    places = max(problem.max_k if places is None else places, 1)
    if problem._mode is Mode.SERIAL:
        return _ByRank(Cursor.empty(problem._ranks))
    placeholder = Key(jnp.int32(_PLACEHOLDER), "value")
    if problem._mode is Mode.LOCKSTEP and places <= MAX_SCALARS:
        # Under vmap each scalar becomes one row of lanes, which the compiler vectorises best.
        return _Sorted((placeholder,) * places, placeholder)
    return _Sorted(Key(jnp.full(places, _PLACEHOLDER, jnp.int32), "value"), placeholder)


class _Sorted(NamedTuple):
    """Keys from the best down, the mark in their spare bit. Insertion needs no scatter."""

    keys: Key | tuple[Key, ...]
    pointed_at: Key

    def add(self, item: Item, where: Flag = True, mark: Flag = False) -> "_Sorted":
        new = jnp.where(where, item.value_key._code | jnp.int32(mark), 0)

        def insert(own: jax.Array, better: jax.Array) -> Key:
            return Key(jnp.maximum(own, jnp.minimum(better, new)), "value")

        if isinstance(self.keys, Key):
            codes = self.keys._code
            return self._replace(keys=insert(codes, jnp.concatenate([new[None], codes[:-1]])))
        scalars = [key._code for key in self.keys]
        return self._replace(keys=tuple(map(insert, scalars, [new, *scalars])))

    def at(self, place: Scalar) -> "_Sorted":
        place = jnp.int32(place)
        if isinstance(self.keys, Key):
            return _Sorted(self.keys, Key(read(self.keys._code, place - 1), "value"))
        code = self.keys[0]._code
        for own_place, key in enumerate(self.keys[1:], 2):
            code = jnp.where(place >= own_place, key._code, code)
        return _Sorted(self.keys, Key(code, "value"))

    @property
    def key(self) -> Key:
        return Key(self.pointed_at._code & ~1, "value")

    @property
    def marked(self) -> jax.Array:
        return self.pointed_at._code & 1 == 1


class _ByRank(NamedTuple):
    """A count of one at each rank added. Its cost does not grow with the number of places."""

    cursor: Cursor

    def add(self, item: Item, where: Flag = True, mark: Flag = False) -> "_ByRank":
        rank = jnp.where(where, rank_of(item.value_key), 0)
        return _ByRank(self.cursor.add(rank, jnp.where(mark, 1.0, -1.0)))

    def at(self, place: Scalar) -> "_ByRank":
        return _ByRank(self.cursor.seek(jnp.maximum(place, 1)))

    @property
    def key(self) -> Key:
        return Key(2 * self.cursor.rank, "value")

    @property
    def marked(self) -> jax.Array:
        return self.cursor.entry > 0
