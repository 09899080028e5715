"""Someone else's file runs no code. Each piece of code here would leave the file `ran`."""

import json
import re
import sys
from pathlib import Path

import pytest

import kspjax
from tests.command.running import ITEMS, TINY, record, rows, run, run_fresh

TRACE = "open('ran', 'w').close()\n"
SHELL = "{_target_: subprocess.getoutput, cmd: touch ran}"
TOUCH = "{_target_: logging.FileHandler, filename: ran}"  # which Hydra does not block
GREEDY = "_target_: kspjax.algorithms.greedy\n"
GLOBAL = "# @package _global_\nalgorithm: {_target_: kspjax.algorithms.greedy}\n"
FOREIGN = {
    "nested": (f"{GREEDY}name: {SHELL}", "not decorated"),
    "in a list": (f"{GREEDY}name: [{{deep: [{TOUCH}]}}]", "not decorated"),
    "whole": (TOUCH, "not decorated"),
    "script": ("_target_: script.main", "not decorated"),
    "package": ("_target_: bundle.script.main", "not decorated"),
    "own helper": ("_target_: kspjax.support.storage.write_atomically", "not decorated"),
    "callback": (f"{GLOBAL}hydra: {{callbacks: {{sweep: {TOUCH}}}}}", "@package _global_"),
    "other package": (f"# @package hydra.callbacks.more\n{TOUCH}", "@package hydra"),
    "defaults": (f"defaults: [other@_global_.hydra.callbacks.more]\n{GREEDY}", "its defaults"),
    "launcher": (f"defaults: [{{override /hydra/launcher: local}}]\n{GREEDY}", "its defaults"),
    "environment": (GREEDY + "name: ${oc.env:HOME}", "calls a resolver"),
    "built": (GREEDY + f"text: '{TOUCH}'\nname: ${{oc.create:${{.text}}}}", "calls a resolver"),
}
RULE = "def mine(bar=1.0):\n    return kspjax.algorithms.greedy.factory()\n"
OWN = {
    "plain": {"NAME.py": f"import kspjax\n@kspjax.algorithm()\n{RULE}"},
    "renamed": {"NAME.py": f"import kspjax\nfrom kspjax import algorithm as a\n@a()\n{RULE}"},
    "called": {"NAME.py": f"import kspjax, kspjax as k\n{RULE}mine = k.algorithm()(mine)"},
    "exported": {
        "NAME/__init__.py": "from .inner.rules import mine",
        "NAME/inner/rules.py": f"import kspjax\n@kspjax.algorithm()\n{RULE}",
    },
    "wrapped": {
        "NAME.py": f"import kspjax\nfrom NAME_tools import rule\n@rule\n{RULE}",
        "NAME_tools.py": "import kspjax\nrule = kspjax.algorithm()",
    },
}


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


@pytest.fixture(autouse=True)
def nothing_runs(in_empty_folder, tmp_path):
    script = f"import kspjax\n{TRACE}def main(): return kspjax.tune().algorithm"
    write({"script.py": script, "bundle/__init__.py": TRACE, "bundle/script.py": script})
    yield
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("kind", FOREIGN)
def test_a_foreign_algorithm_file_is_refused(kind):
    text, message = FOREIGN[kind]
    write({"own/algorithm/tuned.yaml": text, "own/algorithm/other.yaml": TOUCH})
    assert message in run(f"--config-dir own {TINY} algorithm=tuned", code=1)[1]


def test_an_own_algorithm_file_may_extend_another_and_refer_to_settings():
    text = "defaults: [klimm, _self_]\nname: seed ${seed}\nsample_fraction: 0.25"
    write({"own/algorithm/mine.yaml": text, "own/algorithm/unused.yaml": FOREIGN["callback"][0]})
    run(f"--config-dir own {TINY} algorithm=mine out=job")
    (result,) = kspjax.load_results("job")
    assert (result.algorithm, result.parameters["sample_fraction"]) == ("seed 0", 0.25)


@pytest.mark.parametrize("key", ["+instance.name", "+extra"])
def test_hydras_block_list_holds_elsewhere(key):
    assert "block list" in run(f"{TINY} '{key}={SHELL}'", code=1)[1]


@pytest.mark.parametrize("target", ["script.main", "bundle.script.main", "bundle.absent.main"])
def test_a_stored_file_imports_no_module_without_a_rule(target, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    stored = {"_target_": "kspjax.algorithms.babaioff", "inner": {"_target_": target}}
    setup = {"format_version": 1, "algorithm": stored, "n": 1, "capacity": "1", "seed": 0}
    write({"tuned.yaml": json.dumps(stored), "state": json.dumps(setup)})
    for load, path in (kspjax.load_algorithm, "tuned.yaml"), (kspjax.Selector.load, "state"):
        with pytest.raises(kspjax.InputError, match=re.escape(target)):
            load(path)


def test_a_record_imports_no_module(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    run(f"{TINY} out=job")
    write({"job/run.json": json.dumps(record("job") | {"sources": {"bundle.script": "0"}})})
    assert "Finished earlier" not in run(f"{TINY} out=job")[0]


@pytest.mark.parametrize("kind", OWN)
def test_a_stored_file_finds_an_own_rule_that_was_not_imported(kind, monkeypatch, tmp_path):
    name = f"own_{kind}"
    write({file.replace("NAME", name): t.replace("NAME", name) for file, t in OWN[kind].items()})
    write({"tuned.yaml": f"_target_: {name}.mine\nbar: 2"})
    monkeypatch.syspath_prepend(tmp_path)
    assert name not in sys.modules
    assert kspjax.load_algorithm("tuned.yaml").parameters == {"bar": 2}


def test_the_command_finds_own_presets_generators_and_their_late_imports():
    presets = (
        "import kspjax\n"
        "def both() -> list[kspjax.Algorithm]:\n"
        "    from own_late import NAME\n"
        "    return [kspjax.algorithms.greedy(name=NAME), kspjax.algorithms.greedy()]\n"
    )
    items = "import kspjax\ndef make(n): return kspjax.instances.uncorrelated(n)"
    write({"own_presets.py": presets, "own_late.py": "NAME = 'late'", "own/own_items.py": items})
    write({"own/algorithm/both.yaml": "_target_: own_presets.both"})
    write({"own/instance/made.yaml": "_target_: own_items.make\nn: 40"})
    run("--config-dir own algorithm=both instance=made orders=256 tracking=none out=job")
    assert [row["algorithm"] for row in rows("job/results.csv")] == ["late", "greedy"]


def test_stray_modules_do_not_run_beside_an_own_rule():
    strays = "cython", "yaml", "hydra_plugins/stray", "own/cython", "own/absent_extra"
    write({f"{name}.py": f"{TRACE}raise ImportError" for name in strays})
    # As a library does, when it looks for an optional package.
    library = "exec('try: import absent_extra\\nexcept ImportError: 0', {'__name__': 'library'})"
    write({"own_rule.py": f"import kspjax\n{library}\n@kspjax.algorithm()\n{RULE}"})
    write({"own/algorithm/mine.yaml": "_target_: own_rule.mine"})
    run_fresh(f"--config-dir own algorithm=mine {ITEMS} tracking=none out=job")
    assert rows("job/results.csv")[0]["algorithm"] == "mine"
