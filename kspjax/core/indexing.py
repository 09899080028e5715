"""Array access by a traced index, without the checks and scatters of `jnp`."""

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.types import Scalar


def read(array: jax.Array, index: Scalar) -> jax.Array:
    return lax.dynamic_index_in_dim(array, jnp.uint32(index), keepdims=False)  # unsigned: no wrap


def write(array: jax.Array, index: Scalar, entry: Scalar) -> jax.Array:
    return lax.dynamic_update_index_in_dim(array, entry, jnp.uint32(index), 0)


def take_rows(table: jax.Array, indices: jax.Array) -> jax.Array:
    return table.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)
