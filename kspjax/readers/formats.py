"""Each file format of tables as numbered rows of cells."""

import importlib
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain, islice
from types import ModuleType
from typing import Any

from kspjax.errors import InputError
from kspjax.readers import columns, decoding
from kspjax.readers.frames import as_cell, column_table, record_table
from kspjax.readers.options import Options
from kspjax.readers.spelling import Cell
from kspjax.readers.tables import NumberedRows, Table, start_body
from kspjax.support.limits import MAX_FILE_BYTES, MAX_ITEMS, whole_number

_JSON = re.compile(r'\s*(\{\s*("|\}|$)|\[\s*([\[{"\d-].*\]\s*,?\s*$|\{|$))')
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "it is an old or password-protected workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "it is compressed with gzip; unpack it first",
    b"\xfd7zXZ": "it is compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "it is compressed with zstd; unpack it first",
    b"%PDF": "it is a PDF; export the table as CSV or xlsx",
    b"\x89PNG": "it is a picture",
    b"\xff\xd8\xff": "it is a picture",
    b"version https://git-lfs": "it is a Git LFS pointer; fetch the file with git lfs pull",
}


def binary_table(data: bytes, options: Options) -> Table | None:
    """The table in a workbook or a Parquet file, or None if the data is text."""
    for magic, problem in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(problem)
    if data.startswith(b"PK\x03\x04"):
        return _workbook_table(data, options)
    return _parquet_table(data, options) if data.startswith(b"PAR1\x15") else None


def text_table(head: list[str], rest: Iterator[str], options: Options, notes: list[str]) -> Table:
    """The table in JSON Lines or delimited text. `head` holds the first lines."""
    content = [line for line in head if line.strip() and not line.startswith(decoding.COMMENTS)]
    if content and _JSON.match(content[0]) and options.delimiter is None:
        table = record_table(_json_records(chain(head, rest)), "line")
    else:
        if declared := decoding.SEP_LINE.fullmatch(head[0]):
            head = ["\n", *head[1:]]
        delimiter = options.delimiter or (
            declared[1] if declared else decoding.guess_delimiter(head)
        )
        rows = decoding.split_rows(chain(head, rest), delimiter, notes)
        table = Table(rows, delimiter=delimiter, trust_points=delimiter not in ";\t")
    table.notes = notes
    return table


def _json_records(lines: Iterator[str]) -> Iterator[tuple[int, Any]]:
    decode = json.JSONDecoder(parse_float=Decimal, strict=False).decode
    for number, line in enumerate(lines, 1):
        if (line := line.strip().removesuffix(",")) and not line.startswith(decoding.COMMENTS):
            try:
                record = decode(line)
            except (ValueError, ArithmeticError, RecursionError) as error:
                why = getattr(error, "msg", "too large")
                raise InputError(
                    f"line {number} is not JSON with a record a line ({why})"
                ) from None
            if isinstance(record, list) and record and isinstance(record[0], dict | list):
                raise InputError(f"line {number} is a JSON array; save it with a record a line")
            yield number, record


def _extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"reading it needs the extra kspjax[{extra}]; run: pip install {package}"
        ) from None


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """A damaged file raises almost anything inside these libraries."""
    try:
        with warnings.catch_warnings(action="ignore"):  # They concern styles, not cells.
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"it is not a readable {kind} ({error})") from None


def _parquet_table(data: bytes, options: Options) -> Table:
    parquet = _extra("pyarrow.parquet", "parquet")
    with _reading("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
        whole_number("the number of rows", file.metadata.num_rows, 1, MAX_ITEMS)
        names = file.schema_arrow.names

        def column(at: int) -> Any:
            return file.read([names[at]], use_threads=False).column(names[:at].count(names[at]))

        return column_table(names, column, options)


def _workbook_table(data: bytes, options: Options) -> Table:
    openpyxl = _extra("openpyxl", "excel")
    with _reading("xlsx workbook"):
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        whole_number("its unpacked size in bytes", unpacked, 0, MAX_FILE_BYTES)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheet = _choose_sheet(book.worksheets, options)
    notes = [f"read the sheet {sheet.title!r}"] if len(book.worksheets) > 1 else []
    return Table(_sheet_rows(sheet), "row", trust_points=False, notes=notes)


def _choose_sheet(sheets: list[Any], options: Options) -> Any:
    titles = ", ".join(f"{at} {sheet.title!r}" for at, sheet in enumerate(sheets, 1))
    if options.sheet is not None:
        wanted = str(options.sheet).strip().casefold()
        found = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted]
        if not found and (at := columns.position(options.sheet, len(sheets))) is not None:
            found = [sheets[at]]
    elif len(filled := [sheet for sheet in sheets if _has_cells(sheet)] or sheets[:1]) == 1:
        return filled[0]
    else:
        found = [sheet for sheet in filled if _has_columns(sheet, options)]
    if len(found) != 1:
        count = "several sheets" if found else "no sheet"
        asked = (
            "with the value and weight columns" if options.sheet is None else repr(options.sheet)
        )
        hint = options.hint("sheet", "NAME", "NUMBER")
        raise InputError(f"it has {count} {asked}; choose from {titles} with {hint}")
    return found[0]


def _has_cells(sheet: Any) -> bool:
    return not all(columns.is_blank(row) for _, row in islice(_sheet_rows(sheet), MAX_ITEMS))


def _has_columns(sheet: Any, options: Options) -> bool:
    try:
        start_body(Table(_sheet_rows(sheet)), options)
    except InputError:
        return False
    return True


def _sheet_rows(sheet: Any) -> NumberedRows:
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut rows off.
    rows = enumerate(sheet.iter_rows(), 1)
    while True:
        with _reading("xlsx workbook"):
            chunk = [
                (n, list(map(_sheet_cell, row))) for n, row in islice(rows, decoding.HEAD_LINES)
            ]
        if not chunk:
            return
        yield from chunk


def _sheet_cell(cell: Any) -> Cell:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # An identifier, as it is shown.
    return as_cell(cell.value)
