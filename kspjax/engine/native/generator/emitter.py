"""From a jaxpr to the text of an LLVM module."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from jax.extend.core import ClosedJaxpr

from kspjax.engine.native.generator.builder import Builder, Unsupported, Value
from kspjax.engine.native.generator.elementwise import ELEMENTWISE, SLOW_OPERATIONS
from kspjax.engine.native.generator.indexing import INDEXING, derived
from kspjax.engine.native.generator.loops import CONTROL_FLOW
from kspjax.engine.native.generator.memory import SLOW, Array, Indices, Memory
from kspjax.engine.native.generator.reductions import REDUCTIONS
from kspjax.engine.native.generator.region import Equation, Region, Variable
from kspjax.engine.native.generator.scope import Scope

ENTRY = "run"  # takes a table of the arrays' addresses, inputs first, and the scratch memory
_ON_ARRAYS = INDEXING | REDUCTIONS
_MOST_FUSED = 4 * SLOW  # the cost of one element, above which an array is stored


class Module(NamedTuple):
    text: str
    scratch_bytes: int


def module_of(jaxpr: ClosedJaxpr, lanes: int = 1, donated: int = 0) -> Module:
    """Raises `Unsupported` for what it does not know.

    Args:
        jaxpr: what to compute.
        lanes: the width of a vector; see `loops.py`.
        donated: so many of the first outputs overwrite the inputs in the same places.
    """
    region, memory = Region.of(jaxpr), Memory(Builder(lanes))
    inputs = [memory.argument(each.shape, each.dtype) for each in region.inputs]
    outputs = [memory.argument(each.shape, each.dtype) for each in region.outputs[donated:]]
    scope = Scope(memory, owned=inputs[:donated])
    results = emit(scope, region, [buffer.array() for buffer in inputs])
    for buffer, result in zip(outputs, results[donated:], strict=True):
        buffer.fill(result)
    scope.overwrite(inputs[:donated], results[:donated])
    return Module(_text(memory), memory.scratch_bytes)


def emit(scope: Scope, region: Region, arguments: Sequence[Array]) -> list[Array]:
    """Writes the region's instructions, and returns its outputs."""
    uses = Counter(each for equation in region.equations for each in equation.inputs)
    uses.update(region.outputs)

    def keep(variable: Variable, array: Array) -> None:
        if not uses[variable]:
            return
        array = array.eager()
        if array.cost >= (SLOW if uses[variable] > 1 else _MOST_FUSED):
            array = scope.copy(array).array()
        scope.alive[variable] = array

    def take(variable: Variable) -> Array:
        if variable.constant is not None:
            return scope.memory.constant(variable.constant)
        uses[variable] -= 1
        return scope.alive[variable] if uses[variable] else scope.alive.pop(variable)

    for variable, array in zip(region.inputs, arguments, strict=True):
        keep(variable, array)
    for equation in region.equations:
        results = _results(scope, equation, list(map(take, equation.inputs)))
        for variable, array in zip(equation.outputs, results, strict=True):
            keep(variable, array)
    return list(map(take, region.outputs))


def _results(scope: Scope, equation: Equation, x: list[Array]) -> list[Array]:
    name, out = equation.name, equation.outputs[0]
    if name in CONTROL_FLOW:
        return CONTROL_FLOW[name](emit, scope, equation, x)
    if name in ELEMENTWISE:
        return [_elementwise(scope, equation, x)]
    if name not in _ON_ARRAYS:
        raise Unsupported(f"the primitive {name}")
    results = _ON_ARRAYS[name](scope, x, out, **equation.parameters)
    return results if isinstance(results, list) else [results]


def _elementwise(scope: Scope, equation: Equation, x: list[Array]) -> Array:
    """An operand may be a scalar, or have axes of length 1."""
    operation, (out,) = ELEMENTWISE[equation.name], equation.outputs
    if equation.name == "bitcast_convert_type" and x[0].shape != out.shape:
        raise Unsupported("a bitcast between types of two sizes")
    x = [each if each.shape == out.shape else scope.computed(each) for each in x]

    def element(array: Array, index: Indices) -> Value:
        pairs = zip(index, array.shape, strict=False)
        return array.at(tuple(own if length > 1 else 0 for own, length in pairs))

    def at(index: Indices) -> Value:
        return operation(scope.b, *(element(each, index) for each in x), **equation.parameters)

    return derived(out, x, at, SLOW if equation.name in SLOW_OPERATIONS else 1)


def _text(memory: Memory) -> str:
    """The entry hands each buffer on as an argument, since only an argument can be `noalias`."""
    pointers, entry = [*memory.arguments, *memory.scratch], []
    for place, name in enumerate(memory.arguments):
        entry.append(f"{name}.at = getelementptr ptr, ptr %table, i64 {place}")
        entry.append(f"{name} = load ptr, ptr {name}.at")
    for name, offset in memory.scratch.items():
        entry.append(f"{name} = getelementptr i8, ptr %scratch, i64 {offset}")
    parameters = ", ".join(f"ptr noalias {name}" for name in pointers)
    lines = [
        *memory.b.declarations,
        f"define internal void @body({parameters}) noinline #0 {{",
        *memory.on_stack,
        *memory.b.lines,
        "ret void }",
        f"define void @{ENTRY}(ptr %table, ptr %scratch) #0 {{",
        *entry,
        f"call void @body({', '.join(f'ptr {name}' for name in pointers)})",
        "ret void }",
        'attributes #0 = { nounwind "min-legal-vector-width"="512" }',
    ]
    return "\n".join(lines)
