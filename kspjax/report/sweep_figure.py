"""Share against one swept setting."""

import math
import statistics
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kspjax.report.entries import Entry
from kspjax.report.figures import PROVEN_CURVE, SHARE_LABEL, grouped, promise_label
from kspjax.report.labels import label_columns, shown_names, side_legend, wrapped
from kspjax.report.looks import line_styles
from kspjax.report.style import MAX_SERIES, new_figure, plain_log_ticks
from kspjax.results.labels import algorithm_label, guarantee_terms, instance_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.transforms import Transform

SEVERAL_AT_A_POINT = (
    "Where several have the same value, the curve goes through their mean, which has no interval, "
    "and each is drawn faintly with its own."
)
_MOST_WITH_BOUNDS = 5  # With more algorithms, their bounds would hide the curves.


class Point(NamedTuple):
    value: Any  # of the swept setting
    share: float
    low: float
    high: float
    promised: float = math.nan  # the share, by a guarantee
    terms: str = ""  # of that guarantee


def sweep_figure(key: str, entries: list[Entry]) -> "Figure":
    parameter = key.split(".")[1] if key.startswith("algorithm.") else None
    series = grouped(
        entries, lambda entry: algorithm_label(entry.result, entry.name_without(parameter))
    )
    if len(series) > MAX_SERIES:
        series = grouped(entries, lambda entry: algorithm_label(entry.result))
    figure = points_figure(
        key, {name: [_point(e, key) for e in own] for name, own in series.items()}
    )
    figure.axes[0].set_title(instances_title(entries), size=10)
    return figure


def instances_title(entries: list[Entry]) -> str:
    """The one instance, or else their families."""
    names = dict.fromkeys(instance_label(entry.result) for entry in entries)
    families = dict.fromkeys(name.partition(" ")[0] for name in names)
    return wrapped(", ".join(names if len(names) == 1 else families), 56)


def _point(entry: Entry, key: str) -> Point:
    result = entry.result
    shares = result.share, result.share_low, result.share_high
    promised = 1 / result.guarantee if result.guarantee else math.nan
    return Point(entry.swept[key], *shares, promised, guarantee_terms(result))


def points_figure(key: str, series: dict[str, list[Point]]) -> "Figure":
    """A series' points at one value are drawn as their mean, and each with its own interval."""
    from matplotlib.transforms import offset_copy

    figure, axes = new_figure(size=(6, 4.6))
    values = {point.value for own in series.values() for point in own}
    is_numeric = all(type(value) in (int, float) for value in values)
    places = _numeric_axis(axes, values) if is_numeric else _category_axis(axes, values)
    labels = shown_names(series)
    for index, (name, style) in enumerate(line_styles(sorted(series)).items()):
        points = sorted(grouped(series[name], lambda point: places[point.value]).items())
        x = [place for place, _ in points]
        share = [np.mean([p.share for p in own]) for _, own in points]
        promised = [np.min([p.promised for p in own]) for _, own in points]  # holds for them all
        is_sparse = len(points) <= 100
        if not (is_numeric and is_sparse):
            style["linestyle"] = "none"
        if len(points) > 25:
            style["markersize"] = 3
        (line,) = axes.plot(x, share, label=labels[name], **style)
        # Side by side, so that one rule's interval does not hide another's.
        aside = (index - (len(series) - 1) / 2) * min(3, 12 / len(series))
        shifted = offset_copy(axes.transData, figure, x=aside, units="points")
        line.set_transform(shifted)
        _draw_intervals(axes, points, style["color"], 0.8 if is_sparse else 0.3, shifted)
        if is_numeric and len(series) <= _MOST_WITH_BOUNDS and not np.isnan(promised).all():
            terms = "; ".join(sorted({point.terms for point in series[name]} - {""}))
            label = f"{labels[name]}:\n{wrapped(promise_label(terms))}"
            axes.plot(x, promised, label=label, **style | PROVEN_CURVE)
    axes.set(xlabel=wrapped(key, 56), ylabel=f"{SHARE_LABEL}, with its 95% interval")
    if axes.get_xscale() == "log":
        plain_log_ticks(axes.xaxis)
    side_legend(figure)
    return figure


def _draw_intervals(
    axes: "Axes",
    points: list[tuple[float, list[Point]]],
    colour: str,
    alpha: float,
    shifted: "Transform",
) -> None:
    rows = [(place, p.share, p.low, p.high, len(own)) for place, own in points for p in own]
    x, share, low, high, counts = np.transpose(rows)
    alphas: Any = np.where(counts > 1, 0.25, alpha)
    # A transform that is given at once keeps the ends from setting the limits of the axes.
    axes.vlines(x, low, high, colour, linewidth=1, alpha=alphas).set_transform(shifted)
    if (is_among := counts > 1).any():
        dots = axes.scatter(x[is_among], share[is_among], 6, colour, alpha=0.35, linewidths=0)
        dots.set_offset_transform(shifted)


def _numeric_axis(axes: "Axes", values: set[Any]) -> dict[Any, float]:
    low, middle, high = min(values), statistics.median(values), max(values)
    if low > 0 and high > 20 * low and high > 5 * middle:  # bunched to the left
        axes.set_xscale("log")
    elif all(isinstance(value, int) for value in values):
        axes.locator_params(axis="x", integer=True)
    return {value: float(value) for value in values}


def _category_axis(axes: "Axes", values: set[Any]) -> dict[Any, float]:
    ordered = sorted(values, key=str)
    label_columns(axes, ordered, 5)
    return {value: place for place, value in enumerate(ordered)}
