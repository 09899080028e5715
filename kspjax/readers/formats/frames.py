"""Tables that are already in memory: data frames, dictionaries of columns, arrays and records."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import chain, islice, repeat
from typing import Any

import numpy as np

from kspjax.data.instance import Instance, fractional_if
from kspjax.errors import InputError
from kspjax.readers.cells.spelling import Cell, spell
from kspjax.readers.formats.decoding import HEAD_LINES
from kspjax.readers.options import Choice, Features, Options
from kspjax.readers.table.columns import ROW_NAME, as_names, choose_columns
from kspjax.readers.table.items import as_instance
from kspjax.readers.table.tables import Table
from kspjax.readers.wording import quoted
from kspjax.support.limits import MAX_ITEMS, whole_number

_NOT_TEXT = re.compile("u?int|float|double|decimal|bool|date|time", re.IGNORECASE)


def from_table(
    table: Any,
    *,
    capacity: float | str | Sequence[float | str] | None = None,
    value: str | int | None = None,
    weight: Choice | Sequence[Choice] | None = None,
    id: str | int | None = None,
    decimal: str | None = None,
    bad_rows: str = "stop",
    totals: str | None = None,
    blank_values: str | None = None,
    negative_values: str | None = None,
    name: str = "table",
    features: Features | None = None,
    categories: Sequence[str] | None = None,
    time: Choice | Sequence[Choice] | None = None,
    zone: str | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
    endpoints: Sequence[Choice] | None = None,
    fractional: bool = False,
    actual_weight: Choice | Sequence[Choice] | None = None,
) -> Instance:
    """Make an instance from a table in memory, with one item for each row.

    The table is read by the same rules as a file in `read_instances`, so cells may be text such as
    "$1.50". The instance's `notes` say which columns were used and which rows were skipped.
    `docs/reference/files.md` has the details of the options.

    Args:
        table: a pandas, Polars or Arrow frame, a dict of columns, a list of records or rows, or a
            two-dimensional array. Rows of two bare numbers are read as (value, weight).
        capacity: a number, an amount such as "$5,000", or a part of the total weight such as
            "12.5%" or "1/8". Several budgets take a list, or one part for all. It is required
            unless the rows are edges.
        value: the column of values, by its name or by its number from 1. "one" gives every row a 1.
            By default it is a column with a usual name, such as value, profit or revenue.
        weight: the column of weights, chosen in the same way, or a list of columns for several
            budgets. Usual names include weight, cost and size.
        id: the column that identifies a row. By default it is the first with a name such as id, SKU
            or name whose cells never repeat, or else the row's number.
        decimal: the decimal mark, "point" or "comma". By default the cells must show which it is.
        bad_rows: what to do with a row that has a missing, negative or unreadable number, or too
            many cells: "stop" raises an error, and "skip" drops the row.
        totals: what to do with rows that could be either totals or items: "skip" drops them,
            "proven" drops only the certain totals, and "keep" keeps every row. By default such a
            row raises an error.
        blank_values: "zero" keeps a row without a value, as an item that is worth nothing.
        negative_values: "pass" keeps a row with a negative value, as an arrival of value 0 that no
            rule can take. "zero" lets a rule take it, and counts no loss.
        name: what results call the instance.
        features: further columns for rules to read, as a list of columns or as a dict from each
            feature's name to its column.
        categories: columns to read as features that are categories, even if their cells are
            numbers. A feature whose cells are mostly words is a category anyway.
        time: the column that says when each row came, or a list of columns that say it together,
            such as `["date", "hour"]`. `docs/reference/times.md` lists the spellings.
        zone: the time zone on whose clock the times are read, such as "Europe/Berlin".
        date_order: "dmy", "mdy" or "ymd", for dates that do not show the order of day and month.
        time_unit: the unit of times that are plain numbers: "s", "ms", "us", "ns", "min", "h", "d"
            or "spreadsheet". By default it is inferred from their size.
        endpoints: two columns that hold vertices. Each row is then an edge of a graph, as for
            `graphic`, and there is no weight or capacity.
        fractional: whether any part of an item may be taken, as in `Instance`.
        actual_weight: the column of what each row is charged once it is taken, or a list with one
            column for each `weight`. The weights are then estimates, as in `Instance`.

    Returns:
        An `Instance` whose items are in the order of the rows.

    Raises:
        InputError: if the table cannot be read, or leaves a doubt that no option settles.

    Examples:
        >>> import kspjax
        >>> table = {"Profit": [6, 5], "Cost": ["$1.50", "$2"]}
        >>> offers = kspjax.instances.from_table(table, capacity=3)
        >>> offers.values.tolist(), offers.weights.tolist()
        ([6.0, 5.0], [1.5, 2.0])
    """
    options = Options.among(locals())
    return fractional_if(fractional, [as_instance(_as_table(table, options), name, options)])[0]


def _as_table(data: Any, options: Options) -> Table:
    if hasattr(data, "collect_schema") and hasattr(data, "collect"):  # A Polars LazyFrame.
        data = data.collect()
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        if any(data.index.names):
            data = data.reset_index(allow_duplicates=True)
        elif data.index.inferred_type == "string":  # Last, so that the columns keep their numbers.
            data = data.assign(**{ROW_NAME: data.index})
        return column_table(list(data.columns), lambda at: data.iloc[:, at], options)
    if hasattr(data, "column_names"):
        return column_table(data.column_names, data.column, options)
    fields = getattr(data, "columns", None) or getattr(getattr(data, "dtype", None), "names", None)
    if isinstance(data, Mapping) or fields is not None:
        names = list(fields or data)
        return column_table(names, lambda at: data[names[at]], options)
    if isinstance(data, str | bytes) or not hasattr(data, "__len__"):
        kind = type(data).__name__
        raise InputError(f"a table is a frame, a dict of columns or rows, not {kind}")
    if hasattr(data, "shape") and len(data.shape) != 2:
        raise InputError(f"an array of items has two dimensions, not the shape {data.shape}")
    rows = _as_list(data)
    first = rows[0] if isinstance(rows[0], list | tuple | np.ndarray) else []
    is_pairs = len(first) == 2 and any(spell(as_cell(cell)).is_number for cell in first)
    if is_pairs and options.value is None and not options.weights:
        options.value, options.weight = 1, 2
    return record_table(enumerate(rows, 1), "row")


def column_table(labels: Sequence[Any], column: Callable[[int], Any], options: Options) -> Table:
    """A table of the chosen columns, and those of text, where a total may be labelled."""
    names = as_names(labels)
    chosen, loaded, zone = choose_columns(names, len(names), options), {}, None
    for at, name in enumerate(names):
        array = column(at)
        if at in chosen.time[:1] and _kind(array).startswith(("datetime", "timestamp")):
            loaded[at], zone = _time_cells(array)
        elif at in chosen.read or not (np.isscalar(array) or _NOT_TEXT.match(_kind(array))):
            loaded[at] = _cells(array, name)
    if len(lengths := {len(cells) for cells in loaded.values()}) > 1:
        raise InputError(f"the columns differ in length: {min(lengths)} and {max(lengths)}")
    cells = [loaded.get(at, repeat(None)) for at in range(len(names))]
    rows = enumerate(zip(*cells, strict=False), 1)
    return Table(rows, "row", names, most_rows=max(lengths, default=0), zone=zone)


def record_table(records: Iterable[tuple[int, Any]], unit: str) -> Table:
    """A table of numbered records, which are all mappings or all lists."""
    records = iter(records)
    head = list(islice(records, HEAD_LINES))
    keys = list({key: None for _, record in head if isinstance(record, Mapping) for key in record})

    def as_row(number: int, record: Any) -> list[Cell]:
        if keys and isinstance(record, Mapping):
            return [as_cell(record.get(key)) for key in keys]
        if keys or not isinstance(record, list | tuple | np.ndarray):
            kind = "record" if keys else "row"
            raise InputError(f"{unit} {number} is not a {kind}: {record!r:.60}")
        return list(map(as_cell, record))

    rows = ((number, as_row(number, record)) for number, record in chain(head, records))
    return Table(rows, unit, as_names(keys) or None)


def _cells(column: Any, name: str) -> list[Cell]:
    if isinstance(column, str) or not hasattr(column, "__len__"):
        raise InputError(
            f"the column {quoted(name)} must be a list or an array, not {column!r:.60}"
        )
    return list(map(as_cell, _as_list(column)))


def _time_cells(column: Any) -> tuple[list[Cell], str | None]:
    """The times as text, and the column's zone if it knows one."""
    kind = getattr(column, "dtype", None) or column.type
    kind = getattr(kind, "pyarrow_dtype", kind)
    zone = getattr(kind, "tz", None) or getattr(kind, "time_zone", None)
    moments = np.asarray(column.to_numpy("M8[us]") if hasattr(column, "iloc") else column, "M8[us]")
    texts = np.datetime_as_string(moments, timezone="naive" if zone is None else "UTC")
    cells: list[Cell] = [None if text == "NaT" else text for text in texts.tolist()]
    return cells, None if zone is None else str(zone).removeprefix("dateutil/")


def _kind(array: Any) -> str:
    return str(getattr(array, "dtype", getattr(array, "type", ""))).lower()


def _as_list(array: Any) -> list[Any]:
    whole_number("the number of rows", len(array), 1, MAX_ITEMS)
    if _kind(array) in ("float16", "float32", "halffloat", "float", "float[pyarrow]"):
        # A float32 0.1 means one tenth, and would widen to 0.10000000149.
        return np.asarray(array).astype(str).astype(np.float64).tolist()
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(array, method):
            return getattr(array, method)()
    return list(array)


def as_cell(thing: Any) -> Cell:
    """Text, a number or None. Dates, truth values and the like become text, so not numbers."""
    if type(thing) is int or thing is None:
        return thing
    if isinstance(thing, float | np.floating):
        return None if thing != thing else thing if type(thing) is float else float(str(thing))
    if isinstance(thing, np.integer):
        return int(thing)
    if isinstance(thing, Decimal):
        return None if thing.is_nan() else thing
    text = str(thing).strip()
    return None if text in ("<NA>", "NaT") else text
