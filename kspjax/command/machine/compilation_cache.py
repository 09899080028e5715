"""Compiled code is kept between runs, which is most of a small job's time."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import jax

from kspjax.engine.runtime.disk_cache import cache_directory

_DAMAGED = r"Error reading persistent compilation cache entry for '(\w+)'"


@contextmanager
def compilation_cache(enabled: bool) -> Iterator[None]:
    jax.config.update("jax_enable_compilation_cache", enabled)  # native code heeds it too
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    is_ours = "JAX_COMPILATION_CACHE_DIR" not in os.environ
    folder = cache_directory() if enabled and is_ours else None
    with warnings.catch_warnings():
        if folder is not None:
            jax.config.update("jax_compilation_cache_dir", str(folder))
            _drop_damaged_entries(folder)
        yield


def _drop_damaged_entries(folder: Path) -> None:
    """JAX never rewrites an entry that a kill cut short: it would warn and compile in every run.

    Its warning names the function and not the entry, so all of that function's entries go.
    """
    show = warnings.showwarning

    def drop_or_show(message: Warning | str, *arguments: Any, **options: Any) -> None:
        if not (damaged := re.match(_DAMAGED, str(message))):
            return show(message, *arguments, **options)
        for entry in folder.glob(f"{damaged[1]}-*"):
            with suppress(OSError):
                entry.unlink()

    warnings.filterwarnings("always", _DAMAGED)
    warnings.showwarning = drop_or_show  # type: ignore[assignment]
