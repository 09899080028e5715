"""The files that a folder or a glob stands for, and the strays among them."""

import fnmatch
import glob
import os
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from kspjax.errors import InputError
from kspjax.support.limits import MAX_COUNT

_NOT_DATA = re.compile(
    r"(\.|~\$|__macosx|_(success|(common_)?metadata|committed_.*|started_.*|temporary)$"
    r"|(readme|licen[cs]e|copying)(\W|$)|thumbs\.db$|desktop\.ini$|.*\.md$)",
    re.IGNORECASE,
)
# A file with such an ending is never passed over for being unreadable.
_TABLE_ENDING = re.compile(
    r"\.([ct]sv|xls\w?|ods|parquet|feather|arrow|jsonl|ndjson|gz|bz2|xz|zst|zip|7z|tar)$",
    re.IGNORECASE,
)


def find_files(path: str) -> tuple[dict[str, Path], list[str]]:
    """The files by their names relative to their common folder, and the names passed over."""
    is_folder = os.path.isdir(path)  # noqa: PTH112 (Path's can raise)
    if os.path.exists(path) and not is_folder:  # noqa: PTH110
        return {Path(path).name: Path(path)}, []
    if not (matches := [path] if is_folder else _matches(path)):
        raise InputError(f"no file or folder matches {path!r} (from {Path.cwd()})")
    found = list(islice(chain.from_iterable(map(_walk, map(Path, matches))), MAX_COUNT + 1))
    if len(found) > MAX_COUNT:
        raise InputError(f"{path} holds more files than the limit of {MAX_COUNT:,}")
    root = path if is_folder else os.path.commonpath([Path(m).parent for m in matches])
    named = {file.relative_to(root).as_posix(): file for file in found}
    names = sorted(named, key=lambda name: re.sub(r"\d+", lambda m: m[0].zfill(20), name))
    files = {name: named[name] for name in names if not _NOT_DATA.match(named[name].name)}
    if not files:
        raise InputError(f"{path} holds no data files")
    return files, [name for name in names if name not in files]


def _matches(pattern: str) -> list[str]:
    """The folders that exist as typed are no part of the pattern, whatever their names."""
    folder = next(filter(os.path.isdir, Path(pattern).parents), Path())
    rest = Path(pattern).relative_to(folder)
    return glob.glob(str(glob.escape(str(folder)) / rest), recursive=True)  # noqa: PTH207


def _walk(path: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """The files under a path. A hidden folder below the top stands for all that it holds."""
    if not path.is_dir() or (above and _NOT_DATA.match(path.name)):
        yield path
    elif path.resolve() not in above:  # Links can form a circle.
        try:
            children = list(path.iterdir())
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        for child in children:
            yield from _walk(child, (*above, path.resolve()))


def could_belong(name: str, good: list[str]) -> bool:
    """Whether a file is named like a table, or like one of those that were read."""

    def traits(name: str) -> set[str]:
        stem, *endings = re.sub(r"\d+", "0", Path(name).name.lower()).split(".")
        return {stem, *(f".{ending}" for ending in endings or [""])}

    return bool(_TABLE_ENDING.search(name)) or any(traits(name) & traits(each) for each in good)


def glob_without(name: str, good: list[str]) -> str:
    """The end of a path that matches the good files and not this one, if a plain one does."""
    start = re.split(r"\d", good[0])[0]
    for pattern in (f"{start}*{Path(good[0]).suffix}", f"{start}[0-9]*"):
        if fnmatch.filter([*good, name], pattern) == good and "/" not in "".join(good):
            return f"'.../{pattern}'"
    return ""


def log_name(path: Path) -> str:
    """A folder's name, or a glob's with its folder."""
    return path.resolve().name if path.is_dir() else Path(*path.parts[-2:]).as_posix()
