"""Offers from a pipe, a line at a time."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from typing import IO, NamedTuple

from kspjax.errors import InputError
from kspjax.readers import columns, decoding, spelling, totals
from kspjax.readers.columns import Columns
from kspjax.readers.options import Options
from kspjax.readers.spelling import spell

MAX_LINE_BYTES = 1 << 16


class Offer(NamedTuple):
    """An item, and the line of the input that it came on."""

    line: int
    value: Decimal
    weight: Decimal


def read_offers(
    stream: IO[bytes],
    *,
    value: str | int | None = None,
    weight: str | int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Iterator[Offer | InputError]:
    """An offer or an error for each line that is neither empty nor the header.

    Each comes as soon as its line is complete, and no byte past that is read. Errors in a line
    are yielded, and change nothing about how later lines are read; a wrong option is raised at
    once. Without a header or `value` and `weight`, the first two cells are value and weight.

    >>> import io
    >>> list(read_offers(io.BytesIO(b"cost;profit\\n2,5;7\\n")))
    [Offer(line=2, value=Decimal('7'), weight=Decimal('2.5'))]
    """
    options = Options(value, weight, decimal=decimal, delimiter=delimiter, encoding=encoding)
    return _answers(_lines(stream, options), _Parser(options))


def _answers(lines: Iterator[str | None], parser: "_Parser") -> Iterator[Offer | InputError]:
    for number, line in enumerate(lines, 1):
        try:
            if line is None:
                raise InputError(f"it is above the limit of {MAX_LINE_BYTES:,} bytes")
            if line.strip() and (numbers := parser.parse(line)):
                yield Offer(number, *numbers)
        except InputError as error:
            yield InputError(f"line {number}: {error}")


def _lines(stream: IO[bytes], options: Options) -> Iterator[str | None]:
    """Each line, or None for one that is too long. A CR ends a line without waiting for an LF."""
    single_bytes = iter(lambda: stream.read(1), b"")
    start = next(single_bytes, b"")
    if start not in b"\r\n":
        start += next(single_bytes, b"")
    encoding = decoding.declared_encoding(start) or options.encoding or "utf-8"
    units: Iterator[bytes] = chain((bytes([byte]) for byte in start), single_bytes)
    cr, lf = b"\r", b"\n"
    if encoding.startswith("utf-16"):
        encoding = encoding if encoding != "utf-16" else "utf-16-le"
        units = map(bytes.__add__, units, units)
        cr, lf = "\r".encode(encoding), "\n".encode(encoding)
    line, previous = bytearray(), b""
    for unit in chain(units, [cr]):
        if unit == cr or (unit == lf and previous != cr):
            yield _decoded(line, encoding) if len(line) <= MAX_LINE_BYTES else None
            line.clear()
        elif unit != lf and len(line) <= MAX_LINE_BYTES:
            line += unit
        previous = unit


def _decoded(line: bytearray, encoding: str) -> str:
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    return decoding.with_stray_bytes_read(line.decode(encoding, errors)).strip("\ufeff\x1a")


class _Parser:
    """What the good lines so far have shown: the columns, the delimiter and the decimal mark."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.delimiter, self.mark = options.delimiter, options.decimal
        self.columns: Columns | None = None
        self.width = 0
        self.units = ["", ""]
        self.unknown_header: tuple[int, str] | None = None

    def parse(self, line: str) -> tuple[Decimal, Decimal] | None:
        """The value and weight on a line, or None for a header."""
        if not self.columns and (declared := decoding.SEP_LINE.fullmatch(line)):
            self.delimiter = self.options.delimiter or declared[1]
            return None
        delimiter, cells = self._split(line)
        if self._is_header(cells, delimiter):
            return None
        chosen = self.columns or self._columns_without_header(len(cells))
        is_long = self.width and not columns.is_blank(cells[self.width :])
        if is_long or any(chosen.names[len(cells) :]):  # Either may have shifted the numbers.
            raise InputError(f"it has {len(cells)} cells, not {self.width}")
        if (label := totals.total_label(cells)) and totals.is_plainly_total(label):
            raise InputError(f"{label!r} looks like a row of totals, not an offer")
        numbers = self._numbers(cells, chosen, delimiter)
        self.columns, self.delimiter, self.width = chosen, delimiter, self.width or len(cells)
        return numbers

    def _split(self, line: str) -> tuple[str, list[str]]:
        if self.delimiter:
            cells = decoding.split_line(line, self.delimiter)
            if len(cells) > 1 or self.options.delimiter:
                return self.delimiter, cells
        if (self.mark == "," or self.delimiter == ";") and " " not in line and spell(line).comma:
            return ";", [line]  # Here 12,5 is one number, and the other is missing.
        delimiter = decoding.guess_delimiter([line])
        return delimiter, decoding.split_line(line, delimiter)

    def _is_header(self, cells: list[str], delimiter: str) -> bool:
        names = columns.as_names(cells[1:] if delimiter == " " and cells[:1] == ["#"] else cells)
        if self.columns:
            return names == self.columns.names
        has_numbers = any(spell(cell).is_number for cell in cells)
        if has_numbers or sum(not spelling.is_missing(name) for name in names) < 2:
            return False
        try:
            self.columns = columns.choose_columns(names, len(names), self.options)
        except InputError as error:
            # Below names that we cannot place, the first two cells could be anything.
            if len(names) > 2 or columns.roles_named(names, self.options):
                self.unknown_header = len(names), str(error)
            raise
        self.delimiter, self.width = delimiter, len(names)
        return True

    def _columns_without_header(self, width: int) -> Columns:
        if self.unknown_header and self.unknown_header[0] == width:
            raise InputError(self.unknown_header[1])
        value, weight = self.options.value, self.options.weight
        asked = Options(1 if value is None else value, 2 if weight is None else weight)
        if value is None and columns.position(weight, width) == 0:
            asked.value = 2
        if weight is None and columns.position(value, width) == 1:
            asked.weight = 1
        return columns.choose_columns([], max(width, 2), asked)

    def _numbers(
        self, cells: list[str], chosen: Columns, delimiter: str
    ) -> tuple[Decimal, Decimal]:
        pair = [cells[at] if at < len(cells) else "" for at in (chosen.value, chosen.weight)]
        spelled = [spell(cell) for cell in pair]
        mark = self.mark or spelled[0].mark or spelled[1].mark
        numbers = []
        for at, cell, written, unit in zip(chosen[:2], pair, spelled, self.units, strict=True):
            plain = written.read(mark, trust_points=delimiter not in ";\t")
            if kind := spelling.fault(cell, plain, mark):
                problem = spelling.complaint(cell, kind, self.options)
                raise InputError(f"{chosen.label(at)}: {problem}")
            if unit and written.unit not in ("", unit):
                raise InputError(f"{chosen.label(at)}: {cell!r} is not in {unit} like those before")
            numbers.append(Decimal(str(plain)).copy_abs())
        self.mark = mark
        self.units = [old or new.unit for old, new in zip(self.units, spelled, strict=True)]
        return numbers[0], numbers[1]
