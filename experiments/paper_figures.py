"""The figures of the paper's claims."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kspjax import Result, Results
from kspjax.report.figures import METRIC_LABELS
from kspjax.report.style import INK, PALETTE, legend_below, new_figure, plain_log_ticks, side_legend

from . import claims

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RATIO = f"{METRIC_LABELS['ratio']}, 95% interval"
_ITEMS = "n, the number of items"
_BOUND = {"color": INK, "lw": 1, "ls": "--"}


def _ratios(results: Sequence[Result]) -> tuple[np.ndarray, Any]:
    """With the reach of their intervals."""
    ratio, low, high = np.minimum([(r.ratio, r.ratio_low, r.ratio_high) for r in results], 1e6).T
    return ratio, (ratio - low, high - ratio)


def lemmas(by_sample: dict[str, Results]) -> "Figure":
    figure, panels = new_figure(1, 2, size=(10, 4), sharey=True)
    curve = np.linspace(0.001, 1, 300)
    for axes, (name, results) in zip(panels, by_sample.items(), strict=True):
        for rank in range(claims.LEMMA_K):
            chances = np.array([result.rank_probabilities[rank] for result in results])
            reach = 1.96 * np.sqrt(chances * (1 - chances) / results[0].orders)
            axes.errorbar(claims.FRACTIONS, chances, reach, fmt="o", ms=3, label=f"rank {rank + 1}")
        axes.plot(curve, -curve * np.log(curve), color=INK, lw=1, label="the bound, (t/n) ln(n/t)")
        axes.axvline(1 / math.e, color=INK, lw=1, ls=":", label="t = n/e")
        axes.set(xlabel="sample fraction, t/n", title=name)
    panels[0].set_ylabel("probability of being taken, 95% interval")
    figure.suptitle(f"Lemmas 1 and 2 on top_k, k = {claims.LEMMA_K}, n = {claims.LEMMA_N:,}")
    side_legend(figure)
    return figure


def theorem_1(by_n: dict[str, Results]) -> "Figure":
    figure, panels = new_figure(1, 2, size=(10, 4), sharey=True)
    for axes, (name, results) in zip(panels, by_n.items(), strict=True):
        for k in claims.THEOREM_KS:
            own = _ratios([result for result in results if result.k == k])
            axes.errorbar(claims.THEOREM_NS, *own, marker="o", ms=4, capsize=3, label=f"k = {k}")
        axes.axhline(math.e, label="the bound, e", **_BOUND)
        axes.set(xscale="log", xlabel=_ITEMS, title=name)
        plain_log_ticks(axes.xaxis)
    panels[0].set_ylabel(_RATIO)
    figure.suptitle("Theorem 1 on top_k")
    side_legend(figure)
    return figure


def theorem_2(ratios: np.ndarray, results: Results) -> "Figure":
    figure, (left, right) = new_figure(1, 2, size=(11, 5), sharey=True)
    names = [result.instance for result in results]
    for branch, column in zip(results[0].branches, ratios.T, strict=True):
        left.plot(np.where(column > 0, column, np.nan), names, "o", ms=5, label=f"branch {branch}")
    left.axvline(2 * math.e, label="the bounds, 2e and 10e", **_BOUND)
    left.set(title="Lemmas 3 and 4", xlim=(0, None))
    left.set_xlabel("a branch's part of the optimum, if any,\nover the branch's mean value")
    left.invert_yaxis()
    ratio, reach = _ratios(results)
    right.barh(names, ratio, xerr=reach, color="#9aa5b1")
    right.axvline(10 * math.e, **_BOUND)
    right.set(xlabel=_RATIO, title="Theorem 2")
    side_legend(figure)
    return figure


def section_4_2(as_proven: Results, as_written: Results) -> "Figure":
    figure, axes = new_figure(size=(6.5, 4.2))
    readings = {
        "as written: heavy items are shown, then vetoed": as_written,
        "as in the proofs: heavy items are ignored": as_proven,
    }
    for (label, results), colour in zip(readings.items(), (PALETTE[3], PALETTE[0]), strict=True):
        sizes = [result.n for result in results]
        axes.errorbar(
            sizes, *_ratios(results), fmt="o-", color=colour, ms=4, capsize=3, label=label
        )
    axes.axhline(10 * math.e, label="the bound of Theorem 2, 10e", **_BOUND)
    axes.set(xscale="log", yscale="log", xlabel=_ITEMS, ylabel=_RATIO)
    axes.set_title("Two readings of section 4.2, on heavy_decoys")
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    legend_below(figure)
    return figure
