"""The figures of one backtest."""

from typing import TYPE_CHECKING, Any

import numpy as np

from kspjax.report.figures import SHARE_LABEL
from kspjax.report.labels import shown_names, side_legend, wrapped
from kspjax.report.looks import is_own, line_styles
from kspjax.report.style import INK, literal, new_figure
from kspjax.results.backtests import Backtest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIZE = 7, 4.6
_MOST_LINES, _MOST_POINTS, _TICKS = 6, 200, 8


def period_figure(backtest: Backtest) -> "Figure":
    """The shares by period of the best rules and the user's own. Many periods are pooled."""
    figure, axes = new_figure(size=_SIZE)
    styles, labels = _styles_and_labels(backtest)
    pooled = -(-backtest.count // _MOST_POINTS)
    starts, top = np.arange(0, backtest.count, pooled), 1.0
    best, rest = backtest.totals[:_MOST_LINES], backtest.totals[_MOST_LINES:]
    shown = [*best, *(total for total in rest if is_own(total.algorithm))]
    for total in shown:
        own = backtest.periods_of(total.algorithm)
        values, opts = np.add.reduceat([(each.value, each.opt) for each in own], starts).T
        # With carry-over a share can exceed 1, and there is none where the best plan only saves.
        shares = np.divide(values, opts, out=np.where(values > 0, np.nan, 1.0), where=opts > 0)
        top = np.nanmax([top, *shares])
        label = f"{labels[total.algorithm]}: {total.share:.3f} in all"
        spaced = {"markevery": -(-len(starts) // 40)}
        axes.plot(starts, shares, label=label, **styles[total.algorithm], **spaced)
    ticks = range(0, backtest.count, -(-backtest.count // _TICKS))
    periods = [literal(own[tick].period) for tick in ticks]
    axes.set_xticks(ticks, periods, rotation=20, ha="right", rotation_mode="anchor")
    measure = "value over the best plan's in that period" if backtest.carries_over else SHARE_LABEL
    axes.set(ylabel=measure, ylim=(0, 1.03 * top))
    axes.set_xlabel("period" if pooled == 1 else f"period, {pooled} to a point")
    remark = f", the best {_MOST_LINES} rules" if len(shown) < len(styles) else ""
    remark += " and your own" if remark and len(shown) > len(best) else ""
    axes.set_title(wrapped(f"{backtest.label}: share by period{remark}", 68), size=10)
    side_legend(figure)
    return figure


def spending_figure(backtest: Backtest) -> "Figure":
    """The mean part of the budget that is spent as a period goes on."""
    figure, axes = new_figure(size=_SIZE)
    styles, labels = _styles_and_labels(backtest)
    for place, total in enumerate(backtest.totals):
        times, name = np.linspace(0, 1, len(total.spending)), total.algorithm
        spaced = {"markevery": (0.012 * place, 0.15)}  # staggered, as many lines run together
        axes.plot(times, total.spending, label=labels[name], **styles[name], **spaced)
    axes.plot([0, 1], [0, 1], ":", color=INK, linewidth=1, label="even spending")
    budget = "the budget" if len(backtest.capacities) == 1 else "the fullest budget"
    axes.set(xlabel="part of the period", ylabel=f"part of {budget} spent")
    axes.set(xlim=(0, 1), ylim=(0, 1.03))
    axes.set_title(wrapped(f"{backtest.label}: spending in the mean period", 68), size=10)
    side_legend(figure)
    return figure


def _styles_and_labels(backtest: Backtest) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """The best rule's line is heavier, and lies on top."""
    names = [total.algorithm for total in backtest.totals]
    styles = line_styles(names)
    styles[names[0]] |= {"linewidth": 2.4, "zorder": 3.5}
    return styles, shown_names(names)
