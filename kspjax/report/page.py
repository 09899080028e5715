"""One HTML file with its data, style, script and images inside. `page.js` draws the tables."""

import base64
import json
import math
from collections import Counter
from collections.abc import Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from kspjax.report.backtests import BacktestEntry
from kspjax.report.entries import Entry, distinct, mean, stored
from kspjax.report.figures import grouped
from kspjax.report.looks import colour_of, is_own
from kspjax.report.stored_jobs import Job
from kspjax.results.labels import guarantee_marks, instance_label, shown_guarantee

_RESULT_KEYS = (
    "n", "orders", "exact", "seed", "opt", "opt_upper", "mean_value", "share", "share_low",
    "share_high", "ratio", "ratio_low", "ratio_high", "guarantee", "guarantee_condition",
    "guarantee_unmet", "parameters", "notes", "draws", "least_probability", "least_probability_low",
    "least_probability_high", "overflow_probability", "overflow_low", "overflow_high",
    "mean_overflow",
)  # fmt: skip
_JOB_KEYS = "experiment", "command", "versions", "device", "seconds", "objective"


class Picture(NamedTuple):
    title: str
    caption: str
    png: bytes


def page(
    entries: list[Entry],
    jobs: Sequence[Job],
    pictures: Sequence[Picture],
    backtests: Sequence[BacktestEntry] = (),
) -> str:
    job_numbers = {job.name: number for number, job in enumerate(jobs)}
    results = stored(entries)
    by_algorithm = grouped(distinct(results), lambda entry: entry.label)
    names = dict.fromkeys([*(e.label for e in entries), *(e.total.algorithm for e in backtests)])
    data = {
        "algorithms": list(map(_algorithm_row, by_algorithm.values())),
        "results": [_result_row(entry) | {"job": job_numbers[entry.job.name]} for entry in entries],
        "backtests": [_backtest_row(e) | {"job": job_numbers[e.job.name]} for e in backtests],
        "jobs": list(map(_job_row, jobs)),
        "looks": [[name, _look(name)] for name in names],
    }
    assets = Path(__file__).parent
    return Template((assets / "page.html").read_text("utf-8")).substitute(
        style=(assets / "page.css").read_text("utf-8"),
        script=(assets / "page.js").read_text("utf-8"),
        # With no "<" in it, no name can end the script element.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        counts=_counts(results, backtests, jobs),
        warning=_warning(jobs),
        figures="\n".join(map(_figure, pictures)),
    )


def _for_json(value: Any) -> Any:
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _look(name: str) -> dict[str, Any]:
    return {"colour": colour_of(name), "is_own": is_own(name)}


def _algorithm_row(best_first: list[Entry]) -> dict[str, Any]:
    worst = best_first[-1]
    return {
        "algorithm": worst.label,
        "results": len(best_first),
        "instances": len({entry.instance for entry in best_first}),
        "mean": mean(best_first),
        "share": worst.result.share,
        "ratio": _for_json(worst.result.ratio),
        "instance": instance_label(worst.result, worst.instance),
    }


def _result_row(entry: Entry) -> dict[str, Any]:
    row = {key: _for_json(getattr(entry.result, key)) for key in _RESULT_KEYS}
    swept = " ".join(f"{key}={value}" for key, value in entry.swept.items())
    row |= {"algorithm": entry.label, "instance": entry.instance, "swept": swept}
    row["is_batch"] = bool(entry.members)
    row["marks"] = ", ".join(guarantee_marks(entry.result))
    if entry.result.guarantee is not None:
        row["shown_guarantee"] = shown_guarantee(entry.result)
    if entry.rival is not None:
        row |= {"rival": entry.rival.label, "difference": entry.difference}
    return row


def _backtest_row(entry: BacktestEntry) -> dict[str, Any]:
    swept = " ".join(f"{key}={value}" for key, value in entry.swept.items())
    return entry.row() | {"parameters": entry.total.parameters, "swept": swept}


def _job_row(job: Job) -> dict[str, Any]:
    row = {key: job.record.get(key) for key in _JOB_KEYS}
    # The tables repeat what a plain evaluation printed, but not what the other experiments did.
    printed = None if row["experiment"] == "evaluate" else job.record.get("text")
    return row | {"name": job.name, "status": job.status, "problem": job.problem, "text": printed}


def _counts(entries: list[Entry], backtests: Sequence[BacktestEntry], jobs: Sequence[Job]) -> str:
    counts = {
        "job": len(jobs),
        "result": len(entries) + len(backtests),
        "algorithm": len({e.algorithm for e in entries} | {e.total.algorithm for e in backtests}),
        "instance": len({e.instance for e in entries} | {e.backtest.instance for e in backtests}),
    }
    return " · ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())


def _warning(jobs: Sequence[Job]) -> str:
    statuses = Counter(job.status for job in jobs if job.status != "finished")
    if not statuses:
        return ""
    listed = ", ".join(f"{count:,} {status}" for status, count in sorted(statuses.items()))
    return (
        f'<p class="warning">Not all <a href="#jobs">jobs</a> finished: {listed}. '
        "Only finished and interrupted jobs give numbers.</p>"
    )


def _figure(picture: Picture) -> str:
    title, source = escape(picture.title), base64.b64encode(picture.png).decode()
    return (
        f'<figure><h3>{title}</h3><img alt="{title}" src="data:image/png;base64,{source}">'
        f"<figcaption>{escape(picture.caption)}</figcaption></figure>"
    )
