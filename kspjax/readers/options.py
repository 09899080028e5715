"""What a user can say about a table where its content leaves a doubt."""

import codecs
from dataclasses import dataclass, fields
from typing import Any

from kspjax.errors import InputError
from kspjax.support.limits import whole_number

_MARKS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_CHOICES = {
    "bad_rows": ("stop", "skip"),
    "totals": (None, "skip", "keep", "proven"),
    "blank_values": (None, "zero"),
    "negative_values": (None, "pass", "zero"),
    "other_tables": ("stop", "skip"),
}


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
    blank_values: str | None = None
    negative_values: str | None = None
    other_tables: str = "stop"
    as_file: bool = False
    row_names: bool = False
    total_lines: Any = None
    prefix: str = ""

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if getattr(self, option) not in choices:
                raise self._wrong(option, " or ".join(filter(None, choices)))
        if not isinstance(self.total_lines, list | None):
            raise self._wrong("total_lines", "a list such as [2]")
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

    @classmethod
    def among(cls, arguments: dict[str, Any], prefix: str = "") -> "Options":
        """From a public function's arguments, of which some are no options."""
        names = arguments.keys() & {each.name for each in fields(cls)}
        return cls(**{name: arguments[name] for name in names}, prefix=prefix)

    def objection(
        self, value_fault: str | None, weight_fault: str | None
    ) -> tuple[str, str] | None:
        """The role and the fault that keep a row from being an item, if any."""
        keeps = {"missing": self.blank_values, "negative": self.negative_values}
        if value_fault and not (value_fault in keeps and (keeps[value_fault] or weight_fault)):
            return "value", value_fault
        return ("weight", weight_fault) if weight_fault else None

    def remedy(self, role: str, fault: str) -> str:
        """The option that deals rightly with a bad number, if there is one."""
        if (role, fault) == ("value", "missing"):
            return f"{self.hint('blank_values', 'zero')} to keep blanks as offers worth nothing"
        if (role, fault) == ("value", "negative"):
            return f"{self.hint('negative_values', 'pass')} to keep losses as offers never taken"
        if fault.startswith(("missing", "negative", "outside")) or fault == "not a number":
            return f"{self.hint('bad_rows', 'skip')} to drop rows that cannot be read"
        return ""

    def for_pipe(self, inferred: dict[str, Any]) -> dict[str, Any]:
        """The inferred settings and those given, as they are typed, less the defaults."""
        given = {key: getattr(self, key) for key in ("encoding", *_CHOICES)}
        settings = inferred | {key: choice for key, choice in given.items() if choice != "stop"}
        for key, words in (("decimal", _MARKS), ("delimiter", _DELIMITERS)):
            settings[key] = next((w for w in words if words[w] == settings[key]), settings[key])
        return {key: choice for key, choice in settings.items() if choice is not None}

    def hint(self, option: str, *choices: object) -> str:
        """The option as the user would type it, once for each choice."""
        return " or ".join(f"{self.prefix}{option}={choice}" for choice in choices)

    def _wrong(self, option: str, expected: str) -> InputError:
        given = getattr(self, option)
        return InputError(f"{self.prefix}{option} must be {expected}, not {given!r}")
