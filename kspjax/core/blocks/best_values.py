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
    """A building block that ranks the items added to it by value, and points at one place.

    Use it for a threshold such as the k-th best item so far. `at` chooses the place, and `key` and
    `marked` describe the item that holds it. Make one with `best_values`, and keep it in the rule's
    state. It is immutable: `add` and `at` return a new block.
    """

    _held: "_Sorted | _ByRank"
    _place: jax.Array
    _last_added: jax.Array
    _places: int = field(metadata={"static": True})

    def add(self, item: Item, where: Flag = True, mark: Flag = False) -> "BestValues":
        """Add an item to the ranking. The block goes on pointing at the same place.

        Adding one item twice makes the run raise `InputError`. Inside a `lax` function or `vmap`,
        the repeat adds nothing.

        Args:
            item: the arrival. An ignored item adds nothing.
            where: one boolean. If it is false, nothing is added.
            mark: one boolean that is stored with the item, such as whether it is in the sample.
                `marked` reads it back.

        Returns:
            The new block.
        """
        where = one_flag("where", where) & (item.value_key._code > 0)
        where, last_added = added_once(self._last_added, item, where)
        code = jnp.where(where, item.value_key._code | one_flag("mark", mark), 0)
        held = self._held.add(code).at(self._place)
        return replace(self, _held=held, _last_added=last_added)

    def at(self, place: Scalar) -> "BestValues":
        """Point at another place from now on. A new block points at the best item.

        Args:
            place: a whole number, where 1 is the best item. It may be traced. Place 0 holds a key
                that no item beats. A place beyond the block's `places` makes the run raise
                `InputError`.

        Returns:
            The new block.
        """
        if np.ndim(place):
            raise InputError("at takes one place; ask for several one by one")
        require(place <= self._places, Fault.TOO_DEEP)
        if jnp.issubdtype(jnp.result_type(place), jnp.floating):
            require(place % 1 == 0, Fault.BROKEN_PLACE)
        place = jnp.int32(jnp.clip(place, 0, self._places))
        return replace(self, _held=self._held.at(place), _place=place)

    @property
    def key(self) -> Key:
        """The value key at the place pointed at, to compare with `item.value_key`.

        A place that is not yet filled has the lowest key, and place 0 has one that no item beats.
        """
        return Key(self._held.pointed_at._code & ~1, "value")

    @property
    def marked(self) -> jax.Array:
        """Whether the item pointed at was added with a mark. A place not yet filled is marked."""
        return revealed(self._held.pointed_at._code & 1 == 1)

    def _asking_as(self, earlier: "BestValues", unless: Flag) -> "BestValues":
        return self.at(jnp.where(unless, self._place, earlier._place))


def best_values(problem: Problem, places: int | None = None) -> BestValues:
    """Make an empty building block for the most valuable of the items added.

    Call it in a rule's `init`, or give it as `init` itself, as in `Rule(best_values, step)`.

    Args:
        problem: what `init` was given.
        places: how many of the best items it keeps. It sets an array's size, so it must be a Python
            int, such as `problem.max_k`. None is k, or 1 for a rule that neither reads k nor
            declares equal weights.

    Returns:
        A `BestValues` that points at the best place, to keep in the rule's state.
    """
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
