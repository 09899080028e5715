"""Which compiler runs a rule, native code's or XLA, and the record of why."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

from kspjax.core.jax_settings import is_debugging
from kspjax.engine.native.generator.builder import Unsupported
from kspjax.engine.program import Program
from kspjax.errors import InputError
from kspjax.support.limits import one_of

Backend = Literal["auto", "native", "xla"]
Record = dict[tuple[str, str], set[str]]  # the rules' names, by back end and reason
_CHOICE: ContextVar[str] = ContextVar("backend", default="auto")
_RECORD: ContextVar[Record | None] = ContextVar("backends used", default=None)


@contextmanager
def use_backend(backend: Backend | None) -> Iterator[None]:
    """Within the block, compile with "native" or "xla", or as "auto" sees fit. None keeps it."""
    chosen = _CHOICE.get() if backend is None else backend
    token = _CHOICE.set(str(one_of("backend", chosen, "auto", "native", "xla")))
    try:
        if chosen == "native" and is_debugging():
            raise InputError("backend=native compiles, which jax.disable_jit forbids; use auto")
        yield
    finally:
        _CHOICE.reset(token)


def chosen_backend() -> str:
    return _CHOICE.get()


@contextmanager
def recording_backends() -> Iterator[Record]:
    """Yields a record that gains each rule that runs within the block."""
    record: Record = {}
    token = _RECORD.set(record)
    try:
        yield record
    finally:
        _RECORD.reset(token)


def record_backend(program: Program, on_cpu: bool, unsupported: Unsupported | None) -> None:
    if (record := _RECORD.get()) is not None:
        record.setdefault(_explained(program, on_cpu, unsupported), set()).add(program.name)


def _explained(program: Program, on_cpu: bool, unsupported: Unsupported | None) -> tuple[str, str]:
    if is_debugging():
        return "none", "jit is disabled, so JAX ran one operation at a time"
    if chosen_backend() != "auto":
        return chosen_backend(), f"backend={chosen_backend()} asked for it"
    if program.is_native:
        return "native", "it ran on the CPU, and the generator knows all that it does"
    return "xla", f"the generator does not know {unsupported}" if on_cpu else "it ran on a GPU"


def check_fallback(program: Program, unsupported: Unsupported) -> None:
    """Raises unless XLA may take over."""
    if chosen_backend() == "native":
        raise InputError(
            f"backend=native cannot run {program.name}, as its generator does not know "
            f"{unsupported}; backend=auto leaves such a rule to XLA"
        ) from None
