"""A function of a program, compiled by the back end that the program names."""

from collections.abc import Callable
from typing import Any

import jax

from kspjax.core.jax_settings import is_debugging
from kspjax.core.types import ArrayTree, Device, Traced
from kspjax.engine.arrays import ProblemSize
from kspjax.engine.native import compilation as native
from kspjax.engine.native.generator.builder import Unsupported
from kspjax.engine.program import Program
from kspjax.engine.step import Stepper
from kspjax.engine.xla import compilation as xla
from kspjax.errors import InputError


def compiled(
    function: Callable[..., Any], program: Program, arguments: tuple, device: Device
) -> Callable[..., Any]:
    """`function(program, *arguments)`, which takes the arguments alone, or `Unsupported`."""
    if is_debugging():
        return lambda *arrays: function(program, *jax.device_put(arrays, device))
    if program.is_native:
        return native.compiled(function, program, arguments)
    return xla.compiled(function, program, arguments, device)


def compilations() -> int:
    """How many this process has done."""
    return native.compilations() + xla.compilations()


def prepared_tables(
    program: Program, size: ProblemSize, parameters: Traced, device: Device
) -> ArrayTree:
    """`Rule.prepare` at one point. It runs once, so XLA may do it for native code too."""
    arguments = size, parameters
    try:
        run = compiled(_prepare, program._replace(lanes=1), arguments, device)
    except Unsupported:
        run = xla.compiled(_prepare, program, arguments, device)
    return run(*arguments)


def _prepare(program: Program, size: ProblemSize, parameters: Traced) -> ArrayTree:
    tables = Stepper(program, size, parameters).prepared
    types = (jax.typeof(leaf).dtype for leaf in jax.tree.leaves(tables))
    if any(jax.dtypes.issubdtype(dtype, jax.dtypes.prng_key) for dtype in types):
        raise InputError(
            f"the prepare of {program.name} returns a JAX key, which would be the same in every "
            "order; return what it draws, or use problem.coins in init or step"
        )
    return tables
