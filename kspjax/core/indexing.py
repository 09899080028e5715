"""Array access by a traced index, without the checks and scatters of `jnp`."""

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap

from kspjax.core.types import Scalar


def read(array: jax.Array, index: Scalar) -> jax.Array:
    return lax.dynamic_index_in_dim(array, jnp.uint32(index), keepdims=False)  # unsigned: no wrap


def write(array: jax.Array, index: Scalar, entry: Scalar) -> jax.Array:
    return lax.dynamic_update_index_in_dim(array, entry, jnp.uint32(index), 0)


def take_rows(table: jax.Array, indices: jax.Array) -> jax.Array:
    return table.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)


@custom_vmap
def take_flat(table: jax.Array, indices: jax.Array) -> jax.Array:
    """`take_rows` for a table in each lane, without the GPU kernel that pairs two indices."""
    return take_rows(table, indices)


@take_flat.def_vmap
def _take_flat_in_lanes(
    lanes: int, is_batched: list[bool], table: jax.Array, indices: jax.Array
) -> tuple[jax.Array, bool]:
    if not is_batched[0]:
        return take_flat(table, indices), True
    starts = jnp.arange(lanes) * table.shape[1]
    starts = starts.reshape(-1, *[1] * (indices.ndim - is_batched[1]))
    return take_flat(table.ravel(), starts + indices), True


def read_column(table: jax.Array, index: jax.Array, column: jax.Array | None) -> jax.Array:
    """`table[index, column]`, or without a column `table[index]`.

    A `vmap` over `column` must go through all columns in turn. It then reads the row in one piece.
    """
    return read(table, index) if column is None else _entry(take_rows(table, index), column)


@custom_vmap
def _entry(row: jax.Array, column: jax.Array) -> jax.Array:
    return read(row, column)


@_entry.def_vmap
def _all_entries(
    columns: int, is_batched: list[bool], row: jax.Array, column: jax.Array
) -> tuple[jax.Array, bool]:
    assert is_batched == [False, True] and len(row) == columns
    return row, True
