"""What each rule earns on ordinary instances, against its worst ratio found."""

from typing import Any

import kspjax
from kspjax import Result, Results
from kspjax.algorithms import guarded
from kspjax.command.job import Job
from kspjax.results.labels import LIMIT, algorithm_label, shown_guarantee
from kspjax.search.frontier import Standing
from kspjax.support import storage
from kspjax.support.terminal import paragraph, ratio, spans, table

from .adversary import about_left_out
from .frontier_figure import frontier_figure


def run(job: Job) -> None:
    found = kspjax.frontier(job.algorithms, **job.arguments_for(kspjax.frontier))
    found.sort(key=lambda standing: (standing.ratio, standing.found.result.ratio))
    job.save_results(Results(result for each in found for result in _results(each)))
    rows = [_row(standing) for standing in found]
    cells = [list(row.values()) for row in rows]
    storage.write_atomically(job.path("frontier.csv"), storage.csv_text(list(rows[0]), cells))
    job.say(_table(found))
    covered = spans(sorted({n for each in found for n in each.found.covered}))
    job.save_figure("frontier.png", frontier_figure(found, covered))
    has_guarded = any(each.algorithm.definition is guarded for each in found)
    job.say(
        paragraph(
            f"A worst ratio found is a measurement, not a guarantee. It covers n = {covered}: "
            "worse instances may exist, and only the low end of its interval is a lower bound on "
            "the worst case. The share is the mean over five ordinary instances of n = 500. "
            "Each bound is the guarantee at the n of the ratio before it: * holds only as n grows, "
            "? is declared, and ! is not met." + " That of guarded is not refereed." * has_guarded
        )
    )
    for each in found:
        if each.found.left_out:
            job.say(paragraph(about_left_out(each.found)))
    if job.switch("quick"):
        job.say("With quick=false every rule faces the whole adversary, for a minute or so each.")
    job.say_files()


def _results(standing: Standing) -> list[Result]:
    at_n = standing.found.result
    return [*standing.ordinary, at_n, *([] if standing.worst is at_n else [standing.worst])]


def _row(standing: Standing) -> dict[str, Any]:
    worst, at_n = standing.worst, standing.found.result
    return {
        "algorithm": worst.algorithm,
        "worst_ratio": worst.ratio,
        "worst_ratio_low": worst.ratio_low,
        "worst_ratio_high": worst.ratio_high,
        "ordinary_share": standing.ordinary_share,
        "guarantee": worst.guarantee,
        "hindsight": worst.hindsight,
        "searched": standing.searched,
        "n": worst.n,
        "covered_n": spans(standing.found.covered),
        "largest_n": at_n.n,
        "ratio_at_largest_n": at_n.ratio,
        "ratio_at_largest_n_low": at_n.ratio_low,
        "ratio_at_largest_n_high": at_n.ratio_high,
        "guarantee_at_largest_n": at_n.guarantee,
    }


def _table(found: list[Standing]) -> str:
    at_n = f"at n={found[0].found.result.n}"
    header = (
        "algorithm",
        "found by",
        "share",
        at_n,
        "bound",
        "worst",
        "95% interval",
        "its n",
        "bound",
    )
    rows = [
        (
            algorithm_label(each.worst),
            "search" if each.searched else "library",
            f"{each.ordinary_share:.4f}",
            ratio(each.found.result.ratio),
            _guarantee(each.found.result),
            ratio(each.ratio),
            f"{ratio(each.worst.ratio_low)}-{ratio(each.worst.ratio_high)}",
            f"{each.worst.n:,}",
            _guarantee(each.worst),
        )
        for each in found
    ]
    return table(header, rows, text_columns=2)


def _guarantee(result: Result) -> str:
    if result.guarantee is None:
        return "-"
    mark = "?" if result.guarantee_declared else "*" if result.guarantee_condition == LIMIT else ""
    return shown_guarantee(result) + mark + "!" * result.guarantee_unmet
