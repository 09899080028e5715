"""The adversary's strength, and `patient` against it. It takes about an hour on two cores."""

import math
import time
from collections.abc import Iterator

from kspjax import Algorithm, Real, Rule, algorithm, algorithms, find_worst, minimax
from kspjax.algorithms.patient import CONSTANTS, Constants, with_constants
from kspjax.core.types import Parameter

HEADER = "rule", "search", "n", "worst ratio found (95% interval)", "ordinary share", "CPU seconds"
FLOORS = {1: 0.68, 0.5: 0.8, 0.25: 0.88}
_PART, _POSITIVE = Real(0, 1), Real(0, math.inf)
_RANGES = _PART, _PART, _POSITIVE, _POSITIVE, _POSITIVE, _POSITIVE, _PART


@algorithm(dict(zip(Constants._fields, _RANGES, strict=True)))
def patient_form(
    start: Parameter = (0.1, 0.1),
    opening: Parameter = (0.4, 0.4),
    markup: Parameter = (2, 2),
    wait: Parameter = (3, 3),
    later_wait: Parameter = 0.5,
    pace: Parameter = 1,
    part: Parameter = 0.5,
) -> Rule:
    """`patient` with every constant tunable."""
    return with_constants(lambda: Constants(start, opening, markup, wait, later_wait, pace, part))


def _interval(worst: Parameter) -> str:
    return f"{worst.ratio:.3f} ({worst.ratio_low:.3f} to {worst.ratio_high:.3f})"


def _attacked(rule: Algorithm, n: int, seed: int, library: bool = True) -> tuple[str, ...]:
    start = time.process_time()
    worst = find_worst(rule, n=n, orders=None, seed=seed, library=library, progress=False).result
    search = f"seed {seed}" if library else f"seed {seed}, random starts"
    return rule.name, search, f"{n:,}", _interval(worst), "", f"{time.process_time() - start:.0f}"


def _tuned(caution: float) -> tuple[str, ...]:
    start, rule = time.process_time(), patient_form(**CONSTANTS[caution]._asdict())
    found = minimax(rule, floor=FLOORS[caution], n=60, rounds=2, steps=10, progress=False)
    figures = _interval(found.worst.result), f"{found.ordinary_share:.3f}"
    seconds = f"{time.process_time() - start:.0f}"
    return f"minimax from caution {caution}", f"floor {FLOORS[caution]}", "60", *figures, seconds


def rows() -> Iterator[tuple[str, ...]]:
    for caution in FLOORS:
        rule = algorithms.patient(caution=caution, name=f"patient, caution {caution}")
        yield from (_attacked(rule, n, seed=n) for n in (60, 200, 1000, 10_000))
        yield _tuned(caution)
    for rule in algorithms.babaioff(), algorithms.albers(), algorithms.babaioff_minimax():
        yield from (_attacked(rule, n, seed=n) for n in (200, 1000, 10_000))
        yield _attacked(rule, 200, seed=0, library=False)
