"""A table's columns beyond value and weights: the features and the time."""

from collections.abc import Sequence
from itertools import chain, filterfalse, islice

import numpy as np

from kspjax.readers.cells import spelling
from kspjax.readers.cells.times import UNREADABLE, TimeReader
from kspjax.readers.options import Options
from kspjax.readers.table.tables import Body
from kspjax.readers.wording import quoted

_SAMPLE = 1000


def numeric_features(bodies: Sequence[Body], options: Options) -> list[str]:
    """The others are categories: by the options, or since most of their first cells are words."""
    numeric = []
    for name in bodies[0].columns.features:
        cells = chain.from_iterable(body.cells[body.columns.features[name]] for body in bodies)
        filled = list(islice(filterfalse(spelling.is_missing, cells), _SAMPLE))
        if name not in options.categories and 2 * sum(map(spelling.is_word, filled)) <= len(filled):
            numeric.append(name)
    return numeric


def merged_note(name: str, texts: list[str], numbers: np.ndarray, is_category: bool) -> list[str]:
    """Two spellings that a rule cannot tell apart, such as aB and Ab, or the codes 007 and 7."""
    first: dict[float, str] = {}
    for text, number in dict(zip(texts, numbers.tolist(), strict=True)).items():
        if (is_category or text.isdigit()) and (other := first.setdefault(number, text)) != text:
            return [f"in the feature {name}, {quoted(other)} and {quoted(text)} count as the same"]
    return []


def time_columns(
    bodies: Sequence[Body], are_items: Sequence[np.ndarray], clock: TimeReader
) -> list[tuple[np.ndarray, dict[int, str]]]:
    """For each body, its rows' times and the faults. A total proves nothing of their spelling."""
    rows, cells = [], []
    for body, is_item in zip(bodies, are_items, strict=True):
        time, parts = body.columns.time, body.columns.date_parts
        assert parts is not None
        joined = body.cells[time[0]] = list(map(parts.joined, *(body.cells[at] for at in time)))
        is_read = is_item.copy()
        is_read[list(body.overlong)] = False
        rows.append(np.flatnonzero(is_read).tolist())
        cells.append([joined[at] for at in rows[-1]])

    def place(index: int, at: int) -> str:
        body = bodies[index]
        file = f"{body.table.file}: " if body.table.file else ""
        return f"{file}{body.place(rows[index][at])}, {body.columns.label(body.columns.time[0])}"

    found = []
    for body, own, read in zip(bodies, rows, clock.read_columns(cells, place), strict=True):
        times = np.zeros(len(body.lines), np.int64)
        times[own] = [time or 0 for time in read]
        faults = {at: UNREADABLE for at, time in zip(own, read, strict=True) if time is None}
        found.append((times, faults))
    return found
