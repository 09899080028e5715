import os
import random
import signal
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE

import pytest

from tests.command.running import ITEMS, TINY, jobs, record, run, start, tables, wandb_runs

pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
KILLS = int(os.environ.get("KSPJAX_TEST_KILLS", "2"))
ENDLESS = f"-m {TINY} orders=256,10000000000 out=sweep"


@contextmanager
def running(line, **streams):
    with start(line, stdout=DEVNULL, **streams) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None or condition()
        time.sleep(0.005)


def statuses(sweep="sweep"):
    return sorted(record(job)["status"] for job in jobs(sweep))


@pytest.mark.slow
def test_long_work_shows_a_bar_and_ctrl_c_keeps_what_is_finished():
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with running(ENDLESS, stderr=terminal) as process, os.fdopen(screen, "rb", 0) as display:
        os.close(terminal)
        shown = b""
        while b"%|" not in shown or len(jobs("sweep")) < 2:
            shown += display.read(1024)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(timeout=120) == 130
    assert statuses() == ["finished", "interrupted"]
    assert "Finished earlier" in run(f"-m {TINY} orders=256 out=sweep")[0]


@pytest.mark.slow
def test_ctrl_c_stops_parallel_jobs_and_keeps_what_is_finished():
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    line = f"{ENDLESS} hydra/launcher=local hydra.launcher.n_jobs=2"
    with running(line, stderr=PIPE, text=True) as process:
        wait_until(lambda: statuses() == ["finished", "running"], process)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=120)  # ends only when no worker holds the pipe
    assert process.returncode == 130
    assert "what was finished is kept" in errors and "Traceback" not in errors
    assert "Finished earlier" in run(f"-m {TINY} orders=256 out=sweep")[0]


@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_same_results():
    line = f"-m algorithm=greedy {ITEMS} seed=0,1"
    run(TINY)  # compiles, so that the run below takes as long as the killed ones
    with running(f"{line} out=whole") as process:
        wait_until(lambda: jobs("whole"), process)
        started = time.monotonic()
        assert process.wait() == 0
    working_time, moments = time.monotonic() - started, random.Random(0)

    for kill in range(KILLS):
        sweep = f"killed{kill}"
        with running(f"{line} out={sweep}") as process:
            wait_until(lambda sweep=sweep: jobs(sweep), process)
            time.sleep(working_time * (kill + moments.random()) / KILLS)
        print(f"kill {kill} left", statuses(sweep))
        run(f"{line} out={sweep}")
        assert tables(sweep) == tables("whole") and statuses(sweep) == ["finished"] * 2
        assert not list(Path(sweep).rglob("*.partial"))
        assert [len(wandb_runs(job)) for job in jobs(sweep)] == [1, 1]


def test_a_file_that_a_kill_cut_short_is_cleared():
    Path("job").mkdir()
    Path("job/.results.csv.123.partial").write_text("instance,alg")
    run(f"{TINY} out=job")
    assert not list(Path("job").glob(".*.partial"))
