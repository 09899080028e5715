"""Public files, which are no part of the repository."""

import os
import sys
from pathlib import Path


def data_folder(name: str) -> Path | None:
    """None, with a word on why, if it is not there."""
    folder = Path(os.environ.get("KSPJAX_DATA", ""), name)
    if folder.is_dir():
        return folder
    print(f"skipped: set KSPJAX_DATA to the folder that holds {name}/", file=sys.stderr)
    return None
