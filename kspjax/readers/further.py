"""A table's columns beyond value and weights: the features and the time."""

from itertools import filterfalse, islice

import numpy as np

from kspjax.instances.features import numbered
from kspjax.readers import dates, spelling
from kspjax.readers.numbers import Column
from kspjax.readers.options import Options
from kspjax.readers.tables import Body
from kspjax.readers.times import UNREADABLE, TimeReader

_SAMPLE = 1000


def numeric_features(body: Body, options: Options) -> dict[str, Column]:
    """The others are categories: by the options, or since most of their first cells are words."""
    numeric = {}
    for name, position in body.columns.features.items():
        filled = list(islice(filterfalse(spelling.is_missing, body.cells[position]), _SAMPLE))
        if name not in options.categories and 2 * sum(map(spelling.is_word, filled)) <= len(filled):
            numeric[name] = body.column(position, is_signed=True)
    return numeric


def feature_columns(
    body: Body, numeric: dict[str, Column], rows: np.ndarray
) -> tuple[dict[str, np.ndarray], dict[float, str]]:
    features, category_names = {}, dict[float, str]()
    for name, position in body.columns.features.items():
        if name in numeric:
            features[name] = numeric[name].floats[rows]
        else:
            features[name], names = numbered(body.texts(position, rows.tolist()))
            category_names |= names
    return features, category_names


def merged_note(body: Body, name: str, numbers: np.ndarray, rows: np.ndarray) -> list[str]:
    """Two spellings that a rule cannot tell apart, such as aB and Ab, or the codes 007 and 7."""
    texts = body.texts(body.columns.features[name], rows.tolist())
    first: dict[float, str] = {}
    for text, number in dict(zip(texts, numbers.tolist(), strict=True)).items():
        is_code = text.isdigit() or name in body.reading.get("categories", ())
        if is_code and (other := first.setdefault(number, text)) != text:
            return [f"in the feature {name}, {other!r} and {text!r} count as the same"]
    return []


def time_column(
    body: Body, is_item: np.ndarray, clock: TimeReader
) -> tuple[np.ndarray, dict[int, str]]:
    """Each row's time, and the faults. A row of totals proves nothing about their spelling."""
    first, *rest = body.columns.time
    cells, label = body.cells[first], body.columns.label(first)
    if rest:
        cells = body.cells[first] = list(map(dates.joined, cells, body.cells[rest[0]]))
    is_read = is_item.copy()
    is_read[list(body.overlong)] = False
    rows = np.flatnonzero(is_read).tolist()
    read = clock.read_column(
        [cells[at] for at in rows], lambda at: f"{body.place(rows[at])}, {label}"
    )
    times = np.zeros(len(cells), np.int64)
    times[rows] = [time or 0 for time in read]
    return times, {at: UNREADABLE for at, time in zip(rows, read, strict=True) if time is None}
