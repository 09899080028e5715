import os
import signal
import string
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import yaml

from kspjax.errors import InputError
from kspjax.tracking import track, was_tracked
from kspjax.tracking.settings import Settings, checked
from tests.report.made_up import config, result, search, write_job
from tests.tracking.panels import table_of

CONF = Path(__file__).parents[2] / "conf" / "tracking"


def conf(name, **changes):
    return yaml.safe_load((CONF / f"{name}.yaml").read_text()) | changes


def curve(run, *keys):
    return [tuple(row[key] for key in keys) for row in run["history"] if keys[-1] in row]


def test_a_finished_job_is_one_whole_run_made_in_silence(tmp_path, read_run, capfd, server):
    results = [
        result("a", "easy", 0.8),
        result("a", "hard", 0.4),
        result("b", "easy", 0.5, guarantee=None),
        result("b", "hard", 0.0, guarantee=None),
    ]
    with track(conf("offline", tags=["t"]), tmp_path, config(r=[1, 2]), "sweep 1") as live:
        live.log({"step": np.int32(0), "share": np.float32(0.25)})
        write_job(tmp_path, results, search=search(), with_figure=True, overrides=["seed=0"])
    assert capfd.readouterr() == ("", "")
    assert server == []
    assert was_tracked(tmp_path, conf("offline"))
    assert not was_tracked(tmp_path, conf("online"))

    run = read_run(tmp_path)
    assert (run["exit_code"], run["run_group"], run["project"]) == (0, "sweep 1", "kspjax")
    assert (run["display_name"], run["tags"]) == ("seed=0", ["t"])
    expected = {"algorithm": "several", "n": 100, "algorithm/r": [1, 2], "versions/jax": "0.10.2"}
    assert run["config"].items() >= expected.items()
    expected = {"share": 0.4, "share_low": 0.39, "ratio": 2.5, "ratio_high": 1 / 0.39}
    expected |= {"guarantee": 4, "mean_share": 0.6, "share/b": 0, "worst_instance": "hard"}
    assert {key: run["summary"][key] for key in expected} == pytest.approx(expected)
    assert curve(run, "convergence/orders", "convergence/share") == [(64, 0.2), (1024, 0.4)]
    assert curve(run, "search/step", "search/share") == [(0, 0.25)]
    assert [row["share"] for row in table_of(run, "results")] == [0.8, 0.4, 0.5, 0]
    image = run["folder"] / "files" / run["summary"]["figures/share.path"]
    assert image.read_bytes() == (tmp_path / "share.png").read_bytes()


@pytest.mark.slow
def test_a_failed_job_fails_its_run_and_a_redone_one_replaces_it(tmp_path, read_run):
    own_run = tmp_path / "wandb" / "offline-run-20260101_000000-abcd1234"
    own_run.mkdir(parents=True)
    with pytest.raises(ZeroDivisionError), track({}, tmp_path, config()):
        write_job(tmp_path, [result()], status="failed", error="boom")
        raise ZeroDivisionError
    run = read_run(tmp_path)
    assert (run["exit_code"], run["summary"]["error"]) == (1, "boom")
    assert (run["config"]["algorithm"], "share" in run["summary"]) == ("virtual", False)
    assert not was_tracked(tmp_path)

    write_job(tmp_path, [result()], search=search())
    with track({}, tmp_path, config()):
        pass
    run = read_run(tmp_path)
    assert (run["exit_code"], run["summary"]["share"]) == (0, 0.5)
    assert curve(run, "search/share") == [(0.1,), (0.3,), (0.4,)]
    with track(conf("none"), tmp_path, config()):
        pass
    assert was_tracked(tmp_path)

    with track(conf("none"), tmp_path, config()):
        write_job(tmp_path, [result(share=0.1)], fingerprint="other")
    assert not was_tracked(tmp_path)
    assert list(tmp_path.glob("wandb/offline-run-*")) == [own_run]


def test_an_interrupted_job_keeps_its_partial_results(tmp_path, read_run):
    with pytest.raises(KeyboardInterrupt), track({}, tmp_path, config()):
        write_job(tmp_path, [result()], status="interrupted")
        raise KeyboardInterrupt
    run = read_run(tmp_path)
    assert (run["exit_code"], run["summary"]["share"]) == (130, 0.5)
    assert not was_tracked(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_a_killed_job_shows_as_failed(tmp_path, read_run):
    code = """if True:
        import os, time, kspjax.tracking
        with kspjax.tracking.track({}, ".", {}):
            while not os.path.exists("wandb/latest-run"):
                time.sleep(0.02)
            os.killpg(0, 9)
    """
    job = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, start_new_session=True, timeout=60
    )
    assert job.returncode == -signal.SIGKILL
    for _ in range(30):
        time.sleep(0.5)
        if "exit_code" in (run := read_run(tmp_path)):
            break
    assert (run["exit_code"], run["summary"]["status"]) == (137, "killed")


@pytest.mark.slow
def test_a_full_table_is_cut_aloud_and_attached_whole(tmp_path, read_run, capfd):
    lean = {"rank_probabilities": [], "batch_shares": []}
    results = [
        result(instance=str(i), share=0.5 if i < 10_000 else 0.1, **lean) for i in range(10_001)
    ]
    with track({}, tmp_path, config()):
        write_job(tmp_path, results)
    assert "first 10,000 of 10,001" in capfd.readouterr().err
    run = read_run(tmp_path)
    assert (len(table_of(run, "results")), run["summary"]["share"]) == (10_000, 0.1)
    assert len((run["folder"] / "files" / "results.csv").read_text().splitlines()) == 10_002


def test_none_starts_nothing(tmp_path):
    with track(conf("none"), tmp_path, config()) as run:
        run.log({"step": 0})
    assert list(tmp_path.iterdir()) == []
    assert was_tracked(tmp_path, conf("none"))


def test_a_stuck_tracker_blocks_neither_logging_nor_the_end(tmp_path, monkeypatch, capfd):
    (tmp_path / "sitecustomize.py").write_text("import time; time.sleep(600)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with track({"timeout": 0.2}, tmp_path, config()) as run:
        for step in range(10_000):  # far more than a pipe holds
            run.log({"step": step, "share": 0.5})
        write_job(tmp_path, [result()])
    out, err = capfd.readouterr()
    assert (out, err.count("\n"), "gave up after 0.2 s" in err) == ("", 1, True)
    assert not was_tracked(tmp_path)


@pytest.mark.parametrize("fault", ["crash", "setting", "folder"])
def test_a_broken_tracker_is_one_message(tmp_path, monkeypatch, capfd, fault):
    if fault == "crash":
        (tmp_path / "sitecustomize.py").write_text("import os; os._exit(3)")
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    if fault == "folder":
        (tmp_path / "wandb").write_text("in the way")
    if fault == "setting":
        monkeypatch.setenv("WANDB_INIT_TIMEOUT", "soon")
    with track({}, tmp_path, config()):
        write_job(tmp_path, [result()])
    out, err = capfd.readouterr()
    assert (out, err.count("\n"), "tracking=none" in err) == ("", 1, True)
    assert not was_tracked(tmp_path)


def test_online_without_a_login_says_so_while_the_job_runs(tmp_path, read_run, capfd):
    with track(conf("online"), tmp_path, config()):
        deadline, said = time.monotonic() + 60, ""
        while "\n" not in said and time.monotonic() < deadline:
            time.sleep(0.05)
            said += capfd.readouterr().err
        write_job(tmp_path, [result()])
    assert "no login" in said and "wandb sync" in said
    assert capfd.readouterr() == ("", "")
    run = read_run(tmp_path)
    assert (run["folder"].name[:7], run["summary"]["share"]) == ("offline", 0.5)


@pytest.mark.slow
def test_online_without_a_network_falls_back(tmp_path, read_run, monkeypatch, capfd):
    monkeypatch.setenv("WANDB_API_KEY", "a" * 40)
    with track(conf("online", timeout=16), tmp_path, config()):
        write_job(tmp_path, [result()])
    (message,) = capfd.readouterr().err.splitlines()
    assert "stays offline" in message and os.environ["WANDB_BASE_URL"] in message
    assert read_run(tmp_path)["summary"]["share"] == 0.5
    assert not was_tracked(tmp_path, conf("online"))


def test_online_uploads_and_marks_the_run_that_it_replaces(tmp_path, server, capfd):
    earlier = tmp_path / "wandb" / "run-20260101_000000-kspjax0123456789"
    earlier.mkdir(parents=True)
    (earlier / "run-kspjax0123456789.wandb").touch()
    with track(conf("online"), tmp_path, config(), "sweep"):
        write_job(tmp_path, search=search())
    (message,) = capfd.readouterr().err.splitlines()
    assert "/team/kspjax/runs/kspjax" in message
    assert was_tracked(tmp_path, conf("online"))
    assert any(request.get("complete") and request["exitcode"] == 0 for request in server)
    sent = [request.get("variables") or {} for request in server]
    assert [each["id"] for each in sent if each.get("tags") == ["superseded"]] == [
        "id of kspjax0123456789"
    ]


def test_the_configuration_files_hold_the_defaults():
    for mode in ("offline", "online", "none"):
        assert checked(conf(mode)) == Settings(mode)


def test_the_project_comes_from_the_environment_unless_it_is_given(monkeypatch):
    monkeypatch.setenv("WANDB_PROJECT", "theirs")
    assert checked(conf("offline")).project == "theirs"
    monkeypatch.setenv("WANDB_PROJECT", "a/b")
    assert checked(conf("offline", project="kspjax")).project == "kspjax"
    assert checked(conf("none")).mode == "none"
    with pytest.raises(InputError, match="WANDB_PROJECT"):
        checked(conf("offline"))


def test_projects_and_tags_are_refused_as_wandb_refuses_them():
    import wandb

    def is_taken(check, error, **settings):
        with suppress(error):
            check(**settings)
            return True
        return False

    def ours(**settings):
        checked(settings)

    for name in [*string.punctuation, "é b", *("a" * size for size in (64, 65, 128, 129))]:
        theirs = is_taken(wandb.Settings, wandb.errors.UsageError, project=name)
        assert is_taken(ours, InputError, project=name) == theirs, name
    for tag in ("", "a/b", "é" * 64, "a" * 65):
        theirs = is_taken(wandb.Settings, ValueError, run_tags=(tag,))
        assert is_taken(ours, InputError, tags=[tag]) == theirs, tag


@pytest.mark.parametrize(
    "settings", [{"mode": "on"}, {"timeout": -1}, {"timeout": "x"}, {"tag": 1}]
)
def test_wrong_settings_are_named(tmp_path, settings):
    with pytest.raises(InputError, match=next(iter(settings))), track(settings, tmp_path, {}):
        pass


@pytest.mark.slow
def test_a_stalled_upload_ends_and_says_how_to_complete_it(tmp_path, server, capfd):
    with track(conf("online", timeout=12), tmp_path, config()):
        write_job(tmp_path, search=search())
        deadline = time.monotonic() + 60
        while "runs/" not in capfd.readouterr().err and time.monotonic() < deadline:
            time.sleep(0.05)
        server.append("outage")
    (message,) = capfd.readouterr().err.splitlines()
    assert f"wandb sync {next(tmp_path.glob('wandb/run-*'))}" in message
    assert not was_tracked(tmp_path)
