"""A job's algorithm or instance, as the settings that give another command the same one."""

from typing import Any

import hydra
from omegaconf import OmegaConf

from kspjax.command.job import Job
from kspjax.command.parsing.arguments import Settings

_DEFAULT_OPTIONS = {"algorithm": "all", "instance": "standard"}


def group_settings(job: Job, group: str) -> Settings:
    """The chosen option, and each value that differs from that option's file.

    The job's overrides would not do: they may refer to keys that the other command lacks, and
    an experiment's file sets values too.
    """
    option = job.choices.get(group) or _DEFAULT_OPTIONS[group]
    defaults: Any = OmegaConf.to_container(hydra.compose("config", [f"{group}={option}"])[group])
    return {group: option} | _changes(group, defaults, job.config[group])


def _changes(key: str, default: Any, value: Any) -> Settings:
    if not (isinstance(default, dict) and isinstance(value, dict)):
        return {} if repr(default) == repr(value) else {key: value}  # 1 is not True
    changes: Settings = {f"~{key}.{name}": None for name in default if name not in value}
    for name, own in value.items():
        if name in default:
            changes |= _changes(f"{key}.{name}", default[name], own)
        else:
            changes[f"++{key}.{name}"] = own
    return changes
