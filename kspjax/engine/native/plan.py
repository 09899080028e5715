"""How native code is to run a rule, and in chunks of what shape. Nothing here changes a result."""

import math

from kspjax.core.blocks.best_values import MAX_SCALARS
from kspjax.core.jax_settings import is_debugging
from kspjax.core.rule import Mode
from kspjax.engine.arrivals.shortlist import shortlist_length
from kspjax.engine.branch import Branch
from kspjax.engine.chunks import Chunk, Work, even_part
from kspjax.engine.native import machine
from kspjax.engine.program import Program
from kspjax.engine.runtime.hardware import Hardware

_ARRIVALS = 1 << 20  # in one call and one lane, which take some tens of milliseconds at most
_LISTED_STEPS = 1 << 19  # in one call, where each order has its own items
_SHORT_CALL = 1 << 15  # arrivals, below which a call costs more than its work
_SORTING = 2  # steps of one lane that cost as much as putting a listed item in its place


def planned(program: Program, orders: int, mode: Mode | None = None) -> Program:
    """A small state runs in lanes. A large one stays in the cache if orders take turns."""
    mode = mode or (Mode.LOCKSTEP if _has_small_state(program) else Mode.SERIAL)
    lanes = machine.lanes() if mode is Mode.LOCKSTEP and orders > 1 else 1
    return program._replace(is_native=True, mode=mode, lanes=lanes)


def _has_small_state(program: Program) -> bool:
    state = program.inspection
    is_large = state.largest_array > MAX_SCALARS or state.updates_arrays or "order" in program.reads
    return not (is_large or is_debugging())


def repays_a_shortlist(branch: Branch) -> bool:
    """In lanes a step costs so little that sorting a list may take longer than all arrivals."""
    if (length := shortlist_length(branch)) is None:
        return False
    points, lanes = branch.probabilities.shape[1], planned(branch.program, orders=2).lanes
    return length * (1.25 + _SORTING * lanes / points) <= min(each.n for each in branch.instances)


def chunk_shape(program: Program, work: Work, hardware: Hardware, chunk_size: int | None) -> Chunk:
    steps = program.ranks * (1 + program.budgets // 6)  # six more double the bytes
    widest = 64 if steps <= 2**15 else 16  # each column has its own counts
    columns = even_part(min(work.width, work.orders), widest)
    columns = work.width if program.is_shortlisted else columns
    # A column's copy of the items repays itself after some 32 rows.
    rollouts = chunk_size or max(_ARRIVALS * program.lanes // steps, 32 * columns)
    points = even_part(work.points, rollouts // (32 * columns))
    most_rows = rollouts // (columns * points)
    if program.is_shortlisted or work.width < 64:
        most_rows = min(most_rows, max(_LISTED_STEPS // steps, program.lanes) // columns)
    elif program.detail == "steps" or work.tie_width:
        most_rows = min(most_rows, 8 * _LISTED_STEPS // (columns * max(work.tie_width, 1)))
    others = work.instances * math.ceil(work.points / points) * math.ceil(work.width / columns)
    each_worker = math.ceil(work.rows / math.ceil(len(hardware.workers) / others))
    instances = 1
    if work.orders == 1:
        instances = even_part(work.instances, _SHORT_CALL // (program.ranks * points))
    return Chunk(instances, points, even_part(work.rows, min(most_rows, each_worker)), columns)
