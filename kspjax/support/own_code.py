"""A digest of kspjax's source, for what is kept only as long as that stays the same."""

import hashlib
from functools import cache
from importlib import resources
from pathlib import Path

import kspjax


def _sources() -> set[Path]:
    folders = [Path(str(resources.files(name))) for name in ("kspjax", "kspjax.experiments")]
    return {file for folder in folders for file in folder.rglob("*.py")}


@cache
def own_code() -> str:
    digests = sorted(hashlib.sha256(file.read_bytes()).digest() for file in _sources())
    return hashlib.sha256(b"".join(digests)).hexdigest()


@cache
def imported_code() -> str | None:
    """`own_code`, or None if it may not be what runs: a file has changed since the import."""
    digest, times = own_code(), [file.stat().st_ctime for file in _sources()]
    return digest if times and max(times) < kspjax._IMPORTED_AT else None
