"""A scan that takes several steps in each turn of its loop.

A GPU launches kernels for every turn, and can merge those of the steps within one. Building blocks
flush their pending updates once a turn, and a turn's decisions are the bits of one word.
"""

from collections.abc import Callable
from functools import partial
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
    """As `lax.scan`, for an `unroll` of at most 16. The decisions are still to be `unpacked`."""

    def turn(length: int, carry: Carry, start: jax.Array) -> tuple[Carry, jax.Array]:
        own = jax.tree.map(lambda leaf: lax.dynamic_slice_in_dim(leaf, start, length), arrivals)
        word = jnp.uint16(0)
        for index in range(length):
            carry = carry.between_steps(flush=False) if index else carry
            carry, taken = step(carry, jax.tree.map(itemgetter(index), own))
            word |= jnp.uint16(taken) << index
        return carry.between_steps(), word

    def scan(carry: Carry, start: int, stop: int, length: int) -> tuple[Carry, jax.Array]:
        return lax.scan(partial(turn, length), carry, jnp.arange(start, stop, length, jnp.uint32))

    steps = len(arrivals[0])
    whole = steps - steps % unroll
    carry, words = scan(carry, 0, whole, unroll)
    if whole == steps:
        return carry, words
    carry, last = scan(carry, whole, steps, 1)
    last_word = (last << jnp.arange(len(last), dtype=jnp.uint16)).sum(dtype=jnp.uint16)
    return carry, jnp.append(words, last_word)


def unpacked(words: jax.Array, unroll: int, steps: int) -> jax.Array:
    """From (instance, point, turn, row, column) to the same by step."""
    bits = words[:, :, :, None] >> jnp.arange(unroll, dtype=jnp.uint16)[:, None, None] & 1
    return bits.reshape(*words.shape[:2], -1, *words.shape[3:])[:, :, :steps] == 1
