"""What the comments in `conf/` say about each file and key, for the help and the manual."""

import re
from importlib.resources import files
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from kspjax.command.parsing.quoting import written

_COMMENTED_KEY = re.compile(r"^(\w+):.*?  # (.*)$", re.MULTILINE)


class Description(NamedTuple):
    summary: str  # the file's first comment
    details: str  # the comments right below it
    meanings: dict[str, str]  # the comment after each key


def conf_file(name: str) -> Path:
    """The installed file for a name such as `algorithm/virtual`. It may not exist."""
    return Path(str(files("kspjax.conf"))) / f"{name}.yaml"


def options(group: str) -> list[str]:
    return sorted(path.stem for path in conf_file(group).with_suffix("").glob("*.yaml"))


def described(name: str) -> Description:
    path = conf_file(name)
    text = path.read_text(encoding="utf-8") if path.exists() else ""
    header = takewhile(lambda line: line.startswith("#"), text.splitlines())
    comments = [line.removeprefix("# ") for line in header if "@package" not in line]
    summary, *details = comments or [""]
    return Description(summary, " ".join(details), dict(_COMMENTED_KEY.findall(text)))


def as_typed(value: Any) -> str:
    """A configured value as on the command line, with each function replaced by its name."""
    return written(_by_name(value), str)  # texts from a configuration are escaped already


def _by_name(value: Any) -> Any:
    if isinstance(value, dict) and "_target_" in value:
        return value["_target_"].rpartition(".")[2]
    if isinstance(value, dict):
        return {key: _by_name(each) for key, each in value.items()}
    return list(map(_by_name, value)) if isinstance(value, list) else value
