"""Choices that change the speed of a run and never its result."""

import math
from typing import NamedTuple

from kspjax.core.blocks.best_values import MAX_SCALARS
from kspjax.core.jax_settings import is_debugging
from kspjax.core.rule import Mode
from kspjax.core.types import Device
from kspjax.engine.arrivals.source import Source
from kspjax.engine.inspection.trace import reinspected
from kspjax.engine.program import Program
from kspjax.engine.xla.hardware import Hardware

# A lane is one of the rollouts that advance together, as in a vector register.
# A CPU wants its lanes in the first-level cache; a GPU wants enough of them to hide latency.
_CPU_LANES, _ACCELERATOR_LANES = 1 << 8, 1 << 17
_CPU_ARRIVALS, _CPU_STATE_BYTES = 1 << 22, 1 << 27  # in one call
_CALL_ARRIVALS = 1 << 15
_HOST_BYTES = 1 << 31
_TABLE_BYTES = 48  # of one item in one column
_FILLED = 0.85  # of an accelerator's memory; the rest is for what the estimates miss
_UNROLL, _LONG_STEP = (
    16,
    400,
)  # a step with more operations is unrolled half as far, to compile sooner


class Work(NamedTuple):
    """What is to be cut into chunks."""

    instances: int
    points: int
    orders: int
    width: int  # of the grid of orders
    tie_width: int


class Chunk(NamedTuple):
    """The shape of one compiled call."""

    instances: int
    points: int
    tiles: int
    rows: int
    columns: int

    def halved(self, program: Program) -> "Chunk":
        """Along its longest axis. A shortlist's columns stay together."""
        lengths = self._asdict()
        if program.is_shortlisted:
            del lengths["columns"]
        axis = max(lengths, key=lengths.__getitem__)
        return self._replace(**{axis: math.ceil(lengths[axis] / 2)})


class Limits(NamedTuple):
    columns: int
    lanes: int  # the most
    per_call: int  # the most rollouts


def planned(source: Source, hardware: Hardware, mode: Mode | None = None) -> Program:
    """On a CPU, a large state is faster one order at a time: it stays in cache, with no scatter."""
    program, shapes = source.program._replace(on_cpu=hardware.on_cpu), source.branch.shapes
    serial = program._replace(mode=Mode.SERIAL)
    if mode is Mode.SERIAL or is_debugging():
        return serial
    if "order" in program.reads:
        # A threshold that is found from the whole order would serve only one draw.
        program = program._replace(knows_order=source.shares_items and not program.is_shortlisted)
        program = program if program.knows_order else reinspected(program, shapes)
    state = program.inspection
    is_slow = program.on_cpu and (state.largest_array > MAX_SCALARS or not state.is_fusable)
    if mode is None and is_slow and reinspected(serial, shapes).inspection.is_fusable:
        return serial
    unroll = _UNROLL // (1 + (state.operations > _LONG_STEP))
    return program._replace(unroll=1 if program.on_cpu or program.ranks < unroll else unroll)


def chunk_shape(program: Program, work: Work, hardware: Hardware, chunk_size: int | None) -> Chunk:
    limits = _cpu_limits if hardware.on_cpu else _accelerator_limits
    columns, lanes, per_call = limits(program, work, hardware, chunk_size)
    all_rows = math.ceil(work.orders / work.width)
    points = _even_part(work.points, lanes // max(columns, 64))
    rows = _even_part(all_rows, lanes // (columns * points))
    instances = _even_part(work.instances, lanes // (columns * points * rows))
    if work.orders == 1 and program.mode is Mode.SERIAL:  # one short order does not repay a call
        instances = _even_part(work.instances, _CALL_ARRIVALS // (program.ranks * points))
    per_tile = instances * points * rows * columns
    all_tiles = math.ceil(all_rows / rows)
    each_worker = math.ceil(all_tiles / len(hardware.workers))
    return Chunk(
        instances,
        points,
        _even_part(all_tiles, min(per_call // per_tile, each_worker)),
        rows,
        columns,
    )


def _cpu_limits(program: Program, work: Work, hardware: Hardware, chunk_size: int | None) -> Limits:
    """A batch that stays in the CPU's caches."""
    steps = program.ranks * (1 + program.budgets // 6)  # six more double the bytes
    # Each column holds a copy of the instance, and 32 rows repay the cost of making it. Fewer than
    # 32 columns are not vectorised, so they are for the longest instances only.
    widest = 64 if steps <= 2**15 else 32 if steps <= 2**18 else 8
    columns = _even_part(min(work.width, work.orders), widest)
    columns = work.width if program.is_shortlisted else columns
    per_call = chunk_size or max(_CPU_ARRIVALS // steps, 32 * columns)
    lanes = min(_CPU_LANES * min(work.points, 4), per_call)  # points share the items that they read
    if program.mode is Mode.LOCKSTEP:
        lanes = min(lanes, _CPU_STATE_BYTES // max(program.inspection.state_bytes, 1))
    elif program.is_shortlisted:
        lanes = min(lanes, _CPU_ARRIVALS // (16 * steps))  # keeps the sort in cache
    else:
        lanes = min(per_call, max(math.ceil(work.orders / len(hardware.workers)), columns))
    return Limits(columns, lanes, per_call)


def _accelerator_limits(
    program: Program, work: Work, hardware: Hardware, chunk_size: int | None
) -> Limits:
    """The largest batch that fits in the GPU's memory. A call is one tile."""
    steps, cases = program.ranks, work.instances * work.points
    column_bytes = 2 * steps * _item_bytes(program)
    columns = _even_part(
        min(work.width, work.orders), min(64, hardware.memory // 4 // column_bytes)
    )
    columns = work.width if program.is_shortlisted else columns
    all_rows = math.ceil(work.orders / work.width)
    # What is taken and a row's order, each with a copy, and a shortlist's times in its sort.
    step_bytes = 2 * (program.detail is not None) + 16 / columns + 24 * program.is_shortlisted
    lane_bytes = (
        program.inspection.state_bytes
        + steps * step_bytes
        + 4 * work.tie_width * (1 + program.knows_order)
    )
    # The tables of one instance come off the memory, and those of more are charged to their lanes.
    lane_bytes += (work.instances > 1) * column_bytes / all_rows / work.points
    left = _FILLED * (hardware.memory - columns * column_bytes)
    lanes = int(max(min(_ACCELERATOR_LANES, left // lane_bytes), 1))
    if work.width == 1 or program.detail == "steps":  # the host then holds every step
        lanes = min(lanes, _HOST_BYTES // (8 * steps))
    each_device = math.ceil(cases * all_rows / len(hardware.devices)) * columns
    lanes = min(lanes, each_device, chunk_size or lanes)
    return Limits(columns if program.is_shortlisted else _even_part(columns, lanes), lanes, lanes)


def workers_for(program: Program, chunk: Chunk, hardware: Hardware) -> tuple[Device, ...]:
    """Threads on a CPU share its memory, so many cores must not multiply a huge chunk."""
    if not hardware.on_cpu:
        return hardware.workers
    per_column = _item_bytes(program) + 2 * chunk.points * chunk.tiles * chunk.rows
    chunk_bytes = chunk.instances * chunk.columns * program.ranks * per_column
    return hardware.workers[: max(2, _HOST_BYTES // chunk_bytes)]


def _item_bytes(program: Program) -> int:
    return _TABLE_BYTES + 8 * (program.budgets - 1 + len(program.structure.features))


def _even_part(total: int, most: int) -> int:
    """The smallest part that covers `total` in as few pieces as a part of `most` would."""
    return math.ceil(total / math.ceil(total / max(most, 1)))
