"""One compiled call: from a source's arrays to `scan_batch`, a tile of orders at a time.

Axes are named I (instances), G (parameter points), tile, row and column (orders), T (steps).
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp

from kspjax.core.indexing import take_rows
from kspjax.core.rule import ByDensity, Mode
from kspjax.core.types import ArrayTree, Traced
from kspjax.engine.arrays import Inputs, Items, ProblemSize
from kspjax.engine.arrivals import shortlist
from kspjax.engine.arrivals.orders import composed_rows
from kspjax.engine.arrivals.source import InstanceArrays, OrderArrays, PointArrays
from kspjax.engine.program import Program
from kspjax.engine.rollout import across, scan_batch
from kspjax.engine.step import Stepper
from kspjax.engine.xla.fusion import fused
from kspjax.engine.xla.unroll import unpacked

_AXES = "instance", "tile", "point", "row", "column"


class Arguments(NamedTuple):
    """Each goes by instance first."""

    instance: InstanceArrays
    points: PointArrays
    relabelings: ArrayTree  # (column, T); for a shortlist, each listed item's slot in each column
    orders: OrderArrays
    size: ProblemSize  # (tile, row), or (1, 1) where the orders share it


class ChunkOutcome(NamedTuple):
    by_order: dict[str, ArrayTree]  # (I, G, tile * row, column); "taken" also goes by step
    counts: ArrayTree  # (I, G, T), how often each item is taken
    faults: ArrayTree


@partial(jax.jit, static_argnames="program")
def prepare(program: Program, size: ProblemSize, parameters: Traced) -> ArrayTree:
    """`Rule.prepare` for one instance and one parameter point."""
    return fused(lambda *own: Stepper(program, *own).prepared, program.on_cpu, size, parameters)


@partial(jax.jit, static_argnames="program")
def run_chunk(program: Program, given: Arguments, wanted: jax.Array) -> ChunkOutcome:
    """`wanted` says by tile, row and column which orders count."""
    given, by_density = jax.vmap(partial(_completed, program))(given)
    by_tile, slots = fused(partial(_scan_tiles, program), program.on_cpu, given, by_density)
    found = jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, 2), by_tile)
    faults, chance, counts = found.pop("faults"), found["chance"], None
    if program.detail == "counts":
        weights = jnp.broadcast_to(wanted.reshape(faults.shape[2:]), faults.shape)
        weights = weights if found["missed"] is None else weights & ~found["missed"]
        weights = weights if chance is None else jnp.where(weights, chance, 0)
        count = jax.vmap(jax.vmap(partial(_counts, program), (0, 0, None, None)), (0, 0, 1, 0))
        counts = count(found.pop("taken"), weights, slots, given.relabelings)
    elif program.detail == "steps":
        found["taken"] = jnp.moveaxis(found["taken"], 3, -1)
    by_order = {
        name: array.reshape(*array.shape[:2], -1, wanted.shape[2], *array.shape[5:])
        for name, array in found.items()
        if array is not None
    }
    happened = True if chance is None else chance > 0
    return ChunkOutcome(by_order, counts, jnp.bitwise_or.reduce(faults * happened, axis=None))


def _completed(program: Program, given: Arguments) -> tuple[Arguments, ByDensity | None]:
    """What the device builds of one instance's orders. Its sorts and scatters cannot be fused."""
    instance, relabelings, orders = given.instance, given.relabelings, given.orders
    if instance.ties is not None:
        codes, stand_ins = instance.ties.drawn_on_device(orders.keys, program.knows_order)
        orders = orders._replace(density_codes=codes, stand_ins=stand_ins)
    if program.is_shortlisted:  # its orders share nothing, so each has a row of its own
        places = jax.vmap(take_rows, (0, None))(orders.rows, relabelings)
        keys, codes = jax.tree.map(
            lambda leaf: leaf.reshape(len(leaf), -1, 1, *leaf.shape[3:]),
            (orders.keys, orders.density_codes),
        )
        orders, relabelings = orders._replace(keys=keys, density_codes=codes, rows=places), None
    elif instance.inner is not None:
        orders = orders._replace(
            rows=composed_rows(orders.rows, instance.inner, orders.row_numbers)
        )
    by_density = None
    if program.knows_order:
        items, places = instance.items, instance.densest_first
        codes, units, tie = jax.tree.map(
            lambda field: take_rows(field, places), (items.density_code, items.units, items.tie)
        )
        slots = places[None] if relabelings is None else _inverse(relabelings)[:, places]
        by_density = ByDensity(codes, units, slots, _inverse(orders.rows), tie, orders.stand_ins)
    return given._replace(relabelings=relabelings, orders=orders), by_density


@partial(jnp.vectorize, signature="(n)->(n)")
def _inverse(permutation: jax.Array) -> jax.Array:
    places = jnp.arange(len(permutation), dtype=jnp.int32)
    return places.at[permutation].set(places, mode="promise_in_bounds", unique_indices=True)


def _scan_tiles(
    program: Program, given: Arguments, by_density: ByDensity | None
) -> tuple[dict[str, ArrayTree], jax.Array]:
    """By tile, each rollout's outcome, and the slots (I, T, row)."""
    instance, points, orders = given.instance, given.points, given.orders

    def scan_tile(tile: tuple[Inputs, ArrayTree]) -> tuple[dict[str, ArrayTree], ArrayTree]:
        (batch, row_numbers), missed = tile, None
        if program.is_shortlisted:
            listed = row_numbers, instance.inner, orders.rows, points.shortlist
            slots, times, missed = across(lambda own: shortlist.arrivals(program, *own))(listed)
            batch = batch._replace(slots=slots[:, None, :, None], times=times[:, None, :, None])
        outcome = scan_batch(program, batch)
        taken = jnp.moveaxis(outcome.taken, -1, 2)  # as the scan stacks its steps
        taken = taken if program.unroll == 1 else unpacked(taken, program.unroll, program.ranks)
        found = outcome._asdict() | {"taken": taken if program.detail else None, "missed": missed}
        return found, batch.slots[:, 0, :, 0].swapaxes(1, 2) if program.detail == "counts" else None

    row_numbers = orders.row_numbers.swapaxes(0, 1) if program.is_shortlisted else None
    return across(scan_tile, in_turn=True)((_inputs(program, given, by_density), row_numbers))


def _inputs(program: Program, given: Arguments, by_density: ByDensity | None) -> Inputs:
    """By tile, and then as `scan_batch` takes them."""
    (instance, points, relabelings, orders, size), by_order = given, ("tile", "row", "column")
    items, column = _on(instance.items, ()), None
    if relabelings is not None and program.mode is Mode.LOCKSTEP and relabelings.shape[1] > 1:
        # With a copy for each column side by side, a row of orders reads neighbouring memory.
        items = _on(_relabelled(instance.items, relabelings.swapaxes(1, 2)), ())
        column = _on(jnp.arange(relabelings.shape[1])[None], ("column",))
    elif relabelings is not None:
        items = _on(_relabelled(instance.items, relabelings), ("column",))
    if by_density is not None:
        axes = (), (), ("column",), ("tile", "row"), (), by_order
        by_density = ByDensity._make(_on(*pair) for pair in zip(by_density, axes, strict=True))
    return Inputs(
        size=_on(size, ("tile", "row")),
        items=items,
        parameters=_on(points.parameters, ("point",)),
        key=_on(orders.keys, by_order),
        slots=None if program.is_shortlisted else _on(orders.rows, ("tile", "row")),
        prepared=_on(points.prepared, ("point",)),
        density_codes=_on(orders.density_codes, by_order),
        by_density=by_density,
        column=column,
    )


def _relabelled(items: Items, relabelings: jax.Array) -> Items:
    return jax.tree.map(
        lambda field: across(lambda own: take_rows(*own))((field, relabelings)), items
    )


def _on(tree: ArrayTree, axes: tuple[str, ...]) -> ArrayTree:
    """From arrays that go by instance and these axes, to all of them, with the tile first."""
    shared = [place for place, axis in enumerate(_AXES) if axis not in ("instance", *axes)]
    return jax.tree.map(lambda leaf: jnp.expand_dims(leaf, shared).swapaxes(0, 1), tree)


def _counts(
    program: Program, taken: jax.Array, weights: jax.Array, slots: jax.Array, relabelings: ArrayTree
) -> jax.Array:
    """By item, for one instance and point."""
    tiles, steps, rows, columns = taken.shape
    # A GPU has no atomic addition of bytes.
    narrow = jnp.int8 if program.on_cpu and tiles * rows < 2**7 else jnp.int32
    dtype = narrow if weights.dtype == bool else weights.dtype
    by_step = jnp.where(taken, weights[:, None], 0).astype(dtype)
    by_slot = jnp.zeros((steps, columns), dtype).at[slots].add(by_step, mode="promise_in_bounds")
    if relabelings is None:
        return by_slot.sum(axis=1, dtype=float)
    return jnp.zeros(steps).at[relabelings.T].add(by_slot, mode="promise_in_bounds")
