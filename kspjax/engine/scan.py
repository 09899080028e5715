"""The compiled part: a `lax.scan` over arrivals, for a chunk of instances, parameters and orders.

Axes are named I (instances), G (parameter points), tile, row and column (orders), T (steps).
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.algorithm import Structure
from kspjax.core.blocks.cursor import read
from kspjax.core.rule import ByDensity, Mode, Rule, sample_size
from kspjax.core.types import ArrayTree, Parameters
from kspjax.engine.fusion import fused
from kspjax.engine.lane import Columns, Facts, Lane, Runner, Sizes
from kspjax.engine.shortlist import arrival_times, in_arrival_order, take_rows

# Which axis of each field of `ByDensity` runs over the columns, and which over the rows.
_LAYOUT_AXES = (None, None, 1, None), (None, None, None, 0)


class Program(NamedTuple):
    """Everything static. Equal programs on equal shapes share one compilation."""

    structure: Structure
    branch: int
    sizes: Sizes
    on_cpu: bool
    detail: str | None = None  # of what was taken: "counts" by item, or "steps" of every order
    knows_order: bool = False  # whether a building block gets the order `ByDensity`

    def rule(self, parameters: Parameters) -> Rule:
        return list(self.structure.mixture(parameters).branches.values())[self.branch]

    @property
    def is_shortlisted(self) -> bool:
        return self.sizes.ranks < self.sizes.max_n


class Cases(NamedTuple):
    facts: Facts  # (I,)
    columns: Columns  # (I, T)
    densest_first: ArrayTree  # (I, T), the items in that order
    inner_inverses: ArrayTree  # for a shortlist, from `ComposedOrders`
    parameters: Parameters  # (I, G, ...)
    prepared: ArrayTree  # (I, G, ...)


class Arrivals(NamedTuple):
    relabelings: ArrayTree  # (I, column, T)
    rows: ArrayTree  # (I, tile, row, T); for a shortlist (I, tile, row), the rows' numbers
    places: ArrayTree = None  # for a shortlist, from `ComposedOrders.places`


class Outcome(NamedTuple):
    value: ArrayTree  # (I, G, tile, row, column), as are the next three
    room_units: ArrayTree
    chance: ArrayTree
    missed: ArrayTree  # too few listed items fell in the sample
    taken: ArrayTree  # (I, G, T), the count of each item; or (I, G, tile, T, row, column), by step


@partial(jax.jit, static_argnames="program")
def prepare(program: Program, facts: Facts, parameters: Parameters) -> Any:
    """`Rule.prepare` for one instance and one parameter point."""

    def tables(facts: Facts, parameters: Parameters) -> Any:
        return Runner(program.rule(parameters), program.sizes, facts).prepare()

    return fused(tables, program.on_cpu, facts, parameters)


@partial(jax.jit, static_argnames="program")
def run_chunk(
    program: Program,
    cases: Cases,
    arrivals: Arrivals,
    tickets: jax.Array,
    wanted: jax.Array,
) -> Outcome:
    """`tickets` and `wanted` are (tile, row, column)."""

    def scan_all(cases: Cases, arrivals: Arrivals, inverses: Any, tickets: jax.Array) -> Any:
        return _across(program, partial(_run_instance, program, tickets), cases, arrivals, inverses)

    inverses = jax.tree.map(_inverse, arrivals) if program.knows_order else None
    outcome, slots = fused(scan_all, program.on_cpu, cases, arrivals, inverses, tickets)
    outcome = jax.tree.map(lambda leaf: leaf.swapaxes(1, 2), outcome)
    if program.detail != "counts":
        return outcome
    weights = jnp.broadcast_to(wanted, outcome.value.shape)
    weights = weights if outcome.chance is None else jnp.where(weights, outcome.chance, 0)
    count = jax.vmap(jax.vmap(_count_items, (0, 0, None, None)))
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
) -> tuple[Outcome, Any]:
    keep_steps = program.detail is not None
    is_serial = program.sizes.mode is Mode.SERIAL
    relabelings = arrivals.relabelings if is_serial else arrivals.relabelings.T
    tables = jax.tree.map(lambda column: take_rows(column, relabelings), case.columns)
    ranked = None
    if inverses is not None:
        by_item = case.columns.density_code, case.columns.units, inverses.relabelings.T
        ranked = [take_rows(table, case.densest_first) for table in by_item]

    def run_tile(tile: tuple) -> tuple[Outcome, Any]:
        rows, inverse_rows, tickets = tile
        by_density = None if ranked is None else ByDensity._make([*ranked, inverse_rows])
        scan = _scan_serially if is_serial else partial(_scan_in_lockstep, by_density)
        if program.is_shortlisted:
            times = arrival_times(case.inner_inverses, arrivals.places, rows)
            slots, times = in_arrival_order(times, program.sizes.max_n)
        else:
            slots, times = rows.T, jnp.arange(rows.shape[1])

        def run_point(parameters: Parameters, prepared: ArrayTree) -> Outcome:
            runner = Runner(program.rule(parameters), program.sizes, case.facts, prepared)
            lanes, taken = scan(runner, tables, slots, times, tickets)
            missed = _missed(runner, times) if program.is_shortlisted else None
            return Outcome(
                lanes.value, lanes.room_units, lanes.chance, missed, taken if keep_steps else None
            )

        outcome = _across(program, run_point, case.parameters, case.prepared)
        return outcome, slots if keep_steps else None

    return lax.map(run_tile, (arrivals.rows, inverses and inverses.rows, tickets))


def _scan_in_lockstep(
    by_density: ByDensity | None,
    runner: Runner,
    tables: Columns,
    slots: jax.Array,
    times: jax.Array,
    tickets: jax.Array,
) -> tuple[Lane, jax.Array]:
    """The vmap is inside the scan, which keeps the columns of `tables` side by side in memory."""
    time_axis = 0 if times.ndim == 2 else None
    advance = jax.vmap(jax.vmap(runner.advance, (0, 0, None)), (0, 0, time_axis))

    def step(lanes: Lane, arrival: tuple[jax.Array, jax.Array]) -> tuple[Lane, jax.Array]:
        slot, time = arrival
        rows = jax.tree.map(lambda table: take_rows(table, slot), tables)
        return advance(lanes, rows, time.astype(jnp.int64))

    by_column, by_row = (by_density and ByDensity._make(axes) for axes in _LAYOUT_AXES)
    start = jax.vmap(jax.vmap(runner.start, (0, by_column)), (0, by_row))
    return lax.scan(step, start(tickets, by_density), (slots, times))


def _scan_serially(
    runner: Runner, tables: Columns, slots: jax.Array, times: jax.Array, tickets: jax.Array
) -> tuple[Lane, jax.Array]:
    def run_column(column: tuple[Columns, jax.Array]) -> tuple[Lane, jax.Array]:
        table, tickets = column

        def step(lane: Lane, arrival: tuple[jax.Array, jax.Array]) -> tuple[Lane, jax.Array]:
            slot, time = arrival
            row = jax.tree.map(lambda field: read(field, slot), table)
            return runner.advance(lane, row, time.astype(jnp.int64))

        def run_order(order: tuple[jax.Array, Any, jax.Array]) -> tuple[Lane, jax.Array]:
            own_slots, own_times, ticket = order
            arrivals = own_slots, times if own_times is None else own_times
            lane, taken = lax.scan(step, runner.start(ticket), arrivals)
            return lane._replace(state=None), taken

        return lax.map(run_order, (slots.T, times.T if times.ndim == 2 else None, tickets))

    lanes, taken = lax.map(run_column, (tables, tickets.T))
    return jax.tree.map(jnp.transpose, (lanes, taken))


def _missed(runner: Runner, times: jax.Array) -> jax.Array:
    shortlist = runner.rule.shortlist
    assert shortlist is not None
    k = runner.facts.k if shortlist.k is None else shortlist.k
    sampled = sample_size(runner.facts.n, shortlist.sample_fraction)
    return (read(times, jnp.maximum(k, 1) - 1) >= sampled)[:, None]


def _count_items(
    taken: jax.Array, weights: jax.Array, slots: jax.Array, relabelings: jax.Array
) -> jax.Array:
    tiles, steps, rows, columns = taken.shape
    narrow = jnp.int8 if tiles * rows < 2**7 else jnp.int32
    dtype = narrow if weights.dtype == bool else weights.dtype
    by_step = jnp.where(taken, weights[:, None], 0).astype(dtype)
    by_slot = jnp.zeros((steps, columns), dtype).at[slots].add(by_step, mode="promise_in_bounds")
    return jnp.zeros(steps).at[relabelings.T].add(by_slot, mode="promise_in_bounds")
