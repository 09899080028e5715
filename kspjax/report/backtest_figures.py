"""The figures of one backtest."""

from typing import TYPE_CHECKING

import numpy as np

from kspjax.report.figures import SHARE_LABEL
from kspjax.report.style import INK, distinct_colours, literal, new_figure, side_legend
from kspjax.results.backtests import Backtest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIZE = 9, 4.6
_MOST_LINES, _MOST_POINTS, _TICKS = 6, 200, 8


def period_figure(backtest: Backtest) -> "Figure":
    """The best algorithms' shares by period. Many periods are pooled with their neighbours."""
    figure, axes = new_figure(size=_SIZE)
    colours = distinct_colours(each.algorithm for each in backtest.totals)
    pooled = -(-backtest.count // _MOST_POINTS)
    starts, top = np.arange(0, backtest.count, pooled), 1.0
    for place, total in enumerate(backtest.totals[:_MOST_LINES]):
        own = backtest.periods_of(total.algorithm)
        values, opts = np.add.reduceat([(each.value, each.opt) for each in own], starts).T
        # With carry-over a share can exceed 1, and there is none where the best plan only saves.
        shares = np.divide(values, opts, out=np.where(values > 0, np.nan, 1.0), where=opts > 0)
        top = np.nanmax([top, *shares])
        axes.plot(
            starts,
            shares,
            ".-" if len(starts) < 80 else "-",
            color=colours[total.algorithm],
            label=literal(f"{total.algorithm} ({total.share:.3f})", 44),
            **_emphasis(place),
        )
    ticks = range(0, backtest.count, -(-backtest.count // _TICKS))
    labels = [literal(own[tick].period) for tick in ticks]
    axes.set_xticks(ticks, labels, rotation=20, ha="right", rotation_mode="anchor")
    measure = "value over the best plan's in that period" if backtest.carries_over else SHARE_LABEL
    axes.set(ylabel=measure, ylim=(0, 1.03 * top))
    axes.set_xlabel("period" if pooled == 1 else f"period, {pooled} to a point")
    remark = f", the best {_MOST_LINES} algorithms" if len(backtest.totals) > _MOST_LINES else ""
    axes.set_title(literal(backtest.label, 60) + f": share by period{remark}", size=10)
    side_legend(figure)
    return figure


def spending_figure(backtest: Backtest) -> "Figure":
    """The mean part of the budget that is spent as a period goes on."""
    figure, axes = new_figure(size=_SIZE)
    colours = distinct_colours(each.algorithm for each in backtest.totals)
    for place, total in enumerate(backtest.totals):
        times, label = np.linspace(0, 1, len(total.spending)), literal(total.algorithm, 44)
        colour = colours[total.algorithm]
        axes.plot(times, total.spending, color=colour, label=label, **_emphasis(place))
    axes.plot([0, 1], [0, 1], ":", color=INK, linewidth=1, label="even spending")
    budget = "the budget" if len(backtest.capacities) == 1 else "the fullest budget"
    axes.set(xlabel="part of the period", ylabel=f"part of {budget} spent")
    axes.set(xlim=(0, 1), ylim=(0, 1.03))
    axes.set_title(literal(backtest.label, 60) + ": spending in the mean period", size=10)
    side_legend(figure)
    return figure


def _emphasis(place: int) -> dict:
    return {"linewidth": 2, "zorder": 3} if place == 0 else {"linewidth": 1.1, "alpha": 0.85}
