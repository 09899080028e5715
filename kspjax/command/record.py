"""Runs a job and keeps its `run.json`, which is also what lets it be skipped next time."""

import platform
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from importlib import metadata
from itertools import product
from pathlib import Path
from typing import Any

import kspjax
from kspjax import tracking
from kspjax.command import fingerprint
from kspjax.command.job import Job
from kspjax.command.mistakes import explained
from kspjax.command.parsing.arguments import command_line, typed
from kspjax.command.parsing.quoting import for_the_shell
from kspjax.engine.runtime.backends import Record, recording_backends
from kspjax.engine.runtime.hardware import hardware_for
from kspjax.errors import InputError
from kspjax.support import storage

_PACKAGES = ("jax", "jaxlib", "llvmlite", "numpy", "scipy", "optax", "hydra-core", "wandb")
Experiment = Callable[[Job], float | None]


def run_recorded(experiment: Experiment, job: Job, name: str) -> float | None:
    tracking.checked(job.config["tracking"])  # before earlier results are set aside
    with _alone_in(job.directory):
        earlier, record = _earlier_record(job.directory), _new_record(job, name)
        if fingerprint.is_current(earlier, job, record["versions"]):
            return _recall(earlier, job)
        _set_aside(earlier, job.directory)
        storage.write_json(job.directory / "run.json", record)
        with _tracked(job) as run, recording_backends() as backends:
            job.log = run.log
            return _attempt(experiment, job, record, backends)


@contextmanager
def _alone_in(directory: Path) -> Iterator[None]:
    """A repeated job, or a worker that outlived its killed sweep, may be at work in there."""
    with ExitStack() as stack:
        with suppress(OSError):  # Windows and some file systems have no such lock
            # NFS shares a lock between nodes only for a regular file that is open for writing.
            # The file stays, since a process that waits for it would lock one that is gone.
            storage.lock(stack.enter_context((directory / ".lock").open("ab")), wait=True)
        yield


def _earlier_record(directory: Path) -> dict[str, Any]:
    path = directory / "run.json"
    if not path.exists():
        return {}
    earlier = storage.read_json(path)
    if not (isinstance(earlier.get("files"), list) and "status" in earlier):
        raise InputError(f"{path} is not the record of a kspjax job; choose another out=")
    return earlier


def _new_record(job: Job, name: str) -> dict[str, Any]:
    versions = {"kspjax": kspjax.__version__, "python": platform.python_version()}
    devices = hardware_for().devices
    primary = [] if job.config_name == "config" else [f"--config-name={job.config_name}"]
    return {
        "status": "running",
        "experiment": name,
        "config": job.config,
        "overrides": job.overrides,
        "command": command_line([*job.overrides, *job.flags, *primary]),
        "directory": job.shown(),
        "sweep": job.sweep,
        "seed": job.config["seed"],
        "versions": versions | {package: metadata.version(package) for package in _PACKAGES},
        "device": f"{len(devices)} x {devices[0].device_kind}",
        "backends": [],
        "objective": None,
        "error": None,
        "figures": [],
        "files": [],
        "text": "",
    }


def _tracked(job: Job) -> AbstractContextManager[Any]:
    group = None if job.sweep is None else "/".join(Path(job.sweep).parts[-2:])
    return tracking.track(job.config["tracking"], job.directory, job.config, group)


def _recall(earlier: dict[str, Any], job: Job) -> float | None:
    print(f"Finished earlier, in {job.shown()}\n{_with_todays_paths(earlier, job)}", flush=True)
    if not tracking.was_tracked(job.directory, job.config["tracking"]):
        with _tracked(job):
            pass
    return None if earlier["objective"] is None else float(earlier["objective"])


def _with_todays_paths(earlier: dict[str, Any], job: Job) -> str:
    """Its commands name its files, and the directory may have moved or be seen from elsewhere."""
    text, directory = earlier["text"], earlier["directory"]
    if directory != job.shown():
        for key, name in product(("algorithm.path", "instance.path"), earlier["files"]):
            paths = str(Path(directory, name)), job.shown(name)
            text = text.replace(*(for_the_shell(typed(key, path)) for path in paths))
    return text.replace(f"\nIn {directory}: ", f"\nIn {job.shown()}: ")


def _attempt(
    experiment: Experiment, job: Job, record: dict[str, Any], backends: Record
) -> float | None:
    """`run.json` says "finished" only once every other file is whole."""
    started = time.monotonic()
    try:
        record["fingerprint"] = fingerprint.of(job, record["versions"])
        sources = fingerprint.user_sources(job)
        record["objective"] = experiment(job)
        # A rule may import more as it runs.
        record |= {"status": "finished", "sources": sources | fingerprint.user_sources(job)}
    except Exception as error:
        record |= {"status": "failed", "error": explained(error)}
        raise
    except BaseException as error:
        record |= {"status": "interrupted", "error": repr(error)}
        raise
    finally:
        record |= {"files": job.files, "figures": [f for f in job.files if f.endswith(".png")]}
        record |= {"text": "\n".join(job.said), "seconds": time.monotonic() - started}
        record["backends"] = [
            {"backend": backend, "reason": reason, "algorithms": sorted(names)}
            for (backend, reason), names in sorted(backends.items())
        ]
        storage.write_json(job.directory / "run.json", record)
    return record["objective"]


def _set_aside(earlier: dict[str, Any], directory: Path) -> None:
    """A finished run that is about to be replaced survives one mistake, in `.previous`."""
    paths = [directory / Path(str(name)).name for name in earlier.get("files", [])]
    paths = [path for path in paths if path.is_file()]
    if earlier.get("status") == "finished":
        storage.write_json(directory / ".previous" / "previous_run.json", earlier)
        for path in paths:
            path.replace(directory / ".previous" / path.name)
    cut_short = [*directory.glob(".*.*.partial"), *directory.glob(".previous/.*.*.partial")]
    for path in paths + cut_short:
        path.unlink(missing_ok=True)
