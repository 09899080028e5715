"""The offers of one budget: those of a period, or all of them."""

import json
from array import array
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice, tee
from typing import Any

import numpy as np

from kspjax.core.history import PastPeriod
from kspjax.engine.offer_labels import MAX_PRIORITY
from kspjax.engine.stream import Offer, Stream
from kspjax.instances.decimals import as_ratio
from kspjax.instances.live_budgets import LiveBudgets
from kspjax.support.limits import whole_number

Record = dict[str, Any]  # an offer as it is stored: its numbers as typed, and then its answer


def offer_of(record: Record) -> Offer:
    """Raises if the record is no offer."""
    value, weight, priority = (
        as_ratio(record["value"], "the value"),
        record["weight"],
        record["priority"],
    )
    if isinstance(weight, list):
        weights = tuple(as_ratio(each, "the weight") for each in weight)
    else:
        weights = (as_ratio(weight, "the weight"),)
    if priority is not None:
        priority = whole_number("priority", priority, 0, MAX_PRIORITY)
    features, elapsed = record.get("features", {}), record.get("elapsed")
    return Offer(value, weights, priority, features, elapsed)


class Round:
    def __init__(self, stream: Stream, n: int | None, budgets: LiveBudgets) -> None:
        self.stream, self._n, self._budgets = stream, n, budgets
        self.lines: list[str] = []  # a record of each offer, as JSON
        self.value, self.rooms, self.elapsed = Fraction(0), list(budgets.capacities), 0.0
        self.numbers = array("d")  # each offer's value, time and weights, for the history

    @property
    def is_over(self) -> bool:
        """Offers after the n-th are passed."""
        return self._n is not None and len(self.lines) >= self._n

    def answer(self, record: Record) -> bool:
        offer = offer_of(record)
        if self.is_over:
            self._budgets.count(offer.weights)  # for its check
        taken = not self.is_over and self.stream.decide(offer)
        self._note(offer, taken, json.dumps(record | {"taken": taken}))
        return taken

    def repeat(self, lines: Iterable[str], records: Iterable[Record]) -> Iterator[bool]:
        """Answers stored offers again, many at a time."""
        offers, asked = tee(map(offer_of, records))
        answers = self.stream.decide_all(
            islice(asked, None if self._n is None else max(self._n - len(self.lines), 0))
        )
        for line, offer in zip(lines, offers, strict=True):
            self._note(offer, taken := next(answers, False), line)
            yield taken

    def _note(self, offer: Offer, taken: bool, line: str) -> None:
        self.lines.append(line)
        if offer.elapsed is not None:
            self.elapsed = offer.elapsed
            self.numbers.extend([offer.value[0] / offer.value[1], offer.elapsed])
            self.numbers.extend([top / bottom for top, bottom in offer.weights])
        if taken:
            self.value += Fraction(*offer.value)
            self.rooms = [
                room - Fraction(*own) for room, own in zip(self.rooms, offer.weights, strict=True)
            ]

    def summary(self) -> PastPeriod:
        table = np.asarray(self.numbers).reshape(-1, 2 + len(self.rooms))
        capacities = list(map(float, self._budgets.capacities))
        return PastPeriod.of(table[:, 0], table[:, 2:], table[:, 1], capacities)
