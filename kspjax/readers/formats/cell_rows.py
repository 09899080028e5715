"""Compressed files, and text and Parquet as numbered rows of cells."""

import bz2
import gzip
import importlib
import io
import lzma
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import accumulate, chain
from pathlib import Path
from types import ModuleType
from typing import Any

from kspjax.errors import InputError
from kspjax.readers.formats import decoding, records
from kspjax.readers.formats.frames import column_table
from kspjax.readers.options import Options
from kspjax.readers.table.tables import NoRows, Table
from kspjax.readers.wording import shortened
from kspjax.support.limits import MAX_FILE_BYTES, MAX_ITEMS, whole_number

PARQUET, ZIP = b"PAR1\x15", b"PK\x03\x04"
_JSON = re.compile(r'\s*(\{\s*("|\}|$)|\[\s*([\[{"\d-].*\]\s*,?\s*$|[\[{]|$))')
_R_ROW = re.compile(r'".*"[\t,; ][^"\s]')
_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY": bz2, rb"\xfd7zXZ": lzma}
_PIECE = 1 << 24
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
        if re.match(magic, data):
            with reading(f"{library.__name__} file"):
                data = _decompressed(library, data)
            _require_unpacked_size(len(data))
    for start, problem in _OTHER_FORMATS.items():
        if re.match(start, data[:4096], re.DOTALL):
            raise InputError(f"it is {problem}")
    return data


def _decompressed(library: Any, data: bytes) -> bytes:
    """Large content is measured a piece at a time first, so that a refusal takes no memory."""
    with library.open(io.BytesIO(data)) as stream:
        if len(start := stream.read(_PIECE)) < _PIECE:
            return start
        size, lines = len(start), start.count(b"\n")
        while piece := stream.read(_PIECE):
            size, lines = size + len(piece), lines + piece.count(b"\n")
            if size > MAX_FILE_BYTES or lines > decoding.MAX_LINES:
                break
        _require_unpacked_size(size)
        decoding.require_few_lines(lines)
        stream.seek(0)
        return stream.read(size)


def _require_unpacked_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"unpacked, it is above the limit of {MAX_FILE_BYTES:,} bytes")


def text_table(head: list[str], rest: Iterator[str], options: Options, notes: list[str]) -> Table:
    """The table in JSON or delimited text. `head` holds the first lines."""
    notes += options.idle("only a workbook has sheets", "sheet")
    content = [line for line in head if line.strip() and not line.startswith(decoding.COMMENTS)]
    if content and _JSON.match(content[0]) and options.delimiter is None:
        lines = ["\n" if each.startswith(decoding.COMMENTS) else each for each in chain(head, rest)]
        table = replace(records.json_table(lines), notes=notes)
        if table.names:
            notes += options.idle("records have keys, and no header", "header", "other_tables")
        return table
    declared = decoding.SEP_LINE.fullmatch(head[0])
    guess = declared[1] if declared else decoding.guess_delimiter(head)
    head, delimiter = ["\n", *head[1:]] if declared else head, options.delimiter or guess
    rows = decoding.split_rows(chain(head, rest), delimiter, notes)
    table = Table(rows, delimiter=delimiter, trust_points=delimiter not in ";\t", notes=notes)
    table.quotes_first_cells = all(map(_R_ROW.match, content[1:]))
    return table


def extra(module: str, name: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        command = f"pip install {module.partition('.')[0]}"
        raise InputError(f"reading it needs the extra kspjax[{name}]; run: {command}") from None


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """A damaged file raises almost anything inside these libraries."""
    try:
        with warnings.catch_warnings(action="ignore"):  # They concern styles, not cells.
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"it is not a readable {kind} ({shortened(error, 200)})") from None


def parquet_table(source: bytes | Path, parts: list[Path], options: Options) -> Table:
    """The table in a file's bytes, or in the parts under a folder, whose names may be columns."""
    parquet = extra("pyarrow.parquet", "parquet")
    with reading("Parquet file"):
        if isinstance(source, bytes):
            file = parquet.ParquetFile(io.BytesIO(source))
            files: Iterable[Any] = [file]
            count, names, read = file.metadata.num_rows, file.schema_arrow.names, file.read
        else:
            dataset = extra("pyarrow.dataset", "parquet").dataset
            whole = dataset(parts, partitioning="hive", partition_base_dir=str(source))
            count, names, read = whole.count_rows(), whole.schema.names, whole.to_table
            files = map(parquet.ParquetFile, parts)
        if not whole_number("the number of rows", count, 0, MAX_ITEMS):
            raise NoRows("it has no rows of data")
        for size in accumulate(chain.from_iterable(map(_text_sizes, files))):
            _require_unpacked_size(size)

        def column(at: int) -> Any:
            return read([names[at]], use_threads=False).column(names[:at].count(names[at]))

        table = column_table(names, column, options)
    idle = "sheet", "header", "other_tables", "encoding", "delimiter"
    table.notes += options.idle("a Parquet file is one table, and no text", *idle)
    return table


def _text_sizes(file: Any) -> Iterator[int]:
    """The bytes of a Parquet file's text, a few rows at a time. It stores a repeated text once."""
    is_number = extra("pyarrow", "parquet").types.is_primitive
    if names := [field.name for field in file.schema_arrow if not is_number(field.type)]:
        for batch in file.iter_batches(1024, columns=names, use_threads=False):
            for column in batch.columns:
                is_coded = hasattr(column, "dictionary_decode")
                yield (column.dictionary_decode() if is_coded else column).nbytes
