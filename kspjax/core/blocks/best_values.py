"""Building block: the j-th best value among the items added so far."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from kspjax.core.blocks.base import Block, added_once, one_flag
from kspjax.core.blocks.cursor import Cursor, rank_of
from kspjax.core.faults import Fault, require
from kspjax.core.indexing import read
from kspjax.core.keys import Key, highest_code, revealed
from kspjax.core.rule import Item, Mode, Problem
from kspjax.core.setting import UNKNOWN_K
from kspjax.core.types import Flag, Scalar
from kspjax.errors import InputError
from kspjax.support.limits import MAX_ITEMS, whole_number

MAX_SCALARS = 32
_PLACEHOLDER = 1  # rank 0, marked


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BestValues(Block):
    """Keep it in a rule's state; every method returns a new one."""

    _held: "_Sorted | _ByRank"
    _place: jax.Array
    _last_added: jax.Array
    _places: int = field(metadata={"static": True})

    def add(self, item: Item, where: Flag = True, mark: Flag = False) -> "BestValues":
        """Include the item if `where` holds, with a mark to know it by."""
        where = one_flag("where", where) & (item.value_key._code > 0)
        where, last_added = added_once(self._last_added, item, where)
        code = jnp.where(where, item.value_key._code | one_flag("mark", mark), 0)
        held = self._held.add(code).at(self._place)
        return replace(self, _held=held, _last_added=last_added)

    def at(self, place: Scalar) -> "BestValues":
        """Point at the `place`-th best, counting from 1. A new block points at the best."""
        if np.ndim(place):
            raise InputError("at takes one place; ask for several one by one")
        require(place <= self._places, Fault.TOO_DEEP)
        if jnp.issubdtype(jnp.result_type(place), jnp.floating):
            require(place % 1 == 0, Fault.BROKEN_PLACE)
        place = jnp.int32(jnp.clip(place, 0, self._places))
        return replace(self, _held=self._held.at(place), _place=place)

    @property
    def key(self) -> Key:
        """The key pointed at: the lowest for a place not yet filled, and above all for place 0."""
        return Key(self._held.pointed_at._code & ~1, "value")

    @property
    def marked(self) -> jax.Array:
        """Its mark. Places not yet filled are marked."""
        return revealed(self._held.pointed_at._code & 1 == 1)

    def _asking_as(self, earlier: "BestValues", unless: Flag) -> "BestValues":
        return self.at(jnp.where(unless, self._place, earlier._place))


def best_values(problem: Problem, places: int | None = None) -> BestValues:
    """An empty `BestValues` that holds the first `places` places, by default k, or else one."""
    if isinstance(places, jax.core.Tracer):
        raise InputError("places sets an array's size, so write problem.max_k for problem.k in it")
    if places is None:
        places = 1 if problem.max_k is UNKNOWN_K else problem.max_k
    places = min(max(whole_number("places", places, 0), 1), MAX_ITEMS)
    return BestValues(_empty(problem, places), jnp.int32(1), jnp.int32(-1), places)


def _empty(problem: Problem, places: int) -> "_Sorted | _ByRank":
    placeholder = Key(jnp.asarray(_PLACEHOLDER, problem._value_code_type), "value")
    if problem._mode is Mode.SERIAL and problem._value_code_type == np.int32:  # codes are ranks
        return _ByRank(Cursor.empty(problem._ranks), placeholder)
    if problem._mode is Mode.LOCKSTEP and places <= MAX_SCALARS:
        # Under vmap each scalar becomes one row of lanes, which the compiler vectorises best.
        return _Sorted((placeholder,) * places, placeholder)
    return _Sorted(Key(jnp.full(places, placeholder._code), "value"), placeholder)


def _pointed_at(place: jax.Array, code: jax.Array) -> Key:
    return Key(jnp.where(place > 0, code, highest_code(code)), "value")


class _Sorted(NamedTuple):
    """Keys from the best down, the mark in their spare bit. Insertion needs no scatter."""

    keys: Key | tuple[Key, ...]
    pointed_at: Key

    def add(self, new: jax.Array) -> "_Sorted":
        def insert(own: jax.Array, better: jax.Array) -> Key:
            return Key(jnp.maximum(own, jnp.minimum(better, new)), "value")

        if isinstance(self.keys, Key):
            codes = self.keys._code
            return self._replace(keys=insert(codes, jnp.concatenate([new[None], codes[:-1]])))
        scalars = [key._code for key in self.keys]
        return self._replace(keys=tuple(map(insert, scalars, [new, *scalars])))

    def at(self, place: jax.Array) -> "_Sorted":
        if isinstance(self.keys, Key):
            return _Sorted(self.keys, _pointed_at(place, read(self.keys._code, place - 1)))
        code = self.keys[0]._code
        for own_place, key in enumerate(self.keys[1:], 2):
            code = jnp.where(place >= own_place, key._code, code)
        return _Sorted(self.keys, _pointed_at(place, code))


class _ByRank(NamedTuple):
    """A count of one at each rank added. Its cost does not grow with the number of places."""

    cursor: Cursor
    pointed_at: Key

    def add(self, new: jax.Array) -> "_ByRank":
        entry = jnp.where(new & 1 == 1, 1.0, -1.0)
        return self._replace(cursor=self.cursor.add(rank_of(Key(new, "value")), entry))

    def at(self, place: jax.Array) -> "_ByRank":
        cursor = self.cursor.seek(jnp.maximum(place, 1))
        is_marked = (cursor.entry > 0) | (cursor.rank == 0)
        return _ByRank(cursor, _pointed_at(place, 2 * cursor.rank + is_marked))
