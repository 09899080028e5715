"""From Hydra's configuration to a job."""

import os
import sys
from pathlib import Path
from typing import Any

from hydra.conf import HydraConf
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from kspjax.command.algorithm_list import unmerged
from kspjax.command.arguments import as_typed
from kspjax.command.compilation_cache import compilation_cache
from kspjax.command.job import Job
from kspjax.command.mistakes import MISTAKES, explained
from kspjax.command.own_modules import own_modules
from kspjax.command.record import run_recorded
from kspjax.command.trust import check_targets
from kspjax.engine.hardware import cores, take_seat, use_device
from kspjax.errors import InputError
from kspjax.support.targets import locate


def run_task(given: DictConfig) -> float | None:
    """Runs in a launcher's worker too, so all set-up of the process belongs here."""
    hydra = HydraConfig.get()
    try:
        with own_modules([*_config_folders(hydra), hydra.runtime.cwd]):
            return _run(_job(given, hydra), hydra)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        sys.exit(141)
    except Exception as error:
        if hydra.mode == RunMode.MULTIRUN:
            # Hydra would report only the first failure of a sweep, and only at its end.
            print(f"kspjax: {' '.join(hydra.overrides.task)}: {explained(error)}", file=sys.stderr)
        if not isinstance(error, MISTAKES):
            raise
        if hydra.mode == RunMode.MULTIRUN:
            raise InputError(f"not every job finished; the first: {explained(error)}") from None
        sys.exit(f"kspjax: {explained(error)}")


def _config_folders(hydra: HydraConf) -> list[str]:
    sources = hydra.runtime.config_sources
    return [s.path.removeprefix("file://") for s in sources if s.provider == "command-line"]


def _job(given: DictConfig, hydra: HydraConf) -> Job:
    config: Any = OmegaConf.to_container(given, resolve=True, throw_on_missing=True)
    if "algorithm" in config:
        config["algorithm"] = unmerged(config["algorithm"], hydra)
    return Job(
        config,
        Path(hydra.runtime.output_dir),
        overrides=[as_typed(each) for each in hydra.overrides.task if not each.startswith("out=")],
        flags=[f"--config-dir={folder}" for folder in _config_folders(hydra)],
        sweep=str(Path(hydra.sweep.dir).resolve()) if hydra.mode == RunMode.MULTIRUN else None,
    )


def _run(job: Job, hydra: HydraConf) -> float | None:
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # jobs may share a GPU
    check_targets(job.config)
    experiment = locate(job.config["experiment"]["_target_"])
    if hydra.mode == RunMode.MULTIRUN and (at_once := hydra.launcher.get("n_jobs")):
        take_seat(hydra.job.num, at_once if at_once > 0 else max(cores() + 1 + at_once, 1))
    with (
        compilation_cache(bool(job.switch("compilation_cache"))),
        use_device(job.config.get("device")),
    ):
        if not job.config["experiment"].get("recorded", True):
            return experiment(job)
        return run_recorded(experiment, job, str(hydra.runtime.choices["experiment"]))
