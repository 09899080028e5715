"""The figures of one job."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from kspjax.errors import InputError
from kspjax.report.style import (
    ALARM,
    INK,
    colour_of,
    distinct_colours,
    legend_below,
    literal,
    new_figure,
)
from kspjax.results import Result
from kspjax.results.labels import algorithm_label, guarantee_terms, instance_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 6
SHARE_LABEL = "share of the optimum"
METRIC_LABELS = {"share": SHARE_LABEL, "ratio": "ratio (optimum / mean value)"}
_DASHES = (2, 1), (1, 0), (0.7, 0.9), (4, 1, 1, 1), (5, 2)
_Member = TypeVar("_Member")
_Key = TypeVar("_Key", bound=Hashable)


def grouped(
    members: Iterable[_Member], key: Callable[[_Member], _Key]
) -> dict[_Key, list[_Member]]:
    groups: dict[_Key, list[_Member]] = {}
    for member in members:
        groups.setdefault(key(member), []).append(member)
    return groups


def mean_share(results: Sequence[Result]) -> float:
    return sum(result.share for result in results) / len(results)


def best_first(results: Iterable[Result]) -> dict[str, list[Result]]:
    """Each algorithm's results, from the highest mean share down."""
    groups = grouped(results, lambda result: result.algorithm)
    return dict(sorted(groups.items(), key=lambda group: -mean_share(group[1])))


def share_figure(results: Sequence[Result]) -> "Figure":
    """Bars in a panel for each of a few instances, or a dot for each of many."""
    if not results:
        raise InputError("there are no results to plot")
    results = [replace(r, algorithm=algorithm_label(r)) if r.hindsight else r for r in results]
    by_algorithm, dashes = best_first(results), _guarantee_dashes(results)
    names, colours = list(by_algorithm), distinct_colours(by_algorithm)
    by_instance = grouped(results, lambda result: result.instance)
    has_repeats = len({(r.instance, r.algorithm) for r in results}) < len(results)
    if len(by_instance) > MAX_PANELS or has_repeats:
        figure, (axes,) = _share_panels(names, 1)
        _draw_dots(axes, by_algorithm, colours)
        _draw_guarantees(axes, results, names, dashes)
        sizes = " to ".join(dict.fromkeys(str(pick(r.n for r in results)) for pick in (min, max)))
        title = f"{len(results):,} results on {len(by_instance):,} instances, n={sizes}"
        axes.set_title(title, size=10)
    else:
        figure, panels = _share_panels(names, len(by_instance))
        width = 60 if len(panels) == 1 else 42
        for axes, own in zip(panels, by_instance.values(), strict=True):
            _draw_bars(axes, own, names, colours)
            _draw_guarantees(axes, own, names, dashes)
            axes.set_title(literal(instance_label(own[0], width=width), width), size=10)
    legend_below(figure)
    return figure


def _share_panels(names: list[str], count: int) -> tuple["Figure", list["Axes"]]:
    columns = 2 if count == 4 else min(count, 3)
    rows, labels = math.ceil(count / columns), [literal(name, 48) for name in names]
    width = max(3.7 * columns, 6) + 0.075 * max(map(len, labels))
    size = width, 0.4 + rows * (0.9 + 0.3 * len(names))
    figure, grid = new_figure(rows, columns, size, squeeze=False)
    for index, axes in enumerate(grid.flat[:count]):
        axes.set(xlim=(0, 1.14), ylim=(len(names) - 0.4, -0.6), xticks=np.linspace(0, 1, 6))
        # Ticks are most of the drawing time, so only the left panels have them.
        shown = [] if index % columns else labels
        axes.set_yticks(range(len(shown)), shown)
        axes.grid(False, axis="y")
        axes.spines["bottom"].set_bounds(0, 1)
        axes.set_xlabel(SHARE_LABEL if index + columns >= count else "", size=9)
    for axes in grid.flat[count:]:
        axes.remove()
    return figure, list(grid.flat[:count])


def _draw_bars(
    axes: "Axes", results: list[Result], names: list[str], colours: dict[str, str]
) -> None:
    places = [names.index(result.algorithm) for result in results]
    shares, lows, highs = np.array([(r.share, r.share_low, r.share_high) for r in results]).T
    axes.barh(places, shares, 0.62, color=[colours[result.algorithm] for result in results])
    reach = np.maximum([shares - lows, highs - shares], 0)
    axes.errorbar(
        shares, places, xerr=reach, fmt="none", color=INK, capsize=2, label="95% interval"
    )
    for place, share in zip(places, shares, strict=True):
        axes.text(1.14, place, f"{share:.3f}", ha="right", va="center", size=8.5, in_layout=False)
    for place in set(range(len(names))) - set(places):  # a blank row would read as zero
        axes.text(0.01, place, "not run here", va="center", size=8, color="grey", style="italic")


def _draw_dots(
    axes: "Axes", by_algorithm: dict[str, list[Result]], colours: dict[str, str]
) -> None:
    for place, (name, own) in enumerate(by_algorithm.items()):
        shares, lows, highs = np.array(sorted((r.share, r.share_low, r.share_high) for r in own)).T
        heights = place + np.linspace(0.36, -0.36, len(own) + 2)[1:-1]  # sorted, so none is hidden
        axes.hlines(heights, lows, highs, colours[name], linewidth=0.8, alpha=0.5)
        axes.plot(shares, heights, "o", color=colours[name], ms=4 if len(own) < 50 else 1.5)
        axes.text(1.14, place, f"{shares.mean():.3f}", ha="right", va="center", size=8.5)
    means = [mean_share(own) for own in by_algorithm.values()]
    axes.plot([], [], "o-", color="grey", ms=4, linewidth=0.8, label="result, 95% interval")
    axes.plot(means, range(len(means)), "D", color=INK, mfc="white", ms=5, label="mean")


def _guarantee_dashes(results: Sequence[Result]) -> dict[str, Any]:
    """A pattern for each kind of guarantee, the same in all panels."""
    kinds = sorted({guarantee_terms(result) for result in results if result.guarantee})
    return dict(zip(kinds, itertools.cycle(_DASHES)))


def _draw_guarantees(
    axes: "Axes", results: Sequence[Result], names: list[str], dashes: dict[str, Any]
) -> None:
    for terms, own in grouped((r for r in results if r.guarantee), guarantee_terms).items():
        marks = {(names.index(r.algorithm), 1 / r.guarantee) for r in own if r.guarantee}
        places, shares = np.array(sorted(marks)).T
        ends, colour = (places - 0.45, places + 0.45), ALARM if own[0].guarantee_unmet else INK
        label = f"1 / guarantee ({literal(terms, 56)})" if terms else "1 / guarantee"
        axes.vlines(shares, *ends, colour, (0, dashes[terms]), linewidth=1.6, label=label)


def search_curve(search: dict[str, Any], key: str) -> np.ndarray:
    """Steps and the numbers under `key` as two rows, from the records that hold it."""
    records = [record for record in search["history"] if record.get(key) is not None]
    return np.array([(record["step"], record[key]) for record in records], float).reshape(-1, 2).T


def search_figure(search: dict[str, Any]) -> "Figure":
    """The metric at each step of a search, from the record in `search.json`."""
    metric, colour = search["metric"], colour_of(search["algorithm"])
    figure, axes = new_figure()
    steps, values = search_curve(search, metric)
    axes.plot(steps, values, ".-" if len(steps) < 80 else "-", color=colour)
    (ends, lows), (_, highs) = (search_curve(search, f"{metric}_{end}") for end in ("low", "high"))
    axes.fill_between(ends, lows, highs, color=colour, alpha=0.2, linewidth=0)
    band = ", with its 95% interval" if len(ends) else ""
    axes.set(xlabel="step of the search", ylabel=METRIC_LABELS.get(metric, literal(metric)) + band)
    where = f" on {search['instance']}" if search.get("instance") else ""
    axes.set_title(literal(f"{search['kind']}: {search['algorithm']}{where}", 80), size=10)
    axes.locator_params(axis="x", integer=True)
    return figure
