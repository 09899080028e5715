"""Between what people type and what Hydra's grammar takes."""

import os
import re

from hydra.core.override_parser.overrides_parser import OverridesParser

from kspjax.command import quoting
from kspjax.errors import InputError

_DIRECTORY_KEYS = {"out", "hydra.run.dir", "hydra.sweep.dir"}
_PATH_KEYS = {"instance.path", "algorithm.path", "runs", "state", *_DIRECTORY_KEYS}
_TEXT_KEYS = {"value", "weight", "id", "time", "features", "sheet", "delimiter", "capacity"}
_TEXT_KEYS |= {"category", "categories", "counted", "zone"}
_LIST_KEYS = {"runs", "weight", "features", "capacity", "categories", "counted", "time"}
GROUPS = ("algorithm", "experiment", "instance", "tracking")
_BOOKKEEPING_KEYS = {"out", "tracking", "compilation_cache"}
_FLAGS_WITH_A_PATH = ("--config-dir", "-cd", "--config-path", "-cp")
# Inner quotes, a sweep's function or an interpolation: the user is speaking to Hydra.
_HYDRA_SYNTAX = re.compile(r"""(.*,)?(['"]).*\2(,.*)?|(choice|range)\(.*\)|.*\$\{.*|""")


def is_about_the_work(key: str) -> bool:
    """False for a key or an override that cannot change a result."""
    return re.split(r"[.=]", key.lstrip("+~"))[0] not in _BOOKKEEPING_KEYS


def for_hydra(arguments: list[str]) -> list[str]:
    """Flags may stand anywhere, and paths and column names reach the program as typed."""
    is_sweep = bool({"-m", "--multirun", "hydra.mode=MULTIRUN"} & set(arguments))
    overrides, flags = [], []
    for before, argument in zip(["", *arguments], arguments, strict=False):
        if re.match(r"~|[^-].*=", argument) and before not in _FLAGS_WITH_A_PATH:
            _check(argument)
            overrides.append(_quoted(argument, is_sweep))
        else:
            flags.append(argument)
    if {"-m", "--multirun"} & set(flags) and {"--cfg", "-c", "--info", "-i"} & set(flags):
        raise InputError("--cfg and --info describe one job, so leave out -m")
    return (_deferred(overrides) if is_sweep else overrides) + flags


def as_typed(override: str) -> str:
    """The override without the inner quotes that a single run would add again."""
    plain = re.sub(r"^([^=]*=)'(.*)'$", r"\1\2", override)
    return plain if _quoted(plain, is_sweep=False) == override else override


def _check(override: str) -> None:
    """Hydra would merge a list of options into one, and lets a job lose keys that it needs."""
    choice = re.fullmatch(rf"({'|'.join(GROUPS)})=(null|\[.*)", override)
    if choice and not override.startswith("algorithm=["):
        raise InputError(f"{choice[1]} takes one name; for several, write -m {choice[1]}=a,b")
    if removal := re.fullmatch(r"~(\w+)(=.*)?", override):
        raise InputError(f"{removal[1]} cannot be removed; give it another value")


def _deferred(overrides: list[str]) -> list[str]:
    """Keeps fixed keys from Hydra's first composition, which has a swept group at its default.

    A sweep of one value is skipped there, and gives each job the override as it was typed.
    """
    parsed = OverridesParser.create().parse_overrides(overrides)
    swept = {each.key_or_group for each in parsed if each.is_sweep_override()} & set(GROUPS)
    if "experiment" in swept:  # it chooses the other groups, and brings keys of its own
        swept |= {*GROUPS, ""}
    has_sweeper = any(each.key_or_group == "hydra/sweeper" for each in parsed)
    deferred = []
    for override, each in zip(overrides, parsed, strict=True):
        key, _, text = override.partition("=")
        group = key.partition(".")[0] if "." in key else ""
        is_setting = re.fullmatch(r"[\w.]+", key) and key not in (*GROUPS, "out", "seed")
        if not (is_setting and group in swept and text) or each.is_sweep_override():
            deferred.append(override)
        elif has_sweeper and group:  # Optuna's choices can be neither lists nor quoted
            deferred.append(f"++{override}")
        else:
            deferred.append(f"{key}=choice({text})")
    return deferred


def _quoted(override: str, is_sweep: bool) -> str:
    written_key, _, text = override.partition("=")
    key = written_key.lstrip("+")
    is_path, name = key in _PATH_KEYS, key.removeprefix("instance.")
    if not (is_path or name in _TEXT_KEYS):
        return override
    if is_path and os.path.exists(text):  # noqa: PTH110 (Path raises for a long text)
        return f"{written_key}={quoting.literal(text, is_path)}"
    if quoting.listed(text) is None and _HYDRA_SYNTAX.fullmatch(text):
        return override
    split = quoting.split_amounts if name == "capacity" else quoting.split

    def value(typed: str) -> str:
        if name in _LIST_KEYS and (entries := quoting.listed(typed)) is not None:
            return quoting.literal_list(split(entries), is_path)
        return typed if _HYDRA_SYNTAX.fullmatch(typed) else quoting.literal(typed, is_path)

    values = split(text) if is_sweep and key not in _DIRECTORY_KEYS else [text]
    return f"{written_key}={','.join(map(value, values))}"
