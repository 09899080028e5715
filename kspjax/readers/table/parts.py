"""One file's part of a table, and what must hold between several parts, such as daily files."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from kspjax.errors import InputError
from kspjax.readers.cells import names
from kspjax.readers.cells.numbers import proven_marks, read_columns
from kspjax.readers.cells.spelling import shared_mark
from kspjax.readers.options import Options, as_list
from kspjax.readers.table import columns, skipped_rows
from kspjax.readers.table.tables import Body
from kspjax.readers.wording import first_few, naming

_HARMLESS = ("empty", "above the header", "repeating the header", "with a comment")


class Part:
    """The numbers of one body, and which of its rows are items so far."""

    def __init__(self, body: Body, numeric: Sequence[str]) -> None:
        chosen = body.columns
        self.body, self.file = body, body.table.file
        self.values = body.column(chosen.value)
        self.weights = [body.column(at) for at in (*chosen.weights, *chosen.actual_weights)]
        self.numeric = {name: body.column(chosen.features[name], True) for name in numeric}
        self.numbers = [self.values, *self.weights, *self.numeric.values()]
        self.is_item = np.ones(len(body.lines), bool)
        self.times, self.time_faults = np.zeros(0, np.int64), dict[int, str]()

    @property
    def rows(self) -> np.ndarray:
        return np.flatnonzero(self.is_item)

    @property
    def lines(self) -> list[int]:
        return np.array(self.body.lines, np.int64)[self.rows].tolist()

    @property
    def mark(self) -> str | None:
        return shared_mark(column.mark for column in self.numbers)

    def texts(self, position: int) -> list[str]:
        return self.body.texts(position, self.rows.tolist())

    def skip_totals(self, options: Options) -> None:
        numbers = np.c_[self.values.floats, self.weights[0].floats]
        self.is_item[skipped_rows.skip_totals(self.body, numbers, options)] = False

    def skip_bad_rows(self, options: Options) -> None:
        faults = [column.faults for column in (self.values, *self.weights)]
        for name in self.body.columns.features:
            faults.append(self.numeric[name].faults if name in self.numeric else {})
        for position in self.body.columns.endpoints:
            cells = enumerate(columns.as_names(self.body.cells[position]))
            faults.append({at: "missing" for at, cell in cells if not cell})
        faults.append(self.time_faults)
        self.is_item[skipped_rows.skip_bad_rows(self.body, faults, self.is_item, options)] = False

    def reading(self) -> dict[str, Any]:
        """Every choice that was made for this file, as the settings of `read_offers`."""
        body = self.body
        is_untidy = any(lines for kind, lines in body.skipped.items() if kind not in _HARMLESS)
        is_joined = any(note.startswith("quotes join") for note in body.table.notes)
        return {
            **body.columns.choices(),
            "decimal": self.mark,
            "delimiter": body.table.delimiter,
            "as_file": bool(is_untidy or is_joined or body.ragged) or None,
            **body.reading,
        }


def require_same_columns(bodies: Sequence[Body], options: Options) -> None:
    """A usual name or a number can find another column in each file."""
    first = bodies[0].columns
    for body in bodies[1:]:
        own = body.columns
        for (role, at), (_, other) in zip(first.roles, own.roles, strict=True):
            name, other_name = first.name(at), own.name(other)
            is_unnamed = columns.ONES not in (at, other) and not (name and other_name)
            if is_unnamed or name == other_name or other in names.named(name, own.names):
                continue
            option = "features" if role.startswith("feature") else role.replace(" ", "_")
            if getattr(options, option) is not None and not _is_shifted(first, own, at, other):
                continue
            raise InputError(
                f"the {role} is {first.label(at)} in {bodies[0].table.file}, but "
                f"{own.label(other)} in {body.table.file}; choose one that all files have with "
                f"{options.hint(option, 'NAME')}, or with its number if it was only renamed"
            )


def _is_shifted(one: columns.Columns, other: columns.Columns, at: int, other_at: int) -> bool:
    """Whether either has the other's chosen name elsewhere, or they differ in width."""
    if at != other_at:  # Found by name, as Cost (USD) and Cost (EUR) are by cost.
        return True
    is_elsewhere = one.name(at) in other.names or other.name(other_at) in one.names
    return is_elsewhere or len(one.names) != len(other.names)


def renamed_notes(bodies: Sequence[Body]) -> Iterator[str]:
    first = bodies[0].columns
    for place, (role, at) in enumerate(first.roles):
        for body in bodies[1:]:
            own, other = body.columns, body.columns.roles[place][1]
            if first.name(at) != own.name(other) and not names.named(first.name(at), own.names):
                yield f"in {body.table.file} the {role} is from {own.label(other)}"
                break


def read_numbers(parts: Sequence[Part], options: Options) -> None:
    """A file that does not prove its decimal mark takes that of the files in its format."""
    proven, shown = [], defaultdict[Any, set[str]](set)
    for part in parts:
        with naming(part.file):
            proven.append(set(proven_marks(part.numbers, options)) - {""})
        shown[part.body.table.delimiter, part.body.table.unit] |= proven[-1]
    for part, own in zip(parts, proven, strict=True):
        table, mark = part.body.table, part.body.mark
        if not (own or mark):
            mark = shared_mark(shown[table.delimiter, table.unit])
            if mark and any(column.needs_mark for column in part.numbers):
                table.notes.append(f"its decimal mark was taken to be {mark!r}, as in other files")
        with naming(part.file):
            read_columns(part.numbers, options, table.trust_points, mark)


def shared_units(parts: Sequence[Part]) -> list[str]:
    """The one unit of each column of numbers."""
    found = []
    for place in range(len(parts[0].numbers)):
        files = {part.numbers[place].unit: part.file for part in reversed(parts)}
        if len(stated := [f"{unit} in {file}" for unit, file in files.items() if unit]) > 1:
            raise InputError(f"a column is in different units: {first_few(stated)}; convert them")
        found.append(max(files))
    return found


def typed_zone(bodies: Sequence[Body], options: Options) -> str | None:
    """The zone that typed columns of times bring with them, if all files have the same."""
    files = {body.table.zone: body.table.file for body in reversed(bodies)}
    if len(files) > 1:
        stated = [f"{zone or 'none named'} in {file}" for zone, file in files.items()]
        raise InputError(
            f"the times have different zones ({first_few(stated)}); choose one, as in "
            f"{options.hint('zone', next(filter(None, files)))}"
        )
    return next(iter(files))


def repeats_note(parts: Sequence[Part]) -> Iterator[str]:
    """Exports that overlap, or a copy of a file, count the same offers twice."""
    if len(parts) == 1 or not parts[0].body.columns.time:
        return
    columns = [np.concatenate([part.times[part.rows] for part in parts])]
    for place in range(len(parts[0].numbers)):
        columns.append(np.concatenate([part.numbers[place].floats[part.rows] for part in parts]))
    order = np.lexsort(columns)  # Stable, so equal rows stand in the order of their files.
    files = np.repeat(np.arange(len(parts)), [len(part.rows) for part in parts])[order]
    is_equal = np.all([column[order[1:]] == column[order[:-1]] for column in columns], axis=0)
    if (repeats := np.flatnonzero(is_equal & (files[1:] != files[:-1]))).size:
        one, other = (parts[files[repeats[0] + step]].file for step in (0, 1))
        yield (
            f"{len(repeats):,} row(s) have the time and the numbers of a row in another file, as "
            f"in {one} and {other}; if the files overlap, those offers count twice"
        )


def shared_reading(parts: Sequence[Part], options: Options) -> dict[str, Any]:
    """The settings that hold for every file. Where the files differ, the option stays as given."""
    readings = [part.reading() for part in parts]
    shared = {}
    for key in dict.fromkeys(key for reading in readings for key in reading):
        first, *others = (reading.get(key) for reading in readings)
        if all(other == first for other in others):
            shared[key] = first
        elif key == "as_file":
            shared[key] = True
        else:
            given = as_list(getattr(options, key) or None)
            shared[key] = given if len(given) > 1 or key == "features" else next(iter(given), None)
    return shared
