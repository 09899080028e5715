"""Which GPUs a job sees, and how much of their memory it takes.

JAX reads these settings once, as it starts. By default it takes 75% of a GPU's memory in one piece,
which suits a job that is alone. Memory that grows on demand comes in pieces too small for a batch.
"""

import ctypes
import math
import os
from contextlib import ExitStack, suppress
from pathlib import Path

from omegaconf import DictConfig

from kspjax.command.machine.parallel_jobs import is_joblib, is_submitit_local, jobs_at_once
from kspjax.support import storage

_JAX_FRACTION = 0.75
_FRACTIONS = "XLA_CLIENT_MEM_FRACTION", "XLA_PYTHON_CLIENT_MEM_FRACTION"  # JAX refuses both at once
_ON_THE_CPU = {
    f"kspjax.experiments.{name}.run" for name in ("backtest", "report", "select", "workspace")
}
# What the command tells a launcher's workers, in their environment.
_JOBS, _USERS_GPUS = "KSPJAX_JOBS_AT_ONCE", "KSPJAX_CUDA_VISIBLE_DEVICES"
_ALL = "all"
_HELD: list[ExitStack] = []


def keep_off_unneeded_gpus(config: DictConfig) -> None:
    """Even a process that computes nothing there holds some memory on each GPU that JAX opens."""
    device, experiment = config.get("device"), config.experiment._target_
    if device == "cpu" or (experiment in _ON_THE_CPU and device != "gpu"):
        os.environ["JAX_PLATFORMS"] = "cpu"


def prepare_workers(hydra: DictConfig) -> None:
    """In the command's own process, before the launcher is made."""
    jobs = jobs_at_once(hydra)
    os.environ[_JOBS] = str(jobs)
    if is_joblib(hydra.launcher):
        hydra.launcher.n_jobs = jobs  # an idle worker would keep the memory of its last job
    if is_submitit_local(hydra.launcher) and hydra.launcher.gpus_per_node is None:
        os.environ[_USERS_GPUS] = os.environ.get("CUDA_VISIBLE_DEVICES", _ALL)  # submitit hides all


def take_gpus(sweep: Path, job_number: int) -> None:
    """In a worker, before JAX starts. The worker keeps them for its later jobs."""
    if (visible := os.environ.pop(_USERS_GPUS, None)) == _ALL:
        os.environ.pop("CUDA_VISIBLE_DEVICES", None)
    elif visible is not None:
        os.environ["CUDA_VISIBLE_DEVICES"] = visible
    if (jobs := int(os.environ.pop(_JOBS, 1))) == 1 or os.environ.get("JAX_PLATFORMS") == "cpu":
        return
    if len(gpus := _cuda_devices()) > 1:
        import jax

        groups = min(jobs, len(gpus))
        group = _worker_number(sweep, jobs, job_number) % groups
        jax.config.update("jax_cuda_visible_devices", ",".join(gpus[group::groups]))
        jobs = math.ceil((jobs - group) / groups)
    _share_memory(jobs)


def _share_memory(jobs: int) -> None:
    """Between so many jobs on one GPU. A fraction that the user has set is that of each."""
    if jobs == 1:
        return
    given = next(filter(None, map(os.environ.get, _FRACTIONS)), None)
    if given is None:
        os.environ[_FRACTIONS[0]] = str(_JAX_FRACTION / jobs)
    elif float(given) * jobs > 1:  # the first job would leave too little for the others
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


def _cuda_devices() -> list[str]:
    """The driver's numbers for them. Asking JAX would open them all."""
    if (chosen := os.environ.get("JAX_CUDA_VISIBLE_DEVICES", _ALL)) != _ALL:
        return chosen.split(",")
    count = ctypes.c_int(0)
    with suppress(OSError):  # there is no NVIDIA driver
        driver = ctypes.CDLL("libcuda.so.1")
        if driver.cuInit(0) == 0:
            driver.cuDeviceGetCount(ctypes.byref(count))
    return [str(number) for number in range(count.value)]


def _worker_number(sweep: Path, workers: int, job_number: int) -> int:
    """The lowest that no living worker has, by a lock that lasts as long as the process.

    Job numbers would not do: one worker may finish jobs 0 and 1 before the next has started.
    """
    for number in range(workers):
        with suppress(OSError), ExitStack() as stack:  # taken, or there are no locks
            file = stack.enter_context((sweep / f".worker-{number}.lock").open("ab"))
            storage.lock(file, wait=False)
            _HELD.append(stack.pop_all())
            return number
    return job_number
