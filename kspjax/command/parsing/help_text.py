"""`--help`: each choice and setting with its meaning, without the targets that Hydra would list."""

import textwrap
from string import Template
from typing import Any

import hydra
from omegaconf import OmegaConf

from kspjax.command.parsing.arguments import GROUPS
from kspjax.command.parsing.descriptions import as_typed, described, options
from kspjax.support.terminal import WIDTH

_OPTION_WIDTH, _SETTING_WIDTH = 19, 28


def help_text(overrides: list[str]) -> str:
    with hydra.initialize_config_module("kspjax.conf", version_base="1.3"):
        composed = hydra.compose("config", overrides, return_hydra_config=True)
    config: Any = OmegaConf.to_container(composed)
    own = config.pop("hydra")
    chosen = {group: own["runtime"]["choices"].get(group) for group in GROUPS}
    named = {override.partition("=")[0] for override in overrides} & set(GROUPS)
    # Whoever has made a choice wants its settings, and not a hundred lines of other choices.
    listed = {group: [chosen[group]] for group in GROUPS if group in named and chosen[group]}
    listed = listed or {group: options(group) for group in GROUPS}
    return Template(own["help"]["template"]).substitute(
        APP_CONFIG_GROUPS="".join(_choices(group, names) for group, names in listed.items()),
        CONFIG="\n".join(_settings(config, chosen)),
    )


def _choices(group: str, names: list[str]) -> str:
    lines = [_line(name, described(f"{group}/{name}").summary, _OPTION_WIDTH) for name in names]
    return "\n".join(["", f"{group}=", *lines, ""])


def _settings(config: dict[str, Any], chosen: dict[str, str | None]) -> list[str]:
    meanings = described("config").meanings | described("fresh").meanings
    meanings |= described(f"experiment/{chosen['experiment']}").meanings
    lines = _lines({key: config[key] for key in config if key not in GROUPS}, meanings)
    for group in "algorithm", "instance", "tracking":
        meanings = described(f"{group}/{chosen[group]}").meanings
        lines += _lines(config.get(group) or {}, meanings, prefix=f"{group}.")
    return lines


def _lines(settings: dict[str, Any], meanings: dict[str, str], prefix: str = "") -> list[str]:
    return [
        _line(f"{prefix}{key}={as_typed(value)}", meanings.get(key, ""), _SETTING_WIDTH)
        for key, value in settings.items()
        if not key.startswith("_") and key != "all"
    ]


def _line(name: str, meaning: str, width: int) -> str:
    """The meaning stands in its own column, below the name if that is too long."""
    indent = " " * (width + 4)
    text = textwrap.fill(meaning, WIDTH, initial_indent=indent, subsequent_indent=indent)
    if len(name) > width:
        return f"  {name}\n{text}".rstrip()
    return f"  {name:<{width}}  {text.lstrip()}".rstrip()
