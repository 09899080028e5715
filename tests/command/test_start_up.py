"""A plain job does no work at its start and its end that it could leave out."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.command.running import ITEMS, run_fresh, wandb_runs

_UNNEEDED = {"kspjax.readers", "kspjax.search", "matplotlib.pyplot", "optax", "pandas", "wandb"}
_UNNEEDED |= {"scipy.optimize", "scipy.stats"}
_WATCHED_JOB = """
import atexit, gc, json, sys
from pathlib import Path

from kspjax.command.job import Job
from kspjax.command.main import main

modules_at_each_text, say = [], Job.say


def watched_say(job, text):
    modules_at_each_text.append(list(sys.modules))
    say(job, text)


@atexit.register
def write_down():
    seen = [modules_at_each_text[0], list(sys.modules), gc.get_freeze_count()]
    Path("seen.json").write_text(json.dumps(seen))


Job.say = watched_say
main()
"""


@pytest.mark.slow
def test_a_plain_job_imports_only_what_it_uses_and_exits_without_a_collection():
    arguments = f"algorithm=babaioff {ITEMS} tracking=none".split()
    subprocess.run([sys.executable, "-c", _WATCHED_JOB, *arguments], check=True)
    at_the_table, at_the_end, frozen = json.loads(Path("seen.json").read_text())
    assert "matplotlib" not in at_the_table and "matplotlib" in at_the_end
    assert not _UNNEEDED.intersection(at_the_end)
    assert frozen


def test_the_child_that_logs_to_wandb_imports_only_what_it_uses(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")  # lists imports in its log
    run_fresh(f"algorithm=greedy {ITEMS} out=job")
    lines = Path("job/wandb/kspjax.log").read_text().splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "wandb" in imported and wandb_runs("job")
    assert not imported & {"jax", "kspjax.readers", "matplotlib.figure", "pandas.core"}
