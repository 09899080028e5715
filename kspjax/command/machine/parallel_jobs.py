"""How many jobs of a sweep run side by side on this machine."""

import math

from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, OmegaConf


def is_joblib(launcher: DictConfig) -> bool:
    return str(launcher.get("_target_")).endswith(".JoblibLauncher")


def is_submitit_local(launcher: DictConfig) -> bool:
    return str(launcher.get("_target_")).endswith("submitit_launcher.LocalLauncher")


def jobs_at_once(hydra: DictConfig) -> int:
    """A Slurm job counts as alone, since Slurm gives it its own GPUs."""
    if is_joblib(hydra.launcher):
        import joblib

        workers = joblib.effective_n_jobs(hydra.launcher.n_jobs)
        return min(workers, _batch(hydra) or workers)
    if is_submitit_local(hydra.launcher):
        return _batch(hydra) or 1
    return 1


def _batch(hydra: DictConfig) -> int | None:
    """The most jobs that the launcher is handed at a time. None for an unknown sweeper."""
    sweeper = hydra.sweeper
    if sweeper._target_.endswith(".OptunaSweeper"):
        return min(sweeper.n_jobs, sweeper.n_trials)
    if not sweeper._target_.endswith(".BasicSweeper"):
        return None
    configured = [f"{key}={values}" for key, values in (sweeper.params or {}).items()]
    typed = map(str, OmegaConf.to_container(hydra.overrides.task) or [])
    parser = OverridesParser.create(GlobalHydra.instance().config_loader())  # it expands glob()
    counts = {
        each.get_key_element(): len(list(each.sweep_iterator())) if each.is_discrete_sweep() else 1
        for each in parser.parse_overrides([*configured, *typed])
    }
    jobs = math.prod(counts.values())
    return min(jobs, sweeper.max_batch_size) if (sweeper.max_batch_size or 0) > 0 else jobs
