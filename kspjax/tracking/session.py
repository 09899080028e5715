"""The job's side of tracking. W&B runs in a child process, where it can harm nothing."""

import json
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from kspjax.support import storage
from kspjax.tracking import folder
from kspjax.tracking.settings import Settings, checked

RETRY = "The results are saved; run the same command again to log them, or use tracking=none."
# These would tie every job to one run, or to the W&B service of the calling process.
_NOT_INHERITED = ("WANDB_RUN_ID", "WANDB_RESUME", "WANDB_SWEEP_ID", "WANDB_SERVICE")
_LONGEST_GOODBYE = 20  # seconds


class Run:
    """What `track` yields. This one logs nothing."""

    def log(self, step_record: Mapping[str, Any]) -> None:
        """Show one step of a search, such as `{"step": 3, "share": 0.41}`. Never blocks."""

    def _close(self, error: BaseException | None) -> None:
        """Wait for the run to end."""


@contextmanager
def track(
    settings: Mapping[str, Any],
    directory: str | Path,
    config: Mapping[str, Any],
    group: str | None = None,
) -> Iterator[Run]:
    """One W&B run of what the job has written into `directory` by the time the block is left.

    Wrong `settings` raise `InputError`. A failure of W&B is a message on standard error.
    """
    chosen, directory = checked(settings), Path(directory).absolute()
    run = _start(chosen._replace(group=chosen.group or group), directory, config)
    try:
        yield run
    except BaseException as error:
        run._close(error)
        raise
    run._close(None)
    if chosen.mode == "none" and not folder.was_tracked(directory):
        folder.remove_runs(directory)  # they show results that have just been replaced


def _start(settings: Settings, directory: Path, config: Mapping[str, Any]) -> Run:
    if settings.mode == "none":
        return Run()
    try:
        return _ChildRun(settings, directory, config)
    except OSError as error:
        _say(f"could not start ({error}). The job goes on without it; tracking=none skips it.")
        return Run()


class _ChildRun(Run):
    def __init__(self, settings: Settings, directory: Path, config: Mapping[str, Any]) -> None:
        self._timeout, self._log_path = settings.timeout, directory / "wandb" / "kspjax.log"
        self._log_path.parent.mkdir(parents=True, exist_ok=True)
        with self._log_path.open("ab") as log:
            _lock(log, min(self._timeout, _LONGEST_GOODBYE))
            log.truncate(0)
            superseded = folder.uploaded_ids(directory)
            folder.remove_runs(directory)
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "kspjax.tracking.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=_environment(),
                start_new_session=True,  # it outlives Ctrl-C and a kill, to mark the run failed
            )
        self._outbox: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        job = {"directory": str(directory), "superseded": superseded}
        self._send(job | {"settings": settings._asdict(), "config": config})
        threading.Thread(target=self._write, daemon=True).start()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def log(self, step_record: Mapping[str, Any]) -> None:
        self._send({"step": step_record})

    def _send(self, message: dict[str, Any]) -> None:
        self._outbox.put(json.dumps(message, default=_plain, skipkeys=True) + "\n")

    def _write(self) -> None:
        assert self._child.stdin is not None
        with suppress(OSError), self._child.stdin as pipe:  # `_close` reports a dead child
            for line in iter(self._outbox.get, None):
                pipe.write(line.encode())
                pipe.flush()

    def _listen(self) -> None:
        assert self._child.stdout is not None
        with self._child.stdout as pipe:
            for line in pipe:
                with suppress(ValueError):  # not ours: a start-up hook may print too
                    _say(json.loads(line))
        self._child.wait()

    def _close(self, error: BaseException | None) -> None:
        self._send({"error": None if error is None else type(error).__name__})
        self._outbox.put(None)
        self._listener.join(self._timeout)
        if self._listener.is_alive():
            self._child.kill()
            self._listener.join(1)
            _say(f"gave up after {self._timeout:g} s (tracking.timeout). {RETRY}")
        elif self._child.returncode:
            _say(f"stopped with code {self._child.returncode}; see {self._log_path}. {RETRY}")


def _lock(log: IO[bytes], seconds: float) -> None:
    """A child holds the lock on its log, so this waits for one that outlived a killed job."""
    deadline = time.monotonic() + seconds
    with suppress(OSError):  # Windows and some file systems have no such lock
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                return storage.lock(log, wait=False)
            time.sleep(0.05)


def _environment() -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
    inherited.pop("WANDB_PROJECT", None)  # the settings hold it, unless they overrule it
    return inherited | {"WANDB_ERROR_REPORTING": "false", "WANDB_SILENT": "true"}


def _plain(node: Any) -> Any:
    if isinstance(node, Mapping):
        return dict(node)
    return node.tolist() if hasattr(node, "tolist") else str(node)


def _say(message: str) -> None:
    with suppress(OSError, ValueError):  # standard error may be closed
        print(f"W&B: {message}", file=sys.stderr, flush=True)
