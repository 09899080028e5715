"""The table of primitives that move elements. An index out of range does what it does in XLA."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from jax import lax

from kspjax.engine.native.generator import elementwise
from kspjax.engine.native.generator.builder import (
    BOOL,
    INT64,
    Builder,
    Index,
    Unsupported,
    Value,
    as_value,
    constant,
)
from kspjax.engine.native.generator.memory import SLOW, Array, Indices
from kspjax.engine.native.generator.region import Variable
from kspjax.engine.native.generator.scope import Scope

# Of the scope, the operands, the first result's type, and the primitive's parameters.
Operation = Callable[..., Array | list[Array]]


def derived(
    out: Variable, operands: Sequence[Array], at: Callable[[Indices], Value], cost: int = 1
) -> Array:
    """An array that is worked out from others, an element at a time."""
    return Array(
        out.shape,
        out.dtype,
        at,
        varying=any(each.varying for each in operands),
        reads=frozenset().union(*(each.reads for each in operands)),
        cost=cost + sum(each.cost for each in operands),
        computes=True,
    )


def placed(index: Sequence[Index], axes: Sequence[int], rank: int) -> list[Index]:
    """The entries of `index` on these axes, and 0 on the others."""
    by_axis = dict(zip(axes, index, strict=True))
    return [by_axis.get(axis, 0) for axis in range(rank)]


def other_axes(rank: int, *axes: Sequence[int]) -> list[int]:
    return [axis for axis in range(rank) if not any(axis in own for own in axes)]


def _shifted(b: Builder, start: Sequence[Index], index: Indices) -> list[Index]:
    return list(map(b.add, start, index))


def _iota(scope: Scope, x: list[Array], out: Variable, dimension: int, **_: Any) -> Array:
    def at(index: Indices) -> Value:
        return elementwise.convert(scope.b, as_value(index[dimension]), out.dtype)

    return Array(out.shape, out.dtype, at)


def _broadcast(
    scope: Scope, x: list[Array], out: Variable, broadcast_dimensions: Sequence[int], **_: Any
) -> Array:
    array = scope.computed(x[0]) if np.prod(out.shape) > x[0].size else x[0]
    axes = list(zip(broadcast_dimensions, array.shape, strict=True))
    return array.view(out.shape, lambda index: [index[at] if n > 1 else 0 for at, n in axes])


def _reshape(
    scope: Scope, x: list[Array], out: Variable, dimensions: Any = None, **_: Any
) -> Array:
    array = x[0] if dimensions is None else _transposed(x[0], dimensions)
    if array.buffer is None and _long(array.shape) == _long(out.shape):
        return _without_copy(array, out.shape)
    return (array.buffer or scope.copy(array)).array(out.shape)


def _long(shape: Sequence[int]) -> list[int]:
    return [length for length in shape if length != 1]


def _without_copy(array: Array, shape: Sequence[int]) -> Array:
    """In a shape that differs by axes of length 1."""
    old, new = ([at for at, n in enumerate(each) if n != 1] for each in (array.shape, shape))
    return array.view(shape, lambda index: placed([index[at] for at in new], old, len(array.shape)))


def _transposed(array: Array, axes: Sequence[int]) -> Array:
    return array.view(
        [array.shape[at] for at in axes], lambda index: placed(index, axes, len(axes))
    )


def _slice(scope: Scope, x: list[Array], out: Variable, **given: Any) -> Array:
    b, strides = scope.b, given["strides"] or [1] * len(out.shape)
    start, strides = list(map(int, given["start_indices"])), list(map(int, strides))
    return x[0].view(out.shape, lambda at: _shifted(b, start, tuple(map(b.times, at, strides))))


def _reverse(scope: Scope, x: list[Array], out: Variable, dimensions: Sequence[int]) -> Array:
    def source(index: Indices) -> list[Index]:
        b, pairs = scope.b, enumerate(zip(index, out.shape, strict=True))
        return [b.add(n - 1, b.times(i, -1)) if at in dimensions else i for at, (i, n) in pairs]

    return x[0].view(out.shape, source)


def _tile(scope: Scope, x: list[Array], out: Variable, **_: Any) -> Array:
    def wrapped(index: Index, length: int) -> Index:
        return scope.b.binary("urem", as_value(index), as_value(length))

    array = scope.computed(x[0])
    return array.view(out.shape, lambda index: list(map(wrapped, index, array.shape)))


def _split(scope: Scope, x: list[Array], out: Variable, sizes: Any, axis: int) -> list[Array]:
    shape, parts, start = x[0].shape, [], 0
    for size in map(int, sizes):
        source = partial(_shifted, scope.b, placed([start], [axis], len(shape)))
        parts.append(x[0].view((*shape[:axis], size, *shape[axis + 1 :]), source))
        start += size
    return parts


def _unstack(scope: Scope, x: list[Array], out: Variable, axis: int) -> list[Array]:
    parts = _split(scope, x, out, [1] * x[0].shape[axis], axis)
    return [_without_copy(part, out.shape) for part in parts]


def _concatenate(scope: Scope, x: list[Array], out: Variable, dimension: int) -> Array:
    buffer, start = scope.allocate(out.shape, out.dtype, any(each.varying for each in x)), 0
    for part in x:
        buffer.fill(part, partial(_shifted, scope.b, placed([start], [dimension], len(out.shape))))
        start += part.shape[dimension]
    return buffer.array()


def _stack(scope: Scope, x: list[Array], out: Variable, axis: int) -> Array:
    shape = *out.shape[:axis], 1, *out.shape[axis + 1 :]
    return _concatenate(scope, [_without_copy(part, shape) for part in x], out, axis)


def _pad(scope: Scope, x: list[Array], out: Variable, padding_config: Any) -> Array:
    b, (array, filler) = scope.b, x

    def at(index: Indices) -> Value:
        source, is_inside = [], constant(True, BOOL)
        for own, (low, _, between), length in zip(index, padding_config, array.shape, strict=True):
            place, step = as_value(b.add(own, -int(low))), int(between) + 1
            source.append(b.clamped(b.binary("sdiv", place, as_value(step)), length - 1))
            is_exact = b.compare("eq", as_value(b.times(source[-1], step)), place)
            is_inside = b.binary("and", is_inside, is_exact)
        return b.select(is_inside, array.at(tuple(source)), filler.value)

    return derived(out, x, at) if array.size else Array.full(out.shape, filler.value)


def _start(b: Builder, given: Sequence[Array], whole: Sequence[int], part: Sequence[int]) -> list:
    """Clamped, so that the part lies inside the whole."""
    return [b.clamped(own.value, n - size) for own, n, size in zip(given, whole, part, strict=True)]


def _dynamic_slice(scope: Scope, x: list[Array], out: Variable, **_: Any) -> Array:
    start = _start(scope.b, x[1:], x[0].shape, out.shape)
    view = x[0].view(out.shape, partial(_shifted, scope.b, start))
    return view._replace(varying=any(each.varying for each in x))


def _dynamic_update(scope: Scope, x: list[Array], out: Variable) -> Array:
    buffer = scope.claim(x, 0, any(each.varying for each in x))
    buffer.fill(x[1], partial(_shifted, scope.b, _start(scope.b, x[2:], out.shape, x[1].shape)))
    return buffer.array()


class _Windows:
    """Where a gather reads, or a scatter writes. XLA's operation semantics give the terms."""

    def __init__(self, numbers: Any, operand: Array, indices: Array, windows: Sequence[int]):
        self._axes, collapsed, self._start_axes, self._batch_axes, self._index_batch_axes = numbers
        self._shape, self._indices, rank = operand.shape, indices, len(operand.shape)
        self._operand_axes = other_axes(rank, collapsed, self._batch_axes)
        sizes = dict(zip(self._operand_axes, (windows[at] for at in self._axes), strict=True))
        self._sizes = [sizes.get(axis, 1) for axis in range(rank)]

    def locate(self, b: Builder, index: Indices) -> tuple[Indices, Value]:
        """The operand's index, clamped, and whether the whole window lay inside without that."""
        batch = [index[at] for at in other_axes(len(index), self._axes)]
        found = placed([index[at] for at in self._axes], self._operand_axes, len(self._shape))
        for axis, index_axis in zip(self._batch_axes, self._index_batch_axes, strict=True):
            found[axis] = batch[index_axis]
        checks = [constant(True, BOOL)]
        for number, axis in enumerate(self._start_axes):
            given = self._indices.at((*batch, number))
            start = b.clamped(given, self._shape[axis] - self._sizes[axis])
            checks.append(b.compare("eq", as_value(start), elementwise.convert(b, given, INT64)))
            found[axis] = b.add(start, found[axis])
        return tuple(found), reduce(partial(b.binary, "and"), checks)


def _narrowed(b: Builder, indices: Array) -> Array:
    """A gather that fills reads only the low 32 bits of an index."""
    if indices.dtype == np.uint64:  # which some versions of JAX clamp first
        raise Unsupported("a gather that fills, with indices of the type uint64")
    out = Variable(indices.shape, np.dtype(np.int32))
    return derived(out, [indices], lambda at: elementwise.convert(b, indices.at(at), out.dtype))


def _gather(scope: Scope, x: list[Array], out: Variable, **given: Any) -> Array:
    array = scope.computed(x[0]) if np.prod(out.shape) > x[0].size else x[0]
    is_filled = given["mode"] == lax.GatherScatterMode.FILL_OR_DROP
    indices = _narrowed(scope.b, x[1]) if is_filled and array.size < 2**31 else x[1]
    windows = _Windows(given["dimension_numbers"], array, indices, out.shape)

    def at(index: Indices) -> Value:
        source, is_inside = windows.locate(scope.b, index)
        if not is_filled:
            return array.at(source)
        return scope.b.select(is_inside, array.at(source), constant(given["fill_value"], out.dtype))

    return derived(out, [array, x[1]], at, SLOW)


def _scatter(
    combine: elementwise.Operation, scope: Scope, x: list[Array], out: Variable, **given: Any
) -> Array:
    if not x[0].size:  # no index can be clamped into it
        return x[0]
    b, buffer = scope.b, scope.claim(x, 0, any(each.varying for each in x))
    numbers, shape = given["dimension_numbers"], x[2].shape
    windows = _Windows(numbers, x[0], x[1], shape)
    # One window after another, so that the later one wins where two overlap.
    axes = [*other_axes(len(shape), numbers.update_window_dims), *numbers.update_window_dims]
    with b.indices([shape[at] for at in axes]) as counters:
        index = tuple(placed(counters, axes, len(axes)))
        target, is_inside = windows.locate(b, index)
        old = buffer.load(target)
        new = combine(b, old, x[2].at(index))
        is_clipped = given["mode"] == lax.GatherScatterMode.CLIP
        buffer.store(target, new if is_clipped else b.select(is_inside, new, old))
    return buffer.array()


def _set(scope: Scope, x: list[Array], out: Variable, update_jaxpr: Any, **given: Any) -> Array:
    if update_jaxpr is not None:
        raise Unsupported("at[...].apply")
    return _scatter(lambda b, old, new: new, scope, x, out, **given)


INDEXING: dict[str, Operation] = {
    "copy": lambda scope, x, out: x[0],
    "iota": _iota,
    "empty": lambda scope, x, out, **_: Array.full(out.shape, constant(0, out.dtype)),
    "broadcast_in_dim": _broadcast,
    "reshape": _reshape,
    "squeeze": lambda scope, x, out, **_: _reshape(scope, x, out),
    "transpose": lambda scope, x, out, permutation: _transposed(x[0], permutation),
    "slice": _slice,
    "rev": _reverse,
    "tile": _tile,
    "split": _split,
    "unstack": _unstack,
    "concatenate": _concatenate,
    "stack": _stack,
    "pad": _pad,
    "dynamic_slice": _dynamic_slice,
    "dynamic_update_slice": _dynamic_update,
    "gather": _gather,
    "scatter": _set,
    "scatter-add": partial(_scatter, elementwise.add),
    "scatter-sub": partial(_scatter, elementwise.subtract),
    "scatter-mul": partial(_scatter, elementwise.multiply),
    "scatter-min": partial(_scatter, elementwise.minimum),
    "scatter-max": partial(_scatter, elementwise.maximum),
}
