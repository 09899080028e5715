"""Throughput of `kspjax.evaluate` and of a grid search, as multiples of a rival's."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import kspjax
from benchmarks.rivals import Mean, compiled_loop, textbook_virtual
from examples.markup import markup
from kspjax import Algorithm, Instance, algorithms
from kspjax.engine.runtime.hardware import use_device
from kspjax.instances import equal_weights, uncorrelated
from kspjax.offline.remembered import optimum_of
from kspjax.search.objective import Objective
from kspjax.support import statistics

HEADER = "work", "against", "times as fast", "kspjax runs/s", "first call extra, s"
REPEATS = 3
_PACED = "resolve", "patient"
_PACKING_RULES = {"kesselheim": 2, "albers": 1, "klimm": 2} | dict.fromkeys(_PACED, 1)  # branches
Runner = Callable[[int], list[Mean]]


class Race(NamedTuple):
    speed_up: float  # in orders a second
    sooner: float  # to the same standard error
    per_second: float
    warm_up: float  # compilation, the optimum and the reused shuffles

    def row(self, work: str, against: str, measured: float | None = None) -> tuple:
        figure = self.speed_up if measured is None else measured
        shown = f"{figure:.2f}" if figure < 10 else f"{figure:.0f}"
        return work, against, shown, f"{self.per_second:,.0f}", f"{self.warm_up:.1f}"


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def race(ours: Runner, our_orders: int, theirs: Runner, their_orders: int) -> Race:
    """The two take turns, and each keeps its best time. They must agree on the answer."""
    first, our_means = timed(partial(ours, our_orders))
    their_means = theirs(their_orders)
    for a, b in zip(our_means, their_means, strict=True):
        if abs(a.value - b.value) > 5 * math.hypot(a.stderr, b.stderr):
            raise SystemExit(f"the two implementations disagree: {a} and {b}")
    runs = partial(ours, our_orders), partial(theirs, their_orders)
    our_time, their_time = np.min([[timed(run)[0] for run in runs] for _ in range(REPEATS)], axis=0)
    return Race(
        speed_up=(our_orders / our_time) / (their_orders / their_time),
        sooner=their_time * their_means[0].stderr ** 2 / (our_time * our_means[0].stderr ** 2),
        per_second=our_orders * len(our_means) / our_time,
        warm_up=max(first - our_time, 0),
    )


def evaluation(algorithm: Algorithm, instances: list[Instance], **options: Any) -> Runner:
    options.setdefault("device", "cpu")

    def run(orders: int) -> list[Mean]:
        results = kspjax.evaluate(algorithm, instances, orders=orders, progress=False, **options)
        return [Mean(result.mean_value, result.stderr) for result in results]

    return run


def against_loop(algorithm: Algorithm, instances: list[Instance], ours: int, theirs: int) -> Race:
    cases = [(each, algorithm.parameters.get("sample_fraction", 0)) for each in instances]
    loop = partial(compiled_loop, algorithm.name, cases)
    return race(evaluation(algorithm, instances), ours, loop, theirs)


def grid_against_loop(instance: Instance, fractions: np.ndarray, orders: int) -> Race:
    points = [algorithms.virtual(sample_fraction=fraction) for fraction in fractions]

    def grid(orders: int) -> list[Mean]:
        with use_device("cpu"):
            (shares,) = Objective([instance]).batch_shares(points, orders, 0)
        values = shares * optimum_of(instance).value
        return [Mean(m.mean, m.stderr) for m in map(statistics.Moments().including, values)]

    loop = partial(compiled_loop, "virtual", [(instance, fraction) for fraction in fractions])
    return race(grid, orders, loop, orders // 4)


def rows() -> Iterator[tuple]:
    virtual, small, large = algorithms.virtual(), equal_weights(1000), equal_weights(100_000)
    name, textbook = "virtual, k = 9, n = 1,000", partial(textbook_virtual, small)
    yield race(evaluation(virtual, [small]), 2**19, textbook, 2**11).row(name, "textbook JAX")
    for rule in virtual, algorithms.optimistic():
        name = f"{rule.name}, k = 9, n = "
        yield against_loop(rule, [small], 2**19, 2**18).row(f"{name}1,000", "C")
        yield against_loop(rule, [large], 2**18, 2**11).row(f"{name}100,000", "C")
    many_picks = against_loop(virtual, [equal_weights(100_000, k=1000)], 2**13, 2**11)
    yield many_picks.row("virtual, k = 1,000, n = 100,000", "C, a heap")

    offers = uncorrelated(1000)
    mixed = against_loop(algorithms.babaioff(), [offers], 2**17, 2**18)
    yield mixed.row("babaioff, n = 1,000: branch runs", "C", 5 * mixed.speed_up)
    yield mixed.row("the same: time to a standard error", "C, tossing the coin", mixed.sooner)
    yield against_loop(markup(), [offers], 2**18, 2**18).row("examples/markup.py, n = 1,000", "C")
    for name, branches in _PACKING_RULES.items():
        rule, rival = (
            getattr(algorithms, name)(),
            f"C, a {'wide' if name in _PACED else 'Fenwick'} tree",
        )
        for n in 1000, 10_000:
            raced = against_loop(rule, [uncorrelated(n)], 2**15 * 1000 // n, 2**16 * 1000 // n)
            work = f"{name}, n = {n:,}" + ": branch runs" * (branches > 1)
            yield raced.row(work, rival, branches * raced.speed_up)
            if branches > 1 and n == 1000:
                yield raced.row("the same: time to a standard error", "C, tossing", raced.sooner)

    grid = grid_against_loop(small, np.linspace(0.1, 0.73, 64), 2**14)
    yield grid.row("virtual, 64 fractions from 0.1 to 0.73, n = 1,000", "C, point by point")
    batch = against_loop(virtual, [equal_weights(100, seed=s) for s in range(256)], 2**15, 2**13)
    yield batch.row("virtual, 256 instances, n = 100", "C, one by one")
    uncounted = evaluation(virtual, [small], item_probabilities=False)
    raced = race(uncounted, 2**19, evaluation(virtual, [small]), 2**19)
    yield raced.row("virtual, n = 1,000, item_probabilities=false", "kspjax with them")
