"""Runs each `python` and `sh` block of each page. A `bash` block installs, or needs a cluster.

A `text` block right below one of them is its output, in which a line `...` stands for others.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import pytest

from tests.command.running import COMMAND, enter
from tests.release import surface

ROOT = Path(__file__).parents[1]
PRELUDE = f'kspjax() {{ {shlex.join(COMMAND)} "$@"; }}\n'
PRELUDE += f'python() {{ {shlex.quote(sys.executable)} "$@"; }}\n'
PRELUDE += 'wandb() { python -m wandb "$@"; }\n'
BLOCK = re.compile(
    r"^```(python|sh)\n(.*?)^```$(?:\n+```text\n(.*?)^```$)?", re.DOTALL | re.MULTILINE
)
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
}


def test_every_link_leads_somewhere():
    """MkDocs checks the anchors too, but it does not see the pages outside docs/."""
    for name, text in PAGES.items():
        links = re.findall(r"\]\((?!http)([^)#]+)", text) + re.findall(r'src="(.*?)"', text)
        assert [link for link in links if not (ROOT / name).parent.joinpath(link).exists()] == []


def test_every_page_that_the_source_names_exists():
    sources = [*ROOT.glob("kspjax/**/*.py"), *ROOT.glob("experiments/*.py")]
    texts = [path.read_text(encoding="utf-8") for path in [*sources, *ROOT.glob("conf/**/*.yaml")]]
    named = {page for text in texts for page in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named and named <= PAGES.keys()


def test_the_index_lists_every_page():
    listed = {f"docs/{page}" for page in re.findall(r"\]\((.*?\.md)\)", PAGES["docs/index.md"])}
    pages = {name for name in PAGES if name.startswith("docs/") and "/api/" not in name}
    assert pages - listed == {"docs/index.md"}


def test_the_api_reference_has_every_public_name():
    text = "".join(PAGES[name] for name in PAGES if "/api/" in name)
    listed = {path.rpartition(".")[2] for path in re.findall(r"^::: (\S+)", text, re.MULTILINE)}
    public = {path.rpartition(".")[2] for path in surface.public_paths()}
    assert public - listed == {"theory"}  # a package that needs no words beyond its page's


def test_every_block_names_its_language():
    for name, text in PAGES.items():
        assert all(re.findall(r"^```(.*)$", text, re.MULTILINE)[::2]), name


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(name for name in PAGES if BLOCK.search(PAGES[name])))
def test_every_block_runs(page, tmp_path, monkeypatch, tmp_path_factory, request, capfd):
    blocks = BLOCK.findall(PAGES[page])
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    enter(tmp_path, monkeypatch, tmp_path_factory)
    monkeypatch.syspath_prepend(tmp_path)  # as in an interpreter started there
    namespace = {"__name__": "__main__"}
    request.addfinalizer(lambda: jax.config.update("jax_enable_x64", False))  # a page may set it
    for number, (language, code, shown) in enumerate(blocks, 1):
        if language == "python":
            exec(compile(code, f"{page}, block {number}", "exec"), namespace)
        else:
            shell = ["bash", "-e", "-o", "pipefail", "-c", PRELUDE + code]
            subprocess.run(shell, stdin=subprocess.DEVNULL, check=True)
        printed = capfd.readouterr().out
        stale = set(shown.splitlines()) - {"...", *printed.splitlines()}
        assert not stale, f"block {number} printed:\n{printed}"
