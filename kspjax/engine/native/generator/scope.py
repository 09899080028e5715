"""The arrays that are alive in one region, which decide what may be updated in place."""

from collections.abc import Iterable, Sequence

import numpy as np

from kspjax.engine.native.generator.memory import Array, Buffer, Memory
from kspjax.engine.native.generator.region import Variable


class Scope:
    """It may overwrite the buffers that it allocated, and those that are handed to it."""

    def __init__(self, memory: Memory, owned: Iterable[Buffer] = (), in_lanes: bool = False):
        self.memory, self.b, self.in_lanes = memory, memory.b, in_lanes
        self.alive: dict[Variable, Array] = {}
        self._owned = set(owned)

    def inner(self, owned: Iterable[Buffer] = ()) -> "Scope":
        return Scope(self.memory, owned, self.in_lanes)

    def allocate(self, shape: Sequence[int], dtype: np.dtype, varying: bool) -> Buffer:
        buffer = self.memory.allocate(shape, dtype, varying)
        self._owned.add(buffer)
        return buffer

    def copy(self, array: Array, varying: bool = False) -> Buffer:
        buffer = self.allocate(array.shape, array.dtype, varying or array.varying)
        buffer.fill(array)
        return buffer

    def computed(self, array: Array) -> Array:
        """For an array whose elements will be read many times."""
        return self.copy(array).array() if array.computes else array

    def claim(self, arrays: list[Array], place: int, varying: bool) -> Buffer:
        """A buffer that holds `arrays[place]`, and may be overwritten.

        If that is the array's own, whatever else still reads it gets a copy first: the arrays that
        are alive, and the others in the list.
        """
        array, buffer = arrays[place], arrays[place].buffer
        if buffer not in self._owned or (buffer.shape, buffer.varying) != (array.shape, varying):
            return self.copy(array, varying)
        for index, other in enumerate(arrays):
            if index != place and buffer in other.reads:
                arrays[index] = self.copy(other).array()
        for variable, other in self.alive.items():
            if buffer in other.reads:
                self.alive[variable] = self.copy(other).array()
        return buffer

    def overwrite(self, buffers: Sequence[Buffer], arrays: Sequence[Array]) -> None:
        """All at once, though an array may read any of the buffers."""
        pairs = zip(buffers, arrays, strict=True)
        changed = {buffer: array for buffer, array in pairs if array.buffer is not buffer}
        for buffer, array in changed.items():
            if not array.reads.isdisjoint(changed):
                changed[buffer] = self.copy(array).array()
        for buffer, array in changed.items():
            buffer.fill(array)
