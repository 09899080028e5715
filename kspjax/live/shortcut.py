"""A copy of a rule's arrays beside a long journal, which spares a restart most of its replay.

The journal alone is the record. A shortcut that is missing, damaged or out of date is not used.
"""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from kspjax.engine.stream import Snapshot
from kspjax.live.round import Round
from kspjax.support.input_types import Plain
from kspjax.support.own_code import own_code

EVERY = 1 << 17  # offers


def _beside(journal: str | Path) -> Path:
    return Path(f"{journal}.arrays.npz")


def _key(setup: Plain, lines: Sequence[str]) -> str:
    return hashlib.sha256("\n".join([own_code(), json.dumps(setup), *lines]).encode()).hexdigest()


def write(journal: str | Path, setup: Plain, own: Round) -> None:
    path = _beside(journal)
    partial = path.with_name(f".{path.name}.partial")
    with suppress(OSError):
        if len(own.lines) < EVERY or (snapshot := own.stream.snapshot()) is None:
            path.unlink(missing_ok=True)
            return
        totals = [str(number) for number in (own.value, *own.rooms)]
        about = len(own.lines), _key(setup, own.lines), totals, own.elapsed, *snapshot[:2]
        with partial.open("wb") as file:
            np.savez(file, json.dumps(about), own.numbers, *snapshot.arrays)
        partial.replace(path)


def follow(journal: str | Path, setup: Plain, lines: Sequence[str], new: Round) -> None:
    """Brings a new round up to some of the lines, if it can."""
    try:
        with _beside(journal).open("rb") as file:
            about, numbers, *arrays = np.load(file).values()
        count, key, totals, elapsed, content, progress = json.loads(about.item())
    except (OSError, EOFError, ValueError, TypeError, BadZipFile):
        return
    if key == _key(setup, lines[:count]) and new.stream.resume(Snapshot(content, progress, arrays)):
        new.lines, new.elapsed = list(lines[:count]), elapsed
        new.value, *new.rooms = map(Fraction, totals)
        new.numbers.frombytes(numbers.tobytes())
