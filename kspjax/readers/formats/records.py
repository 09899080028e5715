"""JSON: an array of records or a record a line, in a file and on a pipe."""

import codecs
import json
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from kspjax.errors import InputError
from kspjax.readers.cells.spelling import Cell
from kspjax.readers.formats import decoding
from kspjax.readers.formats.frames import as_cell, record_table
from kspjax.readers.options import Options
from kspjax.readers.table import columns
from kspjax.readers.table.columns import Columns
from kspjax.readers.table.tables import Table
from kspjax.readers.wording import quoted
from kspjax.support.limits import MAX_ITEMS

Record = dict[str, Any]
_PIECE = 1 << 22
_ESCAPE = re.compile(rb"\\.")
_NO_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def _record(pairs: list[tuple[str, Any]]) -> Record:
    if len(record := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"a record has the key {quoted(key)} twice")
    return record


_DECODER = json.JSONDecoder(parse_float=Decimal, strict=False, object_pairs_hook=_record)


def decoded(text: str, place: str) -> Any:
    """With decimals as they are written. `place` names the text in an error."""
    try:
        return _DECODER.decode(text)
    except ArithmeticError:
        raise InputError(f"{place} has a number that is far too large or too small") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place} is not JSON ({error})") from None


def json_table(lines: list[str]) -> Table:
    """One array of records, bare or in an object, or else a record a line."""
    try:
        whole = decoded("".join(lines), "it")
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
    return record_table(((at, decoded(text, f"line {at}")) for at, text in texts if text), "line")


def record_count(data: bytes) -> int:
    """The records in the JSON array that the data starts with, bare or in an object, or else 0.

    It counts brackets, which is quick and takes no memory, and raises once they pass the limit.
    """
    count, depth, is_quoted, level = 0, 0, False, None
    for signs in _structure(data):
        quotes = np.logical_xor.accumulate(signs == ord('"')) ^ is_quoted
        opens = np.isin(signs, list(b"[{")) & ~quotes
        closes = np.isin(signs, list(b"]}")) & ~quotes
        depths = depth + np.cumsum(opens.astype(np.int8) - closes, dtype=np.int32)
        level = level or (2 if signs[0] == ord("[") else 3)
        end = int(np.argmax(depths <= 0)) if depths.min() <= 0 else None
        count += int((opens & (depths == level))[:end].sum())
        if count > decoding.MAX_LINES:
            raise InputError(f"it has more records than the limit of {MAX_ITEMS:,} items")
        if end is not None:
            break
        depth, is_quoted = int(depths[-1]), bool(quotes[-1])
    return count


def _structure(data: bytes) -> Iterator[np.ndarray]:
    """The brackets and the quotes that are not escaped, a piece at a time."""
    encoding = decoding.declared_encoding(data[:4]) or "latin-1"
    pieces = (data[at : at + _PIECE] for at in range(0, len(data), _PIECE))
    rest = b""
    for number, text in enumerate(codecs.iterdecode(pieces, encoding, "ignore")):
        plain = _ESCAPE.sub(b"", rest + text.encode("ascii", "ignore"))
        if number == 0 and not re.match(rb"\s*[\[{]", plain):
            return
        rest = b"\\" if plain.endswith(b"\\") else b""
        if signs := plain.translate(None, _NO_STRUCTURE):
            yield np.frombuffer(signs, np.uint8)


def line_record(line: str) -> Record:
    """The record on one line of a pipe."""
    text = line.strip().removesuffix(",")
    record = None if text.startswith(("[", "]")) else decoded(text, "it")
    if not isinstance(record, dict):
        raise InputError('it is not one JSON record, such as {"value": 5, "weight": 4}')
    return record


class Keys:
    """The keys of a pipe's first good record, which are to later ones what a header is to rows."""

    def __init__(self, record: Record, options: Options) -> None:
        self.keys, self.options = list(record), options
        self.columns = self._choose(self.keys)

    def cells(self, record: Record) -> list[Cell]:
        """In the order of the first record. A key that is absent gives an empty cell."""
        if new := [key for key in record if key not in self.keys]:
            self._require_same_choice(self._choose(self.keys + new))
        cells = (as_cell(record.get(key)) for key in self.keys)
        return ["" if cell is None else cell for cell in cells]

    def _choose(self, keys: list[str]) -> Columns:
        if not keys:
            raise InputError("the record is empty")
        return columns.choose_columns(columns.as_names(keys), len(keys), self.options)

    def _require_same_choice(self, wider: Columns) -> None:
        for (role, at), (_, other) in zip(self.columns.roles, wider.roles, strict=True):
            if at != other:
                raise InputError(
                    f"its {role} could be {quoted(wider.name(other))}, where the lines before had "
                    f"{quoted(wider.name(at))}; choose with {self.options.hint(role, 'NAME')}"
                )
