"""A JAX function as machine code, called on NumPy arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.interpreters.partial_eval import dce_jaxpr

from kspjax.core.jax_settings import own_settings
from kspjax.core.types import ArrayTree
from kspjax.engine.inspection.trace import Shapes
from kspjax.engine.native import machine
from kspjax.engine.native.generator.emitter import module_of
from kspjax.engine.native.generator.memory import ALIGNMENT
from kspjax.engine.runtime import disk_cache


class Compiled(NamedTuple):
    """What the cache keeps of a function."""

    code: bytes
    scratch_bytes: int
    donated: int  # how many of the first inputs it overwrites
    outputs: Shapes  # the others


@own_settings()
def compile_function(
    function: Callable[..., Any], inputs: Shapes, lanes: int = 1, in_place: bool = False
) -> Compiled:
    """Raises `Unsupported` for what the generator does not know.

    Args:
        function: of the arguments that `inputs` describes.
        inputs: the shapes of a tuple of arguments.
        lanes: the width of a vector; see `loops.py`.
        in_place: it returns a pair, whose first part is to overwrite the first argument.
    """
    arguments = inputs.abstract()
    traced, outputs = jax.make_jaxpr(function, return_shape=True)(*arguments)
    donated = 0
    if in_place:
        if Shapes.of(outputs[0]).leaves != Shapes.of(arguments[0]).leaves:
            raise TypeError("a function that works in place must keep its first argument's types")
        donated, outputs = len(jax.tree.leaves(arguments[0])), outputs[1]
    # What a loop carries or stacks for nobody would cost time, and LLVM cannot see that.
    pruned, _ = dce_jaxpr(traced.jaxpr, [True] * len(traced.out_avals), instantiate=True)
    module = module_of(_closed(pruned, traced), lanes, donated)
    key = module.text, machine.description()
    code = disk_cache.remembered(key, partial(machine.object_code, module.text))
    return Compiled(code, module.scratch_bytes, donated, Shapes.of(outputs))


def _closed(pruned: Any, traced: Any) -> Any:
    """Older versions of JAX keep a jaxpr's constants apart from it."""
    return pruned if hasattr(pruned, "consts") else traced.replace(jaxpr=pruned)


class Executable:
    """Any number of threads may call it at once."""

    def __init__(self, compiled: Compiled, inputs: Shapes) -> None:
        self._compiled, self._inputs = compiled, inputs
        self._function = machine.loaded(compiled.code)

    def __call__(self, *arguments: ArrayTree) -> ArrayTree:
        return self.bound(*arguments)()

    def bound(self, *arguments: ArrayTree) -> Callable[[], ArrayTree]:
        """For many calls on the same arrays. Each overwrites the outputs of the one before."""
        given = jax.tree.leaves(arguments)
        inputs = [np.asarray(leaf, order="C") for leaf in given]
        if tuple((leaf.shape, leaf.dtype) for leaf in inputs) != self._inputs.leaves:
            raise TypeError("native code got other shapes or types than it was compiled for")
        for place, leaf in enumerate(inputs[: self._compiled.donated]):
            sharers = sum(np.may_share_memory(leaf, other) for other in inputs)
            if leaf is not given[place] or not leaf.flags.writeable or sharers > 1:
                raise TypeError("an array to overwrite must be contiguous, writable and unshared")
        shapes, size = self._compiled.outputs, self._compiled.scratch_bytes
        outputs = [np.empty(*leaf) for leaf in shapes.leaves]
        table = np.array([_address(leaf) for leaf in (*inputs, *outputs)], np.uintp)
        scratch = np.empty(size + ALIGNMENT, np.uint8)
        aligned = _address(scratch) + -_address(scratch) % ALIGNMENT
        run = partial(self._function, _address(table), aligned)
        return _BoundCall(run, shapes.tree.unflatten(outputs), (inputs, table, scratch))


@dataclass(frozen=True)
class _BoundCall:
    run: Callable[[], None]
    outputs: ArrayTree
    memory: tuple  # which must live as long as `run` is used

    def __call__(self) -> ArrayTree:
        self.run()
        return self.outputs


def _address(array: np.ndarray) -> int:
    return array.ctypes.data
