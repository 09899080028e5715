"""The rows of a report: results from many jobs, under names that keep different things apart."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from kspjax.report.figures import grouped, mean_share
from kspjax.report.stored_jobs import Job
from kspjax.report.sweeps import leaves, swept_settings
from kspjax.results import Result
from kspjax.results.labels import algorithm_label, marked_name
from kspjax.results.pooling import pooled
from kspjax.support.statistics import Estimate

_SEED = "instance.seed"


@dataclass(eq=False)
class Entry:
    result: Result
    job: Job
    swept: dict[str, Any]
    instance: str = ""
    distinguishing: dict[str, Any] = field(default_factory=dict)  # parameters shown in the name
    rival: "Entry | None" = None  # the best other algorithm on the same orders, if it is ahead
    difference: Estimate | None = None
    members: Sequence["Entry"] = ()  # of a row that pools a batch

    @property
    def algorithm(self) -> str:
        return self.name_without(None)

    @property
    def label(self) -> str:
        return algorithm_label(self.result, self.algorithm)

    def name_without(self, parameter: str | None) -> str:
        shown = [f"{k}={_text(v)}" for k, v in self.distinguishing.items() if k != parameter]
        return f"{self.result.algorithm}({', '.join(shown)})" if shown else self.result.algorithm


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def mean(entries: Sequence[Entry]) -> float:
    return mean_share([entry.result for entry in entries])


def entries_of(jobs: Sequence[Job]) -> list[Entry]:
    """Each stored result, and the pooled rows of batches. The highest share comes first."""
    with_results = [job for job in jobs if job.results]
    entries = [
        Entry(result, job, swept)
        for job, swept in zip(with_results, swept_settings(with_results), strict=True)
        for result in job.results
    ]
    for namesakes in grouped(entries, lambda entry: entry.result.algorithm).values():
        _name_algorithms(namesakes)
    entries += _pooled_entries(entries)
    for namesakes in grouped(entries, lambda entry: marked_name(entry.result)).values():
        _name_instances(namesakes)
    entries.sort(key=lambda entry: -entry.result.share)
    for comparable in grouped(
        entries, lambda e: (e.result.instance_digest, e.result.seed)
    ).values():
        _pair(comparable)
    return entries


def stored(entries: Iterable[Entry]) -> list[Entry]:
    """Without the rows that pool others, so that nothing counts twice."""
    return [entry for entry in entries if not entry.members]


def pooled_where_possible(entries: Sequence[Entry]) -> list[Entry]:
    """Without the results that a pooled row among these stands for."""
    members = {member for entry in entries for member in entry.members}
    return [entry for entry in entries if entry not in members]


def distinct(entries: Iterable[Entry]) -> list[Entry]:
    """Once each. Jobs that differ in another rule's parameter repeat a rule's result."""

    def key(entry: Entry) -> tuple:
        result = entry.result
        return entry.label, entry.instance, result.share, result.share_low, result.share_high

    return [alike[0] for alike in grouped(entries, key).values()]


def _pooled_entries(entries: list[Entry]) -> list[Entry]:
    """Of each job's batches, and of jobs that differ only in the seed of their one instance."""
    rows = _pooled_within(grouped(entries, lambda entry: entry.job.name).values())
    single = [e for e in pooled_where_possible(entries + rows) if _SEED in e.swept]
    alike = grouped(single, lambda entry: tuple(_without_seed(entry.swept).items()))
    across_jobs = _pooled_within(alike.values())
    for row in across_jobs:
        row.swept = _without_seed(row.swept)
        jobs = ", ".join(dict.fromkeys(member.job.name for member in row.members))
        row.result.notes.append(f"pooled over the jobs {jobs}")
    return rows + across_jobs


def _without_seed(swept: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in swept.items() if key != _SEED}


def _pooled_within(groups: Iterable[list[Entry]]) -> list[Entry]:
    rows = []
    for group in groups:
        by_result = {id(entry.result): entry for entry in group}
        for row in pooled([entry.result for entry in group]):
            members = [by_result[id(result)] for result in row.pooled_from]
            shown = members[0].distinguishing.items()
            common = {k: v for k, v in shown if all(m.distinguishing.get(k) == v for m in members)}
            rows.append(replace(members[0], result=row, distinguishing=common, members=members))
    return rows


def _name_instances(namesakes: list[Entry]) -> None:
    is_ambiguous = len({entry.result.instance_digest for entry in namesakes}) > 1
    for entry in namesakes:
        suffix = f" #{entry.result.instance_digest[:8]}" if is_ambiguous else ""
        entry.instance = marked_name(entry.result) + suffix


def _name_algorithms(namesakes: list[Entry]) -> None:
    """A default that follows the instance, such as a sample size for its k, is no difference."""
    chosen: dict[Entry, dict[str, Any]] = {}
    for own in grouped(namesakes, lambda entry: entry.job.name).values():
        chosen |= dict.fromkeys(own, _chosen_parameters(own))
    set_somewhere = {key for parameters in chosen.values() for key in parameters}
    differing = _differing(entry.result.parameters for entry in namesakes)
    # A default that another job spells out makes the same rule, so it gets the same name.
    spelled = [(entry.result.parameters, dict(own)) for entry, own in chosen.items() if own]
    for entry in (entry for entry, own in chosen.items() if not own):
        chosen[entry] = next(
            (own for whole, own in spelled if whole == entry.result.parameters), {}
        )
    _distinguish(namesakes, [key for key in differing if key in set_somewhere], chosen.__getitem__)
    # Whatever the configuration says, two rules under one name on one instance need telling apart.
    for alike in grouped(namesakes, lambda entry: entry.algorithm).values():
        by_instance = grouped(alike, lambda entry: entry.result.instance_digest).values()
        keys = [key for own in by_instance for key in _differing(e.result.parameters for e in own)]
        _distinguish(alike, keys, lambda entry: entry.result.parameters)


def _chosen_parameters(one_job: list[Entry]) -> dict[str, Any]:
    record, parameters = one_job[0].job.record, one_job[0].result.parameters
    keys = parameters.keys() - set(_differing(entry.result.parameters for entry in one_job))
    given = dict(leaves(record.get("config", {}).get("algorithm")))
    # A search or a stored algorithm sets parameters that the configuration does not show.
    if record.get("experiment") == "evaluate" and "path" not in given:
        keys &= {part for key in given if given[key] is not None for part in key.split(".")}
    return {key: value for key, value in parameters.items() if key in keys}


def _differing(records: Iterable[dict[str, Any]]) -> list[str]:
    """Keys that have more than one value among the records that hold them."""
    first: dict[str, Any] = {}
    pairs = (pair for record in records for pair in record.items())
    return list(dict.fromkeys(key for key, value in pairs if first.setdefault(key, value) != value))


def _distinguish(
    entries: list[Entry], keys: list[str], parameters_of: Callable[[Entry], dict[str, Any]]
) -> None:
    for entry in entries:
        own = parameters_of(entry)
        entry.distinguishing |= {key: own[key] for key in keys if key in own}


def _pair(best_first: list[Entry]) -> None:
    leaders: list[Entry] = []
    for entry in best_first:
        leader = next((e for e in leaders if e.result.shares_orders_with(entry.result)), None)
        if leader is None:
            leaders.append(entry)
        elif leader.algorithm != entry.algorithm:
            entry.rival, entry.difference = leader, entry.result.minus(leader.result)
