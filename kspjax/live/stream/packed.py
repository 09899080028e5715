"""A tree's scalars as one array, since each array into or out of a compiled call costs time."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Packed:
    words: jax.Array  # the bits of each scalar
    arrays: list[jax.Array]  # the other leaves
    tree: Any = field(metadata={"static": True})
    types: tuple = field(metadata={"static": True})  # of each scalar, and None for an array

    @classmethod
    def of(cls, whole: Any) -> "Packed":
        leaves, tree = jax.tree.flatten(whole)
        types = tuple(leaf.dtype if _is_plain_scalar(leaf) else None for leaf in leaves)
        scalars = (leaf.astype(_widest(leaf.dtype)) for leaf in filter(_is_plain_scalar, leaves))
        words = jnp.stack([lax.bitcast_convert_type(scalar, jnp.int64) for scalar in scalars])
        return cls(words, [leaf for leaf in leaves if not _is_plain_scalar(leaf)], tree, types)

    def unpacked(self) -> Any:
        words, arrays = iter(self.words), iter(self.arrays)
        return self.tree.unflatten(
            next(arrays)
            if dtype is None
            else lax.bitcast_convert_type(next(words), _widest(dtype)).astype(dtype)
            for dtype in self.types
        )


def _is_plain_scalar(leaf: jax.Array) -> bool:
    return leaf.ndim == 0 and getattr(leaf.dtype, "kind", "other") in ("b", "i", "u", "f")


def _widest(dtype: Any) -> Any:
    return {"f": jnp.float64, "u": jnp.uint64}.get(dtype.kind, jnp.int64)
