"""`patient` against the whole adversary, at every n up to 64 and at three larger ones."""

from collections.abc import Iterator
from statistics import fmean

from kspjax import Algorithm, algorithms, evaluate, find_worst, instances
from kspjax.results.labels import ratio_with_interval

SIZES = 200, 1000, 10_000
HEADER = "caution", "ordinary share", "worst at n = 1 to 64", "its n", *(f"{n:,}" for n in SIZES)


def ordinary_share(rule: Algorithm) -> float:
    results = evaluate(rule, instances.ordinary(), orders=100_000, item_probabilities=False)
    return fmean(result.share for result in results)


def rows() -> Iterator[tuple[str, ...]]:
    for caution in 1, 0.5, 0.25:
        rule = algorithms.patient(caution=caution)
        found = [
            find_worst(rule, n=n, small_n=64 * (n == SIZES[0]), orders=None, seed=n, progress=False)
            for n in SIZES
        ]
        small = found[0].small[0].result
        figures = (
            ratio_with_interval(small),
            str(small.n),
            *(ratio_with_interval(x.result) for x in found),
        )
        yield str(caution), f"{ordinary_share(rule):.4f}", *figures
