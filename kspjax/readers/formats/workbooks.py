"""A sheet of an xlsx workbook as numbered rows of cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from kspjax.errors import InputError
from kspjax.readers.cells.spelling import Cell
from kspjax.readers.formats.cell_rows import extra, reading
from kspjax.readers.formats.decoding import MAX_LINES
from kspjax.readers.formats.frames import as_cell
from kspjax.readers.options import Options
from kspjax.readers.table import columns
from kspjax.readers.table.tables import NumberedRows, Table, start_body
from kspjax.readers.wording import quoted
from kspjax.support.limits import MAX_FILE_BYTES, MAX_ITEMS, whole_number

_RESULT = re.compile(rb"(?:[/:]f>|<f\b[^>]*/>)\s*<(?:\w+:)?v>([^<]*)")
_PIECE, _OVERLAP = 1 << 22, 1 << 10


def workbook_table(data: bytes, options: Options) -> Table:
    openpyxl = extra("openpyxl", "excel")
    with reading("xlsx workbook"):
        archive = zipfile.ZipFile(file := io.BytesIO(data))
        if not any(re.fullmatch(r"xl/workbook\w*\.xml", name) for name in archive.namelist()):
            raise InputError("it is a zip archive but no xlsx workbook; unpack it, or export CSV")
        unpacked = sum(part.file_size for part in archive.infolist())
        whole_number("its unpacked size in bytes", unpacked, 0, MAX_FILE_BYTES)
        most_rows = max(_row_count(archive, name) for name in archive.namelist())
        book = openpyxl.load_workbook(file, read_only=True, data_only=_has_results(archive))
    for each in book.worksheets:
        _drop_empty_cells(each)
    sheet = _choose_sheet(book.worksheets, options)
    notes = [f"read the sheet {quoted(sheet.title)}"] if len(book.worksheets) > 1 else []
    notes += options.idle("a workbook is no text", "encoding", "delimiter")
    return Table(_sheet_rows(sheet), "row", trust_points=False, notes=notes, most_rows=most_rows)


def _pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as stream:
        while name.endswith(".xml") and (piece := stream.read(_PIECE)):
            yield piece


def _row_count(archive: zipfile.ZipFile, name: str) -> int:
    """The rows in a part of the archive. Counting is a hundred times quicker than reading them."""
    with archive.open(name) as stream:
        if not (root := re.search(rb"<(\w+:)?worksheet\b", stream.read(_OVERLAP))):
            return 0
    count, end = 0, b"</%srow>" % (root[1] or b"")
    for piece in _pieces(archive, name):
        _require_few_rows(count := count + piece.count(end))
    return count


def _require_few_rows(count: int) -> None:
    if count > MAX_LINES:
        raise InputError(f"a sheet has more rows than the limit of {MAX_ITEMS:,} items")


def _has_results(archive: zipfile.ZipFile) -> bool:
    """False if a program wrote the formulas, with no results or zeros for a spreadsheet to mend."""
    is_stale, results = False, set[bytes]()
    for name in archive.namelist():
        before = b""
        for piece in _pieces(archive, name):
            text, before = before + piece, piece[-_OVERLAP:]
            is_stale |= b"fullCalcOnLoad" in text
            results.update(_RESULT.findall(text))
            if results - {b"", b"0"}:
                return True
    return b"0" in results and not is_stale


def _drop_empty_cells(sheet: Any) -> None:
    """openpyxl pads a row up to its last cell, though that may be far off and have only a style."""
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut rows off.
    padded = sheet._get_row

    def filled(cells: list[dict[str, Any]], *bounds: Any) -> Any:
        kept = [cell for cell in cells if cell["value"] is not None and str(cell["value"]).strip()]
        return padded(kept, *bounds)

    sheet._get_row = filled


def _choose_sheet(sheets: list[Any], options: Options) -> Any:
    titles = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        found = [sheets[at] for at in columns.matching(str(options.sheet), titles, len(sheets))]
    elif len(found := [sheet for sheet in sheets if _has_cells(sheet)] or sheets[:1]) > 1:
        found = [sheet for sheet in found if _has_columns(sheet, options)]
    if len(found) != 1:
        count = "several sheets" if found else "no sheet"
        asked = quoted(options.sheet) if options.sheet is not None else "with the columns needed"
        hint = options.hint("sheet", "NAME", "NUMBER")
        listing = columns.numbered(titles, options.sheet)
        raise InputError(f"it has {count} {asked}; choose from {listing} with {hint}")
    return found[0]


def _has_cells(sheet: Any) -> bool:
    return next(_sheet_rows(sheet), None) is not None


def _has_columns(sheet: Any, options: Options) -> bool:
    try:
        start_body(Table(_sheet_rows(sheet)), options)
    except InputError:
        return False
    return True


def _sheet_rows(sheet: Any) -> NumberedRows:
    """Up to the last row that holds something."""
    rows, last = _filled_rows(sheet), 0
    while True:
        with reading("xlsx workbook"):
            chunk = list(islice(rows, 100))
        if not chunk:
            return
        for number, row in chunk:
            yield from ((empty, []) for empty in range(last + 1, number))
            yield number, row
            last = number


def _filled_rows(sheet: Any) -> NumberedRows:
    for number, row in enumerate(sheet.iter_rows(), 1):
        _require_few_rows(number)
        if row:
            yield number, list(map(_sheet_cell, row))


def _sheet_cell(cell: Any) -> Cell:
    if cell.data_type == "f":
        return str(getattr(cell.value, "text", cell.value))
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # An identifier, as it is shown.
    return as_cell(cell.value)
