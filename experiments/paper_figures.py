"""The figures of the paper's claims."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kspjax import Result, Results
from kspjax.report.figures import METRIC_LABELS
from kspjax.report.labels import legend_below, set_title
from kspjax.report.looks import colour_of, line_styles
from kspjax.report.style import INK, new_figure, plain_log_ticks

from . import claims

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RATIO = METRIC_LABELS["ratio"].replace("ratio", "ratio, with its 95% interval")
_ITEMS = "n, the number of items"
_BOUND = {"color": INK, "lw": 1.4, "ls": ":"}


def _ratios(results: Sequence[Result]) -> tuple[np.ndarray, Any]:
    """With the reach of their intervals."""
    ratio, low, high = np.minimum([(r.ratio, r.ratio_low, r.ratio_high) for r in results], 1e6).T
    return ratio, (ratio - low, high - ratio)


def _series(axes: Any, rule: str, labels: Sequence[str], **changes: Any) -> list[dict[str, Any]]:
    """Styles for several series of one rule. The legend, for all panels, has them in ink."""
    looks = list(zip("os^vP", ("-", "--", "-.", (0, (2.5, 1.5)), "-"), strict=True))[: len(labels)]
    common = {"color": colour_of(rule), "linewidth": 1.2, "markersize": 4.5}
    styles = [
        common | {"marker": marker, "linestyle": dashes} | changes for marker, dashes in looks
    ]
    for label, style in zip(labels, styles, strict=True):
        axes.plot([], [], label=label, **style | {"color": INK})
    return styles


def lemmas(by_sample: dict[str, Results]) -> "Figure":
    figure, panels = new_figure(1, 2, size=(10, 4.4), sharey=True)
    curve = np.linspace(0.001, 1, 300)
    for axes, (name, results) in zip(panels, by_sample.items(), strict=True):
        ranks = [f"rank {rank + 1}" for rank in range(claims.LEMMA_K)]
        for rank, style in enumerate(_series(axes, name, ranks, linestyle="none", mfc="none")):
            chances = np.array([result.rank_probabilities[rank] for result in results])
            reach = 1.96 * np.sqrt(chances * (1 - chances) / results[0].orders)
            axes.errorbar(claims.FRACTIONS, chances, reach, **style)
        axes.plot(curve, -curve * np.log(curve), color=INK, lw=1, label="the bound, (t/n) ln(n/t)")
        axes.axvline(1 / math.e, color=INK, lw=1, ls=":", label="t = n/e")
        axes.set_xlabel("sample fraction, t/n")
        axes.set_title(name, size=10)
    panels[0].set_ylabel("probability of being taken, 95% interval")
    set_title(figure, f"Lemmas 1 and 2 on top_k, k = {claims.LEMMA_K}, n = {claims.LEMMA_N:,}")
    legend_below(figure)
    return figure


def theorem_1(by_n: dict[str, Results]) -> "Figure":
    figure, panels = new_figure(1, 2, size=(10, 4.4), sharey=True)
    for axes, (name, results) in zip(panels, by_n.items(), strict=True):
        styles = _series(axes, name, [f"k = {k}" for k in claims.THEOREM_KS])
        for k, style in zip(claims.THEOREM_KS, styles, strict=True):
            own = _ratios([result for result in results if result.k == k])
            axes.errorbar(claims.THEOREM_NS, *own, capsize=3, **style)
        axes.axhline(math.e, label="the bound, e", **_BOUND)
        axes.set(xscale="log", xlabel=_ITEMS)
        axes.set_title(name, size=10)
        plain_log_ticks(axes.xaxis)
    panels[0].set_ylabel(_RATIO)
    set_title(figure, "Theorem 1 on top_k")
    legend_below(figure)
    return figure


def theorem_2(ratios: np.ndarray, results: Results) -> "Figure":
    figure, (left, right) = new_figure(1, 2, size=(11, 5.6), sharey=True)
    names = [result.instance for result in results]
    branches = [f"branch {branch}" for branch in results[0].branches]
    styles = _series(left, "babaioff", branches, linestyle="none", markersize=6, mfc="none")
    for style, column in zip(styles, ratios.T, strict=True):
        left.plot(np.where(column > 0, column, np.nan), names, **style)
    left.axvline(2 * math.e, label="the bounds, 2e and 10e", **_BOUND)
    left.set_xlim(0, None)
    left.set_title("Lemmas 3 and 4", size=10)
    left.set_xlabel("a branch's part of the optimum, if any,\nover the branch's mean value")
    left.invert_yaxis()
    ratio, reach = _ratios(results)
    right.barh(names, ratio, xerr=reach, color=colour_of("babaioff"))
    right.axvline(10 * math.e, **_BOUND)
    right.set_xlabel(_RATIO)
    right.set_title("Theorem 2", size=10)
    set_title(figure, "The bounds for babaioff, on each instance")
    legend_below(figure)
    return figure


def section_4_2(as_proven: Results, as_written: Results) -> "Figure":
    figure, axes = new_figure(size=(6.5, 4.6))
    readings = {
        "as in the proofs: heavy items are ignored": as_proven,
        "as written: heavy items are shown, then vetoed": as_written,
    }
    styles = line_styles(["babaioff", "babaioff (as written)"]).values()
    for (label, results), style in zip(readings.items(), styles, strict=True):
        sizes, (ratios, reach) = [result.n for result in results], _ratios(results)
        axes.plot(sizes, ratios, label=label, **style | {"linewidth": 2, "markersize": 6})
        axes.errorbar(sizes, ratios, reach, fmt="none", color=style["color"], capsize=4)
    axes.axhline(10 * math.e, label="the bound of Theorem 2, 10e", **_BOUND)
    axes.set(xscale="log", yscale="log", xlabel=_ITEMS, ylabel=_RATIO)
    set_title(figure, "Two readings of section 4.2: babaioff on heavy_decoys")
    axes.set_title("A lower ratio is better.", size=9)
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    legend_below(figure)
    return figure
