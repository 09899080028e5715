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
    """Every instance in a file, under a folder, or in the files that a glob matches.

    Benchmark layouts and tables (delimited text, xlsx, Parquet, JSON) are recognised by
    content. Each instance's `notes` say which columns were used and which rows were skipped.

    Args:
        path: a file, a folder, which is read recursively, or a glob.
        value: a column's name, or its number from 1. So are `weight`, `id` and `time`.
        capacity: a number, "$5,000", "12.5%" or "1/8". It replaces a benchmark's own.
        endpoints: two columns. Each row is then an edge of a graph, as for `graphic`.
        concatenate: whether the files are the parts of one table, as a log's daily files are.
            docs/reference/files.md describes this and the other options.
        fractional: whether any part of an item may be taken, as in `Instance`.
        actual_weight: the column of what each row is charged once it is taken, or a list with one
            for each `weight`. Those are then estimates, as in `Instance`.

    Returns:
        The instances, in the order of their files' names. With `concatenate` there is one.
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
