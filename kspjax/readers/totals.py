"""Telling a row of totals from an item that is named like one."""

import re
from collections.abc import Iterable

import numpy as np

from kspjax.errors import InputError
from kspjax.readers.options import Options
from kspjax.readers.spelling import Cell, is_missing, spell

_STEMS = ("tota", "sum", "gesamt", "итог", "всего", "合计", "总计", "合計", "합계", "총계")
_WORD = (
    r"(?:(?:grand|sub|sous)[ -]?)?tota(?:ls?|le|al|lt|ux)(?: g[eé]n[eé]ral)?|sum|(?:gesamt)?summe"
    r"|gesamt(?:ergebnis)?|итого?|всего|合计|总计|合計|합계|총계"
)
_HEADING = re.compile(rf"(?:{_WORD})\s*:.*")
_BARE = re.compile(rf"\W*(?:{_WORD})\W*(?:\(.*\))?")
_GROUP = re.compile(rf".* (?:{_WORD}):?|(?:{_WORD}) (?:for|of|all|-) .*")
_RESEMBLING = re.compile(rf"(?:{_WORD})\b.*")


def may_hold_totals(cells: Iterable[Cell]) -> bool:
    """A quick look at many cells, which spares most rows `total_label`."""
    text = "".join([cell for cell in cells if isinstance(cell, str)]).lower()
    return any(stem in text for stem in _STEMS)


def total_label(row: Iterable[Cell]) -> str | None:
    """The row's first words, if they begin or end with a word for a total."""
    for cell in row:
        if isinstance(cell, str) and not is_missing(cell) and not spell(cell).is_number:
            label = " ".join(cell.split())
            patterns = (_BARE, _GROUP, _RESEMBLING)
            return label if any(p.fullmatch(label.lower()) for p in patterns) else None
    return None


def is_plainly_total(label: str) -> bool:
    """True for "Total" and "Total: Account", and false for "Total Wine"."""
    return bool(_HEADING.fullmatch(label.lower()) or _BARE.fullmatch(label.lower()))


def find_totals(
    labels: dict[int, str], numbers: np.ndarray, places: dict[int, str], options: Options
) -> list[int]:
    """Which labelled rows are totals. `numbers` has a value and a weight per row, or NaN."""
    if options.totals == "keep" or not labels:
        return []
    items = np.nan_to_num(numbers)
    items[[at for at, label in labels.items() if is_plainly_total(label)]] = 0
    last_item = np.flatnonzero(~np.isin(np.arange(len(items)), list(labels))).max(initial=-1)
    heaviest, running, overall = items[:, 1].max(), np.cumsum(items, 0), items.sum(0)
    totals: list[int] = []
    for at, label in labels.items():
        start = totals[-1] + 1 if totals else 0
        group = running[at] - items[at] - (running[start - 1] if start else 0)
        sums = max(sums_matched(numbers[at], s) for s in (group, overall - items[at]))
        if _HEADING.fullmatch(label.lower()):
            is_sure = True
        elif is_plainly_total(label):
            closes_table = at > last_item and numbers[at, 1] >= heaviest
            is_sure = bool(sums or closes_table or np.isnan(numbers[at]).all())
        elif sums == 2:
            is_sure = bool(_GROUP.fullmatch(label.lower()) or (at > last_item and at - start > 2))
        else:
            continue
        if not is_sure and options.totals is None:
            raise InputError(
                f"{places[at]}, {label!r}, could be a row of totals or an item; "
                f"set {options.hint('totals', 'skip', 'keep')}"
            )
        totals.append(at)
        overall -= items[at]
    return totals


def sums_matched(row: np.ndarray, sums: np.ndarray) -> int:
    """In how many columns the row is the sum, give or take the rounding of an export."""
    return int(np.sum(np.abs(row - sums) < 1e-4 * sums))
