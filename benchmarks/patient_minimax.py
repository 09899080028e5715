"""Whether `minimax` improves on the rows of `patient`, with every constant set free."""

import math
from collections.abc import Iterator

from kspjax import Real, Rule, algorithm, find_worst, minimax
from kspjax.algorithms.patient import CONSTANTS, Constants, with_constants
from kspjax.core.types import Parameter
from kspjax.results.labels import ratio_with_interval

HEADER = "caution", "floor", "worst ratio before", "after", "after, n = 1 to 24", "ordinary share"
FLOORS = {1: 0.73, 0.5: 0.81, 0.25: 0.88}  # just below what the rows earn
_N = 200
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


def rows() -> Iterator[tuple[str, ...]]:
    for caution, floor in FLOORS.items():
        rule = patient_form(**CONSTANTS[caution]._asdict())
        # With the effort of the last adversary of minimax, so that the two figures compare.
        before = find_worst(rule, n=_N, small_n=0, restarts=8, progress=False)
        found = minimax(rule, floor=floor, n=_N, rounds=4, steps=20, progress=False)
        results = before.result, found.worst.result, found.worst.small[0].result
        yield (
            str(caution),
            str(floor),
            *map(ratio_with_interval, results),
            f"{found.ordinary_share:.3f}",
        )
