"""The whole adversary against the guarantee of `guarded`. It exits if the guarantee is beaten."""

from collections.abc import Iterator

from kspjax import algorithms, find_worst
from kspjax.algorithms.presets import guarded_by_floor
from kspjax.offline import fractional_bound
from kspjax.results.labels import ratio_with_interval

HEADER = "rule", "n", "guarantee", "worst ratio found", "against the fractional optimum"
SIZES = *range(1, 13), 15, 19, 24, 32, 48, 64, 100, 200, 500, 1000


def rows() -> Iterator[tuple[str, ...]]:
    runs = [(algorithms.guarded(), n) for n in SIZES] + [(x, 200) for x in guarded_by_floor()]
    for rule, n in runs:
        small_n = 99 if n == 100 else 0  # a shorter search at each n between the others
        worst = find_worst(rule, n=n, small_n=small_n, seed=n, progress=False)
        for result in (each.result for each in [worst, *worst.small]):
            if result.guarantee_unmet:
                raise SystemExit(f"{rule.name} has the ratio {result.ratio} at n = {result.n}")
        fractional = fractional_bound(worst.instance) / worst.result.mean_value
        figures = (
            str(worst.result.guarantee),
            ratio_with_interval(worst.result),
            f"{fractional:.3f}",
        )
        yield rule.name, f"{n:,}", *figures
