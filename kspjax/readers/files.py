"""Instances from a file, a folder or a glob, whatever the format."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import chain, islice
from pathlib import Path

from kspjax.errors import InputError
from kspjax.instances.generators import MAX_BATCH_ITEMS, MAX_COUNT
from kspjax.instances.instance import Instance
from kspjax.readers import decoding, formats, items, layouts
from kspjax.readers.options import Choice, Features, Options
from kspjax.support.limits import MAX_FILE_BYTES, whole_number

_NOT_DATA = re.compile(
    r"(\.|~\$|__macosx|_(success|(common_)?metadata|committed_.*|started_.*|temporary)$"
    r"|(readme|licen[cs]e|copying)(\W|$)|thumbs\.db$|desktop\.ini$|.*\.md$)",
    re.IGNORECASE,
)
# How Spark, Arrow, Dask and DuckDB name the parts of one table.
_PART = re.compile(r"(^|/)(part[-.]\d|data_\d+\.|[0-9a-f]{32}-\d|[^/]+=[^/]*/)")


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
) -> list[Instance]:
    """Every instance in a file, under a folder, or in the files that a glob matches.

    Benchmark layouts and tables (delimited text, xlsx, Parquet, JSON) are recognised by
    content. Each instance's `notes` say which columns were used and which rows were skipped.
    A column is chosen by its name, or by its number from 1. A capacity is a number, "$5,000",
    "12.5%" or "1/8", and replaces a benchmark's own. docs/instances.md has the other options.
    """
    options = Options.among(locals(), "instance.")
    if path is None or not str(path).strip():
        raise InputError("instance.path must name a file, a folder or a glob")
    folder = Path(pattern := os.path.expanduser(str(path)))  # noqa: PTH111 (Path's can raise)
    files, passed_over = _find_files(pattern)
    if _is_dataset(folder, files, passed_over):
        table = formats.parquet_table(folder, list(files.values()), options)
        table.notes.append(f"read {len(files):,} Parquet file(s) as one table")
        return [items.as_instance(table, folder.resolve().name, options)]
    instances: list[Instance] = []
    item_count = 0
    for name, file in files.items():
        for instance in _read_file(file, name, copy(options)):
            if len(files) > 1 and not instance.name.startswith(name):
                instance.name = f"{name}/{instance.name}"
            instances.append(instance)
            item_count += instance.n
            whole_number(f"the number of items in {path}", item_count, 1, MAX_BATCH_ITEMS)
    if passed_over:
        shown = items.first_few(passed_over, 5)
        instances[0].notes += (f"passed over {len(passed_over)} of the files as not data: {shown}",)
    return instances


def _find_files(path: str) -> tuple[dict[str, Path], list[str]]:
    """The files by their names relative to their common folder, and the names passed over."""
    is_folder = os.path.isdir(path)  # noqa: PTH112 (Path's can raise)
    if os.path.exists(path) and not is_folder:  # noqa: PTH110
        return {Path(path).name: Path(path)}, []
    if not (matches := [path] if is_folder else _matches(path)):
        raise InputError(f"no file or folder matches {path!r} (from {Path.cwd()})")
    found = list(islice(chain.from_iterable(map(_walk, map(Path, matches))), MAX_COUNT + 1))
    if len(found) > MAX_COUNT:
        raise InputError(f"{path} holds more files than the limit of {MAX_COUNT:,}")
    root = path if is_folder else os.path.commonpath([Path(m).parent for m in matches])
    named = {file.relative_to(root).as_posix(): file for file in found}
    names = sorted(named, key=lambda name: re.sub(r"\d+", lambda m: m[0].zfill(20), name))
    files = {name: named[name] for name in names if not _NOT_DATA.match(named[name].name)}
    if not files:
        raise InputError(f"{path} holds no data files")
    return files, [name for name in names if name not in files]


def _matches(pattern: str) -> list[str]:
    """The folders that exist as typed are no part of the pattern, whatever their names."""
    folder = next(filter(os.path.isdir, Path(pattern).parents), Path())
    rest = Path(pattern).relative_to(folder)
    return glob.glob(str(glob.escape(str(folder)) / rest), recursive=True)  # noqa: PTH207


def _is_dataset(folder: Path, files: dict[str, Path], passed_over: list[str]) -> bool:
    """Whether a folder is one Parquet table in parts, and no batch of tables."""
    is_marked = folder.suffix == ".parquet" or {"_SUCCESS", "_metadata"} & set(passed_over)
    if not (os.path.isdir(folder) and (is_marked or all(map(_PART.search, files)))):  # noqa: PTH112
        return False
    return all(_read_bytes(file).startswith(formats.PARQUET) for file in files.values())


def _walk(path: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """The files under a path. A hidden folder below the top stands for all that it holds."""
    if not path.is_dir() or (above and _NOT_DATA.match(path.name)):
        yield path
    elif path.resolve() not in above:  # Links can form a circle.
        try:
            children = list(path.iterdir())
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        for child in children:
            yield from _walk(child, (*above, path.resolve()))


def _read_file(file: Path, name: str, options: Options) -> Iterator[Instance]:
    notes: list[str] = []
    try:
        data = formats.unpacked(_read_bytes(file))
        if data.startswith(formats.ZIP):
            yield items.as_instance(formats.workbook_table(data, options), name, options)
        elif data.startswith(formats.PARQUET):
            yield items.as_instance(formats.parquet_table(data, [], options), name, options)
        else:
            yield from _read_text(data, name, options, notes)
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


def _read_text(data: bytes, name: str, options: Options, notes: list[str]) -> Iterator[Instance]:
    rest = decoding.read_lines(data, options, notes)
    head = list(islice(rest, decoding.HEAD_LINES))
    if len(head) < decoding.HEAD_LINES and not "".join(head).strip():
        raise InputError("the file is empty")
    while head[-1].startswith(decoding.COMMENTS) and (more := list(islice(rest, len(head)))):
        head += more
    if re.search("[\x02-\x08]", head[0]) and options.delimiter is None:
        raise InputError("it is binary data of an unknown format; export the table as CSV")
    layout = layouts.recognise(head)
    # Two columns of numbers look like `n capacity`, unless the user has pointed at the columns.
    has_numbers = any(str(choice).isdigit() for choice in (options.value, *options.weights))
    is_told = has_numbers or options.header is not None
    if layout is not None and (layout is layouts.named_blocks or not is_told):
        return layouts.as_instances(layout, head, rest, name, options)
    instance = items.as_instance(formats.text_table(head, rest, options, notes), name, options)
    could_be_size = options.header is None and re.match(rf"\W*{instance.n - 1}\b", head[0])
    if layout is layouts.single and could_be_size:
        instance.notes += ("the first row was read as an item, though it could be 'n capacity'",)
    return iter([instance])
