"""The child process that talks to W&B.

It reads lines of JSON: the job, then search steps, then how the job ended. If the input stops
short of that, the job was killed. Each line that it writes is a message for the user.
"""

import json
import os
import shlex
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from kspjax.tracking import contents, folder, metrics
from kspjax.tracking.names import cut
from kspjax.tracking.session import RETRY
from kspjax.tracking.settings import Settings
from kspjax.tracking.workspace import SUPERSEDED

EXIT_CODES = {"finished": 0, "failed": 1, "interrupted": 130, "killed": 137}
# `run.json` describes the machine and the code, and W&B's own probes cost time in every job.
_LEAN: dict[str, Any] = {
    "console": "off",
    "disable_code": True,
    "disable_git": True,
    "sagemaker_disable": True,
    "save_code": False,
    "x_disable_machine_info": True,
    "x_disable_meta": True,
    "x_disable_stats": True,
    "x_save_requirements": False,
}
Say = Callable[[str], None]


def serve(messages: Iterator[dict[str, Any]], say: Say) -> None:
    job = next(messages)
    directory = Path(job["directory"])
    run = _open_run(job, say)
    exit_code = EXIT_CODES["failed"]
    try:
        contents.prepare(run)
        ending, steps = _follow(run, messages)
        if ending == "killed":  # the directory may already belong to the next attempt
            run.summary["status"] = status = ending
        else:
            status = contents.log_job(run, directory, ending, has_steps=steps > 0, say=say)
        exit_code = EXIT_CODES[status]
    finally:
        run_folder = Path(run.settings.sync_dir)
        is_whole = _finish(run, exit_code, say)
    if status == "finished" and is_whole:
        folder.remove_runs(directory, keep=run.id)  # a killed attempt may have started late
        folder.write_receipt(directory, run_folder)


def _follow(run: Any, messages: Iterator[dict[str, Any]]) -> tuple[str, int]:
    """Log live steps until the job ends. Returns how it ended, and the number of steps."""
    steps = 0
    for message in messages:
        if "error" in message:
            endings = {None: "finished", "KeyboardInterrupt": "interrupted"}
            return endings.get(message["error"], "failed"), steps
        run.log(metrics.search_step(message["step"]))
        steps += 1
    return "killed", steps


def _open_run(job: dict[str, Any], say: Say) -> Any:
    settings, directory = Settings(**job["settings"]), Path(job["directory"])
    if settings.mode == "online":
        run_id = folder.new_id()
        try:
            return _open_online(run_id, job, settings, say)
        except Exception as error:
            traceback.print_exc()
            folder.remove_run(directory, run_id)
            say(
                f"this run stays offline: {_one_line(error)}. To upload it: "
                f"wandb login && wandb sync {shlex.quote(str(directory / 'wandb'))}/offline-run-*"
            )
    os.environ["WANDB_MODE"] = "offline"
    return _init(folder.new_id(), job, settings._replace(mode="offline"))


def _open_online(run_id: str, job: dict[str, Any], settings: Settings, say: Say) -> Any:
    import wandb

    if os.environ.get("WANDB_MODE") in ("offline", "dryrun"):
        raise RuntimeError("WANDB_MODE says so")
    os.environ["WANDB_MODE"] = "online"
    if not wandb.login(prompt=False, verify=False):
        raise RuntimeError("there is no login")
    run = _init(run_id, job, settings)
    say(f"this run is at {run.url}")
    for earlier in job["superseded"]:
        try:
            api = wandb.Api(timeout=max(int(settings.timeout / 6), 1))
            stale: Any = api.run(f"{run.entity}/{run.project}/{earlier}")
            stale.tags = [*stale.tags, SUPERSEDED]
            stale.update()
        except Exception:
            traceback.print_exc()
            say(
                f"could not tag the earlier run {earlier} as {SUPERSEDED}; delete it if it is there"
            )
    return run


def _init(run_id: str, job: dict[str, Any], settings: Settings) -> Any:
    import wandb

    # Otherwise copies of every table pile up in the home directory.
    staging = str(Path(job["directory"], "wandb", f"staging-{run_id}"))
    os.environ.update(WANDB_DATA_DIR=staging, WANDB_CACHE_DIR=staging)
    # Both limits fit into the time that the job waits, with room to fall back and to log.
    limits = {"init_timeout": settings.timeout / 4, "finish_timeout": settings.timeout / 2}
    online = limits | {"finish_timeout_raises": True} if settings.mode == "online" else {}
    options: dict[str, Any] = _LEAN | online | {"mode": settings.mode}
    return wandb.init(
        id=run_id,
        dir=job["directory"],
        name=cut(Path(job["directory"]).name),
        project=settings.project,
        entity=settings.entity,
        group=settings.group and cut(settings.group),
        tags=settings.tags,
        config=metrics.starting_config(job["config"]),
        settings=wandb.Settings(**options),
    )


def _finish(run: Any, exit_code: int, say: Say) -> bool:
    run_folder = shlex.quote(run.settings.sync_dir)
    try:
        run.finish(exit_code)
    except TimeoutError:
        say(f"the upload did not end in time. To complete it: wandb sync {run_folder}")
        return False
    return True


def _one_line(error: Exception) -> str:
    # W&B's advice is about its Python settings, which a kspjax user does not write.
    cause = str(error).partition("Consider increasing")[0]
    return cut(" ".join(cause.split()).rstrip("."), 300) or type(error).__name__


def main() -> None:
    # Whatever W&B prints goes to the log, and the pipe is kept for messages.
    pipe = os.dup(1)
    os.dup2(2, 1)
    # W&B would import pandas only to see that our lists are no data frames. None hides it.
    sys.modules["pandas"] = None  # type: ignore[assignment]

    def say(message: str) -> None:
        with suppress(OSError):  # the job may be gone
            os.write(pipe, f"{json.dumps(message)}\n".encode())

    try:
        serve((json.loads(line) for line in sys.stdin if line.endswith("\n")), say)
    except Exception as error:
        traceback.print_exc()
        say(f"logging failed: {_one_line(error)}. {RETRY}")
    # The run is on disk and W&B's service stops with this process, so skip the slow shutdown.
    sys.stderr.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
