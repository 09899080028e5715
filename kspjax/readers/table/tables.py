"""From the rows of a table, whatever its format, to the cells that make its items."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, takewhile
from typing import Any

from kspjax.errors import InputError
from kspjax.readers.cells import names
from kspjax.readers.cells.numbers import Column
from kspjax.readers.cells.spelling import Cell, as_label, shared_mark, spell
from kspjax.readers.formats.decoding import HEAD_LINES
from kspjax.readers.options import Options
from kspjax.readers.table import columns, headers, totals
from kspjax.readers.table.columns import Columns, Row
from kspjax.readers.table.row_filter import RowFilter
from kspjax.support.limits import MAX_ITEMS

NumberedRows = Iterator[tuple[int, Row]]
_CHUNK = 512


@dataclass
class Table:
    """Numbered rows, and what their format tells about them."""

    rows: NumberedRows
    unit: str = "line"
    names: list[str] | None = None  # None if the header, if any, is among the rows.
    delimiter: str | None = None
    trust_points: bool = True  # False where 1.234 could well mean 1234.
    notes: list[str] = field(default_factory=list)
    quotes_first_cells: bool = False  # And not the numbers, as R does.
    most_rows: int = 0  # If the format tells it before they are read.
    stated_size: int | None = None  # The n in its first row, if that could be `n capacity`.
    zone: str | None = None  # That of a typed column of times.
    file: str = ""  # Its name, if it is one of several that are read as one.


@dataclass
class Body:
    """The cells of the rows that may be items. Dictionaries are keyed by place in these lists."""

    table: Table
    columns: Columns
    width: int
    usual_width: int
    reading: dict[str, Any]  # What a pipe must be told to read the table alike.
    mark: str | None = None  # The decimal mark, if delimiter and first rows agree on it.
    lines: list[int] = field(default_factory=list)
    cells: dict[int, list[Cell]] = field(default_factory=lambda: defaultdict(list))  # By column.
    gaps: list[int] = field(default_factory=list)
    labels: dict[int, totals.Label] = field(default_factory=dict)
    last_rows: deque[Row] = field(default_factory=lambda: deque(maxlen=8))
    overlong: dict[int, int] = field(default_factory=dict)
    ragged: list[int] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    def place(self, at: int) -> str:
        return f"{self.table.unit} {self.lines[at]}"

    def line_name(self, line: int) -> str:
        """A line's number, with its file's name if there are several files."""
        return f"{self.table.file}:{line}" if self.table.file else str(line)

    def column(self, position: int, is_signed: bool = False) -> Column:
        label = self.columns.label(position)
        return Column(self.cells[position], lambda at: f"{self.place(at)}, {label}", is_signed)

    def texts(self, position: int, rows: list[int]) -> list[str]:
        return list(map(as_label, map(self.cells[position].__getitem__, rows)))


class NoRows(InputError):
    """A table without rows, which among daily files is a day without offers."""


def start_body(table: Table, options: Options) -> Body:
    """Find the header and the columns, and leave `table.rows` at the first row below."""
    first = options.header if table.names is None and type(options.header) is int else 0
    head, count = [], 0
    while count < HEAD_LINES and (pair := next(table.rows, None)):
        head.append(pair)
        count += pair[0] >= first and not columns.is_comment(columns.as_names(pair[1]))
    filled = [(number, row) for number, row in head if not columns.is_blank(row)]
    if not (rows := [row for number, row in filled if number >= first]):
        raise NoRows("it has no rows of data")
    usual, titled, start = headers.usual_width(rows), table.names or [], 0
    header = None if titled else headers.find_header(rows, options)
    if header is not None:
        titled, start = headers.header_names(rows[header], usual), header + 1
    elif not titled:
        start = len(list(takewhile(columns.is_title, rows)))
    used = [number for number, _ in filled[: len(filled) - len(rows) + start]]
    above, reading = used, dict[str, Any](header=None if titled else False)
    if header is not None and ((above := used[:-1]) or any(spell(n).is_number for n in titled)):
        reading["header"] = used[-1]
    if _has_row_names(table, titled, rows[start:]):
        titled, reading["row_names"] = [columns.ROW_NAME, *titled], True
        table.notes.append("the header is one name short, so column 1 was read as row names")
    width = len(titled) if titled and table.delimiter else max(len(titled), usual)
    body = Body(table, columns.choose_columns(titled, width, options), width, usual, reading)
    body.skipped["above the header"] = above
    _require_aligned(body, rows[start:], options)
    expected = {",": ".", ";": ","}.get(table.delimiter or "")
    if expected and shared_mark(spell(cell).mark for cell in chain(*rows[start:])) == expected:
        body.mark = expected
    table.rows = chain((pair for pair in head if pair[0] not in used), table.rows)
    return body


def _has_row_names(table: Table, titled: list[str], rows: Sequence[Row]) -> bool:
    """R leaves the first column without a name. A stray delimiter must not pass for that."""
    if not (table.delimiter and titled and rows) or {len(r) for r in rows} != {len(titled) + 1}:
        return False
    firsts = [str(row[0]) for row in rows]
    if len(set(firsts)) < len(firsts) or not any(row[-1] for row in rows):
        return False
    is_count = len(firsts) > 1 and firsts == [str(at) for at in range(1, len(firsts) + 1)]
    is_text = not any(spell(first).is_number for first in firsts)
    starts_with_numbers = any(0 in names.likely(role, titled) for role in ("value", "weight"))
    is_shifted = is_count or (is_text and starts_with_numbers)
    return table.quotes_first_cells or (is_shifted and table.delimiter not in ", ")


def _require_aligned(body: Body, rows: Sequence[Row], options: Options) -> None:
    """Between spaces, a name of two words moves the later names off their columns."""
    longest = max(map(len, rows), default=body.width)
    numbers = [columns.position(choice, longest) for _, choice in options.landmarks]
    if body.table.delimiter == " " and longest < body.width and None in numbers:
        raise InputError(
            f"the header has {body.width} words over {longest} columns; choose with "
            f"{options.hint('value', 'NUMBER')} and {options.hint('weight', 'NUMBER')}"
        )


def gather(body: Body, options: Options) -> None:
    """Take the cells of the columns that are read from every row left, a chunk at a time."""
    rows = _item_rows(body, options)
    while chunk := list(islice(rows, _CHUNK)):
        if totals.may_hold_totals(chain.from_iterable(chunk)):
            labels = enumerate(map(totals.total_label, chunk), len(body.gaps))
            body.labels.update((at, label) for at, label in labels if label.text)
        for at in body.columns.read:
            body.cells[at] += [row[at] for row in chunk]
        body.last_rows += chunk
        body.gaps += [row.count("") + row.count(None) for row in chunk]
        if len(body.gaps) > MAX_ITEMS + HEAD_LINES:
            raise InputError(f"it has more rows than the limit of {MAX_ITEMS:,} items")
    body.cells[columns.ONES] = [1] * len(body.lines)


def _item_rows(body: Body, options: Options) -> Iterator[Row]:
    row_filter = RowFilter(body.columns, body.width, options, is_wary=body.table.names is None)
    for number, row in body.table.rows:
        if kind := row_filter.non_item(number, row):
            body.skipped[kind].append(number)
            continue
        if len(row) != body.width:
            # In text, a cell too many or too few may have shifted the others.
            is_short = any(body.columns.names[len(row) :])
            if body.table.delimiter and not columns.is_blank(row[body.width :]):
                body.overlong[len(body.lines)] = len(row)
            elif body.table.delimiter and (is_short or len(row) != body.usual_width):
                body.ragged.append(len(body.lines))
            row = [*row[: body.width], *[None] * (body.width - len(row))]
        body.lines.append(number)
        yield row
