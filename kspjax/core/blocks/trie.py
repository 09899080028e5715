"""Amounts stored under long integers, with sums in their order, where no ranks are known.

It is a crit-bit tree: a fork holds the first bit at which the integers below it differ. It needs no
balancing, and sums only ever grow, so they lose no digits.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.indexing import read, write
from kspjax.core.rule import LABEL_WORDS

_END = 64 * LABEL_WORDS  # the bit of a leaf
_ROOT = 1  # the place in `links` that holds the root; leaf 0 has no other use for it


def _digit(label: jax.Array, bit: jax.Array) -> jax.Array:
    return jnp.int32((read(label, bit >> 6) >> jnp.uint64(63 - (bit & 63))) & 1)


class Trie(NamedTuple):
    """The i-th label is node 2i, and the fork made for it is node 2i + 1. Label 0 is all zeros."""

    labels: jax.Array  # (label, word), the highest word first
    links: jax.Array  # three for each node: its bit, its low child, its high child
    sums: jax.Array  # (node, amount)
    size: jax.Array

    @classmethod
    def empty(cls, most: int, amounts: int) -> "Trie":
        slots = most + 2  # one for label 0, and one that swallows what is not added
        labels = jnp.zeros((slots, LABEL_WORDS), jnp.uint64)
        links = jnp.zeros(6 * slots, jnp.int32).at[0].set(_END)
        return cls(labels, links, jnp.zeros((2 * slots, amounts)), jnp.int32(0))

    def _bit(self, node: jax.Array) -> jax.Array:
        return read(self.links, 3 * node)

    def _link(self, node: jax.Array, label: jax.Array) -> jax.Array:
        """Where `links` holds the child on the label's side."""
        return 3 * node + 1 + _digit(label, self._bit(node))

    def _parting_bit(self, label: jax.Array) -> jax.Array:
        """The first bit at which the label differs from its nearest neighbour."""
        leaf = lax.while_loop(
            lambda node: self._bit(node) < _END,
            lambda node: read(self.links, self._link(node, label)),
            self.links[_ROOT],
        )
        unlike = read(self.labels, leaf >> 1) ^ label
        bits = 64 * jnp.arange(LABEL_WORDS, dtype=jnp.int32) + jnp.int32(lax.clz(unlike))
        return jnp.where(unlike != 0, bits, _END).min()

    def above(self, label: jax.Array) -> jax.Array:
        """The sums of the amounts under higher labels."""
        parting = self._parting_bit(label)

        def descend(place: tuple) -> tuple:
            node, total = place
            link, high = self._link(node, label), 3 * node + 2
            passed = jnp.where(link < high, read(self.sums, read(self.links, high)), 0)
            return read(self.links, link), total + passed

        start = self.links[_ROOT], jnp.zeros(self.sums.shape[1])
        node, total = lax.while_loop(lambda place: self._bit(place[0]) < parting, descend, start)
        is_below = (parting < _END) & (_digit(label, parting) == 0)
        return total + jnp.where(is_below, read(self.sums, node), 0)

    def cut(self, target: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Where the first amount's sum from the top reaches a target: the sums above, and there."""

        def descend(place: tuple) -> tuple:
            node, total = place
            low, high = read(self.links, 3 * node + 1), read(self.links, 3 * node + 2)
            further = total + read(self.sums, high)
            is_passed = further[0] < target
            return jnp.where(is_passed, low, high), jnp.where(is_passed, further, total)

        start = self.links[_ROOT], jnp.zeros(self.sums.shape[1])
        leaf, total = lax.while_loop(lambda place: self._bit(place[0]) < _END, descend, start)
        return total, read(self.sums, leaf)

    def add(self, label: jax.Array, amounts: jax.Array) -> "Trie":
        """The label must be new, or all zeros, which adds nothing."""
        parting, index = self._parting_bit(label), self.size + 1
        is_new = parting < _END
        amounts = jnp.where(is_new, amounts, 0)

        def descend(place: tuple) -> tuple:
            _, node, sums = place
            link = self._link(node, label)
            return link, read(self.links, link), write(sums, node, read(sums, node) + amounts)

        start = jnp.int32(_ROOT), self.links[_ROOT], self.sums
        link, node, sums = lax.while_loop(lambda p: self._bit(p[1]) < parting, descend, start)
        leaf, fork, is_high = 2 * index, 2 * index + 1, _digit(label, parting) == 1
        low, high = jnp.where(is_high, node, leaf), jnp.where(is_high, leaf, node)
        new_links = jnp.stack([jnp.int32(_END), low, low, parting, low, high])
        links = write(self.links, link, jnp.where(is_new, fork, node))
        return Trie(
            write(self.labels, index, jnp.where(is_new, label, 0)),
            lax.dynamic_update_slice(links, new_links, [3 * leaf]),
            lax.dynamic_update_slice_in_dim(
                sums, jnp.stack([amounts, read(sums, node) + amounts]), leaf, 0
            ),
            self.size + is_new,
        )
