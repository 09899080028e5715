"""A digest of kspjax's source, for what is kept only as long as that stays the same."""

import hashlib
from functools import cache
from importlib import resources
from pathlib import Path


@cache
def own_code() -> str:
    folders = [Path(str(resources.files(name))) for name in ("kspjax", "kspjax.experiments")]
    files = {file for folder in folders for file in folder.rglob("*.py")}
    digests = sorted(hashlib.sha256(file.read_bytes()).digest() for file in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()
