"""Whether a finished job still stands: same configuration, same items, same code."""

import hashlib
import json
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

from kspjax.command.job import Job
from kspjax.command.parsing.arguments import is_about_the_work
from kspjax.core.stored_algorithm import plain
from kspjax.support.own_code import own_code
from kspjax.support.unimported import spec_of


def of(job: Job, versions: dict[str, str]) -> str:
    """Reads the job's inputs, so a mistake in them is raised here."""
    config = {key: value for key, value in job.config.items() if is_about_the_work(key)}
    items = [(i.name, i.digest, i.notes, list(i.ids or ())) for i in job.instances]
    content = config, plain(job.algorithms), items, versions, own_code()
    return _digest(json.dumps(content, sort_keys=True).encode())


def is_current(earlier: dict[str, Any], job: Job, versions: dict[str, str]) -> bool:
    try:
        return (
            earlier.get("status") == "finished"
            and earlier["fingerprint"] == of(job, versions)
            and all((job.directory / name).exists() for name in earlier["files"])
            and all(_module_digest(name) == was for name, was in earlier["sources"].items())
        )
    except Exception:  # the run itself will meet it again, and record it
        return False


def user_sources(job: Job) -> dict[str, str | None]:
    """If the job names code of the user's: its package, and every module that is not installed."""
    named = json.dumps([job.config, plain(job.algorithms)])
    packages = set(re.findall(r'"_target_": "(\w+)', named)) - {"kspjax"}
    modules = list(sys.modules) if packages else []
    own = [name for name in modules if name.partition(".")[0] in packages or _is_loose(name)]
    return {name: _module_digest(name) for name in sorted(own)}


def _is_loose(name: str) -> bool:
    package = name.partition(".")[0]
    if package in ("kspjax", "__main__", "__mp_main__") or package in sys.stdlib_module_names:
        return False
    file = _file_of(name)
    return file is not None and not {"site-packages", "dist-packages"} & set(file.parts)


def _file_of(name: str) -> Path | None:
    try:
        spec = spec_of(name)
    except (ImportError, AttributeError, ValueError):
        return None
    return Path(spec.origin) if spec and spec.has_location and spec.origin else None


@cache
def _module_digest(name: str) -> str | None:
    """Read once, as the module is, so that an edit during a sweep is not taken for what ran."""
    file = _file_of(name)
    return _digest(file.read_bytes()) if file and file.is_file() else None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
