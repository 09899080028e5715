"""Refuses the settings that a built-in experiment would not use."""

import re
from functools import cache
from typing import Any

import yaml

from kspjax.command import instance_options
from kspjax.command.parsing.descriptions import conf_file
from kspjax.errors import InputError
from kspjax.support.notes import log_note
from kspjax.support.options import refuse_idle

Config = dict[str, Any]

_INSTANCE = "instance", *instance_options.KEYS
_SIMULATION = "algorithm", "seed", "device", "backend", *_INSTANCE
_RUN_DETAILS = "tracking.group", "tracking.tags", "tracking.timeout"
_PROJECT = "tracking.project", "tracking.entity"
_TRACKING = "tracking.mode", *_PROJECT, *_RUN_DETAILS
# Every experiment has the keys of config.yaml. These are the ones it leaves alone, by the reason.
_IDLE: dict[str, dict[str, tuple[str, ...]]] = {
    "adversary": {"changes the values, which predictions do not follow": ("prediction_error",)},
    "backtest": {},
    "evaluate": {},
    "frontier": {"has its own ordinary and hard instances": _INSTANCE},
    "hat": {"has its own instances": _INSTANCE},
    "minimax": {},
    "paper": {"has its own instances, and takes its rules from rules": ("algorithm", *_INSTANCE)},
    "proof": {"has its own instances": _INSTANCE},
    "ranks": {"has its own rules and instances": ("algorithm", *_INSTANCE)},
    "regret": {"has its own distributions": _INSTANCE},
    "report": {"only reads stored runs": (*_SIMULATION, *_TRACKING)},
    "select": {
        "reads a stream, for which there are counted and features": _INSTANCE,
        "answers on the CPU": ("device",),
        "writes only its answers and its state": ("out", *_TRACKING),
    },
    "tune": {},
    "workspace": {"only creates the workspace": (*_SIMULATION, "out", *_RUN_DETAILS)},
}
_TRUE_ANYWAY = {"device": "cpu", "tracking.mode": "none"}  # where the key is idle
_WITH_A_PROGRESS_BAR = (
    "adversary",
    "backtest",
    "evaluate",
    "frontier",
    "hat",
    "minimax",
    "regret",
    "tune",
)


def check_settings(config: Config, unresolved: str = "") -> None:
    """`unresolved` is the configuration as text. A key that it interpolates is in use."""
    target = re.fullmatch(r"kspjax\.experiments\.(\w+)\.run", str(config["experiment"]["_target_"]))
    if target is None or (name := target[1]) not in _IDLE:
        return  # a user's own experiment may read any key
    defaults, interpolated = _defaults(name), re.findall(r"(?<!\\)\$\{\.*(\w+)", unresolved)
    given = {key: value for key, value in _by_key(config).items() if key not in interpolated}
    for key in (key for key in given if key not in defaults):
        if "." in key or any(key in _defaults(other) for other in _IDLE):
            raise InputError(
                f"experiment={name} has no key {key}; add --help to see the keys that it has"
            )
        log_note(f"{key} only labels the job, since experiment={name} reads no such key")
    idle = {f"experiment={name} {reason}": keys for reason, keys in _IDLE[name].items()}
    if given.get("tracking.mode") == "none" and name != "workspace":
        idle["tracking is off"] = (*_PROJECT, *_RUN_DETAILS)
    asked = {key: value for key, value in given.items() if (key, value) not in _TRUE_ANYWAY.items()}
    for reason, keys in idle.items():
        refuse_idle(defaults, reason, **{key: asked[key] for key in keys if key in asked})


@cache
def _defaults(experiment: str) -> Config:
    """Each key that the experiment has. Those of `algorithm` and `instance` are checked in use."""
    own = _file(f"experiment/{experiment}")
    config = _file("config") | own | {"tracking": _file("tracking/offline")}
    config |= _file("fresh") if "/fresh" in own["defaults"] else {}
    config |= {"progress": True} if experiment in _WITH_A_PROGRESS_BAR else {}
    del config["defaults"], config["hydra"]
    return _by_key(config) | {"algorithm": None, "instance": None, "experiment.recorded": True}


def _file(name: str) -> Config:
    return yaml.safe_load(conf_file(name).read_text("utf-8"))


def _by_key(config: Config) -> Config:
    """With the keys of the groups that are plain settings spelled out, as in tracking.mode."""
    flat = dict(config)
    for group in "experiment", "tracking", "rules":
        if isinstance(flat.get(group), dict):
            flat |= {f"{group}.{key}": value for key, value in flat.pop(group).items()}
    return flat
