"""The figures that compare jobs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kspjax.report.entries import Entry, distinct, mean, pooled_where_possible, stored
from kspjax.report.figures import METRIC_LABELS, SHARE_LABEL, grouped, search_curve, share_figure
from kspjax.report.labels import extent, label_columns, label_rows, shown_names, side_legend
from kspjax.report.looks import line_styles, stem
from kspjax.report.stored_jobs import Job
from kspjax.report.style import MAX_SERIES, colour_bar, literal, new_figure
from kspjax.report.sweep_figure import SEVERAL_AT_A_POINT, instances_title, sweep_figure
from kspjax.results.labels import instance_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_RANKS = 100
_RANK_LABEL = "rank by value (1 is the best)"


class Chart(NamedTuple):
    name: str  # of its files
    title: str
    caption: str
    figure: "Figure"


def charts_of(entries: list[Entry], jobs: Sequence[Job]) -> Iterator[Chart]:
    if entries:
        yield _share_chart(*_leading(distinct(pooled_where_possible(entries))))
        yield from _sweep_charts(entries)
        shown, remark = _leading(distinct(stored(entries)))
        yield _heat_map(shown, remark)
        yield from _rank_charts(shown, remark)
    searches = (job for job in jobs if job.search)
    for (kind, metric), alike in grouped(searches, _kind_of_search).items():
        yield _search_chart(kind, metric, alike)


def _kind_of_search(job: Job) -> tuple[str, str]:
    assert job.search is not None
    return job.search["kind"], job.search["metric"]


def _leading(entries: list[Entry]) -> tuple[list[Entry], str]:
    """As many algorithms as a figure can show: the best setting of each rule, then the rest."""
    variants = sorted(grouped(entries, lambda e: e.algorithm).values(), key=mean, reverse=True)
    if len(variants) <= MAX_SERIES:
        return entries, ""
    by_rule = grouped(variants, lambda own: stem(own[0].result.algorithm)).values()
    placed = sorted((pair for rule in by_rule for pair in enumerate(rule)), key=lambda p: p[0])
    remark = f" Shows {MAX_SERIES} of {len(variants):,} algorithms: each rule's best settings."
    return [entry for _, own in placed[:MAX_SERIES] for entry in own], remark


def _share_chart(entries: list[Entry], remark: str) -> Chart:
    results = [replace(e.result, algorithm=e.algorithm, instance=e.instance) for e in entries]
    caption = "A guarantee bounds the ratio, so the worst-case share that it proves is its inverse."
    if any(entry.members for entry in entries):
        caption += " A batch of instances is shown as its pooled row."
    return Chart("share", "Share by algorithm", caption + remark, share_figure(results))


def _sweep_charts(entries: list[Entry]) -> Iterator[Chart]:
    keys = dict.fromkeys(key for entry in entries for key in entry.swept)
    caption = (
        "A point is a result with its 95% interval; that of a batch of instances is its pooled "
        f"row. {SEVERAL_AT_A_POINT}"
    )
    for key in keys:
        # These choose the rules and instances, which the share chart and the heat map compare.
        if key not in ("algorithm", "algorithm.name", "rivals") and not key.endswith("_target_"):
            rows = pooled_where_possible([entry for entry in entries if key in entry.swept])
            figure = sweep_figure(key, rows)
            yield Chart(f"share_by_{slug(key)}", f"Share against {key}", caption, figure)


def slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:80]


def _heat_map(entries: list[Entry], remark: str) -> Chart:
    rows, columns = (
        dict(sorted(groups.items(), key=lambda group: -mean(group[1])))
        for groups in (
            grouped(entries, lambda e: e.label),
            grouped(entries, lambda e: e.instance),
        )
    )
    cells = grouped(entries, lambda entry: (entry.label, entry.instance))
    shares = np.array(
        [[mean(cells[r, c]) if (r, c) in cells else np.nan for c in columns] for r in rows]
    )
    names = [instance_label(own[0].result, name) for name, own in columns.items()]
    width = max(min(2 + 0.5 * len(columns), 11), 6)
    figure, axes = _grid_figure(shares, list(rows), SHARE_LABEL, width, vmin=0, vmax=1)
    label_columns(axes, names, 0.8 * width - 0.8)
    axes.set_xlabel("instance" + " (a blank cell was not run)" * bool(np.isnan(shares).any()))
    for (row, column), share in np.ndenumerate(shares if len(columns) <= 14 else []):
        if not np.isnan(share):
            ink = "white" if share < 0.6 else "black"
            axes.text(column, row, f"{share:.2f}", color=ink, ha="center", va="center", size=8)
    caption = "Mean share, with the easiest instance on the left."
    if len(columns) > len(axes.get_xticks()):
        caption += f" Only some of the {len(columns):,} instances are labelled."
    return Chart("heat_map", "Algorithm by instance", caption + remark, figure)


def _rank_charts(entries: list[Entry], remark: str) -> Iterator[Chart]:
    ranked = [entry for entry in entries if entry.result.rank_probabilities]
    title, caption = "Selection probability by rank", "Averaged over each algorithm's results."
    if equal := [entry for entry in ranked if entry.result.k is not None]:
        yield Chart(
            "ranks_equal_weights", f"{title}: equal weights", caption + remark, _rank_curves(equal)
        )
    if unequal := [entry for entry in ranked if entry.result.k is None]:
        caption += " An item's weight decides too, hence the stripes."
        yield Chart(
            "ranks_unequal_weights",
            f"{title}: unequal weights",
            caption + remark,
            _rank_stripes(unequal),
        )


def _by_rank(entries: list[Entry], count: int) -> np.ndarray:
    """The mean probability at each of the first ranks, NaN past the longest instance."""
    curves = [entry.result.rank_probabilities[:count] for entry in entries]
    ranks = np.concatenate([np.arange(len(curve)) for curve in curves])
    means = np.bincount(ranks, np.concatenate(curves)) / np.bincount(ranks)
    return np.pad(means, (0, count - len(means)), constant_values=np.nan)


def _taken_label(entries: list[Entry]) -> str:
    has_parts = any(entry.result.fractional for entry in entries)
    return "mean part taken" if has_parts else "probability of selection"


def _rank_curves(entries: list[Entry]) -> "Figure":
    series = grouped(entries, lambda entry: entry.label)
    count = max(min(3 * (e.result.k or 0) + 5, len(e.result.rank_probabilities)) for e in entries)
    figure, axes = new_figure(size=(6, 4.6))
    labels, spaced = shown_names(series), {"markevery": -(-count // 25)}
    for name, style in line_styles(series).items():
        means = _by_rank(series[name], count)
        axes.plot(np.arange(count) + 1, means, label=labels[name], **style, **spaced)
    axes.set_title(instances_title(entries), size=10)
    axes.set(xlabel=_RANK_LABEL, ylabel=_taken_label(entries), ylim=0)
    axes.locator_params(axis="x", integer=True)
    side_legend(figure)
    return figure


def _rank_stripes(entries: list[Entry]) -> "Figure":
    series = grouped(entries, lambda entry: entry.label)
    count = min(max(len(entry.result.rank_probabilities) for entry in entries), MAX_RANKS)
    means = [_by_rank(own, count) for own in series.values()]
    edges = 0.5, count + 0.5, len(series) - 0.5, -0.5
    figure, axes = _grid_figure(means, list(series), _taken_label(entries), 7, vmin=0, extent=edges)
    axes.set_title(instances_title(entries), size=10)
    axes.set_xlabel(_RANK_LABEL)
    axes.locator_params(axis="x", integer=True)
    return figure


def _grid_figure(
    numbers: Any, rules: list[str], meaning: str, width: float, **options: Any
) -> tuple["Figure", Any]:
    """A row of coloured cells for each rule. The `width` is without the rules' names."""
    labels = shown_names(rules)
    across, down = extent(labels.values())
    height = max((0.14 + down) * len(rules), 1.9)  # the colour bar's label needs that much
    figure, axes = new_figure(size=(width + across, 1 + height))
    image = axes.imshow(numbers, "viridis", aspect="auto", interpolation="nearest", **options)
    axes.grid(False)
    label_rows(axes, labels)
    colour_bar(image, meaning)
    return figure, axes


def _search_chart(kind: str, metric: str, jobs: list[Job]) -> Chart:
    is_few = len(jobs) <= MAX_SERIES
    series: dict[str, list[np.ndarray]] = {}
    for job in jobs:
        assert job.search is not None
        name = job.search["algorithm"] + (f" ({job.name})" if is_few else "")
        gap = np.full((2, 1), np.nan)  # so that one line can draw many searches
        series.setdefault(name, []).extend([search_curve(job.search, metric), gap])
    figure, axes = new_figure(size=(6, 4.6))
    labels = shown_names(series)
    for name, style in line_styles(series).items():
        steps, values = np.hstack(series[name])
        style |= {"markevery": -(-len(steps) // 15)} | ({} if is_few else {"linewidth": 0.6})
        axes.plot(steps, values, label=labels[name], **style)
    axes.set(xlabel="step of the search", ylabel=METRIC_LABELS.get(metric, literal(metric)))
    axes.locator_params(axis="x", integer=True)
    side_legend(figure)
    caption = "A line for each job, with the search's own estimates, which flatter what it found."
    return Chart(slug(f"search_{kind}_{metric}"), f"Search: {kind}", caption, figure)
