"""What the building blocks have in common."""

from abc import ABC, abstractmethod
from typing import Self

import jax
import jax.numpy as jnp

from kspjax.core.faults import Fault, is_first_call, is_nested, require
from kspjax.core.rule import Item
from kspjax.core.types import Flag, State
from kspjax.errors import InputError


class Block(ABC):
    def _between_steps(self, flush: bool) -> Self:
        """Ready for the next step. A step writes to no array, and leaves its update pending.

        With `flush`, the pending updates go into the arrays, all in one scatter.
        """
        return self

    @abstractmethod
    def _asking_as(self, earlier: Self, unless: Flag) -> Self:
        """With the place or the budget of an earlier block, unless the condition holds."""


def _is_block(node: State) -> bool:
    return isinstance(node, Block)


def between_steps(state: State, flush: bool = True) -> State:
    def ready(node: State) -> State:
        return node._between_steps(flush) if _is_block(node) else node

    return jax.tree.map(ready, state, is_leaf=_is_block)


def only_if(condition: Flag, after: State, before: State) -> State:
    """Undoes a step on an ignored item. That added nothing, so no block's arrays are copied."""

    def choose(new: State, old: State) -> State:
        return new._asking_as(old, condition) if _is_block(new) else jnp.where(condition, new, old)

    return jax.tree.map(choose, after, before, is_leaf=_is_block)


def one_flag(name: str, given: Flag) -> jax.Array:
    if jnp.ndim(given):
        raise InputError(f"{name} must be one boolean, not an array of shape {jnp.shape(given)}")
    return jnp.asarray(given, bool)


def added_once(last_added: jax.Array, item: Item, where: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Whether to add the item, and the time of the last one added.

    With one `add` in a step, the compiler drops that time as unread.
    """
    time, is_first = jnp.int32(item.time), is_first_call("add")
    if is_nested():  # no fault can leave a loop under `vmap`, so a repeat is made harmless
        where &= last_added != time
    elif not is_first:
        require(~where | (last_added != time), Fault.ADDED_TWICE)
    return where, jnp.where(where, time, last_added)
