"""How far the adversary can be believed: over ten seeds, and as n grows."""

import time
from collections.abc import Iterator

from kspjax import Algorithm, algorithms, find_worst

HEADER = "rule", "search", "worst ratios found", "within 3% of the best", "most CPU seconds"


def _attacked(rule: Algorithm, n: int, seed: int, library: bool = True) -> tuple[float, float]:
    start = time.process_time()
    worst = find_worst(
        rule, n=n, small_n=0, orders=None, seed=seed, library=library, progress=False
    )
    return worst.result.ratio, time.process_time() - start


def _row(rule: Algorithm, search: str, runs: list[tuple[float, float]], best: float) -> tuple:
    ratios, seconds = zip(*runs, strict=True)
    close = f"{sum(each >= 0.97 * best for each in ratios)} of {len(ratios)}"
    return rule.name, search, ", ".join(f"{x:.2f}" for x in ratios), close, f"{max(seconds):.0f}"


def rows() -> Iterator[tuple[str, ...]]:
    rule = algorithms.patient()
    by_start = {
        start: [_attacked(rule, 200, seed, library) for seed in range(10)]
        for start, library in {"the library": True, "random designs": False}.items()
    }
    best = max(ratio for runs in by_start.values() for ratio, _ in runs)
    for start, runs in by_start.items():
        yield _row(rule, f"seeds 0 to 9, from {start}", runs, best)
    for rule in algorithms.babaioff(), algorithms.albers(), algorithms.babaioff_minimax():
        runs = [_attacked(rule, n, seed=n) for n in (200, 1000, 10_000)]
        yield _row(rule, "n = 200, 1,000 and 10,000", runs, max(runs)[0])
