"""Finds job directories and reads what can be trusted in them."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from kspjax.errors import InputError
from kspjax.report.figures import search_curve
from kspjax.results import Result, load_results
from kspjax.results.backtests import Backtest
from kspjax.support import storage

Runs = str | Path | Sequence[str | Path]
_STATUSES = ("finished", "interrupted", "failed", "running")
_RECORD_TYPES = {"config": dict, "versions": dict, "overrides": list}
_UNFINISHED = "still running, or killed"


@dataclass(frozen=True)
class Job:
    name: str
    status: str  # finished, interrupted, failed, unfinished or unreadable
    problem: str = ""
    record: dict[str, Any] = field(default_factory=dict)  # run.json, if there is one
    results: Sequence[Result] = ()
    search: dict[str, Any] | None = None
    backtest: Backtest | None = None


def load_jobs(runs: Runs) -> list[Job]:
    patterns = [runs] if isinstance(runs, str | Path) else list(runs or ())
    if not patterns:
        raise InputError("give the directories to report on, as in runs=multirun")
    directories = sorted({found for each in patterns for found in _find(str(each))}, key=_natural)
    root = Path(os.path.commonpath([directory.parent for directory in directories]))
    jobs = [_load(directory, directory.relative_to(root).as_posix()) for directory in directories]
    return [job for job in jobs if job.record.get("experiment") not in ("report", "workspace")]


def _find(pattern: str) -> list[Path]:
    path = Path(pattern).expanduser()
    # Path.glob takes no absolute pattern.
    matches = [path] if path.exists() else glob.glob(str(path), recursive=True)  # noqa: PTH207
    if not matches:
        raise InputError(f"runs: {pattern} does not exist")
    found = [directory for match in matches for directory in _job_directories(Path(match))]
    if not found:
        raise InputError(f"runs: {pattern} holds no directory with a run.json or a results.json")
    return found


def _job_directories(top: Path) -> Iterator[Path]:
    unlisted: list[OSError] = []
    for directory, folders, files in os.walk(top, onerror=unlisted.append):
        folders[:] = [name for name in folders if name != "wandb" and not name.startswith(".")]
        if {"run.json", "results.json", "backtest.json"} & set(files):
            yield Path(directory).resolve()
    yield from (Path(e.filename).resolve() for e in unlisted if isinstance(e, PermissionError))


def _natural(path: Path) -> list[Any]:
    """Job 2 comes before job 10."""
    parts = re.split(r"([0-9]+)", str(path))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _load(directory: Path, name: str) -> Job:
    record: dict[str, Any] = {}
    try:
        if (directory / "run.json").exists():  # `Results.save` writes none
            record = _checked_record(directory / "run.json")
        status = record.get("status", "finished")
        if status == "running":
            return Job(name, "unfinished", _UNFINISHED, record)
        if status == "failed":
            return Job(name, status, str(record.get("error") or "no reason recorded"), record)
        problem = "any results are partial" if status == "interrupted" else ""
        found = _results(directory), _search(directory), _backtest(directory)
        return Job(name, status, problem, record, *found)
    except (InputError, OSError) as error:
        return Job(name, "unreadable", str(error), record)


def _checked_record(path: Path) -> dict[str, Any]:
    record = storage.read_json(path)
    if record.get("status") not in _STATUSES:
        raise InputError(f"{path} has the unknown status {record.get('status')!r}")
    for key, kind in _RECORD_TYPES.items():
        record[key] = record.get(key) or kind()
        if not isinstance(record[key], kind):
            raise InputError(f"{path}: {key} must be a {kind.__name__}")
    return record


def _results(directory: Path) -> Sequence[Result]:
    path = directory / "results.json"
    if not path.exists():
        return ()
    results = load_results(directory, item_probabilities=False)
    if not all(map(_is_sound, results)):
        raise InputError(f"{path} holds a result with a missing or malformed field")
    return results


def _is_sound(r: Result) -> bool:
    numbers = r.share, r.share_low, r.share_high, r.n, r.orders, r.opt, r.opt_upper, r.seed
    try:
        series = np.array([*numbers, r.guarantee or 1, *r.rank_probabilities, *r.batch_shares])
    except (TypeError, ValueError):
        return False
    has_names = all(isinstance(name, str) for name in (r.algorithm, r.instance, r.instance_digest))
    has_details = isinstance(r.parameters, dict) and isinstance(r.notes, list)
    return has_names and has_details and series.dtype.kind in "fi"


def _backtest(directory: Path) -> Backtest | None:
    return Backtest.load(directory) if (directory / "backtest.json").exists() else None


def _search(directory: Path) -> dict[str, Any] | None:
    path = directory / "search.json"
    if not path.exists():
        return None
    search = storage.read_json(path)
    try:
        search_curve(search, search["metric"])
        return search | {key: str(search[key]) for key in ("kind", "algorithm", "metric")}
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} does not hold a search: {error!r}") from None
