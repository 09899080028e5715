"""Writes configuration.md from the keys and comments in `conf/`.

python docs/reference/make_configuration.py
"""

import re
from pathlib import Path

import yaml

from kspjax.command.parsing.descriptions import as_typed, conf_file, described, options

PAGE = Path(__file__).with_name("configuration.md")
OPENING = """\
# Configuration keys

<!-- Written by make_configuration.py. Edit the comments in conf/, and run it again. -->

The `kspjax` command is configured by [Hydra](https://hydra.cc) from the files in `conf/`. A job has
one choice from each of four groups: `experiment`, `algorithm`, `instance` and `tracking`. Each
choice brings its own keys, and any key can be set on the command line:

```bash
kspjax experiment=tune algorithm=optimistic instance=top_k instance.k=2 steps=100
```

Add `--help` to a command to see its keys. A default of `null` means that the key is not set, and
`???` that you must set it. A key that would have no effect on the job is refused.
"""
# Each group's heading, and what stands before its keys on the command line.
GROUPS = {
    "experiment": ("Experiments", ""),
    "algorithm": ("Algorithms", "algorithm."),
    "instance": ("Instances", "instance."),
    "tracking": ("Tracking", "tracking."),
    "hydra/launcher": ("Launchers", "hydra.launcher."),
    "hydra/sweeper": ("Sweepers", "hydra.sweeper."),
}
NOT_SETTINGS = {"_target_", "defaults", "experiment", "hydra"}


def page() -> str:
    parts = [OPENING, "## Every job\n", _table(_rows("config"))]
    for group, (heading, prefix) in GROUPS.items():
        parts.append(f"## {heading}\n")
        for option in options(group):
            name = f"{group}/{option}"
            summary, details, _ = described(name)
            parts += [f"### `{group}={option}`\n", _as_markdown(f"{summary} {details}") + "\n"]
            parts.append(_table(_rows(name, prefix)))
    return "\n".join(filter(None, parts))


def _rows(name: str, prefix: str = "") -> list[str]:
    settings = yaml.safe_load(conf_file(name).read_text(encoding="utf-8"))
    meanings, rows = described(name).meanings, []
    for entry in settings.get("defaults", []):
        if entry == "/fresh":
            rows += _rows("fresh")
        elif isinstance(entry, dict):
            ((choice, option),) = entry.items()
            group = choice.removeprefix("override /")
            if group in GROUPS and option is not None:
                rows.append(f"| `{group}` | `{option}` | One of the {_link(group)} |")
    for key, value in settings.items():
        if key not in NOT_SETTINGS:
            default = "???" if value == "???" else as_typed(value)
            if key not in meanings:
                raise ValueError(f"{key} in conf/{name}.yaml needs a comment with its meaning")
            rows.append(f"| `{prefix}{key}` | `{default}` | {_as_markdown(meanings[key])} |")
    return rows


def _link(group: str) -> str:
    heading = GROUPS[group][0].lower()
    return f"[choices of `{group}`](#{heading})"


def _table(rows: list[str]) -> str:
    return "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *rows, ""]) if rows else ""


def _as_markdown(comment: str) -> str:
    """Lists and records become code, and the path of a page becomes a link."""
    if "`" not in comment:
        comment = re.sub(r"\{[^{}]*\}|\[\S*\]", r"`\g<0>`", comment)
    return re.sub(r"docs/(\S+\.md)", r"[\1](../\1)", comment).strip()


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
