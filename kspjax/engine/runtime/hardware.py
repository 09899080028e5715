"""Which devices run a piece of work."""

import math
import os
import re
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, Literal, NamedTuple, ParamSpec, TypeVar, cast

import jax
import numpy as np
from jaxlib import xla_client

from kspjax.core.jax_settings import is_debugging, own_settings
from kspjax.core.types import Device
from kspjax.engine.runtime.backends import chosen_backend, use_backend
from kspjax.errors import InputError
from kspjax.support.limits import one_of

Choice = Literal["auto", "cpu", "gpu"]
Given = ParamSpec("Given")
Answer = TypeVar("Answer")
FEW_LANES = 1024  # with fewer, a GPU's kernel launches are likely to outlast a CPU's whole work
_TOO_FEW = f"ran on the CPU, as under {FEW_LANES:,} runs at a time idle a GPU; device=gpu insists"
_UNKNOWN_MEMORY = 1 << 32
_OUT_OF_MEMORY = re.compile(r"RESOURCE_EXHAUSTED|CUDA_ERROR_OUT_OF_MEMORY|Out of memory")
_CHOICE: ContextVar[str] = ContextVar("device", default="auto")
_TURNS: defaultdict[Device, threading.Lock] = defaultdict(threading.Lock)


class Hardware(NamedTuple):
    devices: tuple[Device, ...]
    on_cpu: bool  # or else work is planned for an accelerator
    memory: int = _UNKNOWN_MEMORY  # the bytes of an accelerator that this process may fill
    notes: tuple[str, ...] = ()
    threads: int | None = None  # for each device; by default as many as keep it busy
    is_native: bool = False  # native code is tried before XLA

    @property
    def workers(self) -> tuple[Device, ...]:
        """A device for each thread."""
        if not self.on_cpu:  # one thread prepares a chunk while the other waits for one
            return self.devices * (self.threads or 2)
        return self.devices * (self.threads or (1 if len(self.devices) > 1 else cores()))

    def turn(self, device: Device) -> AbstractContextManager:
        """Held during a call, since an accelerator has the memory for one at a time."""
        return nullcontext() if self.on_cpu else _TURNS[device]


def cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def use_device(device: Choice | None) -> Iterator[None]:
    """Within the block, simulate on "cpu" or "gpu", or let "auto" choose. None changes nothing."""
    chosen = _CHOICE.get() if device is None else device
    token = _CHOICE.set(str(one_of("device", chosen, "auto", "cpu", "gpu")))
    try:
        if device == "gpu" and not accelerators():
            raise InputError(
                "device=gpu, but JAX finds no GPU with 64-bit floats; install the cuda13 or the "
                "cuda12 extra, or use device=auto"
            )
        # One small array on JAX's default device would claim a GPU's memory.
        with jax.default_device(cpu_devices()[0]) if device == "cpu" else nullcontext():
            yield
    finally:
        _CHOICE.reset(token)


def on_chosen_device(function: Callable[Given, Answer]) -> Callable[Given, Answer]:
    """Runs the function under its own `device` and `backend` arguments."""

    @wraps(function)
    def call(*arguments: Given.args, **options: Given.kwargs) -> Answer:
        device, backend = cast(Any, options.get("device")), cast(Any, options.get("backend"))
        with use_device(device), use_backend(backend):
            return function(*arguments, **options)

    return call


def hardware_for(orders: float = math.inf, cases: int = 1) -> Hardware:
    """For so many orders at a time, of each of `cases` instances and parameter points."""
    choice, backend = _CHOICE.get(), chosen_backend()
    if choice == "gpu" and backend == "native":
        raise InputError("native code is for the CPU; leave out device=gpu or backend=native")
    # Without jit, native code's plain loops are what lets a rule see plain numbers.
    cpu = Hardware(cpu_devices(), on_cpu=True, is_native=backend != "xla" or is_debugging())
    needs_cpu = backend == "native" or is_debugging() or orders == 1
    if choice == "cpu" or needs_cpu or not (devices := accelerators()):
        return cpu
    if choice == "auto" and orders * cases < FEW_LANES:
        return cpu._replace(notes=(_TOO_FEW,))
    return Hardware(devices, False, min(map(_memory, devices)))


def simulated_gpu(memory: int = _UNKNOWN_MEMORY) -> Hardware:
    """The CPU, for which work is planned and compiled as for a GPU. Checks need no real one."""
    return Hardware(cpu_devices(), on_cpu=False, memory=memory)


def cpu_devices() -> tuple[Device, ...]:
    try:
        return tuple(jax.local_devices(backend="cpu"))
    except RuntimeError:  # JAX_PLATFORMS leaves the CPU out
        return _own_cpu_devices()


@cache
def _own_cpu_devices() -> tuple[Device, ...]:
    """Those of a client that JAX does not know of."""
    client: Any = xla_client.make_cpu_client()
    return tuple(client.local_devices())


@cache
def accelerators() -> tuple[Device, ...]:
    devices = tuple(jax.local_devices())
    if devices[0].platform == "cpu":
        return ()
    if not _has_float64(devices[0]):
        warnings.warn(
            f"{devices[0].device_kind} has no 64-bit floats, so kspjax runs on the CPU",
            stacklevel=1,
        )
        return ()
    return devices


@own_settings()
def _has_float64(device: Device) -> bool:
    """Some backends refuse them, and others put up two 32-bit floats, which reach only 1e38."""
    numbers = np.array([1 + 2.0**-52, 1e300])
    try:
        return np.array_equal(jax.device_put(numbers, device) * 2, numbers * 2)
    except Exception as error:  # each backend has its own
        if is_out_of_memory(error):
            raise InputError(
                f"other programs hold the memory of {device.device_kind}; end them, choose another "
                "GPU with CUDA_VISIBLE_DEVICES, or use device=cpu"
            ) from None
        return False


def is_out_of_memory(error: Exception) -> bool:
    """XLA's errors have no class for it, and some of them reach Python as a ValueError."""
    is_xlas = isinstance(error, RuntimeError | ValueError) and not isinstance(error, InputError)
    return is_xlas and _OUT_OF_MEMORY.search(str(error)) is not None


def _memory(device: Device) -> int:
    return (device.memory_stats() or {}).get("bytes_limit", _UNKNOWN_MEMORY)
