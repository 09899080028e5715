"""Telling a row of totals from an item that is named like one."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from kspjax.readers.cells.spelling import Cell, is_missing, spell

_WHOLE_WORDS = (
    "overall",
    "ergebnis",
    "razem",
    "toplam",
    "всего",
    "合计",
    "总计",
    "合計",
    "합계",
    "총계",
)
_STEMS = ("tota", "sum", "gesamt", "итог", *_WHOLE_WORDS)
_WORD = (
    r"(?:(?:grand|sub|sous)[ -]?)?tota(?:ls?|le|al|lt|ux)(?: g[eé]n[eé]ral)?|sum"
    rf"|gesamt(?:ergebnis)?|(?:gesamt|zwischen)?summe|итого?|{'|'.join(_WHOLE_WORDS)}"
)
_STATISTIC = re.compile(r"(?i)\s*(average|avg|mean|median|min(imum)?|max(imum)?)\W*")
# The plainest first: "Total: Account", "Total", "East Total", "Total Wine".
HEADING, BARE, GROUP, RESEMBLING, UNLABELLED = range(5)
_PATTERNS = [
    re.compile(rf"(?:{_WORD})\s*:.*"),
    re.compile(rf"\W*(?:{_WORD})\W*(?:\(.*\))?"),
    re.compile(rf".* (?:{_WORD}):?|(?:{_WORD}) (?:for|of|all|-) .*|sub-?totals? .*"),
    re.compile(rf"(?:{_WORD})\b.*"),
]
_ROUNDING = 1e-4


class Label(NamedTuple):
    kind: int = UNLABELLED
    text: str = ""


def may_hold_totals(cells: Iterable[Cell]) -> bool:
    """A quick look at many cells, which spares most rows `total_label`."""
    text = "".join([cell for cell in cells if isinstance(cell, str)]).lower()
    return any(stem in text for stem in _STEMS)


def total_label(row: Sequence[Cell]) -> Label:
    """The plainest label in any column. After the first words of a full row, it says less."""
    if not may_hold_totals(row):
        return Label()
    labels, is_full = [Label()], not any(map(is_missing, row))
    weaker: dict[int, int] = {}
    for cell in row:
        if isinstance(cell, str) and not spell(cell).is_number:
            text = " ".join(cell.split())
            kinds = [kind for kind, form in enumerate(_PATTERNS) if form.fullmatch(text.lower())]
            labels += [Label(weaker.get(kind, kind), text) for kind in kinds]
            weaker = {HEADING: BARE, GROUP: RESEMBLING} if is_full else {}
    return min(labels)


class Tally:
    """Running sums of value, weight and count. It never looks ahead, so it serves a pipe too."""

    def __init__(self) -> None:
        self.sums = np.zeros(3)
        self.group_starts = [self.sums]

    def add(self, numbers: np.ndarray) -> None:
        """Items, as rows of value and weight."""
        self.sums = self.sums + np.append(np.nansum(numbers, axis=0), len(numbers))

    def is_total(self, label: Label, numbers: np.ndarray, has_gaps: bool) -> bool | None:
        """None if it could be either. `has_gaps` if it has more empty cells than a neighbour."""
        matched, count, depth = self._best_group(np.nan_to_num(numbers))
        if label.kind in (HEADING, BARE):
            is_sure = label.kind == HEADING or matched > 0 or np.isnan(numbers).all()
        elif label.kind == GROUP:
            is_sure = matched == 2
        else:
            is_sure = matched == 2 and count > 1 and (has_gaps or (count > 2 and label.text != ""))
        if is_sure:
            self.group_starts[depth + 1 if matched else len(self.group_starts) :] = [self.sums]
            return True
        return None if label.kind == BARE or (label.text and matched + has_gaps >= 2) else False

    def _best_group(self, row: np.ndarray) -> tuple[int, int, int]:
        """Of the rows since some earlier total: the sums matched, their count, and which total."""
        groups = []
        for depth in reversed(range(len(self.group_starts))):
            group = self.sums - self.group_starts[depth]
            groups.append((sums_matched(row, group[:2]), int(group[2]), depth))
            if group[1] > 2 * row[1]:
                break
        return max(groups)


def sums_matched(row: np.ndarray, sums: np.ndarray) -> int:
    """In how many columns the row is the sum, give or take the rounding of an export."""
    is_near = np.abs(row - sums) <= _ROUNDING * np.abs(sums)
    return int(is_near.sum()) if (is_near & (sums != 0)).any() else 0


def is_statistic(row: Sequence[Cell]) -> bool:
    return any(_STATISTIC.fullmatch(str(cell)) for cell in row)


def scan(
    rows: np.ndarray, numbers: np.ndarray, gaps: np.ndarray, labels: dict[int, Label]
) -> dict[int, bool | None]:
    """The verdicts of a `Tally` that meets these rows in this order, but for plain items."""
    if not rows.size:
        return {}
    numbers, gaps, tally = numbers[rows], gaps[rows], Tally()
    before = np.pad(gaps, (2, 0), "edge")
    has_gaps = gaps > np.minimum(before[1:-1], before[:-2])
    is_labelled = np.isin(rows, list(labels))
    full = np.where(has_gaps | is_labelled, 0, np.nan_to_num(numbers[:, 1]))
    could_be_sum = has_gaps & (numbers[:, 1] >= 0.99 * sum(np.roll(full, by) for by in (1, 2)))
    verdicts: dict[int, bool | None] = {}
    start = 0
    for at in np.flatnonzero(could_be_sum | is_labelled).tolist():
        tally.add(numbers[start:at])
        label = labels.get(rows[at], Label())
        if (verdict := tally.is_total(label, numbers[at], bool(has_gaps[at]))) is not False:
            verdicts[int(rows[at])] = verdict
        start = at if verdict is False else at + 1
    return verdicts
