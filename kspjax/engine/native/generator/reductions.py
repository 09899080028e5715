"""The table of primitives that combine elements. Their order is the same on every CPU."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from jax import lax

from kspjax.engine.native.generator.builder import BOOL, Unsupported, Value, as_value, constant
from kspjax.engine.native.generator.elementwise import ELEMENTWISE, add, convert, multiply
from kspjax.engine.native.generator.indexing import Operation, derived, other_axes, placed
from kspjax.engine.native.generator.memory import Array, Buffer
from kspjax.engine.native.generator.region import Variable
from kspjax.engine.native.generator.scope import Scope

_SHORT_SUM = 128  # no sum has more terms than the smallest operand has elements
_TOTALS, _LONG = 8, 32  # of a reduction of at least so many floats


def _neutral(name: str, dtype: np.dtype) -> Value:
    """What leaves any operand of that operation as it is."""
    if name not in ("max", "min"):
        return constant({"mul": 1, "and": -1}.get(name, 0), dtype)
    if dtype.kind in "iu":
        return constant(np.iinfo(dtype).min if name == "max" else np.iinfo(dtype).max, dtype)
    lowest, highest = (False, True) if dtype == BOOL else (-np.inf, np.inf)
    return constant(lowest if name == "max" else highest, dtype)


def _totals(scope: Scope, shape: Sequence[int], start: Value, x: Sequence[Array]) -> Buffer:
    return scope.copy(Array.full(shape, start), any(each.varying for each in x))


def _converted(scope: Scope, array: Array, dtype: np.dtype) -> Array:
    out = Variable(array.shape, dtype)
    return derived(out, [array], lambda at: convert(scope.b, array.at(at), dtype)).eager()


def _without_drift(operation: Operation) -> Operation:
    """A long float32 sum is kept in float64, since it would lose digits with each addition."""

    def summed(scope: Scope, x: list[Array], out: Variable, **given: Any) -> Array | list[Array]:
        if out.dtype != np.float32 or min(each.size for each in x) <= _SHORT_SUM:
            return operation(scope, x, out, **given)
        wide = Variable(out.shape, np.dtype(np.float64))
        total = operation(scope, [_converted(scope, each, wide.dtype) for each in x], wide, **given)
        assert isinstance(total, Array)
        return _converted(scope, total, out.dtype)

    return summed


def _reduce(name: str, scope: Scope, x: list[Array], out: Variable, axes: Any, **_: Any) -> Array:
    b, array, kept = scope.b, x[0], other_axes(len(x[0].shape), axes)
    if array.dtype.kind == "f" and len(array.shape) == 1 and not kept and array.size >= _LONG:
        array = _partly_reduced(name, scope, array)
    totals = _totals(scope, out.shape, _neutral(name, out.dtype), x)
    with b.indices(array.shape) as index:
        own = tuple(index[at] for at in kept)
        totals.store(own, ELEMENTWISE[name](b, totals.load(own), array.at(index)))
    return totals.array()


def _partly_reduced(name: str, scope: Scope, array: Array) -> Array:
    """A few running totals, each of every so many elements. LLVM may not reorder floats itself."""
    b, (rows, left_over) = scope.b, divmod(array.size, _TOTALS)
    table = array.view((rows, _TOTALS), lambda at: [b.add(b.times(at[0], _TOTALS), at[1])])
    totals = scope.copy(_reduce(name, scope, [table], Variable((_TOTALS,), array.dtype), [0]))
    with b.indices([left_over]) as index:
        element = array.at((b.add(rows * _TOTALS, index[0]),))
        totals.store(index, ELEMENTWISE[name](b, totals.load(index), element))
    return totals.array()


def any_element(scope: Scope, flags: Array) -> Value:
    if flags.size == 1:
        return flags.value
    return _reduce("or", scope, [flags], Variable((), BOOL), range(len(flags.shape))).value


def _arg_reduce(name: str, scope: Scope, x: list[Array], out: Variable, **given: Any) -> Array:
    """The first of equals wins, and NaN beats every number."""
    b, array, (axis,) = scope.b, x[0], given["axes"]
    leaders = _totals(scope, out.shape, _neutral(name, array.dtype), x)
    places = _totals(scope, out.shape, constant(0, out.dtype), x)
    with b.indices(array.shape) as index:
        own = index[:axis] + index[axis + 1 :]
        old, new = leaders.load(own), array.at(index)
        stays = b.compare("ge" if name == "max" else "le", old, new)
        stays = b.binary("or", stays, b.compare("ne", old, old))
        place = convert(b, as_value(index[axis]), out.dtype)
        leaders.store(own, b.select(stays, old, new))
        places.store(own, b.select(stays, places.load(own), place))
    return places.array()


def _accumulate(
    name: str, scope: Scope, x: list[Array], out: Variable, axis: int, reverse: bool
) -> Array:
    b, shape = scope.b, out.shape
    totals = _totals(scope, shape[:axis] + shape[axis + 1 :], _neutral(name, out.dtype), x)
    running = scope.allocate(shape, out.dtype, x[0].varying)
    with b.indices(shape) as index:
        before, step, after = index[:axis], index[axis], index[axis + 1 :]
        place = *before, b.add(shape[axis] - 1, b.times(step, -1)) if reverse else step, *after
        total = ELEMENTWISE[name](b, totals.load(before + after), x[0].at(place))
        totals.store(before + after, total)
        running.store(place, total)
    return running.array()


def _dot(scope: Scope, x: list[Array], out: Variable, **given: Any) -> Array:
    """The result's axes are the batch's, then the left operand's own, then the right one's."""
    if isinstance(given["precision"], lax.DotAlgorithm | lax.DotAlgorithmPreset):
        raise Unsupported("a dot product with an algorithm of its own")
    if out.dtype.kind != "f" and any(each.dtype.kind == "f" for each in x):
        raise Unsupported("a dot product of floats that gives integers")
    b, (contracted, batched) = scope.b, given["dimension_numbers"]
    operands = list(map(scope.computed, x))
    totals = _totals(scope, out.shape, constant(0, out.dtype), x)
    with (
        b.indices([x[0].shape[at] for at in contracted[0]]) as inner,
        b.indices(out.shape) as index,
    ):
        batch, rest, factors = index[: len(batched[0])], index[len(batched[0]) :], []
        for array, own_contracted, own_batched in zip(operands, contracted, batched, strict=True):
            free = other_axes(len(array.shape), own_contracted, own_batched)
            own, rest = rest[: len(free)], rest[len(free) :]
            axes = [*own_batched, *own_contracted, *free]
            element = array.at(tuple(placed([*batch, *inner, *own], axes, len(axes))))
            factors.append(convert(b, element, out.dtype))
        totals.store(index, add(b, totals.load(index), multiply(b, *factors)))
    return totals.array()


_COMBINED_BY = {"sum": "add", "prod": "mul", "max": "max", "min": "min"}
REDUCTIONS: dict[str, Operation] = {
    **{f"reduce_{name}": partial(_reduce, by) for name, by in _COMBINED_BY.items()},
    **{f"reduce_{name}": partial(_reduce, name) for name in ("and", "or", "xor")},
    **{f"cum{name}": partial(_accumulate, by) for name, by in _COMBINED_BY.items()},
    "argmax": partial(_arg_reduce, "max"),
    "argmin": partial(_arg_reduce, "min"),
    "dot_general": _dot,
}
REDUCTIONS |= {
    name: _without_drift(REDUCTIONS[name]) for name in ("reduce_sum", "cumsum", "dot_general")
}
