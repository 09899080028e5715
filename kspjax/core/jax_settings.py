"""The JAX settings that kspjax computes under, whatever the caller's are."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import jax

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


@cache
def _first_process() -> int:
    return os.getpid()


def is_debugging() -> bool:
    """Under `jax.disable_jit()` nothing is traced, so that a rule sees plain numbers."""
    return bool(jax.config.jax_disable_jit)  # type: ignore[attr-defined]
