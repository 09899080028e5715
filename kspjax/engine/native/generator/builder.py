"""Writes the text of one LLVM function, an instruction at a time."""

import itertools
import math
import struct
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

BOOL, INT64 = np.dtype(bool), np.dtype(np.int64)
_UNROLL = '!{!"llvm.loop.unroll.full"}'
_TINY = 8  # elements
_TYPES = {
    BOOL: "i1",
    np.dtype(np.float32): "float",
    np.dtype(np.float64): "double",
    **{np.dtype(f"{kind}{size}"): f"i{8 * size}" for kind in "iu" for size in (1, 2, 4, 8)},
}


class Unsupported(Exception):
    """The generator does not know what the message names, so XLA has to run it."""


class Value(NamedTuple):
    """One number, or if it is varying, a vector with a number for each lane."""

    name: str
    dtype: np.dtype
    varying: bool = False


Index = Value | int  # an int64, which is a Python number where it is known already


def checked_type(dtype: Any) -> np.dtype:
    if dtype not in _TYPES:
        raise Unsupported(f"the type {dtype}")
    return dtype


def constant(number: Any, dtype: np.dtype) -> Value:
    if dtype.kind == "f":  # LLVM wants the bits of a double, for a float too
        return Value("0x" + struct.pack(">d", float(dtype.type(number))).hex(), dtype)
    return Value(str(int(number)), dtype)


def as_value(index: Index) -> Value:
    return index if isinstance(index, Value) else constant(index, INT64)


class Builder:
    """An operation is varying if one of its operands is. The others are then broadcast."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.lines: list[str] = []
        self.declarations: dict[str, None] = {}  # an ordered set, so that the text is repeatable
        self._numbers = itertools.count()

    def fresh(self, prefix: str) -> str:
        return f"{prefix}{next(self._numbers)}"

    def type(self, dtype: np.dtype, varying: bool = False) -> str:
        return f"<{self.lanes} x {_TYPES[dtype]}>" if varying else _TYPES[dtype]

    def typed(self, value: Value) -> str:
        return f"{self.type(value.dtype, value.varying)} {value.name}"

    def assign(self, instruction: str) -> str:
        name = self.fresh("%v")
        self.lines.append(f"{name} = {instruction}")
        return name

    def broadcast(self, value: Value) -> Value:
        if value.varying:
            return value
        if not value.name.startswith("%"):
            return Value(f"splat ({self.typed(value)})", value.dtype, True)
        vector = self.type(value.dtype, True)
        first = self.assign(f"insertelement {vector} poison, {self.typed(value)}, i32 0")
        mask = f"<{self.lanes} x i32> zeroinitializer"
        name = self.assign(f"shufflevector {vector} {first}, {vector} poison, {mask}")
        return Value(name, value.dtype, True)

    def alike(self, *values: Value) -> Sequence[Value]:
        is_varying = any(value.varying for value in values)
        return [self.broadcast(value) for value in values] if is_varying else values

    def lane_numbers(self) -> Value:
        return Value(f"<{', '.join(f'i64 {lane}' for lane in range(self.lanes))}>", INT64, True)

    def binary(self, opcode: str, x: Value, y: Value, dtype: np.dtype | None = None) -> Value:
        x, y = self.alike(x, y)
        name = self.assign(f"{opcode} {self.typed(x)}, {y.name}")
        return Value(name, x.dtype if dtype is None else dtype, x.varying)

    def compare(self, relation: str, x: Value, y: Value) -> Value:
        """The relation is eq, ne, lt, le, gt or ge. Of NaN only ne holds."""
        if x.dtype.kind == "f":
            return self.binary("fcmp une" if relation == "ne" else f"fcmp o{relation}", x, y, BOOL)
        sign = "" if relation in ("eq", "ne") else "s" if x.dtype.kind == "i" else "u"
        return self.binary(f"icmp {sign}{relation}", x, y, BOOL)

    def select(self, flag: Value, if_true: Value, if_false: Value) -> Value:
        operands = self.alike(flag, if_true, if_false)
        name = self.assign(f"select {', '.join(map(self.typed, operands))}")
        return Value(name, if_true.dtype, operands[0].varying)

    def cast(self, opcode: str, x: Value, dtype: np.dtype) -> Value:
        name = self.assign(f"{opcode} {self.typed(x)} to {self.type(dtype, x.varying)}")
        return Value(name, dtype, x.varying)

    def call(self, function: str, result: str, arguments: Sequence[tuple[str, str]]) -> str:
        """Of a function from outside. Each argument is a type and a name."""
        types = ", ".join(kind for kind, _ in arguments)
        # LLVM knows its own functions. The others are the C library's, whose errno is not read.
        pure = "" if function.startswith("llvm.") else " nounwind willreturn memory(none)"
        self.declarations[f"declare {result} @{function}({types}){pure}"] = None
        instruction = f"call {result} @{function}({', '.join(map(' '.join, arguments))})"
        if result != "void":
            return self.assign(instruction)
        self.lines.append(instruction)
        return ""

    def suffix(self, dtype: np.dtype, varying: bool) -> str:
        """How the name of an LLVM intrinsic spells a type."""
        plain = f"f{8 * dtype.itemsize}" if dtype.kind == "f" else _TYPES[dtype]
        return f"v{self.lanes}{plain}" if varying else plain

    def intrinsic(self, name: str, *operands: Value) -> Value:
        """One whose result has the type of its operands."""
        first, *others = self.alike(*operands)
        kind, suffix = self.type(*first[1:]), self.suffix(*first[1:])
        arguments = [(kind, each.name) for each in (first, *others)]
        return first._replace(name=self.call(f"llvm.{name}.{suffix}", kind, arguments))

    def any_lane(self, flag: Value) -> Value:
        if not flag.varying:
            return flag
        function = f"llvm.vector.reduce.or.{self.suffix(BOOL, True)}"
        return Value(self.call(function, "i1", [(self.type(BOOL, True), flag.name)]), BOOL)

    def add(self, x: Index, y: Index) -> Index:
        if isinstance(x, int) and isinstance(y, int):
            return x + y
        return y if x == 0 else x if y == 0 else self.binary("add", as_value(x), as_value(y))

    def times(self, x: Index, factor: int) -> Index:
        if isinstance(x, int):
            return x * factor
        return x if factor == 1 else self.binary("mul", x, as_value(factor))

    def clamped(self, x: Value, highest: int) -> Index:
        """Any integer as an index from 0 to `highest`."""
        if highest <= 0:
            return 0
        if x.dtype.kind == "i":
            x = self.intrinsic("smax", x, constant(0, x.dtype))
        x = self.cast("zext", x, INT64) if x.dtype.itemsize < 8 else x._replace(dtype=INT64)
        return self.intrinsic("umin", x, as_value(highest))

    def begin(self, label: str) -> None:
        """A new block, which the current one runs into."""
        self.lines += [f"br label %{label}", f"{label}:"]

    def leave_unless(self, flag: Value, label: str) -> None:
        rest = self.fresh("block")
        self.lines += [f"br i1 {flag.name}, label %{rest}, label %{label}", f"{rest}:"]

    @contextmanager
    def repeat(self, unrolled: bool = False) -> Iterator[str]:
        """An endless loop. Yields the label after it, for `leave_unless`."""
        head = self.fresh("loop")
        self.begin(head)
        yield f"{head}.end"
        hint = ""
        if unrolled:
            node = self.fresh("!")
            self.declarations[f"{node} = distinct !{{{node}, {_UNROLL}}}"] = None
            hint = f", !llvm.loop {node}"
        self.lines += [f"br label %{head}{hint}", f"{head}.end:"]

    @contextmanager
    def only_if(self, flag: Value) -> Iterator[None]:
        end = self.fresh("endif")
        self.leave_unless(flag, end)
        yield
        self.begin(end)

    @contextmanager
    def count(self, start: Index, stop: Index, unrolled: bool = False) -> Iterator[Index]:
        """A loop over `range(start, stop)`."""
        if isinstance(start, int) and stop == start + 1:
            yield start
            return
        name = self.fresh("i")
        index, first = Value(f"%{name}", INT64), as_value(start).name
        self.begin(f"{name}.first")
        with self.repeat(unrolled) as end:
            self.lines.append(
                f"%{name} = phi i64 [{first}, %{name}.first], [%{name}.next, %{name}.last]"
            )
            self.leave_unless(self.compare("lt", index, as_value(stop)), end)
            yield index
            self.begin(f"{name}.last")
            self.lines.append(f"%{name}.next = add nuw nsw i64 %{name}, 1")

    @contextmanager
    def indices(self, shape: Sequence[int]) -> Iterator[tuple[Index, ...]]:
        """Nested loops over every index of an array."""
        # Without its loop, a tiny array of vectors stays in registers.
        unrolled = self.lanes > 1 and math.prod(shape) <= _TINY
        with ExitStack() as loops:
            yield tuple(loops.enter_context(self.count(0, int(n), unrolled)) for n in shape)
