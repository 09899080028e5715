"""One chunk under XLA: from a source's arrays to `scan_batch`. `chunks.py` names the axes."""

from functools import partial

import jax
import jax.numpy as jnp

from kspjax.core.indexing import take_rows
from kspjax.core.rule import ByDensity
from kspjax.core.types import ArrayTree
from kspjax.engine.arrays import Inputs, Items
from kspjax.engine.arrivals import shortlist
from kspjax.engine.arrivals.orders import composed_rows
from kspjax.engine.budgets import amount_taken
from kspjax.engine.chunks import Arguments, ChunkOutcome
from kspjax.engine.program import Program
from kspjax.engine.rollout import across, scan_batch
from kspjax.engine.xla.unroll import unpacked

_AXES = "instance", "point", "row", "column"


def run_chunk(program: Program, given: Arguments, wanted: jax.Array) -> ChunkOutcome:
    """`wanted` says by row and column which orders count."""
    given, by_density, missed = jax.vmap(partial(_completed, program))(given)
    outcome = scan_batch(program, _inputs(program, given, by_density))
    taken = jnp.moveaxis(outcome.taken, -1, 2)  # as the scan stacks its steps
    if program.unroll > 1 and not program.fractional:
        taken = unpacked(taken, program.unroll, program.ranks)
    found = {
        "value": outcome.value,
        "room_units": outcome.room_units,
        "overflow": outcome.overflow,
        "budget_rooms": outcome.budget_rooms,
        "chance": outcome.chance,
        "missed": missed,
        "taken": jnp.moveaxis(taken, 2, -1) if program.detail == "steps" else None,
    }
    faults, chance, counts = outcome.faults, outcome.chance, None
    if program.detail == "counts":
        weights = jnp.broadcast_to(wanted.reshape(faults.shape[2:]), faults.shape)
        weights = weights if missed is None else weights & ~missed
        weights = weights if chance is None else jnp.where(weights, chance, 0)
        count = jax.vmap(jax.vmap(_counts, (0, 0, None, None)))
        counts = count(taken, weights, given.orders.rows.swapaxes(1, 2), given.relabelings)
    by_order = {
        name: array.reshape(*array.shape[:2], *wanted.shape, *array.shape[4:])
        for name, array in found.items()
        if array is not None
    }
    happened = True if chance is None else chance > 0
    return ChunkOutcome(by_order, counts, jnp.bitwise_or.reduce(faults * happened, axis=None))


def _completed(program: Program, given: Arguments) -> tuple[Arguments, ByDensity | None, ArrayTree]:
    """What the device builds of one instance's orders, and those that a shortlist misses."""
    instance, relabelings, orders, missed = given.instance, given.relabelings, given.orders, None
    if instance.ties is not None:
        codes, stand_ins = instance.ties.drawn_on_device(orders.keys, program.knows_order)
        orders = orders._replace(density_codes=codes, stand_ins=stand_ins)
    if given.points.shortlist is not None:  # its orders share nothing, so each has a row of its own
        places = jax.vmap(take_rows, (0, None))(orders.rows, relabelings)
        times = shortlist.times_on_device(orders.row_numbers, instance.inner, places)
        slots, times = shortlist.in_arrival_order(times, program, jnp)
        is_missed = jax.vmap(partial(shortlist.is_missed, program), (0, 0, None))
        missed = is_missed(slots, times, given.points.shortlist).T[..., None]
        keys, codes = jax.tree.map(
            lambda leaf: leaf.reshape(-1, 1, *leaf.shape[2:]), (orders.keys, orders.density_codes)
        )
        orders = orders._replace(keys=keys, density_codes=codes, rows=slots, times=times)
        relabelings = None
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
    return given._replace(relabelings=relabelings, orders=orders), by_density, missed


@partial(jnp.vectorize, signature="(n)->(n)")
def _inverse(permutation: jax.Array) -> jax.Array:
    places = jnp.arange(len(permutation), dtype=jnp.int32)
    return places.at[permutation].set(places, mode="promise_in_bounds", unique_indices=True)


def _inputs(program: Program, given: Arguments, by_density: ByDensity | None) -> Inputs:
    """As `scan_batch` takes them."""
    (instance, points, relabelings, orders, size), by_order = given, ("row", "column")
    items, column = _on(instance.items, ()), None
    if relabelings is not None and relabelings.shape[1] > 1:
        # With a copy for each column side by side, a row of orders reads neighbouring memory.
        items = _on(_relabelled(instance.items, relabelings.swapaxes(1, 2)), ())
        column = _on(jnp.arange(relabelings.shape[1])[None], ("column",))
    elif relabelings is not None:
        items = _on(_relabelled(instance.items, relabelings), ("column",))
    if by_density is not None:
        axes = (), (), ("column",), ("row",), (), by_order
        by_density = ByDensity._make(_on(*pair) for pair in zip(by_density, axes, strict=True))
    return Inputs(
        size=_on(size, ("row",)),
        items=items,
        parameters=_on(points.parameters, ("point",)),
        key=_on(orders.keys, by_order),
        slots=_on(orders.rows, ("row",)),
        times=_on(orders.times, ("row",)),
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
    """From arrays that go by instance and these axes, to all of them."""
    shared = [place for place, axis in enumerate(_AXES) if axis not in ("instance", *axes)]
    return jax.tree.map(lambda leaf: jnp.expand_dims(leaf, shared), tree)


def _counts(
    taken: jax.Array, weights: jax.Array, slots: jax.Array, relabelings: ArrayTree
) -> jax.Array:
    """By item, for one instance and point."""
    steps, _, columns = taken.shape
    dtype = jnp.int32 if weights.dtype == taken.dtype == bool else float
    by_step = amount_taken(taken, weights).astype(dtype)
    by_slot = jnp.zeros((steps, columns), dtype).at[slots].add(by_step, mode="promise_in_bounds")
    if relabelings is None:
        return by_slot.sum(axis=1, dtype=float)
    return jnp.zeros(steps).at[relabelings.T].add(by_slot, mode="promise_in_bounds")
