"""From a table to an instance: every row becomes an item, is counted as skipped, or stops us."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kspjax.data.features import numbered
from kspjax.data.instance import Instance, on_matroid
from kspjax.errors import InputError
from kspjax.readers.cells import capacities, spelling
from kspjax.readers.cells.times import TimeReader
from kspjax.readers.cells.units import are_different, is_currency, unit_in
from kspjax.readers.options import ONE, Options, as_list
from kspjax.readers.table.columns import Columns
from kspjax.readers.table.edges import graph_of
from kspjax.readers.table.extra_columns import merged_note, numeric_features, time_columns
from kspjax.readers.table.parts import (
    Part,
    read_numbers,
    renamed_notes,
    repeats_note,
    require_same_columns,
    shared_reading,
    shared_units,
    typed_zone,
)
from kspjax.readers.table.tables import Body, Table, gather, start_body
from kspjax.readers.wording import first_few, naming

_MOST_FILE_NOTES = 5


def as_instance(table: Table, name: str, options: Options) -> Instance:
    """The table's items, with notes on how it was read."""
    return concatenated([start_body(table, options)], name, options)


def concatenated(bodies: Sequence[Body], name: str, options: Options) -> Instance:
    """The items of these tables, one table after another, with notes on how they were read."""
    parts, clock = _read_parts(bodies, options)
    chosen, units = parts[0].body.columns, shared_units(parts)
    id_column, ids = _ids(parts, options)
    notes = [chosen.note(id_column), *renamed_notes([part.body for part in parts])]
    notes += [*_row_notes(parts), *_file_notes(bodies), *repeats_note(parts)]
    notes += options.idle_without_times()
    if not ids:
        raise InputError(f"it has no usable rows ({'; '.join(notes)})")
    values = np.concatenate([part.values.floats[part.rows] for part in parts])
    if not (values > 0).any():
        notes.append(f"the value {chosen.label(chosen.value)} is all zeros")
    is_barred = (values < 0) & (options.negative_values == "pass")
    if is_barred.any():
        notes.append("no rule can take the rows whose value is negative")
    reading, times = shared_reading(parts, options), None
    if chosen.time:
        times = np.concatenate([part.times[part.rows] for part in parts])
        notes.append(clock.note(times))
        reading |= clock.inferred()
    if categories := [name for name in chosen.features if name not in parts[0].numeric]:
        notes.append(f"read as categories: {', '.join(categories)}")
        reading["categories"] = categories
    features, category_names = _features(parts, notes)
    lines = [line for part in parts for line in part.lines]
    described: dict[str, Any] = {"name": name, "ids": ids, "lines": lines}
    described |= {"features": features, "category_names": category_names}
    if chosen.endpoints:
        notes += _unit_notes(parts, units)
        graph = graph_of(parts, is_barred, notes)
        return on_matroid(_exact(parts, 0), graph, notes=notes, **described)
    if bodies[0].table.stated_size == len(ids) - 1:
        notes.append("the first row was read as an item, though it could be 'n capacity'")
    places = range(1, 1 + len(chosen.weights))
    marks = [spelling.shared_mark(part.numbers[at].mark for part in parts) for at in places]
    capacity = capacities.amounts(list(zip(marks, units[1:], strict=False)), options)
    named = zip(chosen.weights, units[1:], strict=False)
    weight_units = [unit or unit_in(chosen.name(at)) for at, unit in named]
    capacities.check_units(as_list(options.capacity), weight_units)
    notes += [*_unit_notes(parts, units), *capacities.percent_note(capacity, weight_units)]
    actual = None
    if chosen.actual_weights:
        _check_actual_units(chosen, weight_units, units[places.stop :], options)
        actual = np.column_stack([_exact(parts, at + len(places)) for at in places])
    return Instance(
        _exact(parts, 0),
        np.column_stack([_exact(parts, at) for at in places]),
        capacity,
        **described,
        notes=notes,
        reading=options.for_pipe(reading),
        barred=np.flatnonzero(is_barred).tolist(),
        budget_names=_budget_names(chosen),
        times=None if times is None else times.astype("datetime64[us]"),
        zone=None if times is None else clock.zone,
        actual_weights=actual,
    )


def _check_actual_units(
    chosen: Columns, weight_units: Sequence[str], in_cells: Sequence[str], options: Options
) -> None:
    """Nothing is converted, so each must be in the unit of its estimate and its capacity."""
    named = zip(chosen.actual_weights, in_cells, strict=False)
    actual_units = [unit or unit_in(chosen.name(at)) for at, unit in named]
    for at, own, other in zip(chosen.actual_weights, actual_units, weight_units, strict=True):
        if are_different(own, other):
            raise InputError(
                f"the actual weight, {chosen.label(at)}, is in {own}, but its estimate is in "
                f"{other}; convert one of them"
            )
    capacities.check_units(as_list(options.capacity), actual_units)


def _read_parts(bodies: Sequence[Body], options: Options) -> tuple[list[Part], TimeReader]:
    """The tables that have rows, with their numbers and times read and their items found."""
    if options.capacity is None and not options.endpoints:
        hint = options.hint("capacity", 5000, "10%")
        raise InputError(f"a table needs a capacity, or a part of the total weight, as in {hint}")
    for body in bodies:
        with naming(body.table.file):
            gather(body, options)
    if not (bodies := [body for body in bodies if body.lines]):
        raise InputError("it has no rows of data")
    require_same_columns(bodies, options)
    numeric, parts = numeric_features(bodies, options), []
    for body in bodies:
        with naming(body.table.file):
            parts.append(Part(body, numeric))
    read_numbers(parts, options)
    for part in parts:
        with naming(part.file):
            part.skip_totals(options)
    clock = TimeReader(replace(options, zone=options.zone or typed_zone(bodies, options)))
    if bodies[0].columns.time:
        found = time_columns(bodies, [part.is_item for part in parts], clock)
        for part, (times, faults) in zip(parts, found, strict=True):
            part.times, part.time_faults = times, faults
    for part in parts:
        with naming(part.file):
            part.skip_bad_rows(options)
    return parts, clock


def _exact(parts: Sequence[Part], place: int) -> np.ndarray:
    return np.concatenate([part.numbers[place].exact(part.rows) for part in parts])


def _features(
    parts: Sequence[Part], notes: list[str]
) -> tuple[dict[str, np.ndarray], dict[float, str]]:
    """The features, and the names of their categories. Spellings that became one are noted."""
    features, category_names = {}, dict[float, str]()
    for name in parts[0].body.columns.features:
        texts = [text for part in parts for text in part.texts(part.body.columns.features[name])]
        if is_category := name not in parts[0].numeric:
            features[name], names = numbered(texts)
            category_names |= names
        else:
            features[name] = np.concatenate(
                [part.numeric[name].floats[part.rows] for part in parts]
            )
        notes += merged_note(name, texts, features[name], is_category)
    return features, category_names


def _budget_names(chosen: Columns) -> list[str] | None:
    names = [str(chosen.choice(at)) for at in chosen.weights]
    names = [f"column {name}" if name.isdigit() else name for name in names]
    return ["count" if name == ONE else name for name in names] if len(names) > 1 else None


def _ids(parts: Sequence[Part], options: Options) -> tuple[int | None, list[str]]:
    """The column that was asked for, or the likeliest that tells the rows apart, or the lines."""
    for positions in zip(*(part.body.columns.ids for part in parts), strict=False):
        ids = [text for part, at in zip(parts, positions, strict=True) for text in part.texts(at)]
        if options.id is not None or len(set(ids)) == len(ids):
            return positions[0], ids
    return None, [part.body.line_name(line) for part in parts for line in part.lines]


def _row_notes(parts: Sequence[Part]) -> Iterator[str]:
    found = {fate: defaultdict[str, list[str]](list) for fate in ("skipped", "kept")}
    for part in parts:
        body = part.body
        odd = {"named like a total": [*body.labels], "with an unusual number of cells": body.ragged}
        for at, kind in part.values.faults.items():
            odd.setdefault(f"whose value is {kind}, as worth nothing", []).append(at)
        for kind, lines in body.skipped.items():
            found["skipped"][kind] += map(body.line_name, lines)
        for kind, rows in odd.items():
            found["kept"][kind] += [
                body.line_name(body.lines[at]) for at in rows if part.is_item[at]
            ]
    unit = parts[0].body.table.unit
    for fate, kinds in found.items():
        for kind, places in (pair for pair in kinds.items() if pair[1]):
            plural = "s" * (len(places) > 1)
            what = f"empty row{plural}" if kind == "empty" else f"row{plural} {kind}"
            yield f"{fate} {len(places):,} {what} ({unit}{plural} {first_few(places)})"


def _unit_notes(parts: Sequence[Part], units: Sequence[str]) -> Iterator[str]:
    """A sign of money is often left out, but 7 beside 5% or 500g is in doubt."""
    for place, unit in enumerate(units):
        if unit and not is_currency(unit):
            cells = (part.numbers[place].cell_without_unit() for part in parts)
            if cell := next(filter(None, cells), None):
                yield f"{cell} has no unit, though its column is in {unit}; it is read as it stands"


def _file_notes(bodies: Sequence[Body]) -> list[str]:
    """Each note once, with the files that it is about if there are several."""
    files = defaultdict[str, list[str]](list)
    for body in bodies:
        for note in body.table.notes if body.lines else ["it has no rows of data"]:
            files[note].append(body.table.file)
    notes = [f"{first_few(names)}: {note}" if names[0] else note for note, names in files.items()]
    if len(bodies) > 1 and (more := len(notes) - _MOST_FILE_NOTES) > 0:
        return [*notes[:_MOST_FILE_NOTES], f"there are {more:,} more notes on single files"]
    return notes
