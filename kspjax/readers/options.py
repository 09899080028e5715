"""What a user can say about a table where its content leaves a doubt."""

import codecs
from dataclasses import dataclass
from typing import Any

from kspjax.errors import InputError
from kspjax.support.limits import whole_number

_MARKS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}


@dataclass
class Options:
    """Checked options. `prefix` is what stands before an option's name where the user types it."""

    value: Any = None
    weight: Any = None
    id: Any = None
    decimal: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: Any = None
    header: int | bool | None = None
    bad_rows: str = "stop"
    totals: str | None = None
    prefix: str = ""

    def __post_init__(self) -> None:
        if self.bad_rows not in ("stop", "skip"):
            raise self._wrong("bad_rows", "stop or skip")
        if self.totals not in (None, "skip", "keep"):
            raise self._wrong("totals", "skip or keep")
        if self.header is not None and not isinstance(self.header, bool):
            self.header = whole_number(f"{self.prefix}header (a line number)", self.header, 1)
        if self.decimal is not None:
            if (mark := _MARKS.get(str(self.decimal).lower())) is None:
                raise self._wrong("decimal", "point or comma")
            self.decimal = mark
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(str(self.delimiter).lower(), str(self.delimiter))
            if len(delimiter) != 1 or delimiter in '"\r\n':
                raise self._wrong("delimiter", "comma, semicolon, tab, space, pipe or a character")
            self.delimiter = delimiter
        if self.encoding is not None:
            try:
                "".encode(str(self.encoding))
            except (LookupError, ValueError):
                raise self._wrong("encoding", "a text encoding such as cp1252") from None
            self.encoding = codecs.lookup(str(self.encoding)).name

    def hint(self, option: str, *choices: object) -> str:
        """The option as the user would type it, once for each choice."""
        return " or ".join(f"{self.prefix}{option}={choice}" for choice in choices)

    def _wrong(self, option: str, expected: str) -> InputError:
        given = getattr(self, option)
        return InputError(f"{self.prefix}{option} must be {expected}, not {given!r}")
