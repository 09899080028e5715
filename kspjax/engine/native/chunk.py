"""One chunk on a CPU: plain loops around `scan_order`. `chunks.py` names the axes.

The loops go over instances, columns, points and rows, in that order, so that a column's items stay
in the cache. Where the program has several lanes, so many columns run side by side.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.indexing import take_rows
from kspjax.core.types import ArrayTree
from kspjax.engine.arrays import Inputs, Items, ProblemSize
from kspjax.engine.arrivals import shortlist
from kspjax.engine.arrivals.orders import composed_rows
from kspjax.engine.arrivals.source import PointArrays
from kspjax.engine.arrivals.ties import tied_slots, with_ties_broken
from kspjax.engine.budgets import amount_taken
from kspjax.engine.chunks import Arguments, ChunkOutcome
from kspjax.engine.program import Program
from kspjax.engine.rollout import across, scan_order

_CACHED_ITEMS = 1 << 17  # more do not fit in a processor's cache


class _Column(NamedTuple):
    """Orders that read the items through one relabeling."""

    relabeling: ArrayTree  # (T,)
    times: ArrayTree  # (T,), for a shortlist
    size: ProblemSize
    keys: ArrayTree  # (row,)
    density_codes: ArrayTree  # (row, tie)
    wanted: ArrayTree  # (row,)


def run_chunk(program: Program, given: Arguments, wanted: jax.Array) -> ChunkOutcome:
    """`wanted` says by row and column which orders count."""
    return _in_turn(partial(_run_instance, program, wanted))(given)


def _in_turn(function: Callable[[Any], Any], lanes: int = 1) -> Callable[[Any], Any]:
    """As `across`, but a loop. The generator runs the turns that are unrolled side by side."""

    def loop(body: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda xs: lax.scan(lambda _, x: (None, body(x)), None, xs, unroll=lanes)[1]

    return across(function, loop)


def _run_instance(program: Program, wanted: jax.Array, given: Arguments) -> ChunkOutcome:
    instance, points, relabelings, orders, size = given
    by_order = orders.keys, orders.density_codes, wanted
    if relabelings is not None:
        rows = composed_rows(orders.rows, instance.inner, orders.row_numbers)
        by_column = jax.tree.map(lambda leaf: leaf.swapaxes(0, 1), by_order)
    else:  # the orders share nothing, so each is a column of one row
        rows = jnp.arange(program.ranks, dtype=jnp.int32)[None]
        relabelings = jnp.repeat(orders.rows, wanted.size // len(orders.rows), axis=0)
        by_column = jax.tree.map(lambda leaf: leaf.reshape(-1, 1, *leaf.shape[2:]), by_order)
    run = _in_turn(partial(_run_column, program, instance.items, points, rows), program.lanes)
    found, by_slot, faults = run(_Column(relabelings, orders.times, size, *by_column))

    def by_point(leaf: jax.Array) -> jax.Array:
        return jnp.moveaxis(leaf, 0, 2).reshape(leaf.shape[1], *wanted.shape, *leaf.shape[3:])

    counts = None
    if by_slot is not None:
        by_slot = by_slot.swapaxes(0, 1).astype(float)
        counts = jnp.zeros((len(by_slot), program.ranks))
        counts = counts.at[:, jnp.uint32(relabelings)].add(by_slot, mode="clip")
    return ChunkOutcome(jax.tree.map(by_point, found), counts, faults)


def _run_column(
    program: Program, items: Items, points: PointArrays, rows: jax.Array, column: _Column
) -> ChunkOutcome:
    """By point: the outcome of each row, and how often each slot was taken."""
    own_items = jax.tree.map(lambda field: take_rows(field, column.relabeling), items)
    missed = None
    if points.shortlist is not None:
        missed = shortlist.is_missed(program, column.relabeling, column.times, points.shortlist)

    def at_point(point: tuple) -> ChunkOutcome:
        parameters, prepared, is_missed = point
        shared = Inputs(column.size, own_items, parameters, None, None, column.times, prepared)
        return _run_rows(program, shared, rows, column, is_missed)

    return _in_turn(at_point)((points.parameters, points.prepared, missed))


def _run_rows(
    program: Program, shared: Inputs, rows: jax.Array, column: _Column, is_missed: ArrayTree
) -> ChunkOutcome:
    def one_order(totals: tuple, row: tuple) -> tuple[tuple, dict]:
        (by_slot, faults), (slots, key, codes, is_wanted) = totals, row
        inputs = shared._replace(key=key, slots=slots, density_codes=codes)
        if program.lanes == 1:
            inputs = _ties_first(inputs, tied)
            inputs = _read_ahead(inputs) if program.ranks > _CACHED_ITEMS else inputs
        outcome = scan_order(program, inputs)
        chance = outcome.chance
        faults |= outcome.faults if chance is None else outcome.faults * (chance > 0)
        if by_slot is not None:
            weight = is_wanted if is_missed is None else is_wanted & ~is_missed
            weight = weight if chance is None else jnp.where(weight, chance, 0)
            by_step = amount_taken(outcome.taken, weight).astype(by_slot.dtype)
            by_slot = by_slot.at[jnp.uint32(slots)].add(by_step, mode="clip")
        found = {
            "value": outcome.value,
            "room_units": outcome.room_units,
            "overflow": outcome.overflow,
            "budget_rooms": outcome.budget_rooms,
            "chance": chance,
            "missed": is_missed,
            "taken": outcome.taken if program.detail == "steps" else None,
        }
        return (by_slot, faults), {name: own for name, own in found.items() if own is not None}

    tied = None
    if column.density_codes is not None:
        tied = tied_slots(shared.items.tie, column.density_codes.shape[1])
    by_slot = None
    if program.detail == "counts":
        by_slot = jnp.zeros(
            program.ranks, float if program.exact or program.fractional else jnp.int32
        )
    by_row = rows, column.keys, column.density_codes, column.wanted
    (by_slot, faults), found = lax.scan(one_order, (by_slot, jnp.int8(0)), by_row)
    return ChunkOutcome(found, by_slot, faults)


def _ties_first(inputs: Inputs, tied: ArrayTree) -> Inputs:
    """Breaks all ties before the scan, where LLVM can vectorise that for a single order."""
    items = with_ties_broken(inputs.items, inputs.key, None)._replace(row=None)
    if tied is not None:
        codes = items.density_code.at[tied].set(inputs.density_codes, mode="drop")
        items = items._replace(density_code=codes)
    return inputs._replace(items=items, density_codes=None)


def _read_ahead(inputs: Inputs) -> Inputs:
    """In a loop of their own many reads wait for memory at once. In the scan, each waits alone."""
    items = jax.tree.map(lambda field: take_rows(field, inputs.slots), inputs.items)
    return inputs._replace(items=items, slots=jnp.arange(len(inputs.slots)))
