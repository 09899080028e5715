"""Arrays, and the memory behind them. Every load and store of compiled code is made here.

An index that arrives here is a loop's counter or has been clamped, so it lies inside its array.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kspjax.engine.native.generator.builder import BOOL, Builder, Index, Value, as_value, constant

ALIGNMENT = 64  # of a vector register, in bytes
_BYTE = np.dtype(np.uint8)  # a boolean in memory
_SMALL, _STACK = 1 << 11, 1 << 15  # bytes of one buffer on the stack, and of all of them
SLOW = 24  # the cost of a division, a gather or a call, where that of an addition is 1
Indices = tuple[Index, ...]


class Array(NamedTuple):
    """A function from indices to an element. So operations fuse until an array is stored."""

    shape: tuple[int, ...]
    dtype: np.dtype
    at: Callable[[Indices], Value]
    varying: bool = False
    reads: frozenset["Buffer"] = frozenset()
    buffer: "Buffer | None" = None  # if it is just what that holds
    cost: int = 0  # of the operations behind an element
    computes: bool = False  # some of them are more than a change of index

    @classmethod
    def full(cls, shape: Sequence[int], value: Value) -> "Array":
        return cls(tuple(shape), value.dtype, lambda _: value, value.varying)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def value(self) -> Value:
        """Its only element."""
        assert self.size == 1
        return self.at((0,) * len(self.shape))

    def eager(self) -> "Array":
        """A lone element is worked out here and now, so that no later store can change it."""
        if self.size > 1:
            return self
        return Array.full(self.shape, self.value if self.size else constant(0, self.dtype))

    def view(self, shape: Sequence[int], source: Callable[[Indices], Sequence[Index]]) -> "Array":
        """`source` says for an index of the view which index of this array it shows."""
        return self._replace(
            shape=tuple(shape),
            at=lambda index: self.at(tuple(source(index))),
            buffer=None,
            cost=self.cost + 1,
        )


@dataclass(eq=False)
class Buffer:
    """Elements in row-major order. If it is varying, each has its lanes side by side."""

    b: Builder
    pointer: str
    shape: tuple[int, ...]
    dtype: np.dtype
    varying: bool = False

    def array(self, shape: Sequence[int] | None = None) -> Array:
        """Its contents, in any shape of its size. A lone element is loaded at once."""
        shape = self.shape if shape is None else tuple(shape)
        if math.prod(shape) <= 1:
            return Array.full(shape, self.load((), ()) if all(shape) else constant(0, self.dtype))
        reads = frozenset({self})
        return Array(shape, self.dtype, lambda at: self.load(at, shape), self.varying, reads, self)

    def load(self, index: Indices, shape: Sequence[int] | None = None) -> Value:
        b, (address, is_scattered) = self.b, self._address(index, shape)
        varying = self.varying or is_scattered
        kind = b.type(self._stored_type, varying)
        if is_scattered:
            arguments = [*self._in_all_lanes(address), (kind, "poison")]
            name = b.call(self._masked("gather"), kind, arguments)
        else:
            name = b.assign(f"load {kind}, ptr {address}, align {self.dtype.itemsize}")
        value = Value(name, self._stored_type, varying)
        return b.compare("ne", value, constant(0, _BYTE)) if self.dtype == BOOL else value

    def store(self, index: Indices, value: Value) -> None:
        b, (address, is_scattered) = self.b, self._address(index, None)
        assert value.dtype == self.dtype and (self.varying or is_scattered or not value.varying)
        value = b.cast("zext", value, _BYTE) if self.dtype == BOOL else value
        value = b.broadcast(value) if self.varying or is_scattered else value
        if is_scattered:
            arguments = [(b.type(value.dtype, True), value.name), *self._in_all_lanes(address)]
            b.call(self._masked("scatter"), "void", arguments)
        else:
            b.lines.append(f"store {b.typed(value)}, ptr {address}, align {self.dtype.itemsize}")

    def fill(self, array: Array, place: Callable[[Indices], Sequence[Index]] = tuple) -> None:
        """`place` says for an index of the array where its element goes."""
        if array.size:
            with self.b.indices(array.shape) as index:
                self.store(tuple(place(index)), array.at(index))

    @property
    def _stored_type(self) -> np.dtype:
        return _BYTE if self.dtype == BOOL else self.dtype

    def _address(self, index: Indices, shape: Sequence[int] | None) -> tuple[str, bool]:
        """With whether it is a vector of addresses."""
        b, offset = self.b, 0
        for own, length in zip(index, self.shape if shape is None else shape, strict=True):
            offset = b.add(b.times(offset, length), own)  # type: ignore[assignment]
        place = as_value(b.times(offset, b.lanes) if self.varying else offset)
        if place.varying and self.varying:
            place = b.binary("add", place, b.lane_numbers())
        element = f"{b.type(self._stored_type)}, ptr {self.pointer}, {b.typed(place)}"
        return b.assign(f"getelementptr inbounds {element}"), place.varying

    def _masked(self, name: str) -> str:
        return f"llvm.masked.{name}.{self.b.suffix(self._stored_type, True)}.v{self.b.lanes}p0"

    def _in_all_lanes(self, addresses: str) -> list[tuple[str, str]]:
        mask = self.b.type(BOOL, True), "splat (i1 1)"
        return [(f"<{self.b.lanes} x ptr>", addresses), ("i32", "1"), mask]


class Memory:
    """Hands out buffers. No two overlap, and LLVM is told so."""

    def __init__(self, b: Builder) -> None:
        self.b = b
        self.arguments: list[str] = []  # the caller's arrays
        self.scratch: dict[str, int] = {}  # each buffer's offset in the caller's scratch memory
        self.scratch_bytes = 0
        self.on_stack: list[str] = []
        self._stack_bytes = 0
        self._constants: dict[bytes, str] = {}

    def argument(self, shape: Sequence[int], dtype: np.dtype) -> Buffer:
        self.arguments.append(pointer := self.b.fresh("%argument"))
        return Buffer(self.b, pointer, tuple(shape), dtype)

    def allocate(self, shape: Sequence[int], dtype: np.dtype, varying: bool) -> Buffer:
        """LLVM turns what is on the stack into registers where it can."""
        b, pointer, size = self.b, self.b.fresh("%buffer"), math.prod(shape)
        size_in_bytes = size * dtype.itemsize * (b.lanes if varying else 1)
        if size == 1 or (size_in_bytes <= _SMALL and self._stack_bytes < _STACK):
            self._stack_bytes += size_in_bytes * (size > 1)
            kind = b.type(_BYTE if dtype == BOOL else dtype, varying)
            self.on_stack.append(f"{pointer} = alloca [{size} x {kind}]")
        else:
            self.scratch[pointer] = self.scratch_bytes
            self.scratch_bytes += size_in_bytes + -size_in_bytes % ALIGNMENT
        return Buffer(b, pointer, tuple(shape), dtype, varying)

    def constant(self, array: np.ndarray) -> Array:
        """It becomes part of the code, whose digest so covers it."""
        content = array.tobytes()
        if content == content[: array.itemsize] * array.size:
            first = array.flat[0] if array.size else 0
            return Array.full(array.shape, constant(first, array.dtype))
        if content not in self._constants:
            self._constants[content] = name = self.b.fresh("@constant")
            text = "\\" + content.hex("\\")
            definition = f'private constant [{len(content)} x i8] c"{text}", align {ALIGNMENT}'
            self.b.declarations[f"{name} = {definition}"] = None
        return Buffer(self.b, self._constants[content], array.shape, array.dtype).array()
