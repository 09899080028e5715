"""Ways to run the command, and to read what it leaves."""

import csv
import io
import json
import logging
import os
import shlex
import signal
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import jax
from jax.experimental.compilation_cache import compilation_cache

from kspjax.command.main import main

COMMAND = [sys.executable, "-m", "kspjax"]
ITEMS = "instance=uncorrelated instance.n=40 orders=256"
TINY = f"algorithm=greedy {ITEMS} tracking=none"
TINY_TUNING = (
    "experiment=tune algorithm=virtual instance=top_k instance.n=20 instance.k=2 "
    "steps=2 starts=2 population=2 search_orders=64 orders=256 tracking=none"
)
_CACHE_OPTIONS = (
    "jax_enable_compilation_cache",
    "jax_compilation_cache_dir",
    "jax_persistent_cache_min_compile_time_secs",
)


def enter(folder, patch, tmp_path_factory):
    """Work in `folder`, with one compilation cache for the whole session and all its workers."""
    patch.chdir(folder)
    base = tmp_path_factory.getbasetemp()
    session = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    patch.setenv("XDG_CACHE_HOME", str(session / "cache"))
    patch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # or an edit within a second goes unnoticed
    patch.delenv("PYTHONUNBUFFERED", raising=False)  # it would hide a missing flush
    patch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)


def run(line, stdin="", code=0):
    """In this process, which is quick. Returns standard output and standard error."""
    output, errors = io.StringIO(), io.StringIO()
    given = {"argv": ["kspjax", *shlex.split(line)], "path": sys.path[:]}
    given["stdin"] = io.TextIOWrapper(io.BytesIO(stdin.encode()))
    # Hydra composes everything a second time to read hydra.mode, which no file of ours sets.
    no_mode = mock.patch("hydra._internal.hydra.Hydra.get_mode", return_value=None)
    with mock.patch.multiple(sys, **given), no_mode, _settings_restored():
        try:
            with redirect_stdout(output), redirect_stderr(errors):
                main()
            status = 0
        except SystemExit as stop:
            status = 1 if isinstance(stop.code, str) else stop.code
            errors.write(f"{stop.code}\n" if isinstance(stop.code, str) else "")
    assert status == code, errors.getvalue()
    return output.getvalue(), errors.getvalue()


@contextmanager
def _settings_restored():
    options = {name: getattr(jax.config, name) for name in _CACHE_OPTIONS}
    compilation_cache.reset_cache()
    # Hydra would close pytest's streams, and leave logging pointed at ones that are gone.
    own_logging = mock.patch.multiple(logging.root, handlers=[], level=logging.root.level)
    try:
        with mock.patch.dict(os.environ), mock.patch("logging.shutdown"), own_logging:
            yield
    finally:
        for name, value in options.items():
            jax.config.update(name, value)
        compilation_cache.reset_cache()


def run_fresh(line, code=0):
    """In a process of its own."""
    done = subprocess.run([*COMMAND, *shlex.split(line)], capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    return done.stdout, done.stderr


def start(line, **options):
    """In a process group of its own, as a shell starts it."""
    # Tests started in the background ignore Ctrl-C, and the command would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    return subprocess.Popen([*COMMAND, *shlex.split(line)], start_new_session=True, **options)


def follow_up(output, label):
    """The arguments of the command that is printed after `label`."""
    (line,) = [line for line in output.splitlines() if line.startswith(label)]
    return line.partition(": kspjax ")[2].removesuffix(" < offers.csv")


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def record(directory):
    return json.loads(Path(directory, "run.json").read_text(encoding="utf-8"))


def jobs(sweep):
    return sorted(path.parent for path in Path(sweep).glob("*/run.json"))


def tables(sweep):
    return {path.parent.name: path.read_bytes() for path in Path(sweep).glob("*/results.csv")}


def wandb_runs(directory):
    return sorted(Path(directory).glob("wandb/*run-*/*.wandb"))


def write_own_rule(factor=1):
    """A rule in `own/`, with its configuration and a module that it imports."""
    Path("own/algorithm").mkdir(parents=True, exist_ok=True)
    Path("own/algorithm/picky.yaml").write_text("_target_: own_rules.picky\nbar: 1.0\n")
    Path("own/own_helper.py").write_text(f"FACTOR = {factor}\n")
    Path("own/own_rules.py").write_text(
        "import kspjax\n"
        "from own_helper import FACTOR\n"
        "@kspjax.algorithm({'bar': kspjax.Real(0, 10)})\n"
        "def picky(bar=1.0):\n"
        "    print('a line from the rule')\n"
        "    step = lambda state, item, problem: (state, item.density > bar * FACTOR)\n"
        "    return kspjax.Rule(lambda problem: (), step)\n"
    )
