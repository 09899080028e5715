"""A chunk is the work of one compiled call. Both back ends take and give it in this form.

Axes are named I (instances), G (parameter points), row and column (orders), T (steps).
"""

import math
from typing import NamedTuple

from kspjax.core.types import ArrayTree
from kspjax.engine.arrays import ProblemSize
from kspjax.engine.arrivals.source import InstanceArrays, OrderArrays, PointArrays
from kspjax.engine.program import Program

HOST_BYTES = 1 << 31  # that the chunks under way may fill
_TABLE_BYTES = 48  # of one item in one column


class Work(NamedTuple):
    """What is to be cut into chunks."""

    instances: int
    points: int
    orders: int
    width: int  # of the grid of orders
    tie_width: int

    @property
    def rows(self) -> int:
        return math.ceil(self.orders / self.width)


class Chunk(NamedTuple):
    """Its shape."""

    instances: int
    points: int
    rows: int
    columns: int

    def halved(self, program: Program) -> "Chunk":
        """Along its longest axis. A shortlist's columns stay together."""
        lengths = self._asdict()
        if program.is_shortlisted:
            del lengths["columns"]
        axis = max(lengths, key=lengths.__getitem__)
        return self._replace(**{axis: math.ceil(lengths[axis] / 2)})

    def most_at_once(self, program: Program) -> int:
        """Threads on a CPU share its memory, so many cores must not multiply a huge chunk."""
        per_column = item_bytes(program) + 2 * program.taken_type.itemsize * self.points * self.rows
        return max(2, HOST_BYTES // (self.instances * self.columns * program.ranks * per_column))


class Arguments(NamedTuple):
    """Each goes by instance first."""

    instance: InstanceArrays
    points: PointArrays
    relabelings: ArrayTree  # (column, T); for a shortlist, each listed item's slot in each column
    orders: OrderArrays
    size: ProblemSize  # (row,), or (1,) where the orders share it


class ChunkOutcome(NamedTuple):
    by_order: dict[str, ArrayTree]  # (I, G, row, column); "taken" and others have one more axis
    counts: ArrayTree  # (I, G, T), how often each item is taken
    faults: ArrayTree  # the bits of `Fault`, in any shape


def item_bytes(program: Program) -> int:
    element = 0 if program.matroid is None else 4 * program.matroid.width
    actual = 1 + 3 * program.budgets if program.has_actual_weights else 0
    words = program.budgets - 1 + len(program.structure.features) + actual
    return _TABLE_BYTES + element + 8 * words


def even_part(total: int, most: int) -> int:
    """The smallest part that covers `total` in as few pieces as a part of `most` would."""
    return math.ceil(total / math.ceil(total / max(most, 1)))
