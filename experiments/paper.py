"""The paper, checked claim by claim."""

from kspjax import Algorithm, InputError, Results, evaluate
from kspjax.command.job import Job
from kspjax.command.trust import unblocked
from kspjax.core.algorithm import as_algorithm
from kspjax.support.limits import whole_number
from kspjax.support.targets import instantiate
from kspjax.support.terminal import paragraph

from . import claims, paper_figures
from .verdicts import check_all_hold, report_claims

_ON_TRIAL = "virtual", "optimistic", "babaioff"
_FINDING = (
    "The finding is about the text, not the theorem. Section 4.2 shows heavy items to the inner "
    "rule and then vetoes them, while the proofs work on the light items alone. The other rows "
    "follow the proofs."
)


def run(job: Job) -> None:
    rules = _rules(job.config["rules"])
    sampling = whole_number("orders", job.config["orders"], 1000), job.config["seed"]
    by_sample = {
        name: claims.across_samples(rules[name], *sampling) for name in ("virtual", "optimistic")
    }
    by_n = {name: claims.as_n_grows(rules[name], *sampling) for name in by_sample}
    cases = claims.all_families(sampling[1])
    knapsack = evaluate(rules["babaioff"], cases, orders=sampling[0] // 5, seed=sampling[1])
    ratios = claims.class_ratios(cases, knapsack)
    readings = claims.both_readings(rules["babaioff"], *sampling)
    verdicts = [
        claims.lemma("Lemma 1: virtual", by_sample["virtual"]),
        *claims.lemma_1_is_tight(by_sample["virtual"]),
        claims.lemma("Lemma 2: optimistic", by_sample["optimistic"]),
        *claims.theorem_1("virtual", by_n["virtual"], is_tight=True),
        *claims.theorem_1("optimistic", by_n["optimistic"], is_tight=False),
        *claims.theorem_2(ratios, knapsack),
        claims.literal_text(readings[1]),
    ]

    report_claims(job, verdicts)
    job.say(paragraph(_FINDING))
    job.save_results(Results([*by_n["virtual"], *by_n["optimistic"], *knapsack]))
    job.save_figure("lemmas_1_2.png", paper_figures.lemmas(by_sample))
    job.save_figure("theorem_1.png", paper_figures.theorem_1(by_n))
    job.save_figure("theorem_2.png", paper_figures.theorem_2(ratios, knapsack))
    job.save_figure("section_4_2.png", paper_figures.section_4_2(*readings))
    job.say_files()
    check_all_hold(verdicts)


def _rules(given: object) -> dict[str, Algorithm]:
    rules = instantiate(given, unblocked)
    if not isinstance(rules, dict) or rules.keys() != set(_ON_TRIAL):
        raise InputError(f"rules must name exactly {', '.join(_ON_TRIAL)}, each with a _target_")
    return {name: as_algorithm(rule) for name, rule in rules.items()}
