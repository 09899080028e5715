"""From a table to an instance: every row becomes an item, is counted as skipped, or stops us."""

from typing import Any

import numpy as np

from kspjax.errors import InputError
from kspjax.instances.instance import Instance
from kspjax.readers import spelling, totals
from kspjax.readers.columns import as_names
from kspjax.readers.numbers import Column, Numbers, read_columns
from kspjax.readers.options import Options
from kspjax.readers.tables import Body, Table, gather, start_body

_LINES_SHOWN = 3


def as_instance(table: Table, name: str, capacity: Any, options: Options) -> Instance:
    """The table's items, with notes on how it was read."""
    body = start_body(table, options)
    if capacity is None:
        raise InputError(
            f"a table needs a capacity: a number, as in {options.hint('capacity', 5000)}, "
            f"or a part of the total weight, as in {options.hint('capacity', '10%')}"
        )
    if not gather(body).lines:
        raise InputError("it has no rows of data")
    values, weights = _numbers(body, options)
    is_item = np.ones(len(body.lines), bool)
    is_item[_skip_totals(body, np.column_stack([values.floats, weights.floats]), options)] = False
    is_item[_skip_bad_rows(body, (values, weights), is_item, options)] = False
    rows = np.flatnonzero(is_item)
    notes = [body.columns.note(), *_skips(body), *_doubts(body, is_item), *table.notes]
    if not rows.size:
        raise InputError(f"it has no usable rows ({'; '.join(notes)})")
    cells = body.lines if body.columns.id is None else body.ids
    ids = [_as_id(cells[at]) for at in rows.tolist()]
    return Instance(
        values.exact(rows), weights.exact(rows), capacity, name=name, ids=ids, notes=notes
    )


def _numbers(body: Body, options: Options) -> list[Numbers]:
    def column(cells: list[spelling.Cell], position: int) -> Column:
        return Column(cells, lambda at: f"{body.place(at)}, {body.columns.label(position)}")

    both = [column(body.values, body.columns.value), column(body.weights, body.columns.weight)]
    return read_columns(both, options, likely_mark=body.mark, trust_points=body.table.trust_points)


def _skip_totals(body: Body, numbers: np.ndarray, options: Options) -> list[int]:
    places = {at: body.place(at) for at in body.total_labels}
    found = totals.find_totals(body.total_labels, numbers, places, options)
    if not found and options.totals != "keep" and len(numbers) > 2:
        found = _unlabelled_totals(body, numbers, options)
    body.skipped["of totals"] = [body.lines[at] for at in found]
    return found


def _unlabelled_totals(body: Body, numbers: np.ndarray, options: Options) -> list[int]:
    """A last or first row that is the sum of the others, and has fewer cells filled than they."""
    for at, pair in ((len(numbers) - 1, body.last_rows[::-1]), (0, body.first_rows)):
        if totals.sums_matched(numbers[at], np.nansum(numbers, axis=0) - numbers[at]) == 2:
            own, neighbours = (sum(map(bool, as_names(row))) for row in pair)
            if own < neighbours or options.totals == "skip":
                return [at]
            body.table.notes.append(
                f"{body.place(at)} is the sum of the other rows, and was read as an item; "
                f"{options.hint('totals', 'skip')} leaves it out"
            )
    return []


def _skip_bad_rows(
    body: Body, numbers: tuple[Numbers, Numbers], is_item: np.ndarray, options: Options
) -> list[int]:
    values, weights = numbers
    bad = [at for at in sorted({*values.faults, *weights.faults, *body.overlong}) if is_item[at]]
    advice = f"mend it, or set {options.hint('bad_rows', 'skip')} (bad rows: {len(bad):,})"
    for at in bad:
        role = "value" if at in values.faults else "weight"
        kind = values.faults.get(at) or weights.faults.get(at, "")
        if at in body.overlong:
            reason = "with too many cells"
            message = f"{body.place(at)} has {body.overlong[at]} cells, not {body.width}"
        else:
            reason = f"whose {role} is {kind}"
            cell = (body.values if role == "value" else body.weights)[at]
            column = body.columns.label(getattr(body.columns, role))
            message = f"{body.place(at)}, {column}: {spelling.complaint(cell, kind, options)}"
            if kind == spelling.AMBIGUOUS:  # A good number, so it is never skipped.
                raise InputError(message)
        if options.bad_rows == "stop":
            raise InputError(f"{message}; {advice}")
        body.skipped[reason].append(body.lines[at])
    return bad


def _skips(body: Body) -> list[str]:
    return [
        f"skipped {_counted(lines, kind, body)}" for kind, lines in body.skipped.items() if lines
    ]


def _doubts(body: Body, is_item: np.ndarray) -> list[str]:
    named = [body.lines[at] for at in body.total_labels if is_item[at]]
    kept = set(np.array(body.lines)[is_item].tolist()) if body.ragged else set()
    ragged = [line for line in body.ragged if line in kept]
    doubts = {"named like a total": named, "with an unusual number of cells": ragged}
    return [f"kept {_counted(lines, kind, body)}" for kind, lines in doubts.items() if lines]


def _counted(lines: list[int], kind: str, body: Body) -> str:
    plural = "s" * (len(lines) > 1)
    rows = f"empty row{plural}" if kind == "empty" else f"row{plural} {kind}"
    shown = ", ".join(map(str, lines[:_LINES_SHOWN])) + ", ..." * (len(lines) > _LINES_SHOWN)
    return f"{len(lines):,} {rows} ({body.table.unit}{plural} {shown})"


def _as_id(cell: spelling.Cell) -> str:
    if isinstance(cell, float) and cell.is_integer():  # A gap turns a frame's integers to floats.
        return str(int(cell))
    return "" if cell is None else str(cell).strip()
