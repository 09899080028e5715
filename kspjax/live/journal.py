"""A selector's file, in JSON Lines: its set-up, then each call under the present budget."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from kspjax.errors import InputError
from kspjax.live.accounts.records import Record
from kspjax.support import storage
from kspjax.support.input_types import Plain


def write(path: str | Path, setup: Plain, lines: Sequence[str]) -> None:
    header = json.dumps({"format_version": storage.FORMAT_VERSION, **setup})
    storage.write_atomically(path, "\n".join([header, *lines, ""]))


def append(path: Path, line: str) -> None:
    """The line, in ASCII, then outlives the process. A file that is gone is not made anew."""
    # A file object would take longer to make than the offer takes to answer.
    file = os.open(path, os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0))
    try:
        unwritten = f"{line}\n".encode()
        while unwritten:
            unwritten = unwritten[os.write(file, unwritten) :]
    finally:
        os.close(file)


class Stored:
    """The contents of a file. `line` follows the reading, for messages."""

    def __init__(self, path: str | Path) -> None:
        *self._lines, last = storage.read_text(path).replace("\r\n", "\n").split("\n")
        # A last line without its end may have been cut off, before its answer was given.
        if _is_whole(last) or not self._lines:
            self._lines.append(last)
        self.numbers = [number for number, line in enumerate(self._lines, 1) if line.strip()]
        if not self.numbers:
            raise InputError(f"{path} is empty")
        self.path, self.line = path, self.numbers[0]
        with self.naming_the_line():
            self.setup = self._record(self.line)
        storage.check_version(path, self.setup.get("format_version"))

    @contextmanager
    def naming_the_line(self) -> Iterator[None]:
        try:
            yield
        except KeyError as missing:
            raise InputError(f"{self.path}, line {self.line}: {missing} is missing") from None
        except InputError as error:
            raise InputError(f"{self.path}, line {self.line}: {error}") from None

    def point_at(self, offer: int) -> None:
        self.line = self.numbers[1 + offer]

    def lines(self) -> list[str]:
        """Those of the offers and of other calls."""
        return [self._lines[number - 1] for number in self.numbers[1:]]

    def records(self, first: int) -> Iterator[Record]:
        return map(self._record, self.numbers[1 + first :])

    def _record(self, number: int) -> Record:
        self.line = number
        try:
            record = json.loads(self._lines[number - 1])
        except ValueError:
            record = None
        if not isinstance(record, dict):
            raise InputError("not part of a saved selector")
        return record


def _is_whole(line: str) -> bool:
    try:
        return isinstance(json.loads(line), dict)
    except ValueError:
        return False
