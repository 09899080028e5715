"""The claims of Babaioff, Immorlica, Kempe and Kleinberg (2007), each put to a measurement."""

import math
from collections.abc import Sequence

import numpy as np

from kspjax import Algorithm, Instance, Result, Results, evaluate, instances
from kspjax.offline.remembered import optimum_of
from kspjax.theory import numerics

from .verdicts import Claim

# A claim fails beyond this many standard errors. Some 300 comparisons stand behind the table, and
# a correct rule fails one of them by chance less than once in 5,000 runs.
TOLERANCE = 5.0
LEMMA_N, LEMMA_K = 1000, 5
FRACTIONS = sorted([*np.arange(1, 20) / 20, 1 / math.e])
THEOREM_NS, THEOREM_KS = (100, 1000, 10_000), (1, 3, 9, 27)
DECOY_NS = 70, 130, 260, 510, 1000


def lemma_bound(n: int, t: int) -> float:
    return t / n * math.log(n / t)


def sample_size(result: Result) -> int:
    return numerics.sample_size(result.parameters["sample_fraction"], result.n)


def across_samples(rule: Algorithm, orders: int, seed: int) -> Results:
    rules = [rule.with_parameters(sample_fraction=fraction) for fraction in FRACTIONS]
    return evaluate(rules, instances.top_k(LEMMA_N, k=LEMMA_K), orders=orders, seed=seed)


def _deviations(results: Results, predicted: Sequence[float]) -> np.ndarray:
    """In standard errors, by sample size and rank."""
    measured = np.array([result.rank_probabilities[:LEMMA_K] for result in results])
    p = np.array(predicted)[:, None]
    return (measured - p) / np.sqrt(p * (1 - p) / results[0].orders)


def lemma(name: str, results: Results) -> Claim:
    lowest = _deviations(results, [lemma_bound(r.n, sample_size(r)) for r in results]).min()
    measured = f"least margin {lowest:+.1f} s.e."
    return Claim(f"{name}, each top rank, all t", ">= (t/n) ln(n/t)", measured, lowest > -TOLERANCE)


def lemma_1_is_tight(results: Results) -> list[Claim]:
    sizes, n = [sample_size(result) for result in results], results[0].n
    exact = [t / n * sum(1 / i for i in range(t, n)) for t in sizes]
    farthest = np.abs(_deviations(results, exact)).max()
    best, at_e = max(results, key=lambda r: r.share), results[FRACTIONS.index(1 / math.e)]
    is_peak = best.share - at_e.share <= TOLERANCE * math.hypot(best.stderr, at_e.stderr) / best.opt
    return [
        Claim(
            "Lemma 1: its exact sum",
            "(t/n) sum 1/(i-1)",
            f"within {farthest:.1f} s.e.",
            farthest < TOLERANCE,
        ),
        Claim(
            "Lemma 1: the peak",
            f"at t/n = {1 / math.e:.3f}",
            f"at {sample_size(best) / n:.3f}, {best.share - at_e.share:.4f} higher",
            is_peak,
        ),
    ]


def as_n_grows(rule: Algorithm, orders: int, seed: int) -> Results:
    cases = [instances.top_k(n, k=k) for n in THEOREM_NS for k in THEOREM_KS]
    return evaluate(rule, cases, orders=orders, seed=seed, item_probabilities=False)


def theorem_1(name: str, results: Results, is_tight: bool) -> list[Claim]:
    """The proof's finite-n error is below 1/n."""
    claims = []
    for result in (result for result in results if result.n == max(THEOREM_NS)):
        excess, slack = (
            result.share - 1 / math.e,
            TOLERANCE * result.stderr / result.opt + 1 / result.n,
        )
        holds = excess >= -slack and (excess <= slack or not is_tight)
        predicted = f"ratio {'->' if is_tight else '<='} {math.e:.3f}"
        measured = f"{result.ratio:.3f} at n = {result.n:,}"
        claims.append(Claim(f"Theorem 1: {name}, k = {result.k}", predicted, measured, holds))
    return claims


def all_families(seed: int) -> list[Instance]:
    random = (
        instances.uncorrelated,
        instances.weakly_correlated,
        instances.strongly_correlated,
        instances.inverse_correlated,
        instances.subset_sum,
        instances.heavy_tailed,
        instances.sponsored_search,
        instances.equal_weights,
        instances.top_k,
        instances.heavy_decoys,
    )
    hard = [instances.equal_items(1000, m=m, seed=seed) for m in (1, 2, 8, 26, 80, 300)]
    return [family(1000, seed=seed) for family in random] + hard


def class_ratios(cases: Sequence[Instance], results: Results) -> np.ndarray:
    """b_j / g_j by instance and branch. B_j is OPT's items from the 3^j-th heaviest on."""
    ratios = []
    for instance, result in zip(cases, results, strict=True):
        packed = np.flatnonzero(optimum_of(instance).packing)
        heaviest_first = instance.values[
            packed[np.argsort(-instance.weights[packed], kind="stable")]
        ]
        b = np.array([part.sum() for part in np.split(heaviest_first, [2, 8, 26, 80])])
        g = np.array([branch["mean_value"] for branch in result.branches.values()])
        ratios.append(np.divide(b, g, out=np.where(b > 0, np.inf, 0), where=g > 0))
    return np.array(ratios)


def theorem_2(ratios: np.ndarray, results: Results) -> list[Claim]:
    """No tolerance: the margins are hundreds of standard errors wide."""
    claims = [
        Claim(
            f"Lemma {3 + (j == 4)}: branch {j}, {len(results)} instances",
            f"b/g <= {2 * math.e:.2f}",
            f"at most {worst:.2f}",
            worst <= 2 * math.e,
        )
        for j, worst in enumerate(ratios.max(axis=0))
    ]
    worst, bound = max(result.ratio for result in results), 10 * math.e
    name = f"Theorem 2: {len(results)} instances"
    return [*claims, Claim(name, f"ratio <= {bound:.2f}", f"at most {worst:.2f}", worst <= bound)]


def both_readings(babaioff: Algorithm, orders: int, seed: int) -> list[Results]:
    """Section 4.2 as its proofs have it and as it is written, as heavy decoys grow in number."""
    cases = [instances.heavy_decoys(n) for n in DECOY_NS]
    return [
        evaluate(babaioff.with_parameters(heavy_items=reading), cases, orders=orders, seed=seed)
        for reading in ("ignore", "veto")
    ]


def literal_text(as_written: Results) -> Claim:
    name, bound, result = "Finding: section 4.2 as written breaks 10e", 10 * math.e, as_written[-1]
    return Claim(
        name, f"ratio > {bound:.2f}", f"{result.ratio:.0f} on decoys", result.ratio_low > bound
    )
