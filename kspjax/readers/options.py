"""What a user can say about a table where its content leaves a doubt."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from kspjax.data.budgets import is_list
from kspjax.data.clocks import checked_zone
from kspjax.errors import InputError
from kspjax.support.limits import whole_number
from kspjax.support.options import refuse_idle

_MARKS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_CHOICES = {
    "bad_rows": ("stop", "skip"),
    "totals": (None, "skip", "keep", "proven"),
    "blank_values": (None, "zero"),
    "negative_values": (None, "pass", "zero"),
    "other_tables": ("stop", "skip"),
    "date_order": (None, "dmy", "mdy", "ymd"),
    "time_unit": (None, "s", "ms", "us", "ns", "min", "h", "d", "spreadsheet"),
}
_UNREADABLE = "missing", "negative", "outside", "not a date"
ONE = "one"  # In place of a column: every row has a 1.
Choice = str | int  # A column's name, or its number from 1.
Features = Sequence[Choice] | Mapping[str, Choice]


def as_list(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        return [f"{name}={choice}" for name, choice in given.items()]
    return [] if given is None else list(given) if is_list(given) else [given]


@dataclass
class Options:
    """Checked options. `prefix` is what stands before an option's name where the user types it."""

    value: Any = None
    weight: Any = None
    actual_weight: Any = None
    id: Any = None
    capacity: Any = None
    features: Any = None
    categories: Any = None
    counted: Any = None
    endpoints: Any = None
    time: Any = None
    zone: str | None = None
    date_order: str | None = None
    time_unit: str | None = None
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
    is_shared: bool = False  # With other files or with a pipe, which may need what this does not.

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if getattr(self, option) not in choices:
                raise self._wrong(option, " or ".join(filter(None, choices)))
        self.zone = checked_zone(self.zone)
        self.categories = list(map(str, as_list(self.categories)))
        self.features, self.counted = as_list(self.features), as_list(self.counted)
        self.endpoints = as_list(self.endpoints)
        if self.endpoints:
            self._check_for_edges()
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

    def _check_for_edges(self) -> None:
        if len(self.endpoints) != 2:
            raise self._wrong("endpoints", "two columns, such as [source,target]")
        for name in "weight", "actual_weight", "capacity", "time":
            if getattr(self, name) is not None:
                raise InputError(
                    f"{self.prefix}{name} has no effect, since edges are limited by their cycles "
                    f"alone; leave it out. What an edge earns is {self.hint('value', 'COLUMN')}"
                )

    @classmethod
    def among(cls, arguments: dict[str, Any], prefix: str = "") -> "Options":
        """From a public function's arguments, of which some are no options."""
        names = arguments.keys() & {each.name for each in fields(cls)}
        return cls(**{name: arguments[name] for name in names}, prefix=prefix)

    @property
    def weights(self) -> list[Any]:
        return [ONE] if self.endpoints else as_list(self.weight)

    @property
    def landmarks(self) -> list[tuple[str, Any]]:
        """Two roles, each with the column asked for, by which a header is told from other rows."""
        # Vertices may be words, so without names it is the value that shows where the rows begin.
        is_named = not all(str(choice).isdigit() for choice in self.endpoints)
        if self.endpoints and (is_named or self.value == ONE):
            return [("endpoint", choice) for choice in self.endpoints]
        asked = [("value", self.value), *(("weight", each) for each in self.weights or [None])]
        real = [(role, choice) for role, choice in asked if choice != ONE]
        real = real or [("time", choice) for choice in as_list(self.time) or [None]]
        return [real[0], real[min(1, len(real) - 1)]]

    def objection(self, faults: Sequence[str | None]) -> int | None:
        """Which of a row's faults, that of its value first, keeps it from being an item."""
        keeps = {"missing": self.blank_values, "negative": self.negative_values}
        other = next((at for at, fault in enumerate(faults) if at and fault), None)
        if faults[0] and not (faults[0] in keeps and (keeps[faults[0]] or other)):
            return 0
        return other

    def idle(self, reason: str, *names: str) -> list[str]:
        """Refuses the options that mean nothing for this reason. Shared ones only get a note."""
        usual = Options()
        given = [name for name in names if getattr(self, name) != getattr(usual, name)]
        typed = {self.prefix + name: True for name in given}
        if not self.is_shared:
            refuse_idle(dict.fromkeys(typed), reason, **typed)
        return [f"{name} has no effect here, since {reason}" for name in typed]

    def idle_without_times(self) -> list[str]:
        names = () if as_list(self.time) else ("zone", "date_order", "time_unit")
        return self.idle("no time column is named", *names)

    def remedy(self, role: str, fault: str) -> str:
        """The option that deals rightly with a bad number, if there is one."""
        if (role, fault) == ("value", "missing"):
            return f"{self.hint('blank_values', 'zero')} to keep blanks as offers worth nothing"
        if (role, fault) == ("value", "negative"):
            return f"{self.hint('negative_values', 'pass')} to keep losses as offers never taken"
        if fault.startswith(_UNREADABLE) or fault == "not a number":
            return f"{self.hint('bad_rows', 'skip')} to drop rows that cannot be read"
        return ""

    def for_pipe(self, inferred: dict[str, Any]) -> dict[str, Any]:
        """The inferred settings and those given, as they are typed, less the defaults."""
        given = {key: getattr(self, key) for key in ("encoding", *_CHOICES)}
        settings = {key: choice for key, choice in given.items() if choice != "stop"} | inferred
        for key, words in (("decimal", _MARKS), ("delimiter", _DELIMITERS)):
            settings[key] = next((w for w in words if words[w] == settings[key]), settings[key])
        return {key: choice for key, choice in settings.items() if choice is not None}

    def hint(self, option: str, *choices: object) -> str:
        """The option as the user would type it, once for each choice."""
        return " or ".join(f"{self.prefix}{option}={choice}" for choice in choices)

    def _wrong(self, option: str, expected: str) -> InputError:
        given = getattr(self, option)
        return InputError(f"{self.prefix}{option} must be {expected}, not {given!r}")
