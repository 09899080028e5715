"""The `wandb` folder of a job: which runs in it are ours, and whether the latest is whole."""

import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kspjax.errors import InputError
from kspjax.support import storage
from kspjax.tracking.settings import checked

# Only folders with such an id are ever removed, since `wandb/` may hold the user's own runs.
_ID_PREFIX, _ID_DIGITS = "kspjax", 10
_ANY_ID = _ID_PREFIX + "[0-9a-f]" * _ID_DIGITS
_RECEIPT = Path("wandb", "kspjax.json")


def new_id() -> str:
    return _ID_PREFIX + secrets.token_hex(_ID_DIGITS // 2)


def uploaded_ids(directory: Path) -> list[str]:
    """Of the runs that were online or have been synced."""
    patterns = f"run-*-{_ANY_ID}/*.wandb", f"offline-run-*-{_ANY_ID}/*.synced"
    files = (file for pattern in patterns for file in (directory / "wandb").glob(pattern))
    return sorted({file.parent.name.rpartition("-")[2] for file in files})


def remove_run(directory: Path, run_id: str) -> None:
    for folder in (directory / "wandb").glob(f"*-{run_id}"):
        shutil.rmtree(folder, ignore_errors=True)


def remove_runs(directory: Path, keep: str | None = None) -> None:
    folders = (directory / "wandb").glob(f"*-{_ANY_ID}")
    for run_id in {folder.name.rpartition("-")[2] for folder in folders} - {keep}:
        remove_run(directory, run_id)


def write_receipt(directory: Path, run_folder: Path) -> None:
    receipt = {"folder": run_folder.name, "attempt": _attempt(directory)}
    storage.write_json(directory / _RECEIPT, receipt)


def _attempt(directory: Path) -> list[Any]:
    record = storage.read_json(directory / "run.json")
    return [record.get(key) for key in ("status", "fingerprint", "seconds")]


def was_tracked(directory: str | Path, settings: Mapping[str, Any] | None = None) -> bool:
    """Whether the finished job in `directory` has a whole W&B run of its present results.

    Given `settings`, whether they are met: `none` always is, and `online` not by an offline run.
    """
    directory, mode = Path(directory), checked(settings or {"mode": "none"}).mode
    if settings is not None and mode == "none":
        return True
    try:
        receipt = storage.read_json(directory / _RECEIPT)
        is_there = (directory / "wandb" / receipt["folder"]).is_dir()
        is_enough = mode != "online" or bool(uploaded_ids(directory))
        return is_there and is_enough and receipt["attempt"] == _attempt(directory)
    except (InputError, KeyError, TypeError):
        return False
