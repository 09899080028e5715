"""What each rule earns on ordinary instances, against its worst ratio found."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

import kspjax
from kspjax import Results
from kspjax.algorithms import patient
from kspjax.command.job import Job
from kspjax.report.style import INK, distinct_colours, legend_below, literal, new_figure
from kspjax.results.labels import algorithm_label
from kspjax.search.frontier import Standing
from kspjax.support import storage
from kspjax.support.terminal import paragraph, ratio, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TICKS = (20, 10, 6, 5, 4, 3.5, 3)
_GREY = "#6b7785"


def run(job: Job) -> None:
    found = kspjax.frontier(job.algorithms, **job.arguments_for(kspjax.frontier))
    found.sort(key=lambda standing: standing.ratio)
    results = Results(result for each in found for result in (*each.ordinary, each.worst))
    job.save_results(results)
    rows = [_row(standing) for standing in found]
    cells = [list(row.values()) for row in rows]
    storage.write_atomically(job.path("frontier.csv"), storage.csv_text(list(rows[0]), cells))
    job.say(_table(found))
    job.save_figure("frontier.png", _figure(found))
    job.say(
        paragraph(
            f"A worst ratio found is a measurement at n = {found[0].worst.n:,}, not a guarantee: "
            "worse instances may exist, and only the low end of its interval is a lower bound on "
            "the worst case. The ordinary share is the mean over five generated instances of "
            "n = 500."
        )
    )
    if job.switch("quick"):
        job.say("With quick=false every rule faces the whole adversary, for a minute or two each.")
    job.say_files()


def _row(standing: Standing) -> dict[str, Any]:
    worst = standing.worst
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
    }


def _table(found: list[Standing]) -> str:
    header = "algorithm", "found by", "worst ratio found", "95% interval", "ordinary share"
    rows = [
        (
            algorithm_label(each.worst),
            "search" if each.searched else "library",
            ratio(each.ratio),
            f"{ratio(each.worst.ratio_low)}-{ratio(each.worst.ratio_high)}",
            f"{each.ordinary_share:.4f}",
        )
        for each in found
    ]
    return table(header, rows, text_columns=2)


def _figure(found: list[Standing]) -> "Figure":
    """The axis is even in the worst share, so that rules with no bounded ratio fit on it too."""
    figure, axes = new_figure(size=(8.4, 5.2))
    edge = max(1 / math.e, *(each.worst.share for each in found))
    shares = np.linspace(0, 1 / math.e, 50)
    axes.fill_between(shares, np.sqrt(1 - shares), 1.02, color=_GREY, alpha=0.1, lw=0)
    axes.plot(
        shares,
        np.sqrt(1 - shares),
        "--",
        color=_GREY,
        lw=1.2,
        label="limit on uncorrelated: √(1 - 1/ratio)",
    )
    axes.axvline(1 / math.e, color=_GREY, lw=1.2, ls=":", label="no ratio is below e as n grows")

    curve = [each for each in found if each.algorithm.definition is patient]
    others = [each for each in found if each.algorithm.definition is not patient]
    _draw_curve(axes, sorted(curve, key=lambda each: each.algorithm.parameters["caution"]))
    _draw_rules(axes, others)
    ends = [(each.ordinary_share, each.worst.share_low, each.worst.share_high) for each in found]
    axes.hlines(*np.transpose(ends), color=INK, lw=0.8, zorder=3, label="95% interval")

    ticks = [0, *(1 / tick for tick in _TICKS), 1 / math.e]
    axes.set_xticks(ticks, ["∞", *map(str, _TICKS), "e"])
    axes.set(
        xlim=(-0.012, edge + 0.012), ylim=(0, 1.02), ylabel="share earned on ordinary instances"
    )
    axes.set_xlabel(f"worst ratio found at n = {found[0].worst.n:,} (safer to the right)")
    axes.set_title("Five ordinary instances of n = 500, against each rule's worst", size=11)
    legend_below(figure)
    return figure


def _draw_curve(axes: Any, curve: list[Standing]) -> None:
    if not curve:
        return
    points = [(each.worst.share, each.ordinary_share) for each in curve]
    axes.plot(*zip(*points, strict=True), "o-", color=INK, lw=2, label="patient, by caution")
    for each, point in zip(curve, points, strict=True):
        caution = f"{each.algorithm.parameters['caution']:g}"
        axes.annotate(caution, point, (0, -15), textcoords="offset points", ha="center", size=9)


def _draw_rules(axes: Any, rules: list[Standing]) -> None:
    colours = distinct_colours(each.worst.algorithm for each in rules)
    labelled: list[tuple[float, float]] = []
    for each in sorted(rules, key=lambda each: -each.ordinary_share):
        x, y, colour = each.worst.share, each.ordinary_share, colours[each.worst.algorithm]
        axes.plot(x, y, "o", color=colour)
        height = y
        for other_x, other_y in labelled:  # a name goes below those that it would cover
            if abs(x - other_x) < 0.07 and abs(height - other_y) < 0.03:
                height = other_y - 0.03
        labelled.append((x, height))
        name = literal(algorithm_label(each.worst), 32)
        axes.text(x + 0.004, height - 0.004, name, color=colour, size=9, va="center")
