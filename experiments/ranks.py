"""Each k-secretary rule's best parameters and worst-case share, for every k."""

from typing import TYPE_CHECKING, Any

import numpy as np

import kspjax
from kspjax import InputError, Results, theory
from kspjax.command.job import Job
from kspjax.report.labels import label_ends, legend_below, set_title
from kspjax.report.looks import colour_of, line_styles
from kspjax.report.style import new_figure, plain_log_ticks
from kspjax.support import storage
from kspjax.support.limits import whole_number
from kspjax.support.progress import progress_bar
from kspjax.support.terminal import paragraph, table

from .claims import TOLERANCE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_K = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 75, 100)
_MARKED_K = (1, 2, 5, 10, 20, 50, 100, 200, 500)


def run(job: Job) -> None:
    max_k = whole_number("max_k", job.config["max_k"], 1, 500)
    n, rows = whole_number("n", job.config["n"], max_k, 100_000), []
    results, farthest = _simulated(job.config)  # first, so that a wrong setting costs no wait
    with progress_bar(max_k, True, "formulas") as bar:
        for k in range(1, max_k + 1):
            rows += [_by_formula(rule, k, n) for rule in theory.RULES]
            bar.update()
    cells = [list(row.values()) for row in rows]
    storage.write_atomically(job.path("ranks.csv"), storage.csv_text(list(rows[0]), cells))
    job.say(
        f"Worst-case share for large n, at each rule's best parameters\n{_table(rows, max_k)}\n"
        f"As k grows, optimistic tends to {theory.optimistic_limit():.4f}.\n"
    )
    job.save_figure("ranks.png", _figure(rows))

    job.save_results(results)
    shift = {
        r: max(abs(x["share_at_n"] - x["share"]) for x in rows if x["rule"] == r)
        for r in theory.RULES
    }
    job.say(
        paragraph(
            f"These are measurements, not proofs. At n = {n:,} a share differs from its limit by "
            f"at most {shift['optimistic']:.5f} for optimistic and {max(shift.values()):.5f} for "
            f"any rule. {len(results)} simulations lie within {farthest:.1f} standard errors of "
            "the formulas."
        )
    )
    job.say_files()
    if farthest > TOLERANCE:
        raise InputError("the formulas and the simulation disagree")


def _by_formula(rule: str, k: int, n: int) -> dict[str, Any]:
    best = theory.best_parameters(rule, k)
    limit, finite = (theory.rank_probabilities(rule, k, size, **best) for size in (None, n))
    return {
        "rule": rule,
        "k": k,
        "sample_fraction": best.get("sample_fraction"),
        "reference_rank": best.get("reference_rank"),
        "share": theory.worst_case_share(limit),
        "n": n,
        "share_at_n": theory.worst_case_share(finite),
    }


def _simulated(config: dict[str, Any]) -> tuple[Results, float]:
    results, farthest, n = [], 0.0, whole_number("simulated_n", config["simulated_n"], 1)
    ks = [whole_number("simulated_k", k, 1, n) for k in np.ravel(config["simulated_k"]).tolist()]
    if not ks:
        raise InputError("simulated_k needs at least one k, such as simulated_k=[2]")
    for k in ks:
        for rule in theory.RULES:
            best = theory.best_parameters(rule, k)
            algorithm, instance = (
                getattr(kspjax.algorithms, rule)(**best),
                kspjax.instances.top_k(n, k=k),
            )
            (result,) = kspjax.evaluate(
                algorithm, instance, orders=config["orders"], seed=config["seed"]
            )
            expected = theory.rank_probabilities(rule, k, n, **best).sum()
            farthest = max(farthest, abs(result.mean_value - expected) / (result.stderr + 1e-12))
            results.append(result)
    return Results(results), farthest


def _table(rows: list[dict[str, Any]], max_k: int) -> str:
    found = {(row["rule"], row["k"]): row for row in rows}
    others = [rule for rule in theory.RULES if rule != "optimistic"]
    lines = [
        (
            k,
            f"{found['optimistic', k]['sample_fraction']:.4f}",
            *(f"{found[rule, k]['share']:.4f}" for rule in ("optimistic", *others)),
        )
        for k in sorted({*(k for k in _SHOWN_K if k <= max_k), max_k})
    ]
    return table(("k", "optimistic's fraction", "optimistic", *others), lines, text_columns=0)


def _figure(rows: list[dict[str, Any]]) -> "Figure":
    figure, panels = new_figure(1, 2, size=(10.5, 4.6))
    columns = {
        "share": "worst-case share of the optimum\n(higher is better)",
        "sample_fraction": "best sample fraction\n(the part of the items that is only watched)",
    }
    for axes, (column, meaning) in zip(panels, columns.items(), strict=True):
        ends = {}
        for rule, style in line_styles(theory.RULES).items():
            ks, values = zip(*((r["k"], r[column]) for r in rows if r["rule"] == rule), strict=True)
            if values[0] is not None:
                style |= {"linewidth": 2.6} if rule == "optimistic" else {}
                marked = [place for place, k in enumerate(ks) if k in _MARKED_K]
                axes.plot(ks, values, markevery=marked, **style)
                ends[rule] = values[-1]
        if column == "share":
            limit = theory.optimistic_limit()
            label = f"the limit of optimistic as k grows, {limit:.4f}"
            axes.axhline(limit, color=colour_of("optimistic"), ls=":", lw=1.2, label=label)
        axes.set(xscale="log", xlabel="k, the number of picks", ylabel=meaning)
        axes.margins(x=0.02)
        plain_log_ticks(axes.xaxis)
        label_ends(axes, ends)
    set_title(figure, "Equal weights, any values, large n: each rule at its best parameters")
    legend_below(figure, theory.RULES)
    return figure
