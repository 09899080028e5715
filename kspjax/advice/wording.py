"""What the closing words share."""

import math
from collections.abc import Iterator, Sequence

from kspjax.results import Result
from kspjax.results.labels import algorithm_label
from kspjax.support.terminal import listed

_LEFT_OUT = " was left out: "  # in the note on a rival that a limit keeps out


def names(results: Sequence[Result], *, marked: bool = False) -> str:
    return listed(algorithm_label(result) if marked else result.algorithm for result in results)


def amount(value: float) -> str:
    return f"{value:,.0f}" if 1e5 <= value < 1e15 else f"{value:,.6g}"


def is_same(first: float, second: float) -> bool:
    """But for rounding."""
    return math.isclose(first, second, rel_tol=1e-12)


def is_ahead(first: Result, second: Result) -> bool:
    """Beyond luck: by the paired difference where there is one, or else by the two intervals."""
    if first.shares_orders_with(second):
        return first.minus(second).low > 0
    return first.share_low > second.share_high


def not_run(results: Sequence[Result]) -> Iterator[str]:
    ran = {result.algorithm for result in results}
    notes = dict.fromkeys(note for result in results for note in result.notes)
    left_out = dict.fromkeys(note.partition(_LEFT_OUT)[0] for note in notes if _LEFT_OUT in note)
    if missing := [name for name in left_out if name not in ran]:
        yield f"Left out, for the reasons in the notes: {listed(missing)}."
