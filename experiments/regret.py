"""How regret grows with n, for a rule that knows the distribution and one that must learn it."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import kspjax
from kspjax import Distribution, InputError, Result, Results, algorithms
from kspjax.command.job import Job
from kspjax.data.decimals import as_typed
from kspjax.instances.samplers import Sample, Shape
from kspjax.report.figures import grouped
from kspjax.report.labels import shown_names, side_legend
from kspjax.report.looks import line_styles
from kspjax.report.style import new_figure, plain_log_ticks
from kspjax.support.limits import MAX_ITEMS, whole_number
from kspjax.support.statistics import Estimate
from kspjax.support.terminal import listed, paragraph, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_TIME = 1e-12  # for exact optima, so that every n is measured against the same bound


class Line(NamedTuple):
    """Regret against ln n."""

    slope: Estimate
    intercept: float
    fits: bool  # no point is further off than its luck and a twentieth of the rise explain


def unit_square(rng: np.random.Generator, shape: Shape) -> Sample:
    return {"values": rng.random(shape), "weights": rng.random(shape)}


def run(job: Job) -> float:
    """Returns the first algorithm's slope."""
    rules = [algorithms.lueker(), algorithms.resolve(), *(job.algorithms or [])]
    options = job.arguments_for(kspjax.evaluate)
    results = kspjax.evaluate(rules, _distributions(job), time_limit=_NO_TIME, **options)
    job.save_results(results)
    by_rule = grouped(results, lambda result: result.algorithm)
    lines = {name: fitted(own) for name, own in by_rule.items()}
    job.say(_text(results, lines))
    job.save_figure("regret.png", _figure(by_rule, lines))
    job.say_files()
    return lines[results[0].algorithm].slope.mean


def _distributions(job: Job) -> list[Distribution]:
    given = np.ravel(job.config["sizes"]).tolist()
    sizes = sorted({whole_number("each of sizes", n, 1, MAX_ITEMS) for n in given})
    if len(sizes) < 2:
        raise InputError("a slope needs two sizes or more, such as sizes=[100,1000]")
    each = float(as_typed(job.config["capacity_per_item"], "capacity_per_item"))
    # With a seed for each n, the points of the fit are independent.
    return [
        Distribution(unit_square, n, each * n, name=f"unit square n={n}", seed=n) for n in sizes
    ]


def fitted(results: list[Result]) -> Line:
    """By least squares. The slope's interval is for the luck of the draws, not for a misfit."""
    logs = np.log([result.n for result in results])
    means, lows, highs = np.array(list(map(_regret, results))).T
    factors = (logs - logs.mean()) / ((logs - logs.mean()) ** 2).sum()
    slope, reach = float(factors @ means), float(np.linalg.norm(factors * (highs - lows) / 2))
    intercept = means.mean() - slope * logs.mean()
    fits = np.all(abs(means - intercept - slope * logs) <= highs - lows + np.ptp(means) / 20)
    return Line(Estimate(slope, slope - reach, slope + reach), intercept, bool(fits))


def _regret(result: Result) -> Estimate:
    return Estimate._make((result.regret, result.regret_low, result.regret_high))


def _text(results: Results, lines: dict[str, Line]) -> str:
    def shown(each: Estimate) -> str:
        return f"{each.mean:.3f} ({each.low:.3f} to {each.high:.3f})"

    rows = [
        (f"{n:,}", f"{own[0].opt_upper:.2f}", *(shown(_regret(result)) for result in own))
        for n, own in grouped(results, lambda result: result.n).items()
    ]
    rows.append(("slope in ln n", "", *(shown(line.slope) for line in lines.values())))
    legend = (
        "Regret is the mean of the fractional bound less the value taken, with its 95% interval "
        f"over {results[0].orders:,} draws of whole items whose values and weights are uniform "
        "from 0 to 1. The exact optimum lies a little below that bound, and so does the regret "
        "against it. lueker is told the distribution, and resolve has to learn it."
    )
    if misfits := [name for name, line in lines.items() if not line.fits]:
        legend += f" The regret of {listed(misfits)} follows no line in ln n, so ignore that slope."
    return f"{table(('n', 'bound', *lines), rows, text_columns=0)}\n\n{paragraph(legend)}"


def _figure(by_rule: dict[str, list[Result]], lines: dict[str, Line]) -> "Figure":
    figure, axes = new_figure(size=(6, 4.2))
    labels = shown_names(by_rule)
    for name, style in line_styles(by_rule).items():
        sizes, (slope, intercept, fits) = [result.n for result in by_rule[name]], lines[name]
        means, lows, highs = np.array(list(map(_regret, by_rule[name]))).T
        label = f"{labels[name]}:\nslope {slope.mean:.3f} in ln n" + ", a bad fit" * (not fits)
        axes.plot(sizes, means, label=label, **style | {"linestyle": "none"})
        axes.vlines(sizes, lows, highs, style["color"])
        axes.plot(sizes, intercept + slope.mean * np.log(sizes), **style | {"marker": ""})
    axes.set(xscale="log", xlabel="n, the number of items", ylim=(0, None))
    axes.set_ylabel("regret: fractional bound less value taken,\nwith its 95% interval")
    axes.set_title(
        "Values and weights uniform from 0 to 1,\nand a capacity that grows with n", size=10
    )
    plain_log_ticks(axes.xaxis)
    side_legend(figure)
    return figure
