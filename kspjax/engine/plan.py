"""Choices that change the speed of a run and never its result."""

import math
import traceback
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from kspjax.core.blocks.best_values import MAX_SCALARS
from kspjax.core.rule import ByDensity, Mode
from kspjax.core.types import ArrayTree, Parameters
from kspjax.engine.fusion import is_fusable
from kspjax.engine.lane import Facts, Runner, any_arrival
from kspjax.engine.scan import Program
from kspjax.engine.workers import workers
from kspjax.errors import InputError

Shapes = tuple[tuple[str, tuple[int, ...], np.dtype], ...]


_NEEDS_CONCRETE_NUMBER = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)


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


class Survey(NamedTuple):
    """What tracing one step shows."""

    state_bytes: int
    largest_array: int
    fusable: bool
    scenarios: int
    reads_order: bool


def shapes_of(parameters: dict[str, np.ndarray]) -> Shapes:
    return tuple((name, value.shape, value.dtype) for name, value in parameters.items())


@lru_cache(maxsize=1024)
@jax.enable_x64(True)
def survey(program: Program, shapes: Shapes) -> Survey:
    scenarios = [1]

    def one_step(facts: Facts, parameters: Parameters, prepared: ArrayTree, order: Any) -> Any:
        runner = Runner(program.rule(parameters), program.sizes, facts, prepared)
        if program.sizes.exact:
            scenarios[0] = runner.scenarios()
        return runner.advance(runner.start(jnp.uint64(0), order), *any_arrival())[0].state

    def tables(facts: Facts, parameters: Parameters) -> Any:
        return Runner(program.rule(parameters), program.sizes, facts).prepare()

    facts = Facts(np.int64(1), np.int64(1), np.int64(1), np.float64(1))
    parameters = {name: jax.ShapeDtypeStruct(shape, dtype) for name, shape, dtype in shapes}
    order = ByDensity._make([np.zeros(1, np.int32)] * 4) if program.knows_order else None
    try:
        prepared = jax.eval_shape(tables, facts, parameters)
        jaxpr = jax.make_jaxpr(one_step)(facts, parameters, prepared, order)
    except _NEEDS_CONCRETE_NUMBER as error:
        raise InputError(_explained(error, program)) from None
    state = jaxpr.out_avals
    last_input = jaxpr.jaxpr.invars[-1]
    is_read = any(name is last_input for equation in jaxpr.eqns for name in equation.invars)
    return Survey(
        state_bytes=sum(leaf.size * leaf.dtype.itemsize for leaf in state),
        largest_array=max((leaf.size for leaf in state), default=0),
        fusable=is_fusable(jaxpr),
        scenarios=scenarios[0],
        reads_order=program.knows_order and is_read,
    )


def _explained(error: Exception, program: Program) -> str:
    factory = program.structure.definition.factory
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename == factory.__code__.co_filename]
    place = f" at {own[-1].filename}, line {own[-1].lineno}" if own else ""
    return (
        f"{factory.__name__} uses an item, its state or a tunable parameter as a Python number"
        f"{place}. They are JAX arrays: use jnp.where for if, & | ~ for and, or, not, "
        "problem.first(fraction) for int(n * fraction), and problem.max_n for an array's size"
    )


def with_mode(program: Program, shapes: Shapes, mode: Mode | None = None) -> tuple[Program, Survey]:
    """On a CPU, a large state is faster one order at a time: it stays in cache, with no scatter."""
    serial = program._replace(sizes=program.sizes._replace(mode=Mode.SERIAL))
    if mode is Mode.SERIAL:
        return serial, survey(serial, shapes)
    lockstep = survey(program._replace(knows_order=not program.is_shortlisted), shapes)
    is_slow = program.on_cpu and (lockstep.largest_array > MAX_SCALARS or not lockstep.fusable)
    if mode is None and is_slow and survey(serial, shapes).fusable:
        return serial, survey(serial, shapes)
    return program._replace(knows_order=lockstep.reads_order), lockstep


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
    per_column = _TABLE_BYTES + 2 * chunk.points * chunk.tiles * chunk.rows
    return max(
        2, _SHARED_BYTES // (chunk.instances * chunk.columns * program.sizes.ranks * per_column)
    )


def _even_part(total: int, most: int) -> int:
    """The smallest part that covers `total` in as few pieces as a part of `most` would."""
    return math.ceil(total / math.ceil(total / max(most, 1)))
