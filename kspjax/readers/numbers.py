"""Columns of cells as columns of exact numbers.

How a cell is read depends on its shape alone: its text with the digits 1 to 9 all made 1. A
million cells have few shapes, so each shape is parsed once, and the digits are moved in bulk.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from kspjax.errors import InputError
from kspjax.readers.options import Options
from kspjax.readers.spelling import Cell, Spelling, fault, marks_shown, spell

_FLOAT_DIGITS = 15
_BULK_DIGITS = 50
_SHAPE = bytes.maketrans(b"23456789", b"11111111")
_TYPED = "\x01"  # Marks the text of a number that its source had typed.


class Column:
    """The cells under one name. `place` says where a cell is, from its index."""

    def __init__(self, cells: Sequence[Cell], place: Callable[[int], str]) -> None:
        self.cells, self.place = cells, place
        texts = [c.replace("\n", "\r") if isinstance(c, str) else f"{_TYPED}{c}" for c in cells]
        self.text = "\n".join(texts).encode(errors="replace")
        self.shapes = self.text.translate(_SHAPE).split(b"\n")
        self.spellings = {
            shape: _spell_shape(shape.decode()) for shape in dict.fromkeys(self.shapes)
        }


@dataclass
class Numbers:
    """A column that was read. Where a cell has a fault, `plain` is "nan"."""

    plain: list[str]
    faults: dict[int, str]
    floats: np.ndarray

    def exact(self, rows: np.ndarray) -> np.ndarray:
        """These rows for `Instance`: floats, which are quick, if they lose no digit."""
        if max(map(len, self.plain)) <= _FLOAT_DIGITS:
            return self.floats[rows]
        return np.array(self.plain, dtype=object)[rows]


def read_columns(
    columns: Sequence[Column],
    options: Options,
    *,
    likely_mark: str | None = None,
    trust_points: bool = True,
) -> list[Numbers]:
    """Read each column with the decimal mark that it proves, or else that its neighbours prove."""
    shown = [marks_shown(column.spellings.values()) for column in columns]
    anywhere = set().union(*shown)
    fallback = anywhere.pop() if len(anywhere) == 1 else None if anywhere else likely_mark
    found = []
    for column, marks in zip(columns, shown, strict=True):
        _require_one(column, "unit", "are in different units")
        if len(marks) > 1 and options.decimal is None:
            advice = (
                f"have different decimal marks; set {options.hint('decimal', 'point', 'comma')}"
            )
            _require_one(column, "mark", advice)
        mark = options.decimal or next(iter(marks), fallback)
        found.append(_read(column, mark, trust_points))
    return found


def _spell_shape(shape: str) -> Spelling:
    if typed := re.fullmatch(rf"{_TYPED}([01]+(?:\.[01]+)?)", shape):
        return Spelling(typed[1], typed[1])
    return spell(shape)


def _require_one(column: Column, trait: str, problem: str) -> None:
    first: dict[str, bytes] = {}
    for shape, spelling in column.spellings.items():
        if (kind := getattr(spelling, trait)) and spelling.is_number:
            first.setdefault(kind, shape)
    if len(first) > 1:
        rows = map(column.shapes.index, first.values())
        one, other, *_ = (f"{column.cells[at]!r} at {column.place(at)}" for at in rows)
        raise InputError(f"{one} and {other} {problem}")


def _read(column: Column, mark: str | None, trust_points: bool) -> Numbers:
    noise = bytes(set(range(256)) - set(f"0123456789\n{mark or '.'}".encode()))

    def digits(text: bytes) -> str:
        return text.translate(bytes.maketrans(b",", b"."), noise).decode()

    plain, faults = digits(column.text).split("\n"), {}
    # Where dropping all but the digits and the mark is not the reading, go cell by cell.
    special = {
        shape
        for shape, spelling in column.spellings.items()
        if len(shape) > _BULK_DIGITS or spelling.read(mark, trust_points) != digits(shape)
    }
    for at in (at for at, shape in enumerate(column.shapes if special else ()) if shape in special):
        reading = spell(column.cells[at]).read(mark, trust_points)
        if kind := fault(column.cells[at], reading, mark):
            faults[at] = kind
        plain[at] = reading if reading and not kind else "nan"
    floats = np.abs(np.fromiter(map(float, plain), np.float64, len(plain)))  # -0 becomes 0.
    return Numbers(plain, faults, floats)
