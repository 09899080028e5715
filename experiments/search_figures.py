"""The figures of the searches."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kspjax import Instance, Result
from kspjax.offline.remembered import optimum_of
from kspjax.report.figures import METRIC_LABELS, SHARE_LABEL
from kspjax.report.labels import Label, legend_below, place_labels, set_title, wrapped
from kspjax.report.looks import colour_of
from kspjax.report.style import INK, colour_bar, literal, new_figure, plain_log_ticks
from kspjax.results.labels import ratio_with_interval
from kspjax.search.grid import Grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PACKED, _LEFT_OUT = INK, "#c9bfae"  # of items, so not among the colours of rules


def grid_figure(grid: Grid, name: str, instance: str) -> "Figure":
    figure, axes = new_figure(size=(7.5, 4.6))
    if len(grid.values) == 1:
        _curve(axes, grid, name)
    else:
        _heat_map(axes, grid)
    set_title(figure, f"{name} on {instance}")
    return figure


def _curve(axes: Any, grid: Grid, name: str) -> None:
    ((parameter, values),) = grid.values.items()
    is_numeric = all(isinstance(value, int | float) for value in values)
    x = np.array(values if is_numeric else [wrapped(value, 16) for value in values])
    order = np.argsort(x) if is_numeric else np.arange(len(x))
    x, share, ties = x[order], grid.share[order], grid.ties_with_best[order]
    band = grid.share_low[order], grid.share_high[order]
    axes.fill_between(x, *band, color=colour_of(name), alpha=0.3, lw=0, label="95% interval")
    axes.plot(x, share, color=colour_of(name))
    axes.plot(x[ties], share[ties], "o", ms=4, color=INK, label="best, or tied with it")
    axes.set(xlabel=literal(parameter), ylabel=METRIC_LABELS["share"])
    legend_below(axes.figure)


def _heat_map(axes: Any, grid: Grid) -> None:
    image = axes.imshow(grid.share.T, origin="lower", aspect="auto")
    colour_bar(image, SHARE_LABEL)
    axes.plot(*np.nonzero(grid.ties_with_best), "o", ms=5, color="white", mec=INK)
    for axis, (parameter, values) in zip(
        (axes.xaxis, axes.yaxis), grid.values.items(), strict=True
    ):
        _round_ticks(axis, values)
        axis.set_label_text(literal(parameter))
    reach = (grid.share_high - grid.share).max()
    axes.grid(False)
    title = f"95% intervals are within ±{reach:.4f}; dots mark the best and its ties"
    axes.set_title(title, fontsize=10)


def _round_ticks(axis: Any, values: Sequence[Any]) -> None:
    """Cells stand at 0, 1, 2 and so on, so round numbers may fall between them."""
    from matplotlib.ticker import MaxNLocator

    if len(values) > 10 and all(isinstance(v, float) for v in values) and min(np.diff(values)) > 0:
        ticks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(values[0], values[-1])
        shown = [tick for tick in ticks if values[0] - 1e-9 <= tick <= values[-1] + 1e-9]
        axis.set_ticks(np.interp(shown, values, range(len(values))), [f"{t:g}" for t in shown])
        return
    places = range(0, len(values), -(-len(values) // 10))
    labels = [f"{values[i]:.3g}" if isinstance(values[i], float) else values[i] for i in places]
    axis.set_ticks(places, [wrapped(label, 16) for label in labels])


def _goes_by_rank(instance: Instance) -> bool:
    """Where limits on counts are the constraint, weights tell no items apart."""
    are_alike = len(instance.budgets) > 1 and not np.ptp(instance.weight_units)
    return instance.matroid is not None or are_alike


def _places(instance: Instance) -> tuple[np.ndarray, str]:
    """Where each item stands from left to right, and what that means."""
    if _goes_by_rank(instance):
        return instance.value_ranks + 1.0, "rank by value"
    label = f"{'largest ' if len(instance.budgets) > 1 else ''}weight / capacity"
    return np.maximum(instance.uncut_units, 1) / max(instance.capacity_units, 1), label


def instance_figure(instance: Instance, result: Result) -> "Figure":
    """Items too close to tell apart are one dot, with their number beside it."""
    figure, (left, right) = new_figure(1, 2, size=(10.5, 4.4))
    places, across = _places(instance)
    values = instance.values / (result.opt or 1)
    packed = optimum_of(instance).packing > 0
    floor = 1e-5  # worthless items would fall off a logarithmic axis
    counts = []
    for rows, colour, label in (
        (~packed, _LEFT_OUT, "left out"),
        (packed, _PACKED, "in the optimum"),
    ):
        points = np.stack([places[rows], np.maximum(values[rows], floor)])
        # Ranks crowd together, so counts beside their dots would overlap.
        rounded = points if _goes_by_rank(instance) else np.log10(points).round(1)
        _, firsts, copies = np.unique(rounded, axis=1, return_index=True, return_counts=True)
        dots, style = points[:, firsts], {"color": colour, "alpha": 0.8, "mew": 0}
        left.plot([], [], "o", label=label, **style)
        for count in np.unique(copies):
            left.plot(*dots[:, copies == count], "o", ms=np.sqrt(20 + 12 * count**0.5), **style)
        for x, y, count in zip(*dots[:, copies > 1], copies[copies > 1], strict=True):
            counts.append(Label(f"\N{MULTIPLICATION SIGN}{count}", (x, y), {"size": 8}))
    left.grid(False)  # it would cross the counts
    left.set(xscale="log", yscale="log", xlabel=across)
    left.set_ylabel(f"value / optimum, at least {floor:g}")
    left.margins(0.12)

    ranks = np.arange(1, len(result.rank_probabilities) + 1)
    is_packed = packed[instance.value_order[: len(ranks)]]
    right.bar(ranks, result.rank_probabilities, 1, color=np.where(is_packed, _PACKED, _LEFT_OUT))
    taken = "mean part taken" if instance.fractional else "probability of being taken"
    right.set(xscale="log", xlim=(0.6, None), xlabel="rank by value", ylabel=taken)
    title = (
        f"The worst instance found for {result.algorithm} at n = {instance.n:,}: ratio "
        f"{ratio_with_interval(result)}"
    )
    set_title(figure, title)
    for axis in left.xaxis, left.yaxis, right.xaxis:
        plain_log_ticks(axis)
    legend_below(figure)
    place_labels(figure, {left: counts})
    return figure
