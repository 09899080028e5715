"""What each job tells JAX about the GPUs, with a stand-in for NVIDIA's driver."""

import json
import os
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import jax
import pytest

from kspjax.command import task
from kspjax.command.machine import gpus
from tests.command.running import TINY, run, run_fresh

FRACTION, OLD_FRACTION = "XLA_CLIENT_MEM_FRACTION", "XLA_PYTHON_CLIENT_MEM_FRACTION"
PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"
# An experiment that waits for the sweep's other job, and notes what JAX would start with.
PROBE = """
import json, os, pathlib, time, jax

def run(job):
    seen = {key: value for key, value in os.environ.items() if key.startswith(("XLA", "CUDA"))}
    seen["gpus"] = jax.config.read("jax_cuda_visible_devices")
    pathlib.Path(f"seen{job.config['seed']}.json").write_text(json.dumps(seen))
    for _ in range(1200):
        if len(list(pathlib.Path().glob("seen*.json"))) < 2:
            time.sleep(0.1)
"""


@pytest.fixture(autouse=True)
def nothing_set(monkeypatch):
    for name in FRACTION, OLD_FRACTION, PREALLOCATE, "JAX_PLATFORMS", "CUDA_VISIBLE_DEVICES":
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def worker(monkeypatch):
    """Starts one of so many workers. Gives its GPUs, and what it adds to the environment."""
    pytest.importorskip("fcntl")
    monkeypatch.setattr(gpus, "_HELD", [])

    def start(jobs, count, **given):
        def device_count(pointer):
            pointer._obj.value = count

        driver = SimpleNamespace(cuInit=lambda flags: 0, cuDeviceGetCount=device_count)
        before = os.environ | given
        with (
            mock.patch.dict(os.environ, given | {gpus._JOBS: str(jobs)}),
            mock.patch("ctypes.CDLL", return_value=driver),
            mock.patch.object(jax.config, "update") as update,
        ):
            gpus.take_gpus(Path(), job_number=0)
            added = dict(os.environ.items() - before.items())
        return update.call_args.args[1] if update.called else "all", added

    yield start
    for lock in gpus._HELD:
        lock.close()


@pytest.mark.parametrize(
    ("count", "expected"),
    [
        (4, [("all", None)]),
        (4, [("0,2", None), ("1,3", None)]),
        (2, [("0", "0.375"), ("1", None), ("0", "0.375")]),
        (1, [("all", "0.25")] * 3),
    ],
)
def test_jobs_spread_over_the_gpus_and_split_one_that_they_share(worker, count, expected):
    for own, fraction in expected:
        assert worker(len(expected), count) == (own, {FRACTION: fraction} if fraction else {})


def test_a_new_worker_takes_the_gpu_of_one_that_ended(worker):
    assert [worker(2, 2)[0] for _ in range(2)] == ["0", "1"]
    gpus._HELD[1].close()
    assert worker(2, 2)[0] == "1"


@pytest.mark.parametrize(
    ("given", "added"),
    [
        ({FRACTION: "0.4"}, {}),
        ({OLD_FRACTION: ".4"}, {}),
        ({FRACTION: "0.9"}, {PREALLOCATE: "false"}),
        ({FRACTION: "0.9", PREALLOCATE: "true"}, {}),
        ({PREALLOCATE: "false"}, {FRACTION: "0.375"}),
    ],
)
def test_the_users_settings_stand(worker, given, added):
    assert worker(2, 1, **given) == ("all", added)


@pytest.mark.parametrize(
    ("line", "platforms"),
    [
        ("seed=1", None),
        ("-m seed=1,2", None),
        ("-m device=cpu,auto", None),
        ("device=cpu", "cpu"),
        ("experiment=select n=3 capacity=1", "cpu"),
        ("-m experiment=backtest instance.path=log.csv period=1d,2d", "cpu"),
    ],
)
def test_a_lone_job_preallocates_and_one_for_the_cpu_opens_no_gpu(monkeypatch, line, platforms):
    seen = []
    monkeypatch.setattr(task, "locate", lambda _: lambda job: seen.append(dict(os.environ)))
    monkeypatch.setattr(task, "run_recorded", lambda experiment, job, name: experiment(job))
    run(line)
    assert {each.get("JAX_PLATFORMS") for each in seen} == {platforms}
    assert not any({FRACTION, PREALLOCATE} & each.keys() for each in seen)


@pytest.mark.parametrize(
    ("line", "jobs"),
    [
        ("hydra.launcher.n_jobs=64 seed=0,1", 2),
        ("hydra.launcher.n_jobs=3 'seed=range(9)'", 3),
        ("hydra.launcher.n_jobs=64 seed=0,1 'instance=glob(*_correlated)'", 6),
        ("hydra.launcher.n_jobs=64 'seed=range(9)' hydra.sweeper.max_batch_size=4", 4),
        ("hydra.launcher.n_jobs=64 hydra/sweeper=maximize hydra.sweeper.n_jobs=5 seed=0,1", 5),
    ],
)
def test_there_are_no_more_workers_than_jobs(line, jobs):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    stopped = mock.patch("hydra_plugins.hydra_joblib_launcher._core.Parallel", side_effect=OSError)
    with stopped as parallel:
        run(f"-m hydra/launcher=local {line}", code=1)
    assert parallel.call_args.kwargs["n_jobs"] == jobs


@pytest.mark.parametrize(
    ("launcher", "plugin", "visible"),
    [("local hydra.launcher.n_jobs=64", "joblib", None), ("submitit_local", "submitit", "2,3")],
)
@pytest.mark.slow
def test_each_worker_of_a_real_sweep_has_its_own_gpu(monkeypatch, launcher, plugin, visible):
    pytest.importorskip(f"hydra_plugins.hydra_{plugin}_launcher")
    Path("probe.py").write_text(PROBE)
    monkeypatch.setenv("JAX_CUDA_VISIBLE_DEVICES", "0,1")
    if visible:
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    run_fresh(f"-m {TINY} experiment._target_=probe.run hydra/launcher={launcher} seed=0,1")
    seen = [json.loads(path.read_text()) for path in Path().glob("seen*.json")]
    assert sorted(each["gpus"] for each in seen) == ["0", "1"]
    assert [each.get("CUDA_VISIBLE_DEVICES") for each in seen] == [visible] * 2
    assert not any({FRACTION, PREALLOCATE} & each.keys() for each in seen)
