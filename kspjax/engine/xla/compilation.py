"""Compiles each program once for each shape and device, however many threads ask."""

import threading
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import jax

from kspjax.core.jax_settings import is_debugging
from kspjax.core.types import Device
from kspjax.engine.inspection.trace import Shapes
from kspjax.engine.program import Program
from kspjax.engine.xla.hardware import is_out_of_memory

# Not xla_cpu_copy_insertion_use_region_analysis: it lets a read see a later write to its array.
_CPU_OPTIONS = {
    "xla_cpu_experimental_ynn_fusion_type": "",  # a fused loop cannot hold a library's sums
    "xla_cpu_prefer_vector_width": 512,
    "xla_backend_optimization_level": 1,  # compiles sooner, and runs as fast
}
if jax.__version_info__ < (0, 11):
    _CPU_OPTIONS["xla_cpu_use_fusion_emitters"] = False  # likewise; later versions lack it
_LOCK = threading.Lock()


def compiled(jitted: Any, program: Program, arguments: tuple, device: Device) -> Callable[..., Any]:
    """The executable of `jitted(program, *arguments)`, which takes the arguments alone."""
    if is_debugging():
        return lambda *arrays: jitted(program, *jax.device_put(arrays, device))
    with _LOCK:
        return _compile(jitted, program, Shapes.of(arguments), device)


def compilations() -> int:
    """How many this process has done."""
    return _compile.cache_info().misses


@lru_cache(maxsize=512)
def _compile(jitted: Any, program: Program, shapes: Shapes, device: Device) -> Any:
    arguments = shapes.abstract(sharding=jax.sharding.make_single_device_sharding(device))
    if program.on_cpu:
        try:
            return jitted.lower(program, *arguments).compile(_CPU_OPTIONS)
        except jax.errors.JaxRuntimeError as error:
            if is_out_of_memory(error):
                raise
            # The options and the fusion are XLA's own business, and may change with its version.
            warnings.warn(f"kspjax runs slowly, as XLA refused to fuse: {error}", stacklevel=1)
    return jitted.lower(program._replace(on_cpu=False), *arguments).compile()
