"""The paper, checked claim by claim."""

import math
from typing import TYPE_CHECKING

import numpy as np

from kspjax import InputError, Results, evaluate
from kspjax.command.job import Job
from kspjax.command.trust import unblocked
from kspjax.report.style import INK, new_figure
from kspjax.support import storage
from kspjax.support.limits import whole_number
from kspjax.support.targets import instantiate
from kspjax.support.terminal import paragraph, table

from . import claims

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FINDING = (
    "The finding is about the text, not the theorem. Section 4.2 shows heavy items to the inner "
    "rule and then vetoes them, while the proofs work on the light items alone. The other rows "
    "follow the proofs."
)


def run(job: Job) -> None:
    rules = instantiate(job.config["rules"], unblocked)
    sampling = whole_number("orders", job.config["orders"], 1000), job.config["seed"]
    by_sample = {
        name: claims.across_samples(rules[name], *sampling) for name in ("virtual", "optimistic")
    }
    by_n = {name: claims.as_n_grows(rules[name], *sampling) for name in by_sample}
    cases = claims.all_families(sampling[1])
    knapsack = evaluate(rules["babaioff"], cases, orders=sampling[0] // 5, seed=sampling[1])
    ratios = claims.class_ratios(cases, knapsack)
    verdicts = [
        claims.lemma("Lemma 1: virtual", by_sample["virtual"]),
        *claims.lemma_1_is_tight(by_sample["virtual"]),
        claims.lemma("Lemma 2: optimistic", by_sample["optimistic"]),
        *claims.theorem_1("virtual", by_n["virtual"], is_tight=True),
        *claims.theorem_1("optimistic", by_n["optimistic"], is_tight=False),
        *claims.theorem_2(ratios, knapsack),
        claims.literal_text(rules["babaioff"], *sampling),
    ]

    header = "claim", "predicted", "measured", "verdict"
    rows = [(*verdict[:3], "holds" if verdict.holds else "FAILS") for verdict in verdicts]
    job.say(f"{table(header, rows, text_columns=4)}\n\n{paragraph(_FINDING)}")
    storage.write_atomically(job.path("claims.csv"), storage.csv_text(header, rows))
    job.save_results(Results([*by_n["virtual"], *by_n["optimistic"], *knapsack]))
    job.save_figure("lemmas_1_2.png", _lemma_figure(by_sample))
    job.save_figure("theorem_1.png", _theorem_1_figure(by_n))
    job.save_figure("theorem_2.png", _theorem_2_figure(ratios, knapsack))
    job.say_files()
    if failed := sum(not verdict.holds for verdict in verdicts):
        raise InputError(f"{failed} of {len(verdicts)} claims failed")


def _lemma_figure(by_sample: dict[str, Results]) -> "Figure":
    figure, panels = new_figure(1, 2, size=(10, 4), sharey=True)
    curve = np.linspace(0.001, 1, 300)
    for axes, (name, results) in zip(panels, by_sample.items(), strict=True):
        for rank in range(claims.LEMMA_K):
            chances = [result.rank_probabilities[rank] for result in results]
            axes.plot(claims.FRACTIONS, chances, "o", ms=3.5, label=f"rank {rank + 1}")
        axes.plot(curve, -curve * np.log(curve), color=INK, lw=1, label="(t/n) ln(n/t)")
        axes.axvline(1 / math.e, color=INK, lw=1, ls=":", label="t = n/e")
        axes.set(xlabel="t / n", title=f"{name}, k = {claims.LEMMA_K}, n = {claims.LEMMA_N:,}")
    panels[0].set_ylabel("probability of being taken")
    panels[0].legend(frameon=False, fontsize=8)
    return figure


def _theorem_1_figure(by_n: dict[str, Results]) -> "Figure":
    figure, panels = new_figure(1, 2, size=(10, 4))
    for axes, (name, results) in zip(panels, by_n.items(), strict=True):
        for k in claims.THEOREM_KS:
            own = [(r.ratio, r.ratio_low, r.ratio_high) for r in results if r.k == k]
            ratio, low, high = np.minimum(own, 1e6).T
            errors = ratio - low, high - ratio
            axes.errorbar(
                claims.THEOREM_NS, ratio, errors, marker="o", ms=4, capsize=3, label=f"k = {k}"
            )
        axes.axhline(math.e, color=INK, lw=1, ls="--", label="e")
        axes.set(xscale="log", xlabel="n", ylabel="ratio, with 95% interval", title=name)
    panels[1].legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _theorem_2_figure(ratios: np.ndarray, results: Results) -> "Figure":
    figure, (left, right) = new_figure(1, 2, size=(10, 5), sharey=True)
    names = [result.instance for result in results]
    for branch, column in enumerate(ratios.T):
        left.plot(np.where(column > 0, column, np.nan), names, "o", ms=5, label=f"j = {branch}")
    left.axvline(2 * math.e, color=INK, lw=1, ls="--", label="2e")
    left.set(xlabel="b_j / g_j, where b_j > 0", title="Lemmas 3 and 4", xlim=(0, None))
    left.invert_yaxis()
    left.legend(frameon=False, fontsize=8, loc="upper right", bbox_to_anchor=(0.93, 1))
    right.barh(names, np.minimum([result.ratio for result in results], 1e6), color="#3b75af")
    right.axvline(10 * math.e, color=INK, lw=1, ls="--")
    right.set(xlabel="ratio; the dashed line is 10e", title="Theorem 2")
    return figure
