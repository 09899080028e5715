"""From bytes to lines, and from lines to the cells of delimited text."""

import _csv
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice, tee

from kspjax.errors import InputError
from kspjax.readers.cells.spelling import spell
from kspjax.readers.options import Options
from kspjax.support.limits import MAX_ITEMS

HEAD_LINES = 100
MAX_LINE = 1 << 25
MAX_LINES = MAX_ITEMS + 10 * HEAD_LINES  # With room for titles and totals.
MAX_COLUMNS = 100_000
DELIMITERS = "\t;|, "
COMMENTS = ("#", ";", "//", "```")
# Excel's way to name the delimiter, on the first line.
SEP_LINE = re.compile(r'"?sep=(.)"?[\s,;]*', re.IGNORECASE)

_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def declared_encoding(start: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of UTF-16 without one."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if start.startswith("\ufeff".encode(encoding)):
            return encoding
    if len(start) > 1 and start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return None


def with_stray_bytes_read(line: str) -> str:
    """Read as cp1252 the bytes that were not UTF-8. Digits are the same in every code page."""
    return _STRAY_BYTE.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), line)


def line_count(data: bytes) -> int:
    return data.count(b"\n") or data.count(b"\r")


def require_few_lines(count: int) -> None:
    if count > MAX_LINES:
        raise InputError(f"it has {count:,} lines or more, above the limit of {MAX_ITEMS:,} items")


def read_lines(data: bytes, options: Options, notes: list[str]) -> Iterator[str]:
    """The lines, whatever their encoding and ends. A guess at the encoding goes into `notes`."""
    require_few_lines(line_count(data))
    encoding = declared_encoding(data[:4]) or options.encoding or "utf-8"
    is_guess = encoding == "utf-8" and options.encoding is None
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, "surrogateescape" if is_guess else None)
    other = f"name its encoding, as in {options.hint('encoding', 'cp1251')}"
    doubt = f"if names look wrong in cp1252, {other}"
    try:
        for number, line in enumerate(iter(partial(stream.readline, MAX_LINE), ""), 1):
            if len(line) == MAX_LINE:
                raise InputError(f"line {number} is above the limit of {MAX_LINE:,} characters")
            if not line.isascii():
                line = line.lstrip("\ufeff")  # Files that were joined have a mark on later lines.
                if is_guess and _STRAY_BYTE.search(line):
                    notes.append(f"line {number} is not UTF-8; {doubt}")
                    is_guess = False
                line = with_stray_bytes_read(line)
            if line != "\x1a":  # The end-of-file mark of DOS tools.
                yield line
    except UnicodeError as error:
        raise InputError(f"it is not {encoding} text ({error}); {other}") from None


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line. A space as the delimiter stands for any run of blanks."""
    try:
        return next(_reader([line], delimiter), [])
    except csv.Error:
        return [line]


def guess_delimiter(lines: Iterable[str]) -> str:
    """The delimiter that gives the most rows of one width, with numbers in them."""
    lines = [line[:10_000] for line in lines if line.strip()]
    lines = [line for line in lines if not line.startswith(COMMENTS)] or lines

    def score(delimiter: str) -> int:
        rows = [row for line in lines if len(row := split_line(line, delimiter)) > 1]
        widths = Counter(map(len, rows))
        points: Counter[int] = Counter(widths)
        for row in rows:
            numbers = sum(spell(cell).is_number for cell in row)
            points[len(row)] += 2 * (numbers > 1) + (numbers == len(row))
        return max(points.values(), default=0)

    return max(DELIMITERS, key=score)


def split_rows(
    lines: Iterable[str], delimiter: str, notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line."""
    lines, again = tee(lines)
    reader, number, is_noted = _reader(lines, delimiter), 1, False
    try:
        for row in reader:
            if len(row) > MAX_COLUMNS:
                raise InputError(f"line {number} is above the limit of {MAX_COLUMNS:,} cells")
            held = list(islice(again, reader.line_num + 1 - number))
            if len(held) > 1:
                # A stray quote would swallow the rows up to the next one without a word.
                list(_reader(held, delimiter, strict=True))
                if not is_noted:
                    notes.append(f"quotes join lines {number} to {reader.line_num} in one row")
                    is_noted = True
            yield number, row
            number += len(held)
    except csv.Error as error:
        raise InputError(f"line {number} has an unclosed quote or a huge cell ({error})") from None


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> "_csv.Reader":
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
