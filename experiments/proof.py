"""The guarantee of `guarded`, checked step by step."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from kspjax import Algorithm, InputError, Instance, Results, algorithms, evaluate, instances, theory
from kspjax.command.job import Job
from kspjax.support.limits import checked_seed, whole_number
from kspjax.support.terminal import paragraph
from kspjax.theory.guarded import SHORTEST_SAMPLED, Parameters, ratio_at, ratio_from

from . import proof_steps as steps
from .proof_steps import Outcomes
from .verdicts import Claim, check_all_hold, report_claims

_ROUNDING = 1e-10
_LONGEST = 8
_SUMMED = 50, 200, 1000, 5000, 50_000  # the n at which the error terms are checked
_STEPS: dict[tuple[str, str], Callable[[Outcomes], float]] = {
    ("1. The window closes, whatever comes later", "with chance r"): steps.window_closes,
    ("1. The pick is among the best N", "with chance gain(N)"): steps.window_gains,
    ("2. Proposals are light", "E P(u) <= 1/u"): steps.proposals_are_light,
    ("2. The walk covers the weight used", "used <= max Y"): steps.walk_covers_the_weight,
    ("2. The walk is independent of the window", "equal chances"): steps.walk_ignores_the_window,
    ("2. A proposal fits", "with chance >= f - w"): steps.walk_stays_low,
    ("3. The packing keeps up", "mean value >= F t/n"): steps.packing_keeps_up,
    ("3. Proposals earn", ">= credit F - loss"): steps.proposals_earn,
}


def run(job: Job) -> None:
    rule = job.algorithm
    if rule.definition is not algorithms.guarded:
        raise InputError(f"experiment=proof checks the proof for guarded, and not for {rule.name}")
    parameters = Parameters(**rule.parameters)
    n = whole_number("n", job.config["n"], SHORTEST_SAMPLED, _LONGEST)
    if not parameters.phase_ends(n)[0]:
        raise InputError(f"these parameters leave no sample at n = {n}, so no step applies")
    count, seed = whole_number("count", job.config["count"], 0), checked_seed(job.config["seed"])
    cases = [*instances.hard(n), *awkward_instances(n, count, seed)]
    results = evaluate(rule, cases, orders="all")
    limit, everywhere = (theory.guarded_guarantee(at, **rule.parameters) for at in (None, "all"))
    claims = step_claims(rule, cases, results)
    if math.isfinite(everywhere):
        claims.append(error_term_claim(parameters))
        bounds = (
            f"By this proof the ratio is at most {everywhere} at every n, and at most {limit} as "
            "n grows."
        )
    else:
        bounds = "A phase is too short for step 5, so there is no one bound for every n."

    job.say(f"{len(cases):,} instances of n = {n}, each in every order and with every coin:\n")
    report_claims(job, claims)
    job.save_results(results)
    job.say(
        paragraph(
            f"{bounds} Margins of value are parts of the fractional optimum F. A check on small "
            "instances is no referee: the proof is this project's own, and model-written."
        )
    )
    job.say_files()
    check_all_hold(claims)


def awkward_instances(n: int, count: int, seed: int) -> Iterator[Instance]:
    """Weights at every scale, with free, worthless and too heavy items. No two others tie."""
    generator = np.random.default_rng(seed)
    for number in range(count):
        weights = generator.choice([1, 5, 20, 34, 50, 51, 70, 100], n)
        spread, power = generator.choice([0.01, 0.3, 3]), generator.integers(2)
        values = weights**power * generator.lognormal(0, spread, n)
        weights[0] = generator.choice([0, 101, weights[0]])
        values[1] = generator.choice([0, values[1]])
        yield Instance(values, weights, 100, name=f"awkward #{number + 1}")


def step_claims(rule: Algorithm, cases: Sequence[Instance], results: Results) -> list[Claim]:
    """The last two are about the rule as it is shipped, whose exact `results` are given."""
    margins = []
    for instance, result in zip(cases, results, strict=True):
        all_of = Outcomes(instance, Parameters(**rule.parameters))
        share = result.mean_value / all_of.fractional_optimum
        late = max(all_of.credit - all_of.over_levels(all_of.losses), 0)
        proven = all_of.over_levels(all_of.gains) + late
        ends = share - proven, proven - 1 / (result.guarantee or np.inf)
        margins.append([*(step(all_of) for step in _STEPS.values()), *ends])
    names = [
        *_STEPS,
        ("4. The shipped rule earns both parts", ">= window + proposals"),
        ("4. Both parts make the bound", ">= F / guarantee"),
    ]
    return [_claim(*name, own) for name, own in zip(names, np.transpose(margins), strict=True)]


def error_term_claim(parameters: Parameters) -> Claim:
    margins = [
        min(1 / ratio_at(larger, parameters) for larger in range(n, n + 20))
        - 1 / ratio_from(n, parameters)
        for n in _SUMMED
    ]
    return _claim("5. The error terms cover larger n", "sums >= integrals", np.array(margins))


def _claim(name: str, predicted: str, margins: np.ndarray) -> Claim:
    least = 0 if abs(margins.min()) < _ROUNDING else margins.min()
    return Claim(name, predicted, f"least margin {least:.4g}", bool(least >= 0))
