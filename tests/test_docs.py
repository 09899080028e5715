"""Runs each `python` and `sh` block of the pages that readers follow step by step."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.command.running import COMMAND, enter

ROOT = Path(__file__).parents[1]
PRELUDE = f'kspjax() {{ {shlex.join(COMMAND)} "$@"; }}\n'
PRELUDE += f'python() {{ {shlex.quote(sys.executable)} "$@"; }}\n'


@pytest.mark.parametrize(
    "page",
    [
        "live.md",
        "one-list.md",
        "times.md",
        "own-algorithm.md",
        "features-and-time.md",
        "composition.md",
        "distributions.md",
        "learning.md",
        "budgets.md",
    ],
)
def test_every_block_runs(page, tmp_path, monkeypatch, tmp_path_factory):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```(python|sh)\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)
    assert blocks
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    enter(tmp_path, monkeypatch, tmp_path_factory)
    monkeypatch.syspath_prepend(tmp_path)  # as in an interpreter started there
    namespace = {"__name__": "__main__"}
    for number, (language, code) in enumerate(blocks, 1):
        if language == "python":
            exec(compile(code, f"{page}, block {number}", "exec"), namespace)
        else:
            shell = ["bash", "-e", "-o", "pipefail", "-c", PRELUDE + code]
            subprocess.run(shell, stdin=subprocess.DEVNULL, check=True)
