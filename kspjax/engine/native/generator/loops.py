"""The table of control flow: `scan`, `while` and `cond`.

A scan without a carry whose `unroll` is the number of lanes runs that many turns side by side.
Inside it, a `while` or a `cond` on which the lanes disagree does what it does under `vmap`.
"""

from collections.abc import Callable, Iterator, Sequence

from kspjax.engine.native.generator import varying
from kspjax.engine.native.generator.builder import BOOL, Builder, Index, Value, as_value, constant
from kspjax.engine.native.generator.indexing import derived
from kspjax.engine.native.generator.memory import Array, Buffer, Indices
from kspjax.engine.native.generator.phases import Phases, phases_of
from kspjax.engine.native.generator.reductions import any_element
from kspjax.engine.native.generator.region import Equation, Region, Variable
from kspjax.engine.native.generator.scope import Scope

Emit = Callable[[Scope, Region, Sequence[Array]], list[Array]]
_LONG = 64  # turns, from which a second copy of a loop's body repays its compilation


class _Carry:
    """The inputs of a loop's body. Those that it changes get a buffer, and the others stay."""

    def __init__(
        self, scope: Scope, x: list[Array], body: Region, first: int, are_varying: Sequence[bool]
    ) -> None:
        """`x` ends in the body's inputs, of which the carry begins at place `first`."""
        self._x, self._first, self._count = x, len(x) - len(body.inputs) + first, len(are_varying)
        pairs = zip(body.inputs[first:], body.outputs[: self._count], strict=False)
        changed = [self._first + at for at, (old, new) in enumerate(pairs) if old is not new]
        for place in range(self._first + self._count):
            x[place] = x[place] if place in changed else scope.computed(x[place])
        self.buffers = {at: scope.claim(x, at, are_varying[at - self._first]) for at in changed}

    def inputs(self) -> list[Array]:
        """All of `x`, as it is now."""
        pairs = enumerate(self._x)
        return [self.buffers[at].array() if at in self.buffers else own for at, own in pairs]

    def outputs(self) -> list[Array]:
        return self.inputs()[self._first : self._first + self._count]

    def changed(self, outputs: Sequence[Array]) -> list[Array]:
        """Of the body's outputs, those for the buffers."""
        return [outputs[place - self._first] for place in self.buffers]


def _scan(emit: Emit, scope: Scope, equation: Equation, x: list[Array]) -> list[Array]:
    b, given = scope.b, equation.parameters
    body, length, first, carries = (given[k] for k in ("body", "length", "constants", "carries"))
    are_varying = varying.of_equation(equation, [each.varying for each in x])
    for place in range(first + carries, len(x)):
        x[place] = scope.computed(x[place]) if len(x[place].shape) > 1 else x[place]
    carry = _Carry(scope, x, body, first, are_varying[:carries])
    stacked = [
        scope.allocate(out.shape, out.dtype, is_varying)
        for out, is_varying in zip(equation.outputs[carries:], are_varying[carries:], strict=True)
    ]

    def turn(region: Region, index: Index, in_lanes: bool = scope.in_lanes) -> None:
        inner, inputs = Scope(scope.memory, carry.buffers.values(), in_lanes), carry.inputs()
        inputs[first + carries :] = [_row(each, index) for each in inputs[first + carries :]]
        outputs = emit(inner, region, inputs)
        for buffer, row in zip(stacked, outputs[carries:], strict=True):
            buffer.fill(row, lambda rest: (index, *rest))
        inner.overwrite(list(carry.buffers.values()), carry.changed(outputs))

    if given["unroll"] == b.lanes > 1 and length > 1 and not (carry.buffers or scope.in_lanes):
        with b.count(0, -(-length // b.lanes)) as group:  # past the end, the last turn repeats
            turns = b.binary("add", as_value(b.times(group, b.lanes)), b.lane_numbers())
            turn(body, b.clamped(turns, length - 1), in_lanes=True)
    elif given["reverse"]:
        with b.count(0, length) as done:
            turn(body, b.add(length - 1, b.times(done, -1)))
    elif length >= _LONG and not scope.in_lanes and (phases := phases_of(equation, x)):
        bounds = [each.value for each in emit(scope.inner(), phases.bounds, carry.inputs())]
        for region, start, stop in _spans(b, phases, bounds, length):
            with b.count(start, stop) as index:
                turn(region, index)
    else:
        with b.count(0, length) as index:
            turn(body, index)
    return [*carry.outputs(), *(buffer.array() for buffer in stacked)]


def _spans(
    b: Builder, phases: Phases, bounds: Sequence[Value], length: int
) -> Iterator[tuple[Region, Value, Value]]:
    """Each phase's body, first turn and end. One that cannot happen ends before it starts."""
    changes = []
    for bound, delay in zip(bounds, phases.delays, strict=True):
        within = b.intrinsic("smin", bound, as_value(length - delay))  # so that nothing overflows
        changes.append(as_value(b.clamped(as_value(b.add(within, delay)), length)))
    for changed, region in phases.bodies.items():
        start, stop = as_value(0), as_value(length)
        for change, has_changed in zip(changes, changed, strict=True):
            start = b.intrinsic("umax", start, change) if has_changed else start
            stop = stop if has_changed else b.intrinsic("umin", stop, change)
        yield region, start, stop


def _row(array: Array, index: Index) -> Array:
    row = array.view(array.shape[1:], lambda rest: (index, *rest))
    return row._replace(varying=row.varying or as_value(index).varying).eager()


def _while(emit: Emit, scope: Scope, equation: Equation, x: list[Array]) -> list[Array]:
    b, given = scope.b, equation.parameters
    for_body, first = given["test_constants"], given["constants"]
    are_varying = varying.of_equation(equation, [each.varying for each in x])
    carry = _Carry(scope, x, given["body"], first, are_varying)
    buffers: list[Buffer] = list(carry.buffers.values())
    with b.repeat() as end:
        inputs = carry.inputs()
        for_test = [*inputs[:for_body], *inputs[for_body + first :]]
        goes_on = scope.computed(emit(scope.inner(), given["test"], for_test)[0])
        b.leave_unless(b.any_lane(any_element(scope, goes_on)), end)
        # Lanes, or the entries of the rule's own `vmap`, may finish apart. Those that have finished
        # keep their carry, so nothing may be updated in place.
        finish_apart = goes_on.varying or goes_on.size > 1
        inner = scope.inner(() if finish_apart else buffers)
        after = carry.changed(emit(inner, given["body"], inputs[for_body:]))
        if finish_apart:
            before = (buffer.array() for buffer in buffers)
            after = [_where(scope, goes_on, *pair) for pair in zip(after, before, strict=True)]
        inner.overwrite(buffers, after)
    return carry.outputs()


def _where(scope: Scope, flags: Array, if_true: Array, if_false: Array) -> Array:
    """The flags go by the first axes."""

    def at(index: Indices) -> Value:
        flag = flags.at(index[: len(flags.shape)])
        return scope.b.select(flag, if_true.at(index), if_false.at(index))

    return derived(Variable(if_true.shape, if_true.dtype), [flags, if_true, if_false], at).eager()


def _cond(emit: Emit, scope: Scope, equation: Equation, x: list[Array]) -> list[Array]:
    b, branches = scope.b, equation.parameters["branches"]
    are_varying = varying.of_equation(equation, [each.varying for each in x])
    pairs = zip(equation.outputs, are_varying, strict=True)
    buffers = [scope.allocate(out.shape, out.dtype, is_varying) for out, is_varying in pairs]
    operands, which = list(map(scope.computed, x[1:])), x[0].value
    for number, branch in enumerate(branches):
        if number < len(branches) - 1:
            is_chosen = b.compare("eq", which, constant(number, which.dtype))
        else:  # as in XLA, the last branch serves any number out of range
            is_chosen = b.binary("icmp uge", which, constant(number, which.dtype), dtype=BOOL)
        with b.only_if(constant(True, BOOL) if which.varying else is_chosen):
            for buffer, result in zip(buffers, emit(scope.inner(), branch, operands), strict=True):
                if which.varying and number > 0:
                    result = _where(scope, Array.full((), is_chosen), result, buffer.array())
                buffer.fill(result)
    return [buffer.array() for buffer in buffers]


CONTROL_FLOW = {"scan": _scan, "while": _while, "cond": _cond}
