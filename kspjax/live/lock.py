"""One process at a time in a state file. The system lets go when a process ends in any way."""

import errno
import os
import sys
import weakref
from contextlib import suppress
from pathlib import Path

from kspjax.errors import InputError
from kspjax.support import storage
from kspjax.support.notes import log_note


class Lock:
    """Held until `release`, or while this object lives. Each new period replaces the state's own
    file, so the lock is on one beside it.
    """

    def __init__(self, state: Path) -> None:
        path = state.with_name(f".{state.name}.lock")
        state.parent.mkdir(parents=True, exist_ok=True)
        self.release = weakref.finalize(self, _release, path, _acquire(path, state), os.getpid())


def _acquire(path: Path, state: Path) -> int:
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                os.close(descriptor)
                raise InputError(
                    f"{state} is in use by another process, and both would spend the same "
                    "budget; let that one end first"
                ) from None
            log_note(f"{state} cannot be locked ({error}); run only one process on it")
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)  # its last holder removed it meanwhile


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        storage.lock(descriptor, wait=False)


def _release(path: Path, descriptor: int, process: int) -> None:
    with suppress(OSError):
        # A forked child only has a copy of the lock.
        if os.getpid() == process and os.path.samestat(os.fstat(descriptor), path.stat()):
            path.unlink()
    os.close(descriptor)
