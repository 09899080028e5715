"""`pacer` on real and made-up logs, beside `resolve` told the last period's n."""

import time
from collections.abc import Iterator

import numpy as np

import kspjax
from benchmarks.data import data_folder
from benchmarks.made_up_logs import made_up_logs
from kspjax import Instance, algorithms
from kspjax.evaluation.backtests.timeline import Stretch, timeline_of
from kspjax.instances import read_instances

HEADER = "log", "period", "budget", "target", "pacer", "resolve", "greedy", "all fits", "seconds"
_RULES = algorithms.pacer(), algorithms.resolve(), algorithms.greedy()
_RESOURCES = ["cpu_milli", "memory_mib", "gpu_milli"]
# The period, the budget, the target, and the columns of time, value and weight.
_REAL: dict[str, tuple] = {
    "image_requests.csv": ("1d", 6000, 0.91, "gmt_create", 2, 3),
    "hotel_bookings.csv": ("1w", 150, 0.915, "booked", "revenue", "nights"),
    "llm_requests.csv": ("5min", 200_000, 0.98, "TIMESTAMP", "GeneratedTokens", "ContextTokens"),
    "ipinyou_2997.txt": (1000, 1969, 0.975, None, 3, 2),
    "gpu_pods.csv": ("1d", [500_000, 2_000_000, 40_000], None, "creation_time", "one", _RESOURCES),
}


def _where_all_fits(result: kspjax.Backtest, stretches: list[Stretch]) -> str:
    """`pacer`'s share in periods where all offers fit, as they did in most of the history."""
    periods = zip(result.periods_of("pacer"), result.periods_of("greedy"), stretches, strict=True)
    usual = [
        pacer
        for pacer, greedy, stretch in periods
        if greedy.taken == greedy.n and np.mean([each.all_fitted for each in stretch.history]) > 0.5
    ]
    if not usual:
        return ""
    share = sum(each.value for each in usual) / sum(each.opt for each in usual)
    return f"{share:.4f} in {len(usual)}"


def _row(log: Instance, period: str | int, target: float | None = None) -> tuple[str, ...]:
    started = time.monotonic()
    result = kspjax.backtest(_RULES, log, period, progress=False)
    shares = [result[rule.name].share for rule in _RULES]
    cells = [f"{share:.4f}" for share in shares]
    if shares[0] < max(target or 0, shares[1]):
        cells[0] += " (missed)"
    seconds = f"{time.monotonic() - started:.0f}"
    cells.append(_where_all_fits(result, timeline_of(log, period, 0).scored))
    return log.name, result.period, result.budget, str(target or ""), *cells, seconds


def real_logs() -> Iterator[tuple[Instance, str | int, float | None]]:
    """Each with its period and its target."""
    if folder := data_folder("logs"):
        for name, (period, capacity, target, when, value, weight) in _REAL.items():
            columns = {"time": when, "value": value, "weight": weight}
            (log,) = read_instances(folder / name, capacity=capacity, **columns)
            yield log, period, target


def rows() -> Iterator[tuple]:
    yield from (_row(*each) for each in real_logs())
    for part in (0.1, 0.4, 1.5):
        yield from (_row(log, "1d") for log in made_up_logs(0, part))
    values, weights = np.random.default_rng(0).integers(1, 1000, (2, 10**6))
    yield _row(Instance(values, weights, 50_000, name="a million rows"), 1000)
