"""`algorithm=[a,b]` means both. Hydra would merge their files into one."""

from typing import Any

import hydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from omegaconf import DictConfig, OmegaConf

from kspjax.errors import InputError


def listed_names(typed: list[str]) -> list[str] | None:
    """None if the algorithm was not given as a list."""
    overrides = OverridesParser.create().parse_overrides(typed)
    choices = [each.value() for each in overrides if each.key_or_group == "algorithm"]
    return list(map(str, choices[-1])) if choices and isinstance(choices[-1], list) else None


def unmerged(names: list[str], given: dict[str, list[str]], config_name: str | None) -> Any:
    """A configuration for each name. `algorithm.KEY=` goes to those that have the key."""
    overrides = OverridesParser.create().parse_overrides(given["task"])
    if not names or "all" in names:
        raise InputError("list the rules by name; rivals=true adds the built-in ones")
    listed = [_configured(name, overrides, given["hydra"], config_name) for name in names]
    return listed if len(listed) > 1 else listed[0]


def _configured(
    name: str, overrides: list[Override], for_hydra: list[str], config_name: str | None
) -> Any:
    def composed(lines: list[str]) -> DictConfig:
        given = [*for_hydra, f"algorithm={name}", *lines]
        return hydra.compose(config_name, given).algorithm

    others, parameters = [], []
    for override in overrides:
        group, _, path = override.key_or_group.partition(".")
        if group != "algorithm":
            others.append(str(override.input_line))
        elif path:
            parameters.append((path.partition(".")[0], str(override.input_line)))
    keys = list(composed(others))
    own = [line for key, line in parameters if key in keys or line.startswith("+")]
    return OmegaConf.to_container(composed(others + own), resolve=True)
