"""Has XLA compile each program once for each shape and device, however many threads ask."""

import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import jax

from kspjax.core.types import Device
from kspjax.engine.inspection.trace import Shapes
from kspjax.engine.program import Program

_LOCK = threading.Lock()


def compiled(
    function: Callable[..., Any],
    program: Program,
    arguments: tuple,
    device: Device,
    in_place: bool = False,
) -> Callable[..., Any]:
    """`function(program, *arguments)`, which takes the arguments alone.

    With `in_place` it may reuse the memory of the first of them.
    """
    with _LOCK:
        return _compile(function, program, Shapes.of(arguments), device, in_place)


def compilations() -> int:
    """How many this process has done."""
    return _compile.cache_info().misses


@lru_cache(maxsize=512)
def _compile(
    function: Callable[..., Any], program: Program, shapes: Shapes, device: Device, in_place: bool
) -> Any:
    arguments = shapes.abstract(sharding=jax.sharding.make_single_device_sharding(device))
    jitted = jax.jit(function, static_argnums=0, donate_argnums=(1,) if in_place else ())
    return jitted.lower(program, *arguments).compile()
