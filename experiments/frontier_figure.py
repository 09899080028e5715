"""The frontier: a panel for the largest n, and one for the worst over all n that were searched."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kspjax import Result
from kspjax.algorithms import guarded, patient
from kspjax.algorithms.presets import guarded_by_floor
from kspjax.report.style import INK, distinct_colours, legend_below, literal, new_figure
from kspjax.results.labels import AT_THIS_N, algorithm_label
from kspjax.search.frontier import Standing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TICKS = (20, 10, 6, 5, 4, 3.5, 3)
_GREY, _GUARDED = "#6b7785", "#0b62c4"
_BESIDE = {"textcoords": "offset points", "size": 9}


class _Point(NamedTuple):
    """The horizontal axis is even in the worst share, so that unbounded ratios fit on it too."""

    standing: Standing
    worst: Result
    proven: float | None  # the share, at every n of the panel

    @classmethod
    def of(cls, standing: Standing, worst: Result, covered: Sequence[Result]) -> "_Point":
        shares = [
            1 / each.guarantee
            for each in covered
            if each.guarantee and each.guarantee_condition == AT_THIS_N
            if not each.guarantee_declared
        ]
        return cls(standing, worst, min(shares) if len(shares) == len(covered) else None)

    @property
    def place(self) -> tuple[float, float]:
        return self.worst.share, self.standing.ordinary_share


def frontier_figure(found: Sequence[Standing], covered: str) -> "Figure":
    """`covered` names the n that were searched."""
    at_n = [_Point.of(each, each.found.result, [each.found.result]) for each in found]
    panels = {f"At n = {at_n[0].worst.n:,}": at_n}
    if any(each.found.small for each in found):
        panels[f"The worst over n = {covered}"] = [
            _Point.of(each, each.worst, [own.result for own in (each.found, *each.found.small)])
            for each in found
        ]
    size = 1 + 6 * len(panels), 5.6
    figure, (row,) = new_figure(1, len(panels), size, squeeze=False, sharey=True)
    edge = max(1 / math.e, *(point.worst.share for point in at_n))
    for axes, (title, points) in zip(row, panels.items(), strict=True):
        _draw_panel(axes, points)
        axes.set(xlim=(-0.012, edge + 0.012), ylim=(0, 1.04))
        axes.set_title(title, size=11)
    row[0].set_ylabel("share of the optimum earned on ordinary instances of n = 500")
    legend_below(figure)
    return figure


def _draw_panel(axes: Any, points: list[_Point]) -> None:
    shares = np.linspace(0, 1 / math.e, 50)
    axes.fill_between(shares, np.sqrt(1 - shares), 1.04, color=_GREY, alpha=0.1, lw=0)
    label = "limit on uncorrelated: √(1 - 1/ratio)"
    axes.plot(shares, np.sqrt(1 - shares), "--", color=_GREY, lw=1.2, label=label)
    axes.axvline(1 / math.e, color=_GREY, lw=1.2, ls=":", label="no ratio is below e as n grows")

    settings = [guarded(), *guarded_by_floor()]
    by_caution = [each for each in points if each.standing.algorithm.definition is patient]
    by_floor = [each for each in points if each.standing.algorithm in settings]
    _draw_patient(axes, by_caution)
    _draw_guarded(axes, by_floor)
    on_curves = {each.worst.algorithm for each in by_caution + by_floor}
    _draw_rules(axes, [each for each in points if each.worst.algorithm not in on_curves])
    ends = [(each.place[1], each.worst.share_low, each.worst.share_high) for each in points]
    axes.hlines(*np.transpose(ends), color=INK, lw=0.8, zorder=3, label="95% interval")

    ticks = [0, *(1 / tick for tick in _TICKS), 1 / math.e]
    axes.set_xticks(ticks, ["∞", *map(str, _TICKS), "e"])
    axes.set_xlabel("worst ratio: the optimum over the mean value taken (safer to the right)")


def _draw_patient(axes: Any, points: list[_Point]) -> None:
    if not points:
        return
    cautions = {each.standing.algorithm.parameters["caution"]: each.place for each in points}
    places = np.transpose([cautions[caution] for caution in sorted(cautions)])
    axes.plot(*places, "o-", color=INK, lw=2, label="patient, by caution: measured")
    for caution, place in cautions.items():
        offset = (0, 14) if caution < 0.2 else (0, -15)  # guarded's curve passes below
        axes.annotate(f"{caution:g}", place, offset, ha="center", **_BESIDE)


def _draw_guarded(axes: Any, points: list[_Point]) -> None:
    if not points:
        return
    points = sorted(points, key=lambda each: each.place[1])
    measured = np.transpose([each.place for each in points])
    axes.plot(*measured, "o", color=_GUARDED, ms=4, label="guarded, by setting: measured")
    proven = [each.proven for each in points], measured[1]
    label = "guarded, by setting: proven, not refereed"
    axes.plot(*proven, "D-", color=_GUARDED, mfc="none", ms=8, lw=1.2, label=label)
    for each in points:
        if each.standing.algorithm == guarded():
            place, style = (each.proven, each.place[1]), {"ha": "right", "va": "center"}
            axes.annotate("guarded", place, (-18, -4), color=_GUARDED, **style, **_BESIDE)


def _draw_rules(axes: Any, points: list[_Point]) -> None:
    colours = distinct_colours(each.worst.algorithm for each in points)
    labelled: list[tuple[float, float]] = []
    for each in sorted(points, key=lambda each: -each.place[1]):
        (x, y), colour = each.place, colours[each.worst.algorithm]
        axes.plot(x, y, "o", color=colour)
        if each.proven is not None:
            axes.plot([], [], "D", color=_GREY, mfc="none", ms=8, label="proven")
            axes.plot(each.proven, y, "D", color=colour, mfc="none", ms=8)
        height = min(y, 0.972)  # below the dashed limit
        for other_x, other_y in labelled:  # a name goes below those that it would cover
            if abs(x - other_x) < 0.07 and abs(height - other_y) < 0.03:
                height = other_y - 0.03
        labelled.append((x, height))
        name = literal(algorithm_label(each.worst), 32)
        axes.text(x + 0.006, height - 0.005, name, color=colour, size=9, va="center")
