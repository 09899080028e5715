"""Each knapsack rule against the whole adversary, at n = 200 and at the small n."""

from collections.abc import Iterator

from kspjax import algorithms, find_worst
from kspjax.results.labels import ratio_with_interval, shown_guarantee

HEADER = "rule", "guarantee", "worst ratio found at n = 200", "at n = 1 to 24", "its n"


def rows() -> Iterator[tuple[str, ...]]:
    rules = [rule for rule in algorithms.lineup() if not rule.definition.equal_weights]
    as_written = algorithms.babaioff(heavy_items="veto", name="babaioff, as written")
    for rule in *rules, as_written, algorithms.babaioff_minimax():
        worst = find_worst(rule, progress=False)
        at_n, small = worst.result, worst.small[0].result
        guarantee = "none" if at_n.guarantee is None else shown_guarantee(at_n)
        yield (
            rule.name,
            guarantee,
            ratio_with_interval(at_n),
            ratio_with_interval(small),
            str(small.n),
        )
