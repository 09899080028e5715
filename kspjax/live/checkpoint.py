"""A copy of a rule's arrays beside a long journal, which spares a restart most of its replay.

The journal alone is the record. A checkpoint that is missing, damaged or out of date is not used.
"""

import hashlib
import io
import json
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from kspjax.live.round import Round
from kspjax.live.stream.offers import Snapshot
from kspjax.support import storage
from kspjax.support.input_types import Plain

EVERY = 1 << 17  # offers


def _beside(journal: str | Path) -> Path:
    return Path(f"{Path(journal).resolve()}.arrays.npz")


def _key(setup: Plain, lines: Sequence[str]) -> str:
    """The set-up holds a digest of kspjax's code."""
    return hashlib.sha256("\n".join([json.dumps(setup), *lines]).encode()).hexdigest()


def is_due(own: Round) -> bool:
    """At a period's first offer too, which removes that of the period before."""
    return len(own.lines) == 1 or len(own.lines) % EVERY == 0


def write(journal: str | Path, setup: Plain, own: Round) -> None:
    path, snapshot = _beside(journal), None
    books = own.books
    # Ids and later calls are not in a checkpoint, so a period that has any is replayed.
    if len(own.lines) >= EVERY and books.offers == len(own.lines) and not books.ledger.entries:
        with own.stream() as stream:
            snapshot = stream.snapshot()
    with suppress(OSError):
        if snapshot is None:
            path.unlink(missing_ok=True)
            return
        totals = [str(number) for number in (books.ledger.taken_value, *books.ledger.rooms)]
        about = len(own.lines), _key(setup, own.lines), totals, books.elapsed, *snapshot[:2]
        content = io.BytesIO()
        np.savez(content, json.dumps(about), books.numbers, *snapshot.arrays)
        storage.write_atomically(path, content.getvalue())


def follow(journal: str | Path, setup: Plain, lines: Sequence[str], new: Round) -> None:
    """Brings a new round up to some of the lines, if it can."""
    try:
        with _beside(journal).open("rb") as file:
            about, numbers, *arrays = np.load(file).values()
        count, key, totals, elapsed, content, progress = json.loads(about.item())
    except (OSError, EOFError, ValueError, TypeError, BadZipFile):
        return
    if key != _key(setup, lines[:count]):
        return
    with new.stream() as stream:
        if stream.resume(Snapshot(content, progress, arrays)):
            value, *rooms = map(Fraction, totals)
            new.lines, books = list(lines[:count]), new.books
            books.ledger.taken_value, books.ledger.rooms = value, tuple(rooms)
            books.offers, books.elapsed = count, elapsed
            books.numbers.frombytes(numbers.tobytes())
