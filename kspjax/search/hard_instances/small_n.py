"""Searches each small n too, since a phase that rounds to nothing can be a rule's worst case."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from kspjax.core.algorithm import Algorithm
from kspjax.core.setting import Setting
from kspjax.data.instance import Instance
from kspjax.instances.designs import Design
from kspjax.search.hard_instances.terms import Terms
from kspjax.search.hard_instances.worst import Worst, confirmed
from kspjax.support.limits import whole_number
from kspjax.support.progress import progress_bar

SMALL_N = 24
_MOST_SIZES = 1000
_RANKING_ORDERS = 32_768  # that say which n is the hardest

Finder = Callable[[Terms, Sequence[Design]], list[Design]]  # the hardest first, from known designs


def small_sizes(small_n: int, terms: Terms) -> list[Terms]:
    """The terms at each n up to `small_n` that is below their own. k picks need k items."""
    largest = min(whole_number("small_n", small_n, 0, _MOST_SIZES), terms.n - 1)
    return [terms._replace(n=n) for n in range(terms.k or 1, largest + 1)]


def with_small_n(
    worst: Worst,
    algorithm: Algorithm,
    sizes: Sequence[Terms],
    find: Finder,
    known: Sequence[Design],
    seeds: Iterator[int],
    progress: bool = False,
) -> Worst:
    """Each n starts from the `known` designs, and from the hardest of the n before."""
    finalists, left_out = dict[int, list[Instance]](), dict[int, str]()
    ranked: list[Design] = []
    with progress_bar(len(sizes), progress, "small n") as bar:
        for terms in sizes:
            try:
                ranked = find(terms, [*known, *ranked[:3]])
                instances = terms.instances(ranked, f"{worst.instance.name} n={terms.n}")
                algorithm.guarantee(Setting.of(instances[0]))  # a result needs it, and it may raise
                finalists[terms.n] = instances
            except Exception as error:  # a rule that was made for a larger n may fail in any way
                left_out[terms.n] = str(error) or type(error).__name__
            bar.update()
    if not finalists:
        return replace(worst, left_out=left_out)

    orders, timing = worst.result.orders, sizes[0].timing
    rough = confirmed(
        algorithm, finalists.values(), timing, min(orders, _RANKING_ORDERS), next(seeds)
    )
    hardest, *others = sorted(rough, key=lambda each: each.result.share)
    # Afresh, since the hardest of many is likely to have been unlucky too.
    again = confirmed(algorithm, [finalists[hardest.result.n]], timing, orders, worst.result.seed)
    return replace(worst, small=[*again, *others], left_out=left_out)
