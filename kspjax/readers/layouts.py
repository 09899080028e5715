"""The text layouts of the public knapsack benchmarks."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from kspjax.errors import InputError
from kspjax.instances import decimals
from kspjax.instances.instance import Instance
from kspjax.readers import decoding, spelling
from kspjax.readers.columns import roles_named
from kspjax.readers.numbers import Column, read_columns
from kspjax.readers.options import Options
from kspjax.support.limits import MAX_ITEMS, whole_number

Row = tuple[int, list[str]]
Field = tuple[int, str]


class Stated(NamedTuple):
    """An instance as its file spells it, each number with its line."""

    capacity: Field
    values: list[Field]
    weights: list[Field]
    title: str = ""
    notes: tuple[str, ...] = ()


Layout = Callable[[Iterator[Row]], Iterator[Stated]]


def as_rows(head: list[str], lines: Iterable[str]) -> Iterator[Row]:
    """The fields of each line that has any, also after a spreadsheet has saved the file."""
    has_commas = any("," in line for line in head) and decoding.guess_delimiter(head) == ","
    for number, line in enumerate(lines, 1):
        if not line.startswith(decoding.COMMENTS) and not (
            number == 1 and decoding.SEP_LINE.match(line)
        ):
            line = line.replace(";", " ").replace('"', " ")
            if fields := (line.replace(",", " ") if has_commas else line).split():
                yield number, fields


def recognise(head: list[str]) -> Layout | None:
    """The layout that a file's first lines show, if any."""
    words = re.findall(r"[^\s,;#]+", head[0])
    if head[0].startswith("#") and len(words) == 2 == roles_named(words, Options()):
        return None  # A table's header, as numpy.savetxt writes it.
    rows = [fields for _, fields in as_rows(head, head)]
    keys = [fields[0] if len(fields) == 2 else "" for fields in rows]
    if any(keys[at : at + 4] == ["n", "c", "z", "time"] for at in range(len(keys))):
        return named_blocks
    if not all(spelling.spell(field).is_number for fields in rows[:1] for field in fields):
        return None
    match [len(fields) for fields in rows[:3]]:
        case [2, *_] | [1] | [1, 1] | [1, 1, 2] | [1, 3, *_]:
            return single
    return None


def single(rows: Iterator[Row]) -> Iterator[Stated]:
    """n, and the capacity beside it, below it, or (if the items have ids) after the items."""
    (line, (size, *beside)), second = next(rows), list(islice(rows, 1))
    rows, has_ids = chain(second, rows), not beside and any(len(row) == 3 for _, row in second)
    capacity = (line, beside[0]) if beside else None if has_ids else _field(rows, "capacity")
    try:
        items = _items(rows, (line, size), "id value weight" if has_ids else "value weight")
        stated = Stated(capacity or _field(rows, "capacity"), *items)
        # Pisinger's large files end with the best packing, as a line of flags.
        n, extra = len(stated.values), next(rows, None)
        if beside and extra and len(extra[1]) == n and set(extra[1]) <= {"0", "1"}:
            note = f"line {extra[0]} was read as a packing, not an item"
            stated, extra = stated._replace(notes=(note,) if n == 2 else ()), next(rows, None)
        _require_end(extra, n)
    except InputError as error:
        advice = ". If it is a table without a header, set instance.value=1 instance.weight=2"
        raise InputError(f"{error}{advice if beside else ''}") from None
    yield stated


def named_blocks(rows: Iterator[Row]) -> Iterator[Stated]:
    """Pisinger's CSV files, of many instances each."""
    above: list[Row] = []
    for line, fields in rows:
        if fields[0] != "n" or not above:
            above += [(line, fields)] if fields[0].strip("-") else []
            continue
        *titles, (_, name) = above
        # Only a title may be passed over, never what is left of a damaged instance.
        for number, title in titles:
            if spelling.spell(title[0]).is_number or title[0] in ("n", "c", "z", "time"):
                raise InputError(f"line {number} belongs to no instance")
        size = _field(iter([(line, fields)]), "n NUMBER")
        capacity, _, _ = (_field(rows, f"{key} NUMBER") for key in ("c", "z", "time"))
        values, weights = _items(rows, size, "id value weight taken")
        if (end := next(rows, None)) and end[1][0].strip("-"):
            _require_end(end, len(values))
        notes = tuple(f"skipped the title on line {number}" for number, _ in titles)
        yield Stated(capacity, values, weights, " ".join(name), notes)
        above = []
    if above:
        raise InputError(f"line {above[0][0]} belongs to no instance")


def _field(rows: Iterator[Row], shape: str) -> Field:
    """The number on the next line, which looks like `shape`."""
    if (row := next(rows, None)) is None:
        raise InputError(f"it ends before the line with '{shape}'")
    if row[1][:-1] != shape.split()[:-1]:
        raise InputError(f"line {row[0]} should hold '{shape}', not {' '.join(row[1])[:60]!r}")
    return row[0], row[1][-1]


def _items(rows: Iterator[Row], size: Field, shape: str) -> tuple[list[Field], list[Field]]:
    count = spelling.spell(size[1]).read(None, trust_points=True)
    n = whole_number(f"n on line {size[0]}", float(count) if count else size[1], 1, MAX_ITEMS)
    width, at = len(shape.split()), shape.split().index("value")
    values, weights = [], []
    for line, fields in islice(rows, n):
        if len(fields) != width:
            raise InputError(f"line {line} should hold '{shape}', not {' '.join(fields)[:60]!r}")
        values.append((line, fields[at]))
        weights.append((line, fields[at + 1]))
    if len(values) < n:
        raise InputError(f"line {size[0]} announces {n:,} items, but it ends after {len(values):,}")
    return values, weights


def _require_end(row: Row | None, n: int) -> None:
    if row is not None:
        raise InputError(f"line {row[0]} follows the last of the {n:,} items announced")


def as_instances(
    layout: Layout, head: list[str], rest: Iterator[str], name: str, capacity: Any, options: Options
) -> Iterator[Instance]:
    """Check the numbers. A `capacity` that is not None replaces the file's."""
    titles = set()
    for stated in layout(as_rows(head, chain(head, rest))):
        roles = {"capacity": [stated.capacity], "value": stated.values, "weight": stated.weights}
        columns = [_column(fields, role) for role, fields in roles.items()]
        read_columns(columns, options, trust_points=not any(";" in line for line in head))
        for column in columns:
            for at, kind in column.faults.items():
                problem = spelling.complaint(column.cells[at], kind, options)
                raise InputError(f"{column.place(at)}: {problem}")
        line, notes, room = stated.capacity[0], list(stated.notes), columns[0].plain[0]
        if capacity is not None:
            notes.append(f"the capacity {capacity} replaces the {room} on line {line}")
            room = spelling.amount(capacity, columns[2].mark)
        title = stated.title or name
        titles.add(title := f"{title} (line {line})" if title in titles else title)
        values, weights = (column.exact(np.arange(len(stated.values))) for column in columns[1:])
        yield Instance(values, weights, room, name=title, notes=notes)


def _column(fields: list[Field], role: str) -> Column:
    return Column([cell for _, cell in fields], lambda at: f"line {fields[at][0]}, the {role}")


def as_kp_text(instance: Instance) -> str:
    """The instance as `n capacity`, then `value weight` per line, which `read_instances` reads.

    >>> as_kp_text(Instance([6, 5], [0.1, 7], 0.3))
    '2 0.3\\n6 0.1\\n5 7\\n'
    """
    scale, room = instance.weight_scale, instance.capacity_units
    lines = [f"{instance.n} {decimals.as_text(room, scale)}"]
    columns = instance.value_units, instance.weight_units, instance.weights
    for value, units, weight in zip(*(column.tolist() for column in columns), strict=True):
        if units > room:  # Only the float remembers by how much an item is too heavy.
            units = max(units, round(decimals.as_typed(weight, "a weight") * scale))
        value_text = decimals.as_text(value, instance.value_scale)
        lines.append(f"{value_text} {decimals.as_text(units, scale)}")
    return "\n".join(lines) + "\n"
