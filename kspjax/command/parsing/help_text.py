"""`--help`: the settings with their meanings, and without the targets that Hydra would list."""

import re
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import hydra
from omegaconf import OmegaConf

from kspjax.command.parsing.arguments import GROUPS
from kspjax.command.parsing.quoting import written

_COMMENTED = re.compile(r"^(\w+):.*?  # (.*)$", re.MULTILINE)


def help_text(overrides: list[str]) -> str:
    with hydra.initialize_config_module("kspjax.conf", version_base="1.3"):
        composed = hydra.compose("config", overrides, return_hydra_config=True)
    config: Any = OmegaConf.to_container(composed)
    own, folder = config.pop("hydra"), Path(str(files("kspjax.conf")))
    groups = "".join(
        f"{group}: {', '.join(sorted(path.stem for path in (folder / group).glob('*.yaml')))}\n"
        for group in GROUPS
    )
    chosen = {
        group: folder / group / f"{own['runtime']['choices'].get(group)}.yaml" for group in GROUPS
    }
    general = _comments(folder / "config.yaml") | _comments(chosen["experiment"])
    lines = _lines({key: config[key] for key in config if key not in GROUPS}, general)
    for group in sorted(config.keys() & set(GROUPS) - {"experiment"}):
        lines += _lines(config[group] or {}, _comments(chosen[group]), f"{group}.")
    template = Template(own["help"]["template"])
    return template.substitute(APP_CONFIG_GROUPS=groups, CONFIG="\n".join(lines))


def _comments(path: Path) -> dict[str, str]:
    return dict(_COMMENTED.findall(path.read_text(encoding="utf-8"))) if path.exists() else {}


def _lines(settings: dict, comments: dict[str, str], prefix: str = "") -> list[str]:
    # The texts come from a configuration, so they are escaped already.
    typed = {key: f"{prefix}{key}={written(_by_name(settings[key]), str)}" for key in settings}
    shown = (key for key in settings if not key.startswith("_") and key != "all")
    return [f"  {typed[key]:<28}  {comments.get(key, '')}".rstrip() for key in shown]


def _by_name(value: Any) -> Any:
    """With each configured function replaced by its name."""
    if isinstance(value, dict) and "_target_" in value:
        return value["_target_"].rpartition(".")[2]
    if isinstance(value, dict):
        return {key: _by_name(each) for key, each in value.items()}
    return list(map(_by_name, value)) if isinstance(value, list) else value
