"""The frontier: a panel for the largest n, and one for the worst over all n that were searched."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kspjax import Result
from kspjax.algorithms import guarded, patient
from kspjax.algorithms.presets import guarded_by_floor
from kspjax.report.figures import PROVEN, promise_label
from kspjax.report.labels import Label, legend_below, place_labels, set_title, shown_names
from kspjax.report.looks import colour_of, is_own, marker_of, text_style
from kspjax.report.style import FAINT, INK, new_figure
from kspjax.results.labels import AT_THIS_N, algorithm_label
from kspjax.search.frontier import Standing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RATIOS = (20, 10, 6, 5, 4, 3)
_TITLE = "What each rule earns on ordinary instances and on its worst one: the top right is best"


class _Point(NamedTuple):
    """Both axes are shares, so that more is better on both, and an unbounded ratio fits."""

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
    size = max(0.8 + 5.2 * len(panels), 9), 5.8
    figure, (row,) = new_figure(1, len(panels), size, squeeze=False, sharey=True)
    edge, labels = max(1 / math.e, *(point.worst.share for point in at_n)), {}
    for axes, (title, points) in zip(row, panels.items(), strict=True):
        axes.set(xlim=(-0.012, edge + 0.012), ylim=(0, 1.06))
        axes.set_title(title, size=10, weight="bold")
        _draw_frame(axes)
        labels[axes] = _draw_points(axes, points)
    row[0].set_ylabel("share of the optimum on ordinary instances of n = 500\n(earns more →)")
    set_title(figure, _TITLE)
    legend_below(figure, [each.worst.algorithm for each in found])
    place_labels(figure, labels)
    return figure


def _draw_frame(axes: Any) -> None:
    axes.grid(False)  # it would cross the names
    axes.set_xlabel("share of the optimum on the worst instance found (safer →)")
    above = axes.secondary_xaxis("top")
    ticks = [0, *(1 / ratio for ratio in _RATIOS), 1 / math.e]
    above.set_xticks(ticks, ["∞", *map(str, _RATIOS), "e"], size=9)
    above.set_xlabel("the same as a ratio, which is 1 / share", size=9)
    above.tick_params(colors=FAINT)
    above.xaxis.label.set_color(FAINT)

    shares = np.linspace(0, 1 / math.e, 50)
    axes.fill_between(shares, np.sqrt(1 - shares), 1.06, color=FAINT, alpha=0.1, lw=0)
    label = "rough limit on uncorrelated items: √(1 - 1/ratio)"
    axes.plot(shares, np.sqrt(1 - shares), "--", color=FAINT, lw=1.2, label=label)
    axes.axvline(1 / math.e, color=FAINT, lw=1.2, ls=":", label="no ratio is below e as n grows")


def _draw_points(axes: Any, points: list[_Point]) -> list[Label]:
    settings = [guarded(), *guarded_by_floor()]
    by_caution = [each for each in points if each.standing.algorithm.definition is patient]
    by_floor = [each for each in points if each.standing.algorithm in settings]
    on_curves = {each.worst.algorithm for each in by_caution + by_floor}
    others = [each for each in points if each.worst.algorithm not in on_curves]
    labels = _draw_rules(axes, others)
    labels += _draw_patient(axes, by_caution) + _draw_guarded(axes, by_floor)
    for each in points:
        ends, heights = (each.worst.share_low, each.worst.share_high), [each.place[1]] * 2
        axes.plot(ends, heights, color=INK, lw=0.8, label="95% interval, if wider than its point")
    return labels


def _look(name: str) -> dict[str, Any]:
    return {"color": colour_of(name), "marker": marker_of(name), "zorder": 3}


def _draw_patient(axes: Any, points: list[_Point]) -> list[Label]:
    if not points:
        return []
    cautions = sorted(
        (each.standing.algorithm.parameters["caution"], each.place) for each in points
    )
    places = np.transpose([place for _, place in cautions])
    axes.plot(
        *places, lw=2, label="patient, with its caution beside each point", **_look("patient")
    )
    *rest, (highest, end) = cautions
    return [
        Label(f"patient,\ncaution {highest:g}", end),
        *(Label(f"{c:g}", place) for c, place in rest),
    ]


def _draw_guarded(axes: Any, points: list[_Point]) -> list[Label]:
    if not points:
        return []
    points = sorted(points, key=lambda each: each.place[1])
    measured = np.transpose([each.place for each in points])
    label = "guarded, measured" + " at several settings" * (len(points) > 1)
    axes.plot(*measured, ls="none", ms=4.5, label=label, **_look("guarded"))
    proven = np.array([each.proven for each in points], float)
    _draw_proven(axes, proven, measured[1], "guarded", linestyle="-")
    default = [each for each in points if each.standing.algorithm == guarded()]
    return [Label("guarded", (each.proven or each.place[0], each.place[1])) for each in default]


def _draw_proven(axes: Any, shares: Any, heights: Any, name: str, **changes: Any) -> None:
    axes.plot(shares, heights, color=colour_of(name), ms=7, lw=1.2, **PROVEN | changes)
    axes.plot([], [], color=INK, ms=6, label=promise_label(AT_THIS_N), **PROVEN)


def _draw_rules(axes: Any, points: list[_Point]) -> list[Label]:
    by_name = {algorithm_label(each.worst): each for each in points}
    for name, each in by_name.items():
        axes.plot(*each.place, ms=10 if is_own(name) else 7, **_look(name))
        if each.proven is not None:
            _draw_proven(axes, each.proven, each.place[1], name)
    shown = shown_names(by_name, 24)
    return [Label(shown[name], each.place, text_style(name)) for name, each in by_name.items()]
