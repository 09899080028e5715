"""From the rows of a table, whatever its format, to the cells that make its items."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, takewhile

from kspjax.errors import InputError
from kspjax.readers import columns, totals
from kspjax.readers.columns import Columns, Row
from kspjax.readers.decoding import COMMENTS, HEAD_LINES
from kspjax.readers.options import Options
from kspjax.readers.spelling import Cell, is_unit, marks_shown, spell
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


@dataclass
class Body:
    """The cells of the rows that may be items. Dictionaries are keyed by place in these lists."""

    table: Table
    columns: Columns
    width: int
    usual_width: int
    mark: str | None = None  # The decimal mark, if delimiter and first rows agree on it.
    lines: list[int] = field(default_factory=list)
    values: list[Cell] = field(default_factory=list)
    weights: list[Cell] = field(default_factory=list)
    ids: list[Cell] = field(default_factory=list)
    total_labels: dict[int, str] = field(default_factory=dict)
    overlong: dict[int, int] = field(default_factory=dict)
    ragged: list[int] = field(default_factory=list)
    first_rows: list[Row] = field(default_factory=list)
    last_rows: list[Row] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    def place(self, at: int) -> str:
        return f"{self.table.unit} {self.lines[at]}"


def start_body(table: Table, options: Options) -> Body:
    """Find the header and the columns, and leave `table.rows` at the first row below."""
    above = list(_rows_above_header(table, options))
    blank: list[int] = []
    head = list(islice(_filled(table.rows, blank), HEAD_LINES))
    if not head:
        raise InputError("it has no rows of data")
    rows = [row for _, row in head]
    usual = columns.usual_width(rows)
    header = _header_index(table, rows, options)
    names = table.names or ([] if header is None else columns.header_names(rows[header], usual))
    width = len(names) if names and table.delimiter else max(len(names), usual)
    body = Body(table, columns.choose_columns(names, width, options), width, usual)
    titles = head[: _title_count(rows, table) if header is None else header]
    start = len(titles) + (header is not None)
    if names and start < len(rows) and _holds_units(rows[start], body.columns):
        body.skipped["of units"].append(head[start][0])
        start += 1
    body.skipped["above the header"] = above + [number for number, _ in titles]
    body.skipped["empty"] = blank
    _require_aligned(body, rows[start:], options)
    expected = {",": ".", ";": ","}.get(table.delimiter or "")
    if expected and marks_shown(map(spell, chain(*rows[start:]))) == {expected}:
        body.mark = expected
    table.rows = chain(head[start:], table.rows)
    return body


def _require_aligned(body: Body, rows: list[Row], options: Options) -> None:
    """Between spaces, a name of two words moves the later names off their columns."""
    longest = max(map(len, rows), default=body.width)
    numbers = [columns.position(choice, longest) for choice in (options.value, options.weight)]
    if body.table.delimiter == " " and longest < body.width and None in numbers:
        raise InputError(
            f"the header has {body.width} words over {longest} columns; choose with "
            f"{options.hint('value', 'NUMBER')} and {options.hint('weight', 'NUMBER')}"
        )


def _title_count(rows: list[Row], table: Table) -> int:
    """Without a header, a title is a first row with words in its first cell and nothing more."""
    titles = takewhile(lambda row: columns.is_blank(row[1:]) and not spell(row[0]).is_number, rows)
    return 0 if table.names else len(list(titles))


def _holds_units(row: Row, chosen: Columns) -> bool:
    has_unit = any(is_unit(row[at]) for at in (chosen.value, chosen.weight) if at < len(row))
    return has_unit and not any(spell(cell).is_number for cell in row)


def _filled(rows: NumberedRows, blank: list[int]) -> NumberedRows:
    for number, row in rows:
        if columns.is_blank(row):
            blank.append(number)
        else:
            yield number, row


def _rows_above_header(table: Table, options: Options) -> Iterator[int]:
    if table.names is not None or options.header is None or isinstance(options.header, bool):
        return
    for number, row in table.rows:
        if number >= options.header:
            table.rows = chain([(number, row)], table.rows)
            return
        if not columns.is_blank(row):
            yield number


def _header_index(table: Table, rows: list[Row], options: Options) -> int | None:
    if table.names is not None or options.header is False:
        return None
    if options.header is None:
        return columns.find_header(rows, options)
    return (columns.find_header(rows, options) or 0) if options.header is True else 0


def gather(body: Body) -> Body:
    """Take the chosen cells from every row that is left, a chunk at a time."""
    value, weight, id_, _ = body.columns
    rows = _item_rows(body)
    while chunk := list(islice(rows, _CHUNK)):
        if totals.may_hold_totals(chain.from_iterable(chunk)):
            labels = enumerate(map(totals.total_label, chunk), len(body.values))
            body.total_labels.update((at, label) for at, label in labels if label)
        body.values += [row[value] for row in chunk]
        body.weights += [row[weight] for row in chunk]
        body.ids += [] if id_ is None else [row[id_] for row in chunk]
        body.first_rows = body.first_rows or chunk[:2]
        body.last_rows = (body.last_rows + chunk[-2:])[-2:]
        if len(body.values) > MAX_ITEMS + HEAD_LINES:
            raise InputError(f"it has more rows than the limit of {MAX_ITEMS:,} items")
    return body


def _item_rows(body: Body) -> Iterator[Row]:
    value, _, _, names = body.columns
    width, suspect = body.width, ("", None, *names[value : value + 1])
    for number, row in body.table.rows:
        if len(row) != width or row[value] in suspect:
            if kind := _non_item(row, body):
                body.skipped[kind].append(number)
                continue
            row = _fitted(row, number, body)
        body.lines.append(number)
        yield row


def _non_item(row: Row, body: Body) -> str | None:
    cells = columns.as_names(row)
    if not any(cells):
        return "empty"
    if cells == body.columns.names:
        return "repeating the header"
    # "#1 ad,," is an item without its numbers.
    is_marked = cells[0].startswith(COMMENTS) and (len(row) == 1 or not cells[0][1:2].isalnum())
    is_comment = is_marked and not any(spell(cell).is_number for cell in row)
    return "with a comment" if is_comment else None


def _fitted(row: Row, number: int, body: Body) -> Row:
    """The row at full width. In text, a cell too many or too few may have shifted the others."""
    if body.table.delimiter:
        if not columns.is_blank(row[body.width :]):
            body.overlong[len(body.lines)] = len(row)
        elif len(row) not in (body.width, body.usual_width) or any(body.columns.names[len(row) :]):
            body.ragged.append(number)
    return [*row, *[None] * (body.width - len(row))]
