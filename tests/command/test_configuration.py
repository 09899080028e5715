"""The YAML files repeat the Python defaults, and a rule with other values has no guarantee."""

import inspect
import re
import runpy
from importlib import resources
from pathlib import Path

import pytest
import yaml

import kspjax
from kspjax.readers.pipe import read_offers
from kspjax.support.targets import instantiate
from tests.command.running import run

CONF = resources.files("kspjax.conf")
FUNCTIONS = {
    "experiment/evaluate": kspjax.evaluate,
    "experiment/tune": kspjax.tune,
    "experiment/adversary": kspjax.find_worst,
    "experiment/minimax": kspjax.minimax,
    "experiment/select": read_offers,
    "instance/file": kspjax.instances.read_instances,
}
NOT_ARGUMENTS = {"defaults", "experiment", "hydra", "_target_", "path"}
NOT_SETTINGS = {"seed", "device", "backend", "progress", "on_step", "on_result"}


def load(name):
    return yaml.safe_load(CONF.joinpath(f"{name}.yaml").read_text())


def test_each_rule_has_a_file_with_its_python_defaults():
    names = {path.name.removesuffix(".yaml") for path in CONF.joinpath("algorithm").iterdir()}
    assert names - {"all", "file"} == set(kspjax.algorithms.__all__) - {"lineup"}
    for name in names - {"all", "file"}:
        if name == "mixture":  # it has no default parts
            assert instantiate(load("algorithm/mixture")).parameters["parts"]
            continue
        assert instantiate(load(f"algorithm/{name}")) == getattr(kspjax.algorithms, name)()
    for rule in kspjax.algorithms.lineup():
        assert load(f"algorithm/{rule.name}").keys() - {"_target_"} == rule.parameters.keys()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_settings_are_the_python_defaults(name):
    taken = inspect.signature(FUNCTIONS[name]).parameters.values()
    defaults = {p.name: p.default for p in taken if p.kind is p.KEYWORD_ONLY}
    settings = {key: value for key, value in load(name).items() if key not in NOT_ARGUMENTS}
    if name == "experiment/select":
        defaults |= dict.fromkeys(
            ["n", "state", "period", "history", "announced", "sheet", "max_gap"]
        )
        selector = inspect.signature(kspjax.Selector).parameters
        for key in "fractional", "period_start", "carry_over", "spent":
            defaults[key] = selector[key].default
        defaults |= {"capacity": "???", "protocol": "text"}
    if name == "experiment/evaluate":
        defaults["own_order"] = None  # the command decides by the kind of file
    assert settings == {key: defaults[key] for key in defaults.keys() - NOT_SETTINGS}
    assert defaults.get("seed", 0) == load("config")["seed"]


def test_each_example_in_the_help_composes():
    output, _ = run("--help")
    examples = [line.split("  ")[1] for line in output.splitlines() if line.startswith("  kspjax")]
    assert len(examples) >= 8
    for example in examples:
        arguments = example.removeprefix("kspjax").partition(" < ")[0]
        if " -m " not in arguments:
            config = yaml.safe_load(run(f"{arguments} --cfg job")[0])
            assert config["experiment"]["_target_"].startswith("kspjax.experiments.")


def test_the_help_has_a_line_on_each_choice():
    output, _ = run("--help")
    for group in "experiment", "algorithm", "instance":
        lines = output.partition(f"\n{group}=\n")[2].partition("\n\n")[0].splitlines()
        names = sorted(path.name.removesuffix(".yaml") for path in CONF.joinpath(group).iterdir())
        assert [line.split()[0] for line in lines] == names
        assert [line for line in lines if not re.fullmatch(r"  \w+  +\S.{15,}\.", line)] == []
    assert max(map(len, output.splitlines())) <= 100


def test_the_help_for_a_choice_has_its_settings_and_no_other_choices():
    output, _ = run("experiment=tune algorithm=klimm --help")
    assert re.search(r"^  steps=60 +steps of the gradient search$", output, re.MULTILINE)
    assert "algorithm.overflow_probability=0.5" in output and "kesselheim" not in output


def test_the_reference_has_every_key_as_conf_describes_it():
    script = runpy.run_path(Path(__file__).parents[2] / "docs/reference/make_configuration.py")
    written = script["PAGE"].read_text(encoding="utf-8")
    assert written == script["page"](), "run python docs/reference/make_configuration.py"


def test_the_gpu_launcher_composes():
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    launcher = yaml.safe_load(run("hydra/launcher=slurm_gpu --cfg hydra -p hydra.launcher")[0])
    assert launcher["_target_"].endswith("SlurmLauncher")
    assert (launcher["gres"], launcher["timeout_min"]) == ("gpu:1", 60)
