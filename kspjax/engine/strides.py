"""A scan that takes several steps in each turn of its loop.

A GPU launches kernels for every turn, and can merge those of the steps within one. Building blocks
write to their arrays once a turn, and a turn's decisions are the bits of one word.
"""

from collections.abc import Callable
from operator import itemgetter

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.blocks.base import set_aside, settled
from kspjax.core.types import ArrayTree, State
from kspjax.engine.lane import Lane


def scan_in_strides(
    step: Callable[..., tuple[Lane, jax.Array]], lanes: Lane, arrivals: ArrayTree, stride: int
) -> tuple[Lane, jax.Array]:
    """`lanes` go by row and column, and `stride` is at most 16."""

    def between(change: Callable[[State], State], lanes: Lane) -> Lane:
        return lanes._replace(state=change(lanes.state))

    def one(lanes: Lane, arrival: ArrayTree) -> tuple[Lane, jax.Array]:
        return step(between(settled, lanes), arrival)

    def several(lanes: Lane, arrivals: ArrayTree) -> tuple[Lane, jax.Array]:
        taken = jnp.uint16(0)
        for index in range(stride):
            lanes = between(set_aside, lanes) if index else lanes
            lanes, own = step(lanes, jax.tree.map(itemgetter(index), arrivals))
            taken |= jnp.uint16(own) << index
        return between(settled, lanes), taken

    whole = len(arrivals[0]) // stride * stride
    if stride == 1 or not whole:
        return lax.scan(one, lanes, arrivals)
    strides = jax.tree.map(lambda leaf: leaf[:whole].reshape(-1, stride, *leaf.shape[1:]), arrivals)
    lanes, taken = lax.scan(several, lanes, strides)
    bits = jnp.arange(stride, dtype=jnp.uint16)[:, None, None]
    taken = (taken[:, None] >> bits & 1 == 1).reshape(whole, *taken.shape[1:])
    if whole == len(arrivals[0]):
        return lanes, taken
    lanes, last = lax.scan(one, lanes, jax.tree.map(lambda leaf: leaf[whole:], arrivals))
    return lanes, jnp.concatenate([taken, last])
