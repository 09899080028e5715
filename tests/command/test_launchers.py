import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from tests.command.running import (
    ITEMS,
    TINY_TUNING,
    jobs,
    record,
    run,
    run_fresh,
    tables,
    write_own_rule,
)

# virtual fails, since the weights differ.
SWEEP = f"-m --config-dir own algorithm=virtual,[picky] {ITEMS} tracking=none"
ON_SLURM = pytest.mark.skipif(
    os.environ.get("KSPJAX_TEST_SLURM") != "1", reason="set KSPJAX_TEST_SLURM=1 where sbatch works"
)


@pytest.mark.parametrize(
    ("launcher", "plugin"),
    [
        ("local hydra.launcher.n_jobs=2", "joblib"),
        ("submitit_local", "submitit"),
        pytest.param("slurm", "submitit", marks=ON_SLURM),
    ],
)
@pytest.mark.slow
def test_a_launcher_gives_the_same_numbers_for_a_users_rule(launcher, plugin):
    pytest.importorskip(f"hydra_plugins.hydra_{plugin}_launcher")
    write_own_rule()
    run(f"{SWEEP} out=basic", code=1)
    for stray in ("cython.py", "cloudpickle.py", "joblib.py", "submitit.py"):
        Path(stray).write_text("open('ran', 'w').close()\nraise ImportError")
    output, errors = run_fresh(f"{SWEEP} hydra/launcher={launcher} 'out=a b,é'", code=1)
    assert tables("a b,é") == tables("basic") and len(tables("basic")) == 1
    assert [record(job)["status"] for job in jobs("a b,é")] == ["finished", "failed"]
    assert not Path("ran").exists()
    assert "needs equal weights" in errors and "Traceback" not in errors
    assert output.endswith("For its report: kspjax experiment=report runs='a b,é'\n")


@pytest.mark.slow
def test_optuna_maximises_what_tuning_returns(monkeypatch):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    search = "hydra/sweeper=maximize hydra.sweeper.n_trials=2 'seed=range(0,1000)'"
    search += " hydra.sweeper.storage=sqlite:///store.db 'algorithm=choice(virtual,optimistic)'"
    search += " algorithm.sample_fraction=0.3"
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")  # which cannot print the directory's name
    run_fresh(f"-m {TINY_TUNING.replace('algorithm=virtual', '')} {search} out=café")
    best = yaml.safe_load(Path("café/optimization_results.yaml").read_text())
    shares = [record(job)["objective"] for job in jobs("café")]
    assert best["best_value"] == max(shares) > min(shares)
    with closing(sqlite3.connect("store.db")) as store:
        stored = [value for (value,) in store.execute("select value from trial_values")]
    assert sorted(stored) == sorted(shares)
