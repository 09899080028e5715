"""Between what people type and what Hydra's grammar takes."""

import os
import re
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from kspjax.command.parsing import quoting
from kspjax.errors import InputError

Settings = dict[str, Any]  # data by key; a key may start with Hydra's ++ or ~

_DIRECTORY_KEYS = {"out", "hydra.run.dir", "hydra.sweep.dir"}
_PATH_KEYS = {"instance.path", "algorithm.path", "runs", *_DIRECTORY_KEYS}
_PATH_KEYS |= {"state", "history", "announced"}
_TEXT_KEYS = {"value", "weight", "id", "time", "features", "sheet", "delimiter", "capacity"}
_TEXT_KEYS |= {"category", "categories", "counted", "zone", "max_gap"}
_LIST_KEYS = {"runs", "weight", "features", "capacity", "categories", "counted", "time"}
GROUPS = ("experiment", "algorithm", "instance", "tracking")  # as the help lists them
_BOOKKEEPING_KEYS = {"out", "tracking", "compilation_cache"}
_FLAGS_WITH_A_PATH = ("--config-dir", "-cd", "--config-path", "-cp", "--config-name", "-cn")
# With inner quotes, an interpolation or a sweep's function, the user is speaking to Hydra.
_HYDRA_SYNTAX = re.compile(r"""(.*,)?(['"]).*\2(,.*)?|.*\$\{.*|""", re.DOTALL)
_SWEEP_FUNCTION = re.compile(r"(choice|range)\(.*\)")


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
    if _is_hard_on_hydra(overrides):
        overrides.append("hydra.output_subdir=null")
    return (_deferred(overrides) if is_sweep else overrides) + flags


def command_line(arguments: list[str]) -> str:
    return " ".join(["kspjax", *map(quoting.for_the_shell, arguments)])


def shown_path(path: Path) -> str:
    """From the working directory, unless it is elsewhere or would then be taken for a home."""
    relative = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    return str(path.absolute()) if relative.startswith("~") else relative


def typed(key: str, value: object) -> str:
    """The plainest argument that gives a single run this value, in which text stays text."""
    if key.startswith("~"):
        return key
    override = f"{key}={quoting.written(value)}"
    return (
        _plainest(override, value, quoting.escaped(value)) if isinstance(value, str) else override
    )


def as_typed(override: str) -> str:
    """The plainest argument that means what an override meant to Hydra, interpolations too."""
    key, value = override.partition("=")[0], _value(override)
    if _value(_quoted(override, is_sweep=False)) != value:  # a sweeper wrote a b as a\ b
        override = f"{key}={quoting.written(value, escape=str)}"
    return _plainest(override, value) if isinstance(value, str) else override


def _plainest(override: str, *texts: str) -> str:
    """The first text that means the same without inner quotes, whatever files exist."""
    key, meant = override.partition("=")[0], _value(override)
    for bare in (f"{key}={text}" for text in texts):
        if all(_value(quote(bare, is_sweep=False)) == meant for quote in (_quoted, _by_its_form)):
            return bare
    return override


def _value(override: str) -> object:
    try:
        parsed = OverridesParser.create().parse_override(override)
    except HydraException:
        return None
    return None if parsed.is_sweep_override() else parsed.value()


def _is_hard_on_hydra(overrides: list[str]) -> bool:
    """Hydra expands a ${...} in the name of the directory where it saves its own files."""
    directories = (each for each in overrides if each.partition("=")[0] in _DIRECTORY_KEYS)
    return "${" in str(Path.cwd()) or any("\\${" in each for each in directories)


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
    key, _, text = override.partition("=")
    if key.lstrip("+") in _PATH_KEYS and os.path.exists(text):  # noqa: PTH110 (Path's can raise)
        return f"{key}={quoting.written(text)}"
    return _by_its_form(override, is_sweep)


def _by_its_form(override: str, is_sweep: bool) -> str:
    written_key, _, text = override.partition("=")
    key = written_key.lstrip("+")
    name = key.removeprefix("instance.")
    if key in _PATH_KEYS:
        write, split = quoting.typed_path, quoting.split
    elif name == "capacity":
        write, split = quoting.typed_amount, quoting.split_amounts
    elif name in _TEXT_KEYS:
        write, split = quoting.typed_name, quoting.split
    else:
        return override
    is_swept = is_sweep and key not in _DIRECTORY_KEYS

    def is_for_hydra(part: str) -> bool:
        return bool(_HYDRA_SYNTAX.fullmatch(part) or (is_swept and _SWEEP_FUNCTION.fullmatch(part)))

    def value(part: str) -> str:
        if name in _LIST_KEYS and (entries := quoting.listed(part)) is not None:
            return quoting.typed_list(split(entries), write)
        return part if is_for_hydra(part) else write(part)

    if quoting.listed(text) is None and is_for_hydra(text):
        return override
    return f"{written_key}={','.join(map(value, split(text) if is_swept else [text]))}"
