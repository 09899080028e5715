"""Each file format of tables as numbered rows of cells."""

import bz2
import gzip
import importlib
import io
import json
import lzma
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from types import ModuleType
from typing import Any

from kspjax.errors import InputError
from kspjax.readers import columns, decoding
from kspjax.readers.frames import as_cell, column_table, record_table
from kspjax.readers.options import Options
from kspjax.readers.spelling import Cell
from kspjax.readers.tables import NumberedRows, Table, start_body
from kspjax.support.limits import MAX_FILE_BYTES, MAX_ITEMS, whole_number

PARQUET, ZIP = b"PAR1\x15", b"PK\x03\x04"
_JSON = re.compile(r'\s*(\{\s*("|\}|$)|\[\s*([\[{"\d-].*\]\s*,?\s*$|[\[{]|$))')
_JSON_DECODER = json.JSONDecoder(parse_float=Decimal, strict=False)
_R_ROW = re.compile(r'".*"[\t,; ][^"\s]')
_RESULT = re.compile(rb"(?:[/:]f>|<f\b[^>]*/>)\s*<(?:\w+:)?v>([^<]*)")
_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_EXPORT = "; export the table as CSV"
_LOAD = "; load it in Python and pass it to kspjax.instances.from_table, or export it as CSV"
# By how they start. The first that matches counts.
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected workbook; save it as xlsx or CSV",
    rb"PK.{28}mimetype.*opendocument": "an OpenDocument (ods) file; save it as xlsx or CSV",
    rb"PK\x03\x04.{26}[\w ./-]+\.npy": f"a NumPy archive (npz){_LOAD}",
    rb"\x93NUMPY": f"a NumPy array (npy){_LOAD}",
    rb"MATLAB \d.{3}MAT": f"a MATLAB file (mat){_LOAD}",
    rb"\x89HDF": f"an HDF5 file{_LOAD}",
    rb"(ARROW1|FEA1)\0": f"an Arrow or Feather file{_LOAD}",
    rb"\x80[\x02-\x05]": f"a Python pickle{_LOAD}",
    rb"Obj\x01|ORC[\x00-\x1f]": f"an Avro or ORC file{_LOAD}",
    rb"SQLite format|.{8}DUCK.\0": f"an SQLite or DuckDB database{_EXPORT}",
    rb"RD[AX]\d\n|X\n\0\0": f"an R data file (rds, RData){_EXPORT}",
    rb"<stata_dta>|\$FL[23]@|\0{12}\xc2\xea": f"a Stata, SPSS or SAS file{_EXPORT}",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": f"HTML or XML{_EXPORT}",
    rb"(?i)(%[^\n]*\n|\s)*@relation": f"an ARFF file{_EXPORT}",
    rb"%PDF": f"a PDF{_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"a picture{_EXPORT}",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar *\0": "a 7z, RAR or tar archive; unpack it first",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with git lfs pull",
}


def unpacked(data: bytes) -> bytes:
    """The content of a file, compressed or not. Raises for a format that is known and not read."""
    for magic, library in _PACKED.items():
        if data.startswith(magic):
            with _reading(f"{library.__name__} file"), library.open(io.BytesIO(data)) as stream:
                data = stream.read(MAX_FILE_BYTES + 1)
            if len(data) > MAX_FILE_BYTES:
                raise InputError(f"unpacked, it is above the limit of {MAX_FILE_BYTES:,} bytes")
    for start, problem in _OTHER_FORMATS.items():
        if re.match(start, data[:4096], re.DOTALL):
            raise InputError(f"it is {problem}")
    return data


def text_table(head: list[str], rest: Iterator[str], options: Options, notes: list[str]) -> Table:
    """The table in JSON or delimited text. `head` holds the first lines."""
    content = [line for line in head if line.strip() and not line.startswith(decoding.COMMENTS)]
    if content and _JSON.match(content[0]) and options.delimiter is None:
        lines = ["\n" if each.startswith(decoding.COMMENTS) else each for each in chain(head, rest)]
        return replace(_json_table(lines), notes=notes)
    declared = decoding.SEP_LINE.fullmatch(head[0])
    guess = declared[1] if declared else decoding.guess_delimiter(head)
    head, delimiter = ["\n", *head[1:]] if declared else head, options.delimiter or guess
    rows = decoding.split_rows(chain(head, rest), delimiter, notes)
    table = Table(rows, delimiter=delimiter, trust_points=delimiter not in ";\t", notes=notes)
    table.quotes_first_cells = all(map(_R_ROW.match, content[1:]))
    return table


def _json_table(lines: list[str]) -> Table:
    """One array of records, bare or in an object, or else a record a line."""
    try:
        whole = _decoded("".join(lines), "it")
    except InputError:
        if next(filter(str.strip, lines)).strip() in ("[", "{"):
            raise
        whole = None
    parts = whole.values() if isinstance(whole, dict) else [whole]
    arrays = [a for a in parts if isinstance(a, list) and a and isinstance(a[0], dict | list)]
    if len(arrays) > 1:
        raise InputError("it holds several JSON arrays of records; save the one with the items")
    if arrays:
        return record_table(enumerate(arrays[0], 1), "record")
    texts = enumerate((line.strip().removesuffix(",") for line in lines), 1)
    return record_table(((at, _decoded(text, f"line {at}")) for at, text in texts if text), "line")


def _decoded(text: str, place: str) -> Any:
    try:
        return _JSON_DECODER.decode(text)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{place} is not JSON ({error})") from None


def _extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        command = f"pip install {module.partition('.')[0]}"
        raise InputError(f"reading it needs the extra kspjax[{extra}]; run: {command}") from None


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


def parquet_table(source: bytes | Path, parts: list[Path], options: Options) -> Table:
    """The table in a file's bytes, or in the parts under a folder, whose names may be columns."""
    parquet = _extra("pyarrow.parquet", "parquet")
    with _reading("Parquet file"):
        if isinstance(source, bytes):
            file = parquet.ParquetFile(io.BytesIO(source))
            count, names, read = file.metadata.num_rows, file.schema_arrow.names, file.read
        else:
            dataset = _extra("pyarrow.dataset", "parquet").dataset
            whole = dataset(parts, partitioning="hive", partition_base_dir=str(source))
            count, names, read = whole.count_rows(), whole.schema.names, whole.to_table
        whole_number("the number of rows", count, 1, MAX_ITEMS)

        def column(at: int) -> Any:
            return read([names[at]], use_threads=False).column(names[:at].count(names[at]))

        return column_table(names, column, options)


def workbook_table(data: bytes, options: Options) -> Table:
    openpyxl = _extra("openpyxl", "excel")
    with _reading("xlsx workbook"):
        archive = zipfile.ZipFile(file := io.BytesIO(data))
        if not any(re.fullmatch(r"xl/workbook\w*\.xml", name) for name in archive.namelist()):
            raise InputError("it is a zip archive but no xlsx workbook; unpack it, or export CSV")
        unpacked = sum(part.file_size for part in archive.infolist())
        whole_number("its unpacked size in bytes", unpacked, 0, MAX_FILE_BYTES)
        book = openpyxl.load_workbook(file, read_only=True, data_only=_has_results(archive))
    sheet = _choose_sheet(book.worksheets, options)
    notes = [f"read the sheet {sheet.title!r}"] if len(book.worksheets) > 1 else []
    return Table(_sheet_rows(sheet), "row", trust_points=False, notes=notes)


def _has_results(archive: zipfile.ZipFile) -> bool:
    """False if a program wrote the formulas, with no results or zeros for a spreadsheet to mend."""
    parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
    is_stale = any(b"fullCalcOnLoad" in part for part in parts)
    results = {result for part in parts for result in _RESULT.findall(part)}
    return bool(results - ({b"", b"0"} if is_stale else {b""}))


def _choose_sheet(sheets: list[Any], options: Options) -> Any:
    titles = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        found = [sheets[at] for at in columns.matching(str(options.sheet), titles, len(sheets))]
    elif len(found := [sheet for sheet in sheets if _has_cells(sheet)] or sheets[:1]) > 1:
        found = [sheet for sheet in found if _has_columns(sheet, options)]
    if len(found) != 1:
        count = "several sheets" if found else "no sheet"
        asked = repr(options.sheet) if options.sheet is not None else "with the columns needed"
        hint = options.hint("sheet", "NAME", "NUMBER")
        raise InputError(
            f"it has {count} {asked}; choose from {columns.numbered(titles)} with {hint}"
        )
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
            chunk = [(n, list(map(_sheet_cell, row))) for n, row in islice(rows, 100)]
        if not chunk:
            return
        yield from chunk


def _sheet_cell(cell: Any) -> Cell:
    if cell.data_type == "f":
        return str(getattr(cell.value, "text", cell.value))
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # An identifier, as it is shown.
    return as_cell(cell.value)
