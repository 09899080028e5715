"""Works out which settings a set of jobs varies."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from kspjax.report.stored_jobs import Job

_IRRELEVANT = ("tracking", "hydra", "out", "compilation_cache")
Column = list[Any]  # a value for each job, None where the job has no such setting


def swept_settings(jobs: Sequence[Job]) -> list[dict[str, Any]]:
    """For each job, its value of every setting that differs between the jobs."""
    configs = list(map(_settings, jobs))
    typed = [_overrides(job) for job in jobs]
    swept: dict[str, Column] = {}
    for key in _keys(typed):
        # The configuration has the right type, and the default for a job that gave no value.
        pairs = zip(configs, typed, strict=True)
        column = [config.get(key, _parsed(own.get(key))) for config, own in pairs]
        if all(isinstance(value, str | None) for value in column):  # a choice, as of a column
            are_null = [own.get(key) == "null" for own in typed]
            column = ["null" if null else was for was, null in zip(column, are_null, strict=True)]
        if len(set(column) - {None}) > 1:
            swept[key] = column
    # Choosing another algorithm changes many keys at once; those are not swept themselves.
    for key in sorted(_keys(configs), key=lambda key: not key.endswith("_target_")):
        column = [config.get(key) for config in configs]
        if not _follows_from(column, list(swept.values())):
            swept[key] = column
    return [
        {key: column[index] for key, column in swept.items() if column[index] is not None}
        for index in range(len(jobs))
    ]


def leaves(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted keys with their values. A list is one value, as text."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield from leaves(value, f"{path}.{key}" if path else str(key))
    else:
        yield path, json.dumps(node) if isinstance(node, list) else node


def _settings(job: Job) -> dict[str, Any]:
    config = job.record.get("config", {})
    if job.record.get("experiment") == "adversary" and config.get("instance") and job.results:
        config = config | {"n": job.results[0].n}  # it kept the instance's own
    return dict(leaves(config))


def _overrides(job: Job) -> dict[str, str]:
    pairs = (str(override).partition("=") for override in job.record.get("overrides", []))
    return {key.lstrip("+~"): value for key, _, value in pairs}


def _parsed(text: str | None) -> Any:
    try:
        value = json.loads(text or "null")
    except ValueError:
        return text
    return text if isinstance(value, list | dict) else value


def _keys(records: Sequence[dict[str, Any]]) -> list[str]:
    keys = dict.fromkeys(key for record in records for key in record)
    return [key for key in keys if key.replace("/", ".").partition(".")[0] not in _IRRELEVANT]


def _follows_from(column: Column, known: list[Column]) -> bool:
    seen: dict[tuple[Any, ...], Any] = {}
    return all(
        value is None or seen.setdefault(tuple(others), value) == value
        for value, *others in zip(column, *known, strict=True)
    )
