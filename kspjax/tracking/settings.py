"""The keys of `conf/tracking`, checked before a job starts."""

import math
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from kspjax.errors import InputError

MODES = ("offline", "online", "none")
# W&B's own limits. Asking it would cost each job a second of imports.
_NOT_IN_PROJECT, _LONGEST_PROJECT, _LONGEST_TAG = "/\\#?%:", 128, 64


class Settings(NamedTuple):
    mode: str = "offline"
    project: str = "kspjax"
    entity: str | None = None
    group: str | None = None
    tags: tuple[str, ...] = ()
    timeout: float = 60.0


def checked(settings: Mapping[str, Any]) -> Settings:
    for key in settings:
        if key not in Settings._fields:
            raise InputError(f"tracking has no key {key!r}; it has {', '.join(Settings._fields)}")
    given = Settings(**{key: value for key, value in settings.items() if value is not None})
    if given.mode not in MODES:
        raise InputError(f"tracking.mode must be one of {', '.join(MODES)}, not {given.mode!r}")
    if type(given.timeout) not in (int, float) or not 0 < given.timeout < math.inf:
        raise InputError(f"tracking.timeout must be a positive number, not {given.timeout!r}")
    tags: Any = [given.tags] if isinstance(given.tags, str | int | float) else given.tags
    if not isinstance(tags, list | tuple):
        raise InputError(f"tracking.tags must be a list, such as [a,b], not {tags!r}")
    is_named = settings.get("project") not in (None, "")
    project = given.project if is_named else os.environ.get("WANDB_PROJECT") or Settings().project
    chosen = Settings(
        mode="none" if os.environ.get("WANDB_MODE") == "disabled" else given.mode,
        project=str(project),
        entity=None if given.entity is None else str(given.entity),
        group=None if given.group is None else str(given.group),
        tags=tuple(map(str, tags)),
        timeout=min(given.timeout, 1e6),  # a thread cannot wait for arbitrarily long
    )
    if chosen.mode != "none":
        _check_project(chosen.project, "tracking.project" if is_named else "WANDB_PROJECT")
        _check_tags(chosen.tags)
    return chosen


def _check_project(project: str, source: str) -> None:
    if len(project) > _LONGEST_PROJECT or set(project) & set(_NOT_IN_PROJECT):
        raise InputError(
            f"{source} is {project!r}, but W&B takes at most {_LONGEST_PROJECT} characters, and "
            f"none of {' '.join(_NOT_IN_PROJECT)}; a team goes in tracking.entity"
        )


def _check_tags(tags: tuple[str, ...]) -> None:
    for tag in tags:
        if not 0 < len(tag) <= _LONGEST_TAG:
            raise InputError(
                f"tracking.tags holds {tag!r}, but W&B takes 1 to {_LONGEST_TAG} characters a tag"
            )
