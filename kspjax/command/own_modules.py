"""Finds a user's modules in their folders, without putting those on the import path.

On the path, a stray `cython.py` would run as soon as a library tried `import cython`.
"""

import inspect
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from kspjax.support import targets, unimported


@contextmanager
def own_modules(folders: list[str]) -> Iterator[None]:
    finder = _Finder(folders)
    sys.meta_path.append(finder)  # last, so that installed modules win
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


@dataclass(eq=False)
class _Finder:
    """Answers for a `_target_`, and for the imports of a module that is itself in the folders."""

    folders: list[str]

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        if path is None and self._may_import(_importer()):
            return PathFinder.find_spec(name, self.folders)
        return None

    def _may_import(self, importer: dict[str, Any]) -> bool:
        name, file = str(importer.get("__name__")), Path(str(importer.get("__file__")))
        package = name.partition(".")[0]
        if package == "kspjax":
            return name in (targets.__name__, unimported.__name__)
        homes = [
            Path(folder, home) for folder in self.folders for home in (package, f"{package}.py")
        ]
        return any(map(file.is_relative_to, homes))


def _importer() -> dict[str, Any]:
    """The globals of the code that asked for the import."""
    frame = inspect.currentframe()
    while frame is not None:
        package = str(frame.f_globals.get("__name__"))
        if package != __name__ and "importlib" not in package.partition(".")[0]:
            return frame.f_globals
        frame = frame.f_back
    return {}
