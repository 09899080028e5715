"""On growing hats, how often each rule takes the precious edge."""

from typing import TYPE_CHECKING

import numpy as np

import kspjax
from kspjax import InputError, Result, Results
from kspjax.command.job import Job
from kspjax.report.figures import PROVEN_CURVE, grouped
from kspjax.report.labels import label_ends, legend_below, set_title
from kspjax.report.looks import line_styles
from kspjax.report.style import INK, new_figure
from kspjax.results.labels import EVERY_N, guarantee_terms, unmet_guarantee
from kspjax.support.terminal import paragraph, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ByRule = dict[str, list[Result]]  # from the smallest hat


def run(job: Job) -> float:
    """Returns the first algorithm's share on the largest hat."""
    hats = [kspjax.instances.hat(m) for m in np.unique(job.config["m"]).tolist()]
    if not hats:
        raise InputError("m needs at least one number of paths, such as m=[10,100]")
    results = kspjax.evaluate(job.algorithms, hats, **job.arguments_for(kspjax.evaluate))
    by_rule = grouped(results, lambda result: result.algorithm)
    job.save_results(results)
    job.save_figure("hat.png", _figure(by_rule))
    job.say(
        paragraph(
            "A hat has one precious edge uv, and m paths u-x-v of negligible value. A rule that "
            "takes a whole path can no longer take uv. The probability of taking uv:"
        )
    )
    job.say(f"\n{_table(by_rule)}\n")
    job.say(paragraph(" ".join(_remarks(results))))
    job.say_files()
    return by_rule[results[0].algorithm][-1].share


def _paths(result: Result) -> int:
    return result.n // 2


def _table(by_rule: ByRule) -> str:
    sizes = sorted({_paths(result) for own in by_rule.values() for result in own})
    rows = []
    for name, own in by_rule.items():
        cells = {_paths(result): f"{result.best_item_probability:.3f}" for result in own}
        promise = "-" if own[-1].guarantee is None else f"{1 / own[-1].guarantee:.3f}"
        rows.append((name, *(cells.get(m, "-") for m in sizes), promise))
    return table(("algorithm", *(f"m = {m:,}" for m in sizes), "guaranteed"), rows)


def _remarks(results: Results) -> list[str]:
    widest = max(np.ptp(_estimate(result)) for result in results)
    remarks = [f"Each 95% interval is at most {widest:.3f} wide."]
    if bounded := [result for result in results if result.guarantee]:
        unmet = [f"Note that {unmet_guarantee(r)}." for r in bounded if r.guarantee_unmet]
        remarks.append("The last column is the share that a guarantee gives on the largest hat.")
        remarks += unmet or ["Every guarantee is kept."]
    terms = {result.algorithm: guarantee_terms(result) for result in bounded}
    unusual = {name: own for name, own in terms.items() if own not in ("", EVERY_N)}
    return remarks + [f"For {name}: {own}." for name, own in unusual.items()]


def _estimate(result: Result) -> np.ndarray:
    return np.array([result.best_item_probability, result.best_item_low, result.best_item_high])


def _figure(by_rule: ByRule) -> "Figure":
    figure, axes = new_figure(size=(7.5, 4.8))
    drawn: list[list[float | None]] = []
    for name, style in line_styles(by_rule).items():
        own = by_rule[name]
        sizes, (means, lows, highs) = list(map(_paths, own)), np.transpose([*map(_estimate, own)])
        axes.plot(sizes, means, **style)
        axes.fill_between(sizes, lows, highs, color=style["color"], alpha=0.2, lw=0)
        guarantees = [result.guarantee for result in own]
        # Between the measured points, and apart from those of a rule with the same guarantee.
        spaced = {"markevery": (8 + 6 * drawn.count(guarantees), 25)}
        dense = np.geomspace(sizes[0], sizes[-1], 100)
        shares = np.interp(np.log(dense), np.log(sizes), 1 / np.array(guarantees, float))
        axes.plot(dense, shares, **style | PROVEN_CURVE | spaced | {"zorder": 2})
        drawn.append(guarantees)
    axes.plot([], [], "o-", color=INK, ms=5, label="measured, with its 95% interval")
    if any(map(any, drawn)):
        label = "guaranteed share of the rule with that marker"
        axes.plot([], [], "o:", color=INK, ms=5, mfc="white", label=label)
    axes.set(xscale="log", xlabel="m, the number of paths in the hat", ylim=(0, None))
    axes.set_ylabel("probability of taking the precious edge")
    ticks = sorted({_paths(result) for own in by_rule.values() for result in own})
    axes.set_xticks(ticks, [f"{m:,}" for m in ticks])
    axes.minorticks_off()
    set_title(figure, "Which rules keep the precious edge as a hat grows")
    label_ends(axes, {name: _estimate(own[-1])[0] for name, own in by_rule.items()})
    legend_below(figure, by_rule)
    return figure
