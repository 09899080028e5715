"""From Hydra's configuration to a job."""

import os
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from hydra.conf import HydraConf
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from kspjax.command.job import Job
from kspjax.command.machine.compilation_cache import compilation_cache
from kspjax.command.machine.gpus import take_gpus
from kspjax.command.mistakes import MISTAKES, explained
from kspjax.command.own_modules import own_modules
from kspjax.command.parsing.algorithm_list import listed_names, unmerged
from kspjax.command.parsing.arguments import as_typed
from kspjax.command.record import run_recorded
from kspjax.command.settings import check_settings
from kspjax.command.trust import check_targets
from kspjax.engine.runtime.backends import use_backend
from kspjax.engine.runtime.hardware import use_device
from kspjax.errors import InputError
from kspjax.support.options import in_a_sweep
from kspjax.support.targets import locate


def run_task(given: DictConfig) -> float | None:
    """Runs in a launcher's worker too, so all set-up of the process belongs here."""
    hydra = HydraConfig.get()
    # Paths and overrides are text, in which Hydra would expand ${...} as they are read.
    runtime: Any = OmegaConf.to_container(hydra.runtime)
    overrides: Any = OmegaConf.to_container(hydra.overrides)
    try:
        with (
            own_modules([*_folders(runtime, "command-line"), runtime["cwd"]]),
            in_a_sweep() if hydra.mode == RunMode.MULTIRUN else nullcontext(),
        ):
            return _run(_job(given, hydra, runtime, overrides), hydra)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        sys.exit(141)
    except Exception as error:
        if hydra.mode == RunMode.MULTIRUN:
            # Hydra would report only the first failure of a sweep, and only at its end.
            print(f"kspjax: {' '.join(overrides['task'])}: {explained(error)}", file=sys.stderr)
        if not isinstance(error, MISTAKES):
            raise
        if hydra.mode == RunMode.MULTIRUN:
            raise InputError(f"not every job finished; the first: {explained(error)}") from None
        sys.exit(f"kspjax: {explained(error)}")


def _job(given: DictConfig, hydra: HydraConf, runtime: dict, overrides: dict) -> Job:
    config: Any = OmegaConf.to_container(given, resolve=True, throw_on_missing=True)
    choices, own = runtime["choices"], overrides["task"]
    if (names := listed_names(own)) is not None:
        config["algorithm"] = unmerged(names, overrides, hydra.job.config_name)
        choices["algorithm"] = names[0] if len(names) == 1 else None
    check_settings(config, str([OmegaConf.to_container(given), overrides["hydra"]]))
    return Job(
        config,
        Path(runtime["output_dir"]),
        overrides=[as_typed(each) for each in own if not each.lstrip("+").startswith("out=")],
        flags=_search_path(runtime, overrides),
        sweep=str(Path(hydra.sweep.dir).resolve()) if hydra.mode == RunMode.MULTIRUN else None,
        choices=choices,
        config_name=str(hydra.job.config_name),
    )


def _search_path(runtime: dict, overrides: dict) -> list[str]:
    """The arguments that tell Hydra where the user's configurations are."""
    return [
        *(each for each in overrides["hydra"] if each.startswith("hydra.searchpath=")),
        *(f"--config-dir={folder}" for folder in _folders(runtime, "command-line")),
        *(f"--config-path={folder}" for folder in _folders(runtime, "main")),
    ]


def _folders(runtime: dict, provider: str) -> list[str]:
    sources = (each for each in runtime["config_sources"] if each["provider"] == provider)
    return [each["path"].removeprefix("file://") for each in sources if each["schema"] == "file"]


def _run(job: Job, hydra: HydraConf) -> float | None:
    if job.sweep is not None:
        take_gpus(Path(job.sweep), hydra.job.num)
    check_targets(job.config)
    experiment = locate(job.config["experiment"]["_target_"])
    with (
        compilation_cache(bool(job.switch("compilation_cache"))),
        use_device(job.config.get("device")),
        use_backend(job.config.get("backend")),
    ):
        if not job.config["experiment"].get("recorded", True):
            return experiment(job)
        return run_recorded(experiment, job, str(job.choices["experiment"]))
