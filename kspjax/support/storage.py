"""Files that are whole or absent, and that say which format they are in."""

import csv
import io
import json
import math
import os
import re
import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from kspjax.errors import InputError

FORMAT_VERSION = 3
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_atomically(path: str | Path, content: str | bytes) -> None:
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}.partial")
    encoded = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        with partial.open("wb") as file:
            file.write(encoded)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        with suppress(OSError):  # on a full disk, it would keep the disk full
            partial.unlink()
        raise


def lock(file: IO[bytes] | int, *, wait: bool) -> None:
    """Held until the file is closed. Raises BlockingIOError if it is taken and we do not wait."""
    try:
        import fcntl
    except ImportError:
        raise OSError("this system has no flock") from None
    fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)


def write_json(path: str | Path, record: dict[str, Any]) -> None:
    versioned = {"format_version": FORMAT_VERSION, **record}
    write_atomically(path, json.dumps(_strict(versioned), ensure_ascii=False) + "\n")


def _strict(node: Any) -> Any:
    """JSON has no infinity, so it is written as the text "inf"."""
    if isinstance(node, dict):
        return {key: _strict(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [_strict(value) for value in node]
    return str(node) if isinstance(node, float) and not math.isfinite(node) else node


def read_text(path: str | Path) -> str:
    """UTF-8, or what an editor's byte-order mark says."""
    try:
        content = Path(path).read_bytes()
        return content.decode(json.detect_encoding(content))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text") from None


def read_json(path: str | Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        record = json.loads(text)
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    check_version(path, record.pop("format_version", None) if isinstance(record, dict) else None)
    return record


def check_version(path: str | Path, version: Any) -> None:
    if type(version) is not int:
        raise InputError(f"{path} has no format version, so kspjax did not write it")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} is in format {version}; upgrade kspjax to read it")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_as_text_cell, header))
    writer.writerows(map(_as_text_cell, row) for row in rows)
    return text.getvalue()


def _as_text_cell(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula and not re.fullmatch(r"-\d+(\.\d+)?", cell) else cell
