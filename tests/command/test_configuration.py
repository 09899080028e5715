"""The YAML files repeat the Python defaults, and a rule with other values has no guarantee."""

import inspect
from importlib import resources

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
    assert output == run("seed=0 --help")[0]  # which Hydra writes
    examples = [line.split("  ")[1] for line in output.splitlines() if line.startswith("  kspjax")]
    assert len(examples) >= 8
    for example in examples:
        arguments = example.removeprefix("kspjax").partition(" < ")[0]
        if " -m " not in arguments:
            config = yaml.safe_load(run(f"{arguments} --cfg job")[0])
            assert config["experiment"]["_target_"].startswith("kspjax.experiments.")


def test_the_gpu_launcher_composes():
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    launcher = yaml.safe_load(run("hydra/launcher=slurm_gpu --cfg hydra -p hydra.launcher")[0])
    assert launcher["_target_"].endswith("SlurmLauncher")
    assert (launcher["gres"], launcher["timeout_min"]) == ("gpu:1", 60)
