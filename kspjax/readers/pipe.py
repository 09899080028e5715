"""Offers from a pipe, a line at a time."""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, islice
from typing import IO

import numpy as np

from kspjax.errors import InputError
from kspjax.readers.cells import spelling
from kspjax.readers.cells.spelling import spell
from kspjax.readers.formats import decoding, records
from kspjax.readers.offers import Offer, OfferReader
from kspjax.readers.options import ONE, Choice, Features, Options, as_list
from kspjax.readers.table import columns, headers, totals
from kspjax.readers.table.columns import Columns, Row
from kspjax.readers.table.row_filter import RowFilter
from kspjax.readers.wording import quoted

MAX_LINE = 1 << 16
# How JSON starts, and a cell such as {3F2504E0-4F89} or [15/Oct/2024] does not.
_RECORD = re.compile(r"""\s*(\{\s*(["'}]|\w+\s*:|$)|\[\s*(\{|$))""")


@dataclass
class Offers(Iterator[Offer | InputError]):
    """The answers to a stream's lines, with the reader that holds what those have proved."""

    reader: OfferReader
    _answers: Iterator[Offer | InputError]

    def __next__(self) -> Offer | InputError:
        return next(self._answers)


def read_offers(
    stream: IO[bytes],
    *,
    value: str | int | None = None,
    weight: Choice | Sequence[Choice] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: int | bool | None = None,
    bad_rows: str = "stop",
    totals: str | None = None,
    blank_values: str | None = None,
    negative_values: str | None = None,
    other_tables: str = "stop",
    as_file: bool = False,
    row_names: bool = False,
    total_lines: list[int] | None = None,
    features: Features | None = None,
    categories: Sequence[str] | None = None,
    time: Choice | Sequence[Choice] | None = None,
    zone: str | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
    counted: Sequence[str] | None = None,
) -> Offers:
    """An offer or an error for each line that is not empty, a comment or the header.

    The lines are delimited text or JSON Lines, whichever the header or the first offer is.

    Args:
        stream: the bytes, of which none past the end of a line is read before its answer.
        value: this and the other options are in docs/reference/select.md. A wrong option raises
            an error at once.

    Returns:
        The answers, each as soon as its line is complete. An error in a line is yielded, and the
        lines after it are read as if it had not been there.

    >>> import io
    >>> (offer,) = read_offers(io.BytesIO(b"cost;profit\\n2,5;7\\n"))
    >>> offer.line, offer.value, offer.weight
    (2, Decimal('7'), Decimal('2.5'))
    """
    options = Options.among(locals())
    if not as_list(time):  # The zone is the selector's too.
        options.idle("no time column is named", "date_order", "time_unit")
    parser = _Parser(options)
    return Offers(parser.reader, parser.answers(enumerate(lines_of(stream, options), 1)))


def lines_of(stream: IO[bytes], options: Options) -> Iterator[str]:
    """Each line, cut short if it is too long. A CR ends a line without waiting for an LF."""
    start = stream.read(1)
    start += stream.read(1) if start not in b"\r\n" else b""
    start += stream.read(2) if start in (b"\xff\xfe", b"\0\0") else b""  # It could be UTF-32.
    encoding = decoding.declared_encoding(start) or options.encoding or "utf-8"
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    pieces = codecs.iterdecode(chain([start], iter(lambda: stream.read(1), b"")), encoding, errors)
    line, previous = "", ""
    for letter in chain(chain.from_iterable(pieces), "\r"):
        if letter == "\r" or (letter == "\n" and previous != "\r"):
            yield decoding.with_stray_bytes_read(line).strip("\ufeff\x1a")
            line = ""
        elif letter != "\n" and len(line) <= MAX_LINE:
            line += letter
        previous = letter


class _Parser:
    """What the good lines so far have shown: the columns, the delimiter and the sums."""

    def __init__(self, options: Options) -> None:
        self.options, self.tally, self.gaps = options, totals.Tally(), list[int]()
        self.delimiter, self.reader = options.delimiter, OfferReader(options)
        self.row_filter: RowFilter | None = None  # Once the columns are known.
        self.keys: records.Keys | None = None  # In its place, for JSON Lines.
        self.unknown_headers: dict[int, str] = {}  # By their width.

    def answers(self, lines: Iterator[tuple[int, str]]) -> Iterator[Offer | InputError]:
        for number, line in lines:
            while self._is_unfinished(line) and (more := next(lines, None)):
                line += f"\n{more[1]}"
            try:
                if offer := self._parse(number, line):
                    yield offer
            except InputError as error:
                yield InputError(f"line {number}: {error}")

    def _is_unfinished(self, line: str) -> bool:
        """Whether a quoted cell goes on in the next line, which only a file may do."""
        is_quoted = self.options.as_file and '"' in line and len(line) <= MAX_LINE
        if not is_quoted or self._is_json(line):
            return False
        return self._split(f"{line}\n")[1][-1].endswith("\n")

    def _is_json(self, line: str) -> bool:
        if self.keys or self.row_filter or not _RECORD.match(line):
            return self.keys is not None
        # Without a header, delimited text may have a record as its first cell.
        has_numbers = any(
            str(each).isdigit() for each in (self.options.value, *self.options.weights)
        )
        return not has_numbers or line.rstrip(", \t").endswith("}")

    def _parse(self, number: int, line: str) -> Offer | None:
        """None for a line that gets no answer."""
        if len(line) > MAX_LINE:
            raise InputError(f"it is above the limit of {MAX_LINE:,} characters")
        if self._is_json(line):
            is_remark = not line.strip() or line.lstrip().startswith(decoding.COMMENTS)
            return None if is_remark else self._record_offer(number, records.line_record(line))
        if not self.row_filter and (declared := decoding.SEP_LINE.fullmatch(line)):
            self.delimiter = self.options.delimiter or declared[1]
            return None
        delimiter, cells = self._split(line)
        if not self.row_filter and self._precedes_offers(
            number, columns.as_names(cells), delimiter
        ):
            return None
        row_filter = self.row_filter or self._filter_without_header(max(len(cells), 2))
        if row_filter.non_item(number, cells):
            return None
        trust_points = delimiter not in ";\t"
        if offer := self._offer(number, cells, row_filter.columns, row_filter.width, trust_points):
            self.row_filter, self.delimiter = row_filter, delimiter
            self.reader.header = row_filter.columns.names
        return offer

    def _record_offer(self, number: int, record: records.Record) -> Offer | None:
        keys = self.keys or records.Keys(record, self.options)
        cells = keys.cells(record)
        if offer := self._offer(number, cells, keys.columns, len(cells), trust_points=True):
            self.keys, self.reader.header = keys, []
        return offer

    def _split(self, line: str) -> tuple[str, list[str]]:
        if self.delimiter:
            cells = decoding.split_line(line, self.delimiter)
            awaits_header = not self.row_filter and self.options.header is not False
            if len(cells) > 1 or (self.options.delimiter and not awaits_header):
                return self.delimiter, cells
        has_commas = "," in (self.options.decimal, *self.reader.marks.values())
        if (has_commas or self.delimiter == ";") and " " not in line and spell(line).comma:
            return ";", [line]  # Here 12,5 is one number, and the other is missing.
        delimiter = decoding.guess_delimiter([line])
        return self.options.delimiter or delimiter, decoding.split_line(line, delimiter)

    def _precedes_offers(self, number: int, cells: list[str], delimiter: str) -> bool:
        """True for the header, which it reads, and for what may stand above."""
        options = self.options
        if not any(cells) or number < (options.header or 0):
            return True
        if options.header is False:
            return columns.is_title(cells)
        names = cells[1:] if cells[0] in decoding.COMMENTS else cells
        words = [name for name in names if not spelling.is_missing(name)]
        is_header = len(words) > 1 and not any(spell(word).is_number for word in words)
        is_comment, has_roles = columns.is_comment(cells), headers.roles_named(names, options)
        is_header |= len(cells) == 1 and has_roles == 2 and ONE in (options.value, *options.weights)
        if not (options.header or (is_header and (has_roles or not is_comment))):
            return is_comment
        names = [columns.ROW_NAME, *names] if options.row_names else names
        try:
            chosen = columns.choose_columns(names, len(names), options)
        except InputError as error:
            # Below names that we cannot place, the first two cells could be anything.
            if len(names) > 2 or has_roles:
                self.unknown_headers[len(names)] = str(error)
            raise
        self.row_filter = RowFilter(chosen, len(names), options, options.as_file)
        self.delimiter = delimiter
        return True

    def _filter_without_header(self, width: int) -> RowFilter:
        if width in self.unknown_headers:
            raise InputError(self.unknown_headers[width])
        options, header = self.options, self.reader.header
        numbers = (str(each).isdigit() for each in (options.value, *(options.weights or [None])))
        if header and (len(header) == width or not all(numbers)):  # from before a restart
            chosen = columns.choose_columns(header, len(header), options)
            return RowFilter(chosen, len(header), options, options.as_file)
        asked = options.value, *as_list(options.time), *options.weights, *options.features
        taken = [columns.position(str(choice).rpartition("=")[2], width) for choice in asked]
        first, second = islice((at + 1 for at in count() if at not in taken), 2)
        # The first two free cells are value and weight.
        value = first if options.value is None else options.value
        takes_second = options.value is None or (taken[0] or 0) >= second
        weight = options.weights or (second if takes_second else first)
        chosen = columns.choose_columns([], width, replace(options, value=value, weight=weight))
        return RowFilter(chosen, width, options, options.as_file)

    def _offer(
        self, number: int, cells: Row, chosen: Columns, width: int, trust_points: bool
    ) -> Offer | None:
        options, row = self.options, self.reader.spelled(cells, chosen, trust_points)
        numbers = np.array([float(each.plain or "nan") for each in row[:2]])
        if self._is_total(number, [*cells, *[""] * width][:width], numbers):
            return None
        is_short = any(chosen.names[len(cells) :]) and not options.as_file
        if is_short or not columns.is_blank(cells[width:]):
            if options.bad_rows == "skip":
                return None
            raise InputError(f"it has {len(cells)} cells, not {width}")
        return self.reader.offer(number, row, chosen)

    def _is_total(self, number: int, cells: Row, numbers: np.ndarray) -> bool:
        """Raises for a total that was not to be expected."""
        options, label = self.options, totals.total_label(cells)
        gaps = cells.count("")
        has_gaps, self.gaps = gaps > min(self.gaps, default=gaps), [*self.gaps[-1:], gaps]
        is_suspect = options.totals != "keep" and (has_gaps or label.text != "")
        verdict = is_suspect and self.tally.is_total(label, numbers, has_gaps)
        if verdict is False:
            self.tally.add(numbers[None])
        if number in (options.total_lines or ()):
            return True
        is_total = options.totals != "proven" if verdict is None else verdict
        if is_total and not (options.as_file or options.totals):
            what = quoted(label.text) if label.text else "it"
            raise InputError(f"{what} looks like a row of totals, not an offer")
        return is_total
