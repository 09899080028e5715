"""Instances from a file, a folder or a glob, whatever the format."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from kspjax.data.instance import Instance, fractional_if
from kspjax.errors import InputError
from kspjax.readers import folders
from kspjax.readers.formats import cell_rows, decoding, layouts, records, workbooks
from kspjax.readers.options import Choice, Features, Options
from kspjax.readers.table import items
from kspjax.readers.table.tables import Body, NoRows, Table, start_body
from kspjax.readers.wording import first_few, naming
from kspjax.support.limits import MAX_BATCH_ITEMS, MAX_FILE_BYTES, MAX_ITEMS, whole_number
from kspjax.support.options import check_switches

# How Spark, Arrow, Dask and DuckDB name the parts of one table.
_PART = re.compile(r"(^|/)(part[-.]\d|data_\d+\.|[0-9a-f]{32}-\d|[^/]+=[^/]*/)")


class _Benchmark(NamedTuple):
    """A file in one of the benchmarks' layouts: its first lines, and the others."""

    layout: layouts.Layout
    head: list[str]
    rest: Iterator[str]


def read_instances(
    path: str | os.PathLike[str],
    *,
    value: str | int | None = None,
    weight: Choice | Sequence[Choice] | None = None,
    capacity: float | str | Sequence[float | str] | None = None,
    id: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    sheet: str | int | None = None,
    header: int | bool | None = None,
    bad_rows: str = "stop",
    totals: str | None = None,
    blank_values: str | None = None,
    negative_values: str | None = None,
    other_tables: str = "stop",
    features: Features | None = None,
    categories: Sequence[str] | None = None,
    time: Choice | Sequence[Choice] | None = None,
    zone: str | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
    concatenate: bool | None = None,
    endpoints: Sequence[Choice] | None = None,
    fractional: bool = False,
    actual_weight: Choice | Sequence[Choice] | None = None,
) -> list[Instance]:
    """Read every instance in a file, under a folder, or in the files that a glob matches.

    Formats are recognised by their content: tables (delimited text, xlsx, Parquet and JSON), and
    the layouts of the public knapsack benchmarks. In a table, each row is an item. Most tables need
    only `capacity`. Each instance's `notes` say which columns were used and which rows were
    skipped. `docs/reference/files.md` has the details of the formats and the options.

    Args:
        path: a file, a folder, which is read recursively, or a glob.
        value: the column of values, by its name or by its number from 1. "one" gives every row a 1.
            By default it is a column with a usual name, such as value, profit or revenue.
        weight: the column of weights, chosen in the same way, or a list of columns for several
            budgets. Usual names include weight, cost and size.
        capacity: a number, an amount such as "$5,000", or a part of the total weight such as
            "12.5%" or "1/8". Several budgets take a list, or one part for all. A table needs a
            capacity, and in a benchmark file this one replaces the file's own.
        id: the column that identifies a row. By default it is the first with a name such as id, SKU
            or name whose cells never repeat, or else the row's number.
        decimal: the decimal mark, "point" or "comma". By default the cells must show which it is.
        encoding: the text encoding, such as "cp1251". By default a byte-order mark decides, then
            UTF-8 is tried, and then cp1252.
        delimiter: "comma", "semicolon", "tab", "space", "pipe" or one character. By default it is
            the one that fits the first 100 lines.
        sheet: a workbook's sheet, by name or number. By default it is the only sheet that has the
            columns.
        header: the line that holds the column names, counted from 1, or False if there is none. By
            default it is sought in the first 100 rows.
        bad_rows: what to do with a row that has a missing, negative or unreadable number, or too
            many cells: "stop" raises an error, and "skip" drops the row.
        totals: what to do with rows that could be either totals or items: "skip" drops them,
            "proven" drops only the certain totals, and "keep" keeps every row. By default such a
            row raises an error.
        blank_values: "zero" keeps a row without a value, as an item that is worth nothing.
        negative_values: "pass" keeps a row with a negative value, as an arrival of value 0 that no
            rule can take. "zero" lets a rule take it, and counts no loss.
        other_tables: what to do with the rows after a second header or a section's title: "stop"
            raises an error, and "skip" drops them.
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
        concatenate: whether the files are the parts of one table, as a log's daily files are. By
            default each file is an instance of its own, unless the folder is a Parquet dataset.
        endpoints: two columns that hold vertices. Each row is then an edge of a graph, as for
            `graphic`, and there is no weight or capacity.
        fractional: whether any part of an item may be taken, as in `Instance`.
        actual_weight: the column of what each row is charged once it is taken, or a list with one
            column for each `weight`. The weights are then estimates, as in `Instance`.

    Returns:
        A list of instances, in the order of their files' names. With `concatenate` it holds one.

    Raises:
        InputError: if a file cannot be read, or its content leaves a doubt that no option settles.
    """
    options = Options.among(locals(), "instance.")
    if path is None or not str(path).strip():
        raise InputError("instance.path must name a file, a folder or a glob")
    check_switches(**{"instance.concatenate": False if concatenate is None else concatenate})
    folder = Path(pattern := os.path.expanduser(str(path)))  # noqa: PTH111 (Path's can raise)
    files, passed_over = folders.find_files(pattern)
    options.is_shared = bool(concatenate) or len(files) > 1
    if _is_dataset(folder, files, passed_over):
        with naming(path), _within_memory():
            table = cell_rows.parquet_table(folder, list(files.values()), options)
            table.notes.append(f"read {len(files):,} Parquet file(s) as one table")
            dataset = items.as_instance(table, folder.resolve().name, options)
            return fractional_if(fractional, [dataset])
    if concatenate and len(files) > 1:
        with naming(path), _within_memory():
            bodies, strays = _start_bodies(files, options)
            instances = [items.concatenated(bodies, folders.log_name(folder), options)]
        read = first_few([body.table.file for body in bodies])
        instances[0].notes += (f"read {len(bodies):,} file(s) as one table: {read}",)
        passed_over += strays
    else:
        instances = _separate_instances(files, str(path), options)
    if passed_over:
        shown = first_few(passed_over, 5)
        instances[0].notes += (f"passed over {len(passed_over)} of the files as not data: {shown}",)
    return fractional_if(fractional, instances)


def _separate_instances(files: dict[str, Path], path: str, options: Options) -> list[Instance]:
    instances: list[Instance] = []
    item_count = 0
    for name, file in files.items():
        for instance in _read_file(file, name, options):
            if len(files) > 1 and not instance.name.startswith(name):
                instance.name = f"{name}/{instance.name}"
            instances.append(instance)
            item_count += instance.n
            whole_number(f"the number of items in {path}", item_count, 1, MAX_BATCH_ITEMS)
    return instances


def _start_bodies(files: dict[str, Path], options: Options) -> tuple[list[Body], list[str]]:
    """The tables with their columns found, and the files that are no part of them."""
    bodies, empty, failures, rows, size = [], [], {}, 0, 0
    for name, file in files.items():
        try:
            size += len(data := cell_rows.unpacked(_read_bytes(file)))
            if isinstance(table := _content(data, options, []), _Benchmark):
                raise InputError("it is a benchmark file, and no table")
            table.file = name
            bodies.append(start_body(table, options))
            rows += table.most_rows
        except NoRows:
            empty.append(f"{name} (empty)")
        except InputError as error:
            failures[name] = error
        if rows > decoding.MAX_LINES + 2 * len(files):
            raise InputError(f"its files have more rows than the limit of {MAX_ITEMS:,} items")
        whole_number("the size of its files in bytes", size, 0, MAX_FILE_BYTES)
    good = [body.table.file for body in bodies]
    for name, failure in failures.items():
        if not good:
            raise InputError(f"{name}: {failure}")
        if folders.could_belong(name, good):
            example = folders.glob_without(name, good)
            advice = "if it is no part of the table, move it away or choose the others with a glob"
            raise InputError(f"{name}: {failure}; {advice}{example and f' such as {example}'}")
    return bodies, [*failures, *empty]


def _is_dataset(folder: Path, files: dict[str, Path], passed_over: list[str]) -> bool:
    """Whether a folder is one Parquet table in parts, and no batch of tables."""
    is_marked = folder.suffix == ".parquet" or {"_SUCCESS", "_metadata"} & set(passed_over)
    if not (os.path.isdir(folder) and (is_marked or all(map(_PART.search, files)))):  # noqa: PTH112
        return False
    return all(_read_bytes(file).startswith(cell_rows.PARQUET) for file in files.values())


@contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        advice = "read fewer rows or columns, or save the table as CSV, which takes the least"
        raise InputError(f"the memory ran out while it was read; {advice}") from None


def _read_file(file: Path, name: str, options: Options) -> Iterator[Instance]:
    notes: list[str] = []
    try:
        with _within_memory():
            content = _content(cell_rows.unpacked(_read_bytes(file)), options, notes)
            if isinstance(content, _Benchmark):
                yield from layouts.as_instances(*content, name, options)
            else:
                yield items.as_instance(content, name, options)
    except InputError as error:
        raise InputError(f"{file}: {error}" + "".join(f" ({note})" for note in notes)) from None


def _read_bytes(file: Path) -> bytes:
    try:
        whole_number("its size in bytes", size := file.stat().st_size, 0, MAX_FILE_BYTES)
        with file.open("rb") as stream:
            data = stream.read(size or MAX_FILE_BYTES + 1)  # A pipe has no size.
    except OSError as error:
        raise InputError(error.strerror) from None
    whole_number("its size in bytes", len(data), 0, MAX_FILE_BYTES)
    return data


def _content(data: bytes, options: Options, notes: list[str]) -> Table | _Benchmark:
    if data.startswith(cell_rows.ZIP):
        return workbooks.workbook_table(data, options)
    if data.startswith(cell_rows.PARQUET):
        return cell_rows.parquet_table(data, [], options)
    most_rows = max(records.record_count(data), decoding.line_count(data))
    rest = decoding.read_lines(data, options, notes)
    head = list(islice(rest, decoding.HEAD_LINES))
    if len(head) < decoding.HEAD_LINES and not "".join(head).strip():
        raise NoRows("the file is empty")
    while head[-1].startswith(decoding.COMMENTS) and (more := list(islice(rest, len(head)))):
        head += more
    if re.search("[\x02-\x08]", head[0]) and options.delimiter is None:
        raise InputError("it is binary data of an unknown format; export the table as CSV")
    layout = layouts.recognise(head)
    # Two columns of numbers look like `n capacity`, unless the user has pointed at the columns.
    has_numbers = any(str(choice).isdigit() for choice in (options.value, *options.weights))
    is_told = has_numbers or options.header is not None or options.endpoints
    if layout is not None and (layout is layouts.named_blocks or not is_told):
        return _Benchmark(layout, head, rest)
    table = cell_rows.text_table(head, rest, options, notes)
    table.most_rows = most_rows
    if layout is layouts.single and options.header is None:
        table.stated_size = (
            int(first[1]) if (first := re.match(r"\W*(\d{1,9})\b", head[0])) else None
        )
    return table
