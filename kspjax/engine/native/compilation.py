"""Compiles each program once for each shape, and a shipped one once for all processes."""

import threading
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from kspjax.engine.inspection.trace import Shapes
from kspjax.engine.native import machine
from kspjax.engine.native.executable import Executable, compile_function
from kspjax.engine.native.generator.builder import Unsupported
from kspjax.engine.program import Program
from kspjax.engine.runtime import disk_cache

_LOCK = threading.Lock()


def compiled(
    function: Callable[..., Any], program: Program, arguments: tuple, in_place: bool = False
) -> Executable:
    """`function(program, *arguments)`, which takes the arguments alone, or `Unsupported`.

    With `in_place` it returns a pair, whose first part overwrites the first argument.
    """
    with _LOCK:
        found = _compile(function, program, Shapes.of(arguments), in_place)
    if isinstance(found, str):
        raise Unsupported(found)
    return found


def compilations() -> int:
    """How many this process has done, or has taken from the disk."""
    return _compile.cache_info().misses


@lru_cache(maxsize=512)
def _compile(
    function: Callable[..., Any], program: Program, shapes: Shapes, in_place: bool
) -> Executable | str:
    """Or what is unsupported, so that it is not tried again."""
    make = partial(compile_function, partial(function, program), shapes, program.lanes, in_place)
    purpose = function.__module__, function.__qualname__, shapes, in_place, machine.description()
    try:
        return Executable(disk_cache.of_program(program, purpose, make), shapes)
    except Unsupported as error:
        return str(error)
