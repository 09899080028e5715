"""The entry point. It imports little, so that `--help` is quick."""

import atexit
import gc
import hashlib
import io
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import hydra
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from kspjax import __version__
from kspjax.command.machine import gpus
from kspjax.command.mistakes import MISTAKES, explained
from kspjax.command.parsing import quoting
from kspjax.command.parsing.arguments import (
    command_line,
    for_hydra,
    is_about_the_work,
    shown_path,
    typed,
)
from kspjax.command.parsing.help_text import help_text
from kspjax.command.trust import confine_algorithm_files

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's own number is 700 or 2,000


class SweepWatcher(Callback):
    """Sets up what must precede the first job.

    It notes the sweep's directory at the start, since Hydra reports no end if a job fails.
    """

    directory: ClassVar[str | None] = None

    def on_run_start(self, config: DictConfig, **kwargs: Any) -> None:
        with suppress(*MISTAKES):  # the job reports it
            gpus.keep_off_unneeded_gpus(config)

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        SweepWatcher.directory = str(config.hydra.sweep.dir)
        with suppress(OSError):  # the sweeper reports it
            Path(SweepWatcher.directory).mkdir(parents=True, exist_ok=True)  # for Optuna's storage
        with suppress(*MISTAKES):  # the sweeper or a job reports it
            gpus.prepare_workers(config.hydra)
            gpus.keep_off_unneeded_gpus(config)


def _job_name(overrides: list[str]) -> str:
    """Words to be read, such as virtual-top_k-n200, and a digest that tells jobs apart."""
    work = sorted(override.partition("=") for override in overrides if is_about_the_work(override))
    words = (
        (key.rpartition(".")[2] if value[:1].isdigit() else "") + value.rpartition("/")[2]
        for key, _, value in work
    )
    readable = re.sub(r"[^\w.-]", "", "-".join(words), flags=re.ASCII)[:70]
    return f"{readable}-{hashlib.sha256(repr(work).encode()).hexdigest()[:10]}".lstrip(".-")


def _directory(out: object, default: str) -> str:
    path = os.path.expanduser(str(out or default))  # noqa: PTH111 (Path raises for an unknown user)
    return f"./{path}" if path == "???" else path  # or Hydra would take it for missing


def _escape_unprintable_names() -> None:
    """A legacy code page must not fail a job over one letter in a name."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")


def _collect_less_garbage() -> None:
    """Most of a job's objects come from imports and stay, so the collector visits them in vain."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # or the exit spends most of a second on taking JAX apart


@hydra.main(version_base="1.3", config_path="pkg://kspjax.conf", config_name="config")
def _task(config: DictConfig) -> float | None:
    _collect_less_garbage()  # before the imports
    from kspjax.command.task import run_task

    _escape_unprintable_names()  # again, since this may be a launcher's worker
    return run_task(config)


def _is_plain_help(arguments: list[str]) -> bool:
    """With further flags or a list of algorithms it is left to Hydra."""
    flags = [each for each in arguments if each.startswith(("-", "algorithm=["))]
    return flags in (["--help"], ["-h"])


def main() -> None:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise, so that the message is ours to word
    os.environ["PYTHONSAFEPATH"] = "1"  # launchers start workers by python -m, in this directory
    confine_algorithm_files()
    OmegaConf.register_new_resolver("kspjax.job", _job_name, replace=True)
    OmegaConf.register_new_resolver("kspjax.directory", _directory, replace=True)
    SweepWatcher.directory = None
    _escape_unprintable_names()
    try:
        if sys.argv[1:] == ["--version"]:
            return print(f"kspjax {__version__}, with Hydra {hydra.__version__}")
        sys.argv[1:] = for_hydra(sys.argv[1:])
        if _is_plain_help(sys.argv[1:]):
            return print(help_text([each for each in sys.argv[1:] if not each.startswith("-")]))
        _task()
    except MISTAKES as error:
        sys.exit(f"kspjax: {explained(error)}")
    except KeyboardInterrupt:
        print("kspjax: interrupted; what was finished is kept", file=sys.stderr)
        sys.exit(130)
    finally:
        _print_sweep_commands()


def _print_sweep_commands() -> None:
    if SweepWatcher.directory is not None and any(Path(SweepWatcher.directory).glob("*/run.json")):
        directory = shown_path(Path(SweepWatcher.directory))
        resume = quoting.for_the_shell(typed("out", directory))
        report = command_line(["experiment=report", typed("runs", directory)])
        print(f"\nTo resume or extend this sweep, run it again with {resume}")
        print(f"For its report: {report}", flush=True)
