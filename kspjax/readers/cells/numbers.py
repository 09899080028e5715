"""Columns of cells as columns of exact numbers.

How a cell is read depends on its shape alone: its text with the digits 1 to 9 all made 1. A
million cells have few shapes, so each shape is parsed once, and the digits are moved in bulk.
"""

import re
from collections.abc import Callable, Sequence
from itertools import compress, count

import numpy as np

from kspjax.errors import InputError
from kspjax.readers.cells.spelling import Cell, Spelling, fault, shared_mark, spell
from kspjax.readers.options import Options
from kspjax.readers.wording import quoted

_FLOAT_DIGITS = 15
_BULK_DIGITS = 50
_SHAPE = bytes.maketrans(b"23456789", b"11111111")
_TYPED = "\x01"  # Marks the text of a number that its source had typed.


class Column:
    """The cells under one name. `place` says where a cell is, from its index."""

    def __init__(
        self, cells: Sequence[Cell], place: Callable[[int], str], is_signed: bool = False
    ) -> None:
        self.cells, self.place, self.is_signed = cells, place, is_signed
        texts = [c.replace("\n", "\r") if isinstance(c, str) else f"{_TYPED}{c}" for c in cells]
        self.text = "\n".join(texts).encode(errors="replace")
        self.shapes = self.text.translate(_SHAPE).split(b"\n")
        self.spellings = {shape: _spell_shape(shape) for shape in dict.fromkeys(self.shapes)}
        self.unit = self.only("unit", "are in different units")

    def only(self, trait: str, problem: str) -> str:
        """The one unit or mark that the cells show, if any."""
        shown = reversed(self.spellings.items())
        first = {kind: shape for shape, s in shown if (kind := getattr(s, trait)) and s.is_number}
        if len(first) > 1:
            rows = sorted(map(self.shapes.index, first.values()))
            one, other, *_ = (f"{quoted(self.cells[at])} at {self.place(at)}" for at in rows)
            raise InputError(f"{one} and {other} {problem}")
        return next(iter(first), "")

    def cell_without_unit(self) -> str | None:
        """The first that holds a number other than 0, with its place."""
        for shape, spelling in self.spellings.items():
            if spelling.is_number and not spelling.unit and b"1" in shape:
                at = self.shapes.index(shape)
                return f"{quoted(self.cells[at])} at {self.place(at)}"
        return None

    @property
    def needs_mark(self) -> bool:
        """Whether a cell such as 1,234 has two readings."""
        return any(s.point and s.comma and s.point != s.comma for s in self.spellings.values())

    def read(self, mark: str | None, trust_points: bool) -> None:
        """Find each cell's `plain` digits and its place in `floats`, and the `faults`."""
        noise = bytes(set(range(256)) - set(f"0123456789\n{mark or '.'}".encode()))

        def digits(text: bytes) -> str:
            return text.translate(bytes.maketrans(b",", b"."), noise).decode()

        self.mark, self.plain, self.faults = mark, digits(self.text).split("\n"), dict[int, str]()
        # Where dropping all but the digits and the mark is not the reading, go cell by cell.
        special = {
            shape
            for shape, spelling in self.spellings.items()
            if len(shape) > _BULK_DIGITS or spelling.read(mark, trust_points) != digits(shape)
        }
        for at in compress(count(), map(special.__contains__, self.shapes)):
            reading = spell(self.cells[at]).read(mark, trust_points)
            if kind := fault(self.cells[at], reading, mark, self.is_signed):
                self.faults[at] = kind
            self.plain[at] = reading if reading and kind in (None, "negative") else "nan"
        self.floats = np.fromiter(map(float, self.plain), np.float64) + 0.0  # -0 becomes 0.

    def exact(self, rows: np.ndarray) -> np.ndarray:
        """These rows for `Instance`, with 0 for a fault: floats, if they lose no digit."""
        is_short = max(map(len, self.plain)) <= _FLOAT_DIGITS
        numbers = self.floats.copy() if is_short else np.array(self.plain, dtype=object)
        numbers[list(self.faults)] = 0
        return numbers[rows]


def proven_marks(columns: Sequence[Column], options: Options) -> list[str]:
    """Each column's decimal mark, which is empty if neither its cells nor the options give it."""
    problem = "have different decimal marks; write them alike"
    return [options.decimal or column.only("mark", problem) for column in columns]


def read_columns(
    columns: Sequence[Column], options: Options, trust_points: bool, likely_mark: str | None = None
) -> None:
    """Read each column with the decimal mark that it proves, or else that its neighbours prove."""
    marks = proven_marks(columns, options)
    fallback = shared_mark(filter(None, marks)) if any(marks) else likely_mark
    for column, mark in zip(columns, marks, strict=True):
        column.read(mark or fallback, trust_points)


def _spell_shape(shape: bytes) -> Spelling:
    typed = re.fullmatch(rf"{_TYPED}([01]+(?:\.[01]+)?)", shape.decode())
    return Spelling(typed[1], typed[1]) if typed else spell(shape.decode())
