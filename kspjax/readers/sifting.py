"""Rows below the header that cannot be items, in a file and on a pipe alike."""

import re

from kspjax.errors import InputError
from kspjax.readers import columns, headers
from kspjax.readers.columns import Columns, Row
from kspjax.readers.options import Options
from kspjax.readers.spelling import is_missing, is_unit, spell

OTHER_TABLE = "of another table"
_NUMBER_LIKE = re.compile(r"\W?\d[^a-zA-Z]*$")
_SECTION = re.compile(r"[A-Z][A-Z _]{2,}|\[.*\]|[-=*]{2,}.*\w.*|.*:")


class Sifter:
    """Meets the rows in order. If `is_wary`, any row of words alone may open another table."""

    def __init__(self, chosen: Columns, width: int, options: Options, is_wary: bool) -> None:
        self.columns, self.width, self.options, self.is_wary = chosen, width, options, is_wary
        self.telltale = (chosen.amounts[:2] or [0])[-1]  # A number here shows an item at a glance.
        self.opening: list[str] = []  # The rows that opened another table.
        self.is_after_break = False

    def non_item(self, number: int, row: Row) -> str | None:
        """What the row is, in words that follow "rows". Raises for the data of another table."""
        is_usual = len(row) == self.width and not self.opening and row[0] not in (";", "#")
        if is_usual and _NUMBER_LIKE.match(str(row[self.telltale])):
            self.is_after_break = False
            return "repeating the header" if row == self.columns.names else None
        cells = columns.as_names(row)
        words = [cell for cell in cells if not is_missing(cell)]
        was_after_break, self.is_after_break = self.is_after_break, len(words) < 2
        if not any(cells):
            return "empty"
        if self.columns.names in (cells, [columns.ROW_NAME, *cells]):
            self.opening = []
            return "repeating the header"
        if columns.is_comment(cells):
            return "with a comment"
        if not any(spell(cell).is_number for cell in words):
            if any(is_unit(cell) for cell in self.columns.numbers_in(cells)):
                return "of units"
            if len(self.opening) < 2 and self._opens_table(cells, words, was_after_break):
                self.opening.append(f"line {number} ({', '.join(words)[:60]!r})")
        elif self.opening and self.options.other_tables == "stop":
            raise InputError(
                f"another header or section begins at {' and '.join(self.opening)}; set "
                f"{self.options.hint('other_tables', 'skip')} to read only what is above it, or "
                "remove it if the same table goes on"
            )
        return OTHER_TABLE if self.opening and self.options.other_tables == "skip" else None

    def _opens_table(self, cells: list[str], words: list[str], is_after_break: bool) -> bool:
        is_expected = self.is_wary or bool(self.columns.names)
        if len(words) == 1:
            is_apart = len(cells) == 1 or is_after_break
            return is_expected and is_apart and bool(_SECTION.fullmatch(words[0]))
        if len(set(words)) < max(len(words), 2) or any(word[0] in "=#" for word in words[1:]):
            return False
        if is_expected and is_after_break:
            return True
        has_names = not any(map(is_missing, self.columns.numbers_in(cells)))
        is_header = has_names or len(cells) != self.width
        return is_header and (self.is_wary or headers.roles_named(cells, Options()) > 0)
