"""The compiled part: a `lax.scan` over arrivals, for a chunk of instances, parameters and orders.

Axes are named I (instances), G (parameter points), tile, row and column (orders), T (steps).
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.indexing import read, take_rows
from kspjax.core.rule import ByDensity, Mode, sample_size
from kspjax.core.types import ArrayTree, Traced
from kspjax.engine.fusion import fused
from kspjax.engine.lane import Columns, Facts, Lane, Runner
from kspjax.engine.program import Program
from kspjax.engine.shortlist import arrival_times, in_arrival_order
from kspjax.engine.strides import scan_in_strides
from kspjax.engine.ties import with_ties_broken

# Which axis of each field of `ByDensity` runs over the columns, and which over the rows.
_BY_COLUMN = ByDensity._make([None, None, 1, None, None, 0])
_BY_ROW = ByDensity._make([None, None, None, 0, None, 0])


class Cases(NamedTuple):
    facts: Facts  # (I,)
    columns: Columns  # (I, T)
    densest_first: ArrayTree  # (I, T), the items in that order
    parameters: Traced  # (I, G, ...)
    prepared: ArrayTree  # (I, G, ...)
    untied: ArrayTree  # (I,), how many of a shortlist are above any tie that its end cuts


class Arrivals(NamedTuple):
    relabelings: ArrayTree  # (I, column, T)
    rows: ArrayTree  # (I, tile, row, T); for a shortlist (I, tile, row), the rows' numbers
    places: ArrayTree = None  # for a shortlist, what `arrival_times` reads
    density_codes: ArrayTree = None  # (I, tile, row, column, tie), as each order draws them
    stand_ins: ArrayTree = None  # the same, for `ByDensity`


class Outcome(NamedTuple):
    value: ArrayTree  # (I, G, tile, row, column), as are the next four
    room_units: ArrayTree
    chance: ArrayTree
    faults: ArrayTree
    missed: ArrayTree  # too few listed items fell in the sample
    taken: ArrayTree  # (I, G, T), the count of each item; or (I, G, tile, T, row, column), by step


class _Tile(NamedTuple):
    rows: ArrayTree
    inverse_rows: ArrayTree
    tickets: ArrayTree
    density_codes: ArrayTree
    stand_ins: ArrayTree


@partial(jax.jit, static_argnames="program")
def prepare(program: Program, facts: Facts, parameters: Traced) -> ArrayTree:
    """`Rule.prepare` for one instance and one parameter point."""

    def tables(facts: Facts, parameters: Traced) -> ArrayTree:
        return Runner(program.rule(parameters), program.sizes, facts).prepare()

    return fused(tables, program.on_cpu, facts, parameters)


def run_chunk(
    program: Program,
    cases: Cases,
    arrivals: Arrivals,
    tickets: jax.Array,
    wanted: jax.Array,
) -> Outcome:
    """`tickets` are (I, tile, row, column), and `wanted` is (tile, row, column)."""

    def scan_all(
        cases: Cases, arrivals: Arrivals, inverses: Arrivals | None, tickets: jax.Array
    ) -> ArrayTree:
        return _across(program, partial(_run_instance, program), tickets, cases, arrivals, inverses)

    inverses = Arrivals(*map(_inverse, arrivals[:2])) if program.knows_order else None
    outcome, slots = fused(scan_all, program.on_cpu, cases, arrivals, inverses, tickets)
    outcome = jax.tree.map(lambda leaf: leaf.swapaxes(1, 2), outcome)
    if program.detail != "counts":
        return outcome
    weights = jnp.broadcast_to(wanted, outcome.value.shape)
    weights = weights if outcome.chance is None else jnp.where(weights, outcome.chance, 0)
    count = jax.vmap(jax.vmap(partial(_count_items, program), (0, 0, None, None)))
    return outcome._replace(taken=count(outcome.taken, weights, slots, arrivals.relabelings))


@partial(jnp.vectorize, signature="(n)->(n)")
def _inverse(permutation: jax.Array) -> jax.Array:
    places = jnp.arange(len(permutation), dtype=jnp.int32)
    return places.at[permutation].set(places, mode="promise_in_bounds", unique_indices=True)


def _across(program: Program, function: Callable[..., Any], *arguments: Any) -> Any:
    """vmap over the first axis, or a loop where orders run one after another."""
    leaves = jax.tree.leaves(arguments)
    if not leaves or len(leaves[0]) == 1:
        result = function(*jax.tree.map(lambda leaf: leaf[0], arguments))
        return jax.tree.map(lambda leaf: leaf[None], result)
    if program.sizes.mode is Mode.SERIAL:
        return lax.map(lambda each: function(*each), arguments)
    return jax.vmap(function)(*arguments)


def _run_instance(
    program: Program, tickets: jax.Array, case: Cases, arrivals: Arrivals, inverses: Arrivals | None
) -> tuple[Outcome, ArrayTree]:
    keep_steps = program.detail is not None
    is_serial = program.sizes.mode is Mode.SERIAL
    relabelings = arrivals.relabelings if is_serial else arrivals.relabelings.T
    tables = jax.tree.map(lambda column: take_rows(column, relabelings), case.columns)
    by_density = None if inverses is None else _ranked(case, inverses.relabelings)

    def run_tile(tile: _Tile) -> tuple[Outcome, ArrayTree]:
        if program.is_shortlisted:
            times = arrival_times(tile.rows, *arrivals.places)
            slots, times = in_arrival_order(times, program.sizes.max_n, program.on_cpu)
        else:
            slots, times = tile.rows.T, jnp.arange(tile.rows.shape[1])

        def run_point(parameters: Traced, prepared: ArrayTree) -> Outcome:
            runner = Runner(program.rule(parameters), program.sizes, case.facts, prepared)
            if is_serial:
                lanes, taken = _scan_serially(runner, tables, slots, times, tile)
            else:
                lanes, taken = _scan_in_lockstep(
                    runner, tables, (slots, times), tile, by_density, program.stride
                )
            missed = _missed(runner, slots, times, case.untied) if program.is_shortlisted else None
            totals = lanes.value, lanes.room_units, lanes.chance, lanes.faults
            return Outcome(*totals, missed, taken if keep_steps else None)

        outcome = _across(program, run_point, case.parameters, case.prepared)
        return outcome, slots if keep_steps else None

    inverse_rows = None if inverses is None else inverses.rows
    tiles = _Tile(arrivals.rows, inverse_rows, tickets, arrivals.density_codes, arrivals.stand_ins)
    return lax.map(run_tile, tiles)


def _ranked(case: Cases, slots_of_items: jax.Array) -> ByDensity:
    """Still without a tile's times and ties."""
    by_item = (
        case.columns.density_code,
        case.columns.units,
        slots_of_items.T,
        None,
        case.columns.tie,
    )
    return ByDensity(*jax.tree.map(lambda table: take_rows(table, case.densest_first), by_item))


def _scan_in_lockstep(
    runner: Runner,
    tables: Columns,
    slots_and_times: tuple[jax.Array, jax.Array],
    tile: _Tile,
    by_density: ByDensity | None,
    stride: int,
) -> tuple[Lane, jax.Array]:
    """The vmap is inside the scan, which keeps the columns of `tables` side by side in memory."""
    time_axis = 0 if slots_and_times[1].ndim == 2 else None
    advance = jax.vmap(jax.vmap(runner.advance_unsettled, (0, 0, None)), (0, 0, time_axis))
    break_ties = jax.vmap(jax.vmap(with_ties_broken))

    def step(lanes: Lane, arrival: tuple[jax.Array, jax.Array]) -> tuple[Lane, jax.Array]:
        slot, time = arrival
        rows = jax.tree.map(lambda table: take_rows(table, slot), tables)
        rows = break_ties(rows, tile.tickets, tile.density_codes)
        return advance(lanes, rows, time.astype(jnp.int64))

    if by_density is None:
        lanes = jax.vmap(jax.vmap(runner.start))(tile.tickets)
    else:
        by_density = by_density._replace(time_of_slot=tile.inverse_rows, stand_ins=tile.stand_ins)
        start = jax.vmap(jax.vmap(runner.start, (0, _BY_COLUMN)), (0, _BY_ROW))
        lanes = start(tile.tickets, by_density)
    return scan_in_strides(step, lanes, slots_and_times, stride)


def _scan_serially(
    runner: Runner, tables: Columns, slots: jax.Array, times: jax.Array, tile: _Tile
) -> tuple[Lane, jax.Array]:
    def run_column(column: tuple[Columns, ArrayTree]) -> tuple[Lane, jax.Array]:
        table, draws = column

        def run_order(order: tuple[jax.Array, ArrayTree, ArrayTree]) -> tuple[Lane, jax.Array]:
            own_slots, own_times, (ticket, density_codes) = order

            def step(lane: Lane, arrival: tuple[jax.Array, jax.Array]) -> tuple[Lane, jax.Array]:
                slot, time = arrival
                row = jax.tree.map(lambda field: read(field, slot), table)
                row = with_ties_broken(row, ticket, density_codes)
                return runner.advance(lane, row, time.astype(jnp.int64))

            arrivals = own_slots, times if own_times is None else own_times
            lane, taken = lax.scan(step, runner.start(ticket), arrivals)
            return lane._replace(state=None, rooms=None), taken

        return lax.map(run_order, (slots.T, times.T if times.ndim == 2 else None, draws))

    draws = jax.tree.map(lambda leaf: leaf.swapaxes(0, 1), (tile.tickets, tile.density_codes))
    lanes, taken = lax.map(run_column, (tables, draws))
    return jax.tree.map(jnp.transpose, (lanes, taken))


def _missed(runner: Runner, slots: jax.Array, times: jax.Array, untied: ArrayTree) -> jax.Array:
    shortlist = runner.rule.shortlist
    assert shortlist is not None
    k = jnp.maximum(runner.facts.k if shortlist.k is None else shortlist.k, 1)
    sampled = sample_size(runner.facts.n, shortlist.sample_fraction)
    if untied is None:
        return (read(times, k - 1) >= sampled)[:, None]
    return (((slots < untied) & (times < sampled)).sum(axis=0) < k)[:, None]


def _count_items(
    program: Program, taken: jax.Array, weights: jax.Array, slots: jax.Array, relabelings: jax.Array
) -> jax.Array:
    tiles, steps, rows, columns = taken.shape
    # A GPU has no atomic addition of bytes.
    narrow = jnp.int8 if program.on_cpu and tiles * rows < 2**7 else jnp.int32
    dtype = narrow if weights.dtype == bool else weights.dtype
    by_step = jnp.where(taken, weights[:, None], 0).astype(dtype)
    by_slot = jnp.zeros((steps, columns), dtype).at[slots].add(by_step, mode="promise_in_bounds")
    return jnp.zeros(steps).at[relabelings.T].add(by_slot, mode="promise_in_bounds")
