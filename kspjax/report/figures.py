"""The figures of one job."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from kspjax.errors import InputError
from kspjax.report.labels import extent, label_rows, legend_below, set_title, shown_names, wrapped
from kspjax.report.looks import colour_of
from kspjax.report.style import ALARM, GRID, INK, literal, new_figure
from kspjax.results import Result
from kspjax.results.labels import AT_THIS_N, LIMIT, algorithm_label, guarantee_terms, instance_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 6
SHARE_LABEL = "share of the optimum"
SHARE_MEANING = "mean value taken / best possible in hindsight"
METRIC_LABELS = {
    "share": f"{SHARE_LABEL}\n({SHARE_MEANING})",
    "ratio": "ratio\n(best possible in hindsight / mean value taken)",
}
PROVEN: dict[str, Any] = {"marker": "D", "linestyle": "none", "mfc": "white", "mew": 1.2}
PROVEN_CURVE: dict[str, Any] = {"linestyle": ":", "linewidth": 1.2, "mfc": "white"}
_PROVEN_MARKERS = {AT_THIS_N: "D", LIMIT: "o"}
_Member = TypeVar("_Member")
_Key = TypeVar("_Key", bound=Hashable)
_Rows = dict[str, list[Result]]  # by rule, from the top of a panel


def grouped(
    members: Iterable[_Member], key: Callable[[_Member], _Key]
) -> dict[_Key, list[_Member]]:
    groups: dict[_Key, list[_Member]] = {}
    for member in members:
        groups.setdefault(key(member), []).append(member)
    return groups


def mean_share(results: Sequence[Result]) -> float:
    """Each instance counts equally, however many results it has."""
    by_instance = grouped(results, lambda result: (result.instance, result.instance_digest))
    return fmean(fmean(result.share for result in own) for own in by_instance.values())


def best_first(results: Iterable[Result]) -> _Rows:
    """Each algorithm's results, from the highest mean share down."""
    groups = grouped(results, lambda result: result.algorithm)
    return dict(sorted(groups.items(), key=lambda group: -mean_share(group[1])))


def promise_label(terms: str) -> str:
    """What a legend calls 1 / guarantee."""
    label = f"{'claimed' if 'declared' in terms else 'proven'} worst-case share"
    return f"{label} ({terms})" if terms else label


def share_figure(results: Sequence[Result]) -> "Figure":
    """Bars in a panel for each of a few instances, or a dot for each of many."""
    if not results:
        raise InputError("there are no results to plot")
    results = [replace(r, algorithm=algorithm_label(r)) if r.hindsight else r for r in results]
    labels, markers = shown_names(r.algorithm for r in results), _guarantee_markers(results)
    by_instance = grouped(results, lambda result: result.instance)
    has_repeats = len({(r.instance, r.algorithm) for r in results}) < len(results)
    if is_many := len(by_instance) > MAX_PANELS or has_repeats:
        sizes = " to ".join(dict.fromkeys(str(pick(r.n for r in results)) for pick in (min, max)))
        titles = [f"{len(results):,} results on {len(by_instance):,} instances, n={sizes}"]
        groups = [best_first(results)]
        for name, own in groups[0].items():  # a mean over other instances ranks differently
            if (count := len({result.instance for result in own})) < len(by_instance):
                labels[name] += f"\n({count:,} of {len(by_instance):,} instances)"
    else:
        width = 48 if len(by_instance) == 1 else 30
        names = {name: instance_label(own[0], width=width) for name, own in by_instance.items()}
        shown = shown_names(names.values(), width)
        lead = "on the instance " if len(names) == 1 else ""
        titles = [lead + shown[name] for name in names.values()]
        groups = list(map(best_first, by_instance.values()))
    figure, panels = _share_panels(groups, labels)
    for axes, rows, title in zip(panels, groups, titles, strict=True):
        (_draw_dots if is_many else _draw_bars)(axes, rows)
        _draw_guarantees(axes, rows, markers)
        axes.set_title(title, size=10)
    if any(result.hindsight for result in results):
        panels[-1].plot([], [], " ", label="(hindsight): parameters read off the instance")
    if len(panels) == 1:
        set_title(figure, "How much of the best possible value each rule takes")
        panels[0].set_xlabel(f"{SHARE_LABEL}: {SHARE_MEANING}")
    else:
        set_title(figure, f"Each rule's {SHARE_LABEL}: {SHARE_MEANING}")
    legend_below(figure, labels)
    return figure


def _share_panels(groups: list[_Rows], labels: dict[str, str]) -> tuple["Figure", list["Axes"]]:
    """Each panel has a row for each rule of its group. All rows are equally high."""
    columns = 2 if len(groups) == 4 else min(len(groups), 3)
    bands = [max(map(len, groups[at : at + columns])) for at in range(0, len(groups), columns)]
    across, down = extent(labels.values())
    width = max(columns * (3.3 + across), 6.1 + across, 7.4)
    size = width, 0.8 + 0.7 * len(bands) + (0.12 + down) * sum(bands)
    spacing = {"height_ratios": bands, "wspace": 0.08, "hspace": 0.06}
    figure, grid = new_figure(len(bands), columns, size, squeeze=False, gridspec_kw=spacing)
    ticks = np.linspace(0, 1, 6)
    for index, (axes, rows) in enumerate(zip(grid.flat, groups, strict=False)):
        edge, bottom = 1.1 if columns == 1 else 1.18, len(rows) - 0.4
        axes.set(xlim=(0, edge), ylim=(bands[index // columns] - 0.4, -0.6), xticks=ticks)
        label_rows(axes, {name: labels[name] for name in rows})
        # A panel with fewer rules than its neighbours ends sooner.
        axes.grid(False)
        axes.vlines(ticks, -0.6, bottom, GRID, linewidth=0.8, zorder=0)
        axes.spines["bottom"].set(bounds=(0, 1), position=("data", bottom))
        axes.spines["left"].set_bounds(-0.6, bottom)
        for place, own in enumerate(rows.values()):
            share = f"{mean_share(own):.3f}"
            axes.text(edge, place, share, ha="right", va="center", size=9, in_layout=False)
    for axes in grid.flat[len(groups) :]:
        axes.remove()
    return figure, list(grid.flat[: len(groups)])


def _draw_bars(axes: "Axes", rows: _Rows) -> None:
    shares, lows, highs = np.array(
        [(r.share, r.share_low, r.share_high) for (r,) in rows.values()]
    ).T
    places, reach = range(len(rows)), np.maximum([shares - lows, highs - shares], 0)
    axes.barh(places, shares, 0.68, color=list(map(colour_of, rows)))
    axes.errorbar(
        shares, places, xerr=reach, fmt="none", color=INK, capsize=2, label="95% interval"
    )


def _draw_dots(axes: "Axes", rows: _Rows) -> None:
    for place, (name, own) in enumerate(rows.items()):
        shares, lows, highs = np.array(sorted((r.share, r.share_low, r.share_high) for r in own)).T
        heights = place + np.linspace(0.36, -0.36, len(own) + 2)[1:-1]  # sorted, so none is hidden
        axes.hlines(heights, lows, highs, colour_of(name), linewidth=0.8, alpha=0.5)
        axes.plot(shares, heights, "o", color=colour_of(name), ms=4 if len(own) < 50 else 1.5)
    means = [mean_share(own) for own in rows.values()]
    axes.plot(
        [], [], "o-", color=INK, ms=4, linewidth=0.8, label="one result, with its 95% interval"
    )
    axes.plot(
        means,
        range(len(means)),
        "|",
        color=INK,
        ms=14,
        mew=1.5,
        zorder=1.5,
        label="the rule's mean",
    )


def _guarantee_markers(results: Sequence[Result]) -> dict[str, str]:
    """A shape for each kind of guarantee, the same in all panels."""
    kinds = {guarantee_terms(result) for result in results if result.guarantee}
    rare = sorted(kinds - _PROVEN_MARKERS.keys())
    return _PROVEN_MARKERS | dict(zip(rare, itertools.cycle("s^vph")))


def _draw_guarantees(axes: "Axes", rows: _Rows, markers: dict[str, str]) -> None:
    names, bounded = list(rows), (r for own in rows.values() for r in own if r.guarantee)
    for terms, own in grouped(bounded, guarantee_terms).items():
        marks = {(1 / r.guarantee, names.index(r.algorithm)) for r in own if r.guarantee}
        style: dict[str, Any] = PROVEN | {"marker": markers[terms], "zorder": 4, "clip_on": False}
        colour, label = ALARM if own[0].guarantee_unmet else INK, wrapped(promise_label(terms), 56)
        axes.plot(*np.transpose(sorted(marks)), color=colour, label=label, **style)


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
    if len(ends):
        axes.set_title("The band is the 95% interval.", size=9)
    axes.set(xlabel="step of the search", ylabel=METRIC_LABELS.get(metric, literal(metric)))
    where = f" on {search['instance']}" if search.get("instance") else ""
    set_title(figure, f"{search['kind']}: {search['algorithm']}{where}")
    axes.locator_params(axis="x", integer=True)
    return figure
