"""Several budgets: the value over the LP bound on OR-Library's files, and the time by m."""

import csv
from collections.abc import Iterator
from functools import partial
from statistics import fmean

import kspjax
from benchmarks.data import data_folder
from benchmarks.speed import timed
from kspjax import Algorithm, Instance, algorithms
from kspjax.instances import chu_beasley, read_instances

_RULES = algorithms.dual_descent(), algorithms.pacer(), algorithms.greedy()
HEADER = "case", "target", *(rule.name for rule in _RULES)
_TARGETS = {
    "mknapcb1.txt": 0.915,
    "mknapcb3.txt": 0.97,
    "mknapcb6.txt": 0.96,
    "mknapcb9.txt": 0.945,
}
_ORDERS = 1024


def _run(rule: Algorithm, instances: list[Instance]) -> kspjax.Results:
    """The optimum is not used, so it gets next to no time."""
    return kspjax.evaluate(rule, instances, orders=_ORDERS, time_limit=0.01, progress=False)


def _seconds(rule: Algorithm, budgets: int) -> float:
    run = partial(_run, rule, [chu_beasley(500, budgets=budgets)])
    run()  # compiles
    return min(timed(run)[0] for _ in range(3))


def rows() -> Iterator[tuple]:
    if folder := data_folder("orlib"):
        with (folder / "bounds.csv").open(newline="") as table:
            bounds = {
                (r["file"], int(r["problem"])): float(r["lp_bound"]) for r in csv.DictReader(table)
            }
        for name, target in _TARGETS.items():
            problems = read_instances(folder / name)[:10]
            means = [
                fmean(r.mean_value / bounds[name, i] for i, r in enumerate(_run(rule, problems)))
                for rule in _RULES
            ]
            verdict = f"{target} (missed)" if max(means) < target else str(target)
            yield name, verdict, *(f"{mean:.4f}" for mean in means)
    for few, many in ((4, 16), (16, 64)):
        growth = (_seconds(rule, many) / _seconds(rule, few) for rule in _RULES)
        yield f"time for {many} budgets over that for {few}", "4", *(f"{x:.1f}" for x in growth)
