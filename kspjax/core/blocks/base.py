"""What the building blocks have in common."""

from typing import Self

import jax
import jax.numpy as jnp

from kspjax.core.faults import Fault, is_first_call, require
from kspjax.core.rule import Item
from kspjax.core.types import Flag, State
from kspjax.errors import InputError


class Block:
    def _settled(self) -> Self:
        """Live, the engine calls this between offers. A step itself then writes to no array."""
        return self


def settled(state: State) -> State:
    def is_block(node: State) -> bool:
        return isinstance(node, Block)

    return jax.tree.map(lambda n: n._settled() if is_block(n) else n, state, is_leaf=is_block)


def one_flag(name: str, given: Flag) -> jax.Array:
    if jnp.ndim(given):
        raise InputError(f"{name} must be one boolean, not an array of shape {jnp.shape(given)}")
    return jnp.asarray(given, bool)


def added_once(last_added: jax.Array, item: Item, where: jax.Array) -> jax.Array:
    """The time of the last item added. With one `add` in a step, XLA drops it as unread."""
    time = jnp.int32(item.time)
    if not is_first_call("add"):
        require(~where | (last_added != time), Fault.ADDED_TWICE)
    return jnp.where(where, time, last_added)
