"""Numbers as people write them: 1,234.5 and 1.234,5 and $1 234.50.

A cell is text, or a number that its source had already typed, or None. Text has two readings, one
for each decimal mark, and the rest of its column shows which one is meant.
"""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from kspjax.readers.cells.units import CURRENCY, UNIT
from kspjax.readers.options import Options
from kspjax.readers.wording import quoted

Cell = str | int | float | Decimal | None
AMBIGUOUS = "ambiguous"
UNSAVED = "a formula with no saved result; open the workbook in a spreadsheet and save it"
NEVER_SKIPPED = AMBIGUOUS, UNSAVED  # These stand for good numbers.

_WRITTEN = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+\u2212])?\s*(?P<before>{CURRENCY})?\s*(?P<inner>[-\u2212(])?"
    r"(?P<digits>[0-9.,][0-9.,'\u2019 ]*?)(?P<power>[eE][-+]?[0-9]{1,4})?"
    rf"\s*(?P<after>{UNIT})?(?P<close>[-)])?"
)
_THOUSANDS = r"[1-9][0-9]{0,2}([%s'\u2019 ])[0-9]{3}(?:\2[0-9]{3})*"
_LAKHS = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
_DIGITS = {
    ".": re.compile(rf"([0-9]*|{_THOUSANDS % ','}|{_LAKHS})(?:\.([0-9]*))?"),
    ",": re.compile(rf"([0-9]*|{_THOUSANDS % '.'})(?:,([0-9]+))?"),
}
_MISSING = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
_MAX_DIGITS = 100


class Spelling(NamedTuple):
    """A cell in plain digits if the decimal mark is a point, and if it is a comma."""

    point: str | None
    comma: str | None
    unit: str = ""

    @property
    def is_number(self) -> bool:
        return bool(self.point or self.comma)

    @property
    def mark(self) -> str | None:
        """The decimal mark, if this cell alone proves it."""
        return None if bool(self.point) == bool(self.comma) else "." if self.point else ","

    def read(self, mark: str | None, trust_points: bool = False) -> str | None:
        """The plain digits. With no mark known, `trust_points` reads 1.234 but still not 1,234."""
        if mark is not None:
            return self.point if mark == "." else self.comma
        if self.point == self.comma or not (self.point and self.comma):
            return self.point or self.comma
        return self.point if trust_points and float(self.point) < float(self.comma) else None


_NO_NUMBER = Spelling(None, None)


def spell(cell: Cell) -> Spelling:
    """Both readings of a cell."""
    text = str(cell)
    if not isinstance(cell, str) or (text.isascii() and text.isdigit() and len(text) < _MAX_DIGITS):
        return Spelling(text, text) if text[-1].isdigit() else _NO_NUMBER
    if not text.isascii():
        # Full-width digits and no-break spaces become plain, but 10² must not become 102.
        if any(unicodedata.category(letter) == "No" for letter in text):
            return _NO_NUMBER
        text = re.sub("[\u200b\u200e\u200f\ufeff]", "", unicodedata.normalize("NFKC", text))
    text = text.strip().strip("\0")
    if len(text) > 4 * _MAX_DIGITS or not (match := _WRITTEN.fullmatch(text)):
        return _NO_NUMBER
    opened, sign, before, inner, digits, power, after, close = match.groups("")
    minus = "-" if opened or inner or close or sign not in ("", "+") else ""
    readings = [_plain(digits, mark, minus, power, after == "%") for mark in ".,"]
    return Spelling(readings[0], readings[1], (before + after).upper().rstrip("."))


def _plain(digits: str, mark: str, minus: str, power: str, is_percent: bool) -> str | None:
    if digits == mark or not (match := _DIGITS[mark].fullmatch(digits)):
        return None
    whole, _, fraction = match.groups("")
    whole = whole if whole.isdigit() else re.sub(r"\D", "", whole) or "0"
    plain = f"{minus}{whole}.{fraction}{power}" if fraction else f"{minus}{whole}{power}"
    return str(Decimal(f"{Decimal(plain):f}e-2")) if is_percent else plain


def shared_mark(marks: Iterable[str | None]) -> str | None:
    """The decimal mark of all those that show one."""
    shown = set(marks) - {None}
    return shown.pop() if len(shown) == 1 else None


def as_label(cell: Cell) -> str:
    """An identifier or a category."""
    if isinstance(cell, float) and cell.is_integer():  # A gap turns a frame's integers to floats.
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


def is_word(cell: Cell) -> bool:
    return not (is_missing(cell) or spell(cell).is_number)


def is_unit(cell: Cell) -> bool:
    return bool(re.fullmatch(UNIT, str(cell).strip("()[] ")))


def is_missing(cell: Cell) -> bool:
    return str(cell).strip().lower() in _MISSING


def fault(cell: Cell, plain: str | None, mark: str | None, is_signed: bool = False) -> str | None:
    """Why a cell that was read as `plain` is no value or weight, in words that follow "is"."""
    if plain is None:
        if spell(cell).is_number:
            names = {".": "point", ",": "comma"}
            return f"not a number with a decimal {names[mark]}" if mark else AMBIGUOUS
        if str(cell).startswith("="):
            return UNSAVED
        return "missing" if is_missing(cell) else "not a number"
    if plain[0] == "-" or len(plain) > _MAX_DIGITS or "e" in plain or "E" in plain:
        number = Decimal(plain)
        if number < 0 and not is_signed:
            return "negative"
        if number and (abs(number.adjusted()) > _MAX_DIGITS or len(plain) > 4 * _MAX_DIGITS):
            return f"outside 1e-{_MAX_DIGITS} to 1e{_MAX_DIGITS}"
    return None


def complaint(cell: Cell, kind: str, options: Options) -> str:
    """A fault as a sentence that shows the cell, and the option for it where there is one."""
    if not (text := "" if cell is None else str(cell).strip()):
        return f"the {'time' if 'date' in kind else 'number'} is missing"
    if kind == AMBIGUOUS:
        point, comma, _ = spell(cell)
        hint = options.hint("decimal", "point", "comma")
        return f"{quoted(text)} could be {point} or {comma}; set {hint}"
    return f"{quoted(text)} is {kind}"
