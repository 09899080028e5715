import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from kspjax.command.record import _alone_in

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_names_an_unsupported_python_and_leaves_nothing():
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, name)
    Path("old.py").write_text(
        "import sys\nsys.version_info, sys.version = (3, 10, 4), '3.10.4'\nexec(sys.argv[2])"
    )
    command = ["make", "run", f"PYTHON={sys.executable} old.py", "VENV=venv"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode and "needs Python 3.11 to 3.13, not 3.10.4" in done.stderr
    assert not Path("venv").exists()


def test_a_job_locks_a_regular_file_as_nfs_requires(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    with _alone_in(tmp_path), Path(".lock").open("r+") as other, pytest.raises(BlockingIOError):
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
    with Path(".lock").open("r+") as other:
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
