"""The JAX settings that kspjax computes under, whatever the caller's are."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import jax
from jax.extend.core import get_opaque_trace_state

from kspjax.errors import InputError


@contextmanager
def own_settings() -> Iterator[None]:
    """64 bits and JAX's usual promotion, on this thread alone. It is a decorator too."""
    if _first_process() != os.getpid():
        raise InputError(
            "this process was forked after JAX had started, and would hang; start workers with "
            'multiprocessing.get_context("spawn")'
        )
    dtypes, ranks = jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow")
    with jax.enable_x64(True), dtypes, ranks:
        yield


@contextmanager
def callers_settings() -> Iterator[None]:
    """For a function that runs inside a user's own trace, where 64 bits cannot be switched on."""
    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise InputError(
            "this needs JAX's 64-bit mode, since weights are counted exactly; call "
            'jax.config.update("jax_enable_x64", True) before you make any array, or set '
            "JAX_ENABLE_X64=1"
        )
    with own_settings():
        yield


def is_tracing() -> bool:
    """Whether this runs inside `jit`, `vmap` or another transformation."""
    inside = get_opaque_trace_state()
    with jax.core.eval_context():
        return inside != get_opaque_trace_state()


@cache
def _first_process() -> int:
    return os.getpid()


def is_debugging() -> bool:
    """Under `jax.disable_jit()` nothing is traced, so that a rule sees plain numbers."""
    return bool(jax.config.jax_disable_jit)  # type: ignore[attr-defined]
