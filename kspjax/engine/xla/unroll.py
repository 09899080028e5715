"""A scan that takes several steps in each turn of its loop.

A GPU launches kernels for every turn, and can merge those of the steps within one. Building blocks
flush their pending updates once a turn, and a turn's decisions are the bits of one word.
"""

from collections.abc import Callable
from operator import itemgetter

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.types import ArrayTree
from kspjax.engine.step import Carry

Step = Callable[[Carry, ArrayTree], tuple[Carry, jax.Array]]


def unrolled_scan(
    step: Step, carry: Carry, arrivals: ArrayTree, unroll: int
) -> tuple[Carry, jax.Array]:
    """As `lax.scan`, for an `unroll` of at most 16."""

    def turn(carry: Carry, arrivals: ArrayTree) -> tuple[Carry, jax.Array]:
        taken = jnp.uint16(0)
        for index in range(len(arrivals[0])):
            carry = carry.between_steps(flush=False) if index else carry
            carry, own = step(carry, jax.tree.map(itemgetter(index), arrivals))
            taken |= jnp.uint16(own) << index
        return carry.between_steps(), taken

    def scan(carry: Carry, start: int, stop: int, length: int) -> tuple[Carry, jax.Array]:
        turns = jax.tree.map(lambda leaf: leaf[start:stop].reshape(-1, length), arrivals)
        carry, words = lax.scan(turn, carry, turns)
        return carry, (words[:, None] >> jnp.arange(length, dtype=jnp.uint16) & 1 == 1).ravel()

    steps = len(arrivals[0])
    carry, taken = scan(carry, 0, steps - steps % unroll, unroll)
    if steps % unroll == 0:
        return carry, taken
    carry, last = scan(carry, len(taken), steps, 1)
    return carry, jnp.concatenate([taken, last])
