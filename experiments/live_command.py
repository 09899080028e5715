"""The command that answers new offers as a job answered the rows of its table."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

import kspjax
from kspjax.command.groups import group_settings
from kspjax.command.job import Job
from kspjax.command.parsing.arguments import Settings
from kspjax.core.stored_algorithm import plain
from kspjax.data import decimals

OFFERS, REQUESTS = "offers.csv", "requests.jsonl"
_FLOAT_DIGITS = 15


def rule_settings(job: Job, name: str, is_chosen: bool) -> Settings:
    """Those that choose the job's algorithm or a built-in one. Empty if there are none."""
    chosen = job.algorithms or []
    if is_chosen and len(chosen) == 1:
        return group_settings(job, "algorithm")
    namesakes = [each for each in chosen if each.name == name]
    is_built_in = all(
        each.definition.is_built_in and each == each.definition() for each in namesakes
    )
    return {"algorithm": name} if not is_chosen or (namesakes and is_built_in) else {}


def with_hindsight(rule: Settings, read_off: Mapping[str, object]) -> Settings:
    """Live there is no instance to read parameters off. Empty if a command cannot give them."""
    if not rule or (read_off and (rule.get("algorithm") == "file" or None in read_off.values())):
        return {}
    return rule | {f"++algorithm.{name}": value for name, value in read_off.items()}


def live_command(job: Job, rule: Settings, stream: Settings) -> str:
    """`stream` has what the table does not tell, such as n or the period."""
    settings = {"experiment": "select", **rule, **stream}
    settings |= {key: value for key, value in _table_settings(job).items() if key not in stream}
    state, source = _state_name(job, settings), REQUESTS if "protocol" in stream else OFFERS
    return (
        f"To run it live: {job.command(settings | {'state': state})} < {source}\n"
        "The state file keeps every answer, so that a restart goes on with the budget that is left."
    )


def as_number(text: str) -> int | float | str:
    """The number, if one is written and a float keeps its digits. It then needs no quotes."""
    if text.isdecimal():
        return int(text)
    return float(text) if re.fullmatch(r"\d+\.\d+", text) and len(text) <= _FLOAT_DIGITS else text


def _table_settings(job: Job) -> Settings:
    (instance,) = job.instances
    capacities = [
        as_number(decimals.as_text(each.capacity_units, each.scale)) for each in instance.budgets
    ]
    settings = {"capacity": capacities if len(capacities) > 1 else capacities[0]}
    settings |= instance.reading | ({"fractional": True} if instance.fractional else {})
    if job.config["instance"].get("zone") is None:
        settings.pop("zone", None)  # the log's offset may be winter's, and the offers' summer's
    return settings | ({"seed": job.config["seed"]} if job.config["seed"] else {})


def _state_name(job: Job, settings: Settings) -> str:
    """The same for the same table and selector, wherever and however often the job ran."""
    path = Path(str(job.config["instance"].get("path", "offers")))
    selector = {key: value for key, value in settings.items() if key != "history"}
    if selector.get("algorithm") == "file":
        selector["algorithm.path"] = plain(kspjax.load_algorithm(selector["algorithm.path"]))
    digest = hashlib.sha256(repr((str(path.resolve()), selector)).encode()).hexdigest()
    words = re.findall(r"\w+", path.stem[:40])
    return "-".join(["live", *words, digest[:8]]) + ".state"
