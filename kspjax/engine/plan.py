"""Choices that change the speed of a run and never its result."""

import math
from typing import NamedTuple

from kspjax.core.blocks.best_values import MAX_SCALARS
from kspjax.core.jax_settings import is_debugging
from kspjax.core.rule import Mode
from kspjax.engine.program import Program
from kspjax.engine.survey import Shapes, Survey, survey
from kspjax.engine.workers import workers


class Budget(NamedTuple):
    lanes: int  # orders that advance together
    arrivals: int  # work in one call
    state_bytes: int


# A CPU wants its lanes in the first-level cache; a GPU wants enough of them to hide latency.
CPU = Budget(lanes=1 << 8, arrivals=1 << 22, state_bytes=1 << 27)
ACCELERATOR = Budget(lanes=1 << 17, arrivals=1 << 28, state_bytes=1 << 30)
_SHARED_BYTES = 1 << 31
_TABLE_BYTES = 48  # of one item in one column


class Chunk(NamedTuple):
    """The shape of one compiled call."""

    instances: int
    points: int
    tiles: int
    rows: int
    columns: int


def with_mode(program: Program, shapes: Shapes, mode: Mode | None = None) -> tuple[Program, Survey]:
    """On a CPU, a large state is faster one order at a time: it stays in cache, with no scatter."""
    serial = program.resized(mode=Mode.SERIAL)
    if mode is Mode.SERIAL or is_debugging():
        return serial, survey(serial, shapes)
    lockstep = survey(program._replace(knows_order=not program.is_shortlisted), shapes)
    is_slow = program.on_cpu and (lockstep.largest_array > MAX_SCALARS or not lockstep.fusable)
    if mode is None and is_slow and survey(serial, shapes).fusable:
        return serial, survey(serial, shapes)
    return program._replace(knows_order="order" in lockstep.reads), lockstep


def chunk_shape(
    program: Program,
    state_bytes: int,
    counts: tuple[int, int, int],
    width: int,
    chunk_size: int | None,
) -> Chunk:
    """`counts` are the instances, parameter points and orders; `width` is that of the orders."""
    instances, points, orders = counts
    budget, steps = CPU if program.on_cpu else ACCELERATOR, program.sizes.ranks
    steps *= 1 + program.sizes.budgets // 6  # six more weights double an item's bytes
    # Each column holds a copy of the instance, and 32 rows repay the cost of making it. Fewer than
    # 32 columns are not vectorised, so they are for the longest instances only.
    columns = _even_part(min(width, orders), 64 if steps <= 2**15 else 32 if steps <= 2**18 else 8)
    columns = width if program.is_shortlisted else columns
    per_call = chunk_size or max(budget.arrivals // steps, 32 * columns)
    lanes = min(budget.lanes * min(points, 4), per_call)  # points share the items that they read
    if program.sizes.mode is Mode.LOCKSTEP:
        lanes = min(lanes, budget.state_bytes // max(state_bytes, 1))
    elif program.is_shortlisted:
        lanes = min(lanes, budget.arrivals // (16 * steps))  # keeps the sort in cache
    else:
        lanes = min(per_call, max(math.ceil(orders / len(workers())), columns))

    all_rows = math.ceil(orders / width)
    points = _even_part(points, lanes // max(columns, 64))
    rows = _even_part(all_rows, lanes // (columns * points))
    instances = _even_part(instances, lanes // (columns * points * rows))
    per_tile = instances * points * rows * columns
    all_tiles = math.ceil(all_rows / rows)
    tiles = _even_part(all_tiles, min(per_call // per_tile, math.ceil(all_tiles / len(workers()))))
    return Chunk(instances, points, tiles, rows, columns)


def most_workers(program: Program, chunk: Chunk) -> int:
    """Threads on a CPU share its memory, so many cores must not multiply a huge chunk."""
    if not program.on_cpu:
        return len(workers())
    per_column = (
        _TABLE_BYTES + 8 * (program.sizes.budgets - 1) + 2 * chunk.points * chunk.tiles * chunk.rows
    )
    return max(
        2, _SHARED_BYTES // (chunk.instances * chunk.columns * program.sizes.ranks * per_column)
    )


def _even_part(total: int, most: int) -> int:
    """The smallest part that covers `total` in as few pieces as a part of `most` would."""
    return math.ceil(total / math.ceil(total / max(most, 1)))
