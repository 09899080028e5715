"""Machine code and inspections, kept between processes in the user's private cache directory.

An entry's name is a digest of all that it depends on. It appears whole or not at all, and begins
with a checksum, so two processes may write at once, and a damaged one is made again.
"""

import hashlib
import os
import pickle
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import Any, TypeVar

import jax
import numpy as np

from kspjax.core.algorithm import Algorithm, Definition
from kspjax.engine.program import Program
from kspjax.support import storage
from kspjax.support.notes import log_note_once
from kspjax.support.own_code import imported_code

Entry = TypeVar("Entry")
_MOST_BYTES = 1 << 28
_PRUNED = "00"  # a write of an entry whose name begins so, one in 256, also drops the oldest


class _Indescribable(Exception):
    """No text would tell it from all others of its kind."""


def cache_directory() -> Path | None:
    """None if there is no home, or a read-only one, which costs time only."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "kspjax"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def _folder() -> Path | None:
    """What lies in it is run, so it is used only if nobody else can write to it."""
    is_on = jax.config.jax_enable_compilation_cache  # type: ignore[attr-defined]
    if not is_on or (parent := cache_directory()) is None:
        return None
    try:
        (folder := parent / "native").mkdir(mode=0o700, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        log_note_once(f"compiled code is not kept, since others can write to {folder}; delete it")
        return None
    return folder


def remembered(key: object, make: Callable[[], Entry]) -> Entry:
    """The entry under this key, which `make` gives if there is none."""
    if (folder := _folder()) is None:
        return make()
    path = folder / hashlib.sha256(repr(_described(key)).encode()).hexdigest()
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == _checksum(path, stored[32:]):
            return pickle.loads(stored[32:])
    entry = make()
    _write(path, pickle.dumps(entry))
    return entry


def of_program(program: Program, purpose: object, make: Callable[[], Entry]) -> Entry:
    """Remembers what comes of a shipped rule, which depends on nothing but kspjax's own source."""
    if not program.structure.is_built_in or (code := imported_code()) is None:
        return make()
    try:
        key = _described((code, jax.__version__, np.__version__, program, purpose))
    except _Indescribable:
        return make()
    return remembered(key, make)


def _described(node: Any) -> Any:
    """As plain values, whose text is the same in every process."""
    if node is None or type(node) in (bool, int, float, str):
        return node
    if isinstance(node, tuple | list):
        return [_described(each) for each in node]
    if isinstance(node, frozenset):
        return sorted(map(_described, node))
    if isinstance(node, Mapping):
        return {key: _described(own) for key, own in node.items()}
    if isinstance(node, Enum | np.dtype | np.generic | jax.tree_util.PyTreeDef):
        return repr(node)
    if isinstance(node, Definition) and node.is_built_in:
        return node.import_path
    if isinstance(node, Algorithm):
        return _described((node.definition, node.parameters))
    raise _Indescribable(type(node).__name__)


def _checksum(path: Path, content: bytes) -> bytes:
    """Of the name too, so that an entry under another's name counts as damaged."""
    return hashlib.sha256(path.name.encode() + content).digest()


def _write(path: Path, content: bytes) -> None:
    with suppress(OSError):  # a full disk, or another process that prunes
        storage.write_atomically(path, _checksum(path, content) + content)
        if path.name.startswith(_PRUNED):
            _drop_the_oldest(path.parent)


def _drop_the_oldest(folder: Path) -> None:
    entries, kept_bytes = [(path.stat(), path) for path in folder.iterdir()], 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        kept_bytes += status.st_size
        if kept_bytes > _MOST_BYTES:
            path.unlink()
