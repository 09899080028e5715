"""Keys put items in a strict order, and say nothing else about them."""

from dataclasses import dataclass, field
from typing import Literal, TypeVar

import jax
import jax.numpy as jnp

from kspjax.core.types import Flag

Tree = TypeVar("Tree")


def where(condition: Flag, if_true: Tree, if_false: Tree) -> Tree:
    """`jnp.where` for keys, and for tuples of numbers and keys."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Key:
    """An item's place by value or by density, ties broken. It can only be compared and stored.

    The code inside is twice a rank from the bottom, which leaves a bit for `BestValues` to mark.
    A simulation ranks over the whole instance, so reading the code would be looking ahead. Live,
    it ranks over the offers so far, and every stored key is renumbered when an offer arrives.
    """

    _code: jax.Array
    kind: str = field(metadata={"static": True})

    @classmethod
    def lowest(cls, kind: Literal["value", "density"] = "value") -> "Key":
        """The key that every item beats, except an ignored one."""
        return cls(jnp.int32(0), kind)

    def __gt__(self, other: "Key") -> jax.Array:
        if not isinstance(other, Key) or other.kind != self.kind:
            raise TypeError(f"a {self.kind} key can only be compared with a {self.kind} key")
        return self._code > other._code

    def __lt__(self, other: "Key") -> jax.Array:
        return other > self

    def __ge__(self, other: "Key") -> jax.Array:
        return ~(other > self)

    def __le__(self, other: "Key") -> jax.Array:
        return ~(self > other)
