"""Runs each `python` and `sh` block of each page. A `bash` block installs, or needs a cluster."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import pytest

from tests.command.running import COMMAND, enter

ROOT = Path(__file__).parents[1]
PRELUDE = f'kspjax() {{ {shlex.join(COMMAND)} "$@"; }}\n'
PRELUDE += f'python() {{ {shlex.quote(sys.executable)} "$@"; }}\n'
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
}


def test_every_link_leads_somewhere():
    for name, text in PAGES.items():
        folder = (ROOT / name).parent
        links = re.findall(r"\]\((?!http)([^)#]+)", text)
        assert [link for link in links if not (folder / link).exists()] == [], name


def test_every_block_names_its_language():
    for name, text in PAGES.items():
        assert all(re.findall(r"^```(.*)$", text, re.MULTILINE)[::2]), name


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(name for name in PAGES if BLOCK.search(PAGES[name])))
def test_every_block_runs(page, tmp_path, monkeypatch, tmp_path_factory, request):
    blocks = BLOCK.findall(PAGES[page])
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    enter(tmp_path, monkeypatch, tmp_path_factory)
    monkeypatch.syspath_prepend(tmp_path)  # as in an interpreter started there
    namespace = {"__name__": "__main__"}
    request.addfinalizer(lambda: jax.config.update("jax_enable_x64", False))  # a page may set it
    for number, (language, code) in enumerate(blocks, 1):
        if language == "python":
            exec(compile(code, f"{page}, block {number}", "exec"), namespace)
        else:
            shell = ["bash", "-e", "-o", "pipefail", "-c", PRELUDE + code]
            subprocess.run(shell, stdin=subprocess.DEVNULL, check=True)
