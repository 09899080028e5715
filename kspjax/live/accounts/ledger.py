"""One period's charges: the reserved estimates, and the actual weights that replace them."""

import copy
from bisect import insort
from contextlib import suppress
from fractions import Fraction
from operator import add, sub
from typing import Any, NamedTuple

import numpy as np

from kspjax.core.rule import Settled
from kspjax.data.allowance import Amounts
from kspjax.data.live_budgets import LiveBudgets
from kspjax.live.accounts.records import as_amounts
from kspjax.live.stream.offers import Correction, Offer
from kspjax.support.input_types import Plain

_ZERO = Fraction(0)


class Totals(NamedTuple):
    value: Fraction = _ZERO
    overflows: int = 0  # how many offers overflowed
    overflow: Amounts = ()  # by how much, in each budget; empty without any

    def plus(self, other: "Totals") -> "Totals":
        overflow = self.overflow or other.overflow
        if self.overflow and other.overflow:
            overflow = tuple(map(add, self.overflow, other.overflow))
        return Totals(self.value + other.value, self.overflows + other.overflows, overflow)


class Entry(NamedTuple):
    """An offer that has an id."""

    place: int  # among those, in the order of arrival
    value: Fraction
    weights: Amounts
    answer: bool | float
    reserved: Amounts  # the weights if it was taken, or the part of them that was
    actual: Amounts | None = None
    is_cancelled: bool = False

    def is_of(self, offer: Offer) -> bool:
        return (self.value, self.weights) == (Fraction(*offer.value), as_amounts(offer.weights))

    def plain(self) -> list[Any]:
        amounts = [as_texts(each) for each in (self.weights, self.reserved, self.actual or ())]
        return [str(self.value), self.answer, self.is_cancelled, *amounts]

    @classmethod
    def from_plain(cls, place: int, stored: list[Any]) -> "Entry":
        value, answer, is_cancelled, *amounts = stored
        weights, reserved, actual = map(from_texts, amounts)
        return cls(place, Fraction(value), weights, answer, reserved, actual or None, is_cancelled)


class Ledger:
    """Its totals follow from the charges that stand, whatever the order in which they were made."""

    def __init__(self, limits: Amounts, fractional: bool) -> None:
        self.budgets = LiveBudgets(limits, fractional)  # what the period may spend
        self.rooms = limits  # below 0 where more was charged
        self.taken_value = _ZERO  # with that of the offers that overflowed
        self.entries: dict[str, Entry] = {}
        self.settled = Settled(0, np.zeros(len(limits)), np.zeros(len(limits)))
        # The places and ids of those settled above their estimate, since the capacity last changed.
        self._overruns: list[tuple[int, str]] = []
        self._final: dict[str, Amounts] = {}  # the overflows from before that

    def fits(self, offer: Offer) -> bool:
        """In exact numbers, where the rule counts rounded units. A fractional offer is cut."""
        return self.budgets.fractional or all(
            top * room.denominator <= room.numerator * bottom or not top
            for (top, bottom), room in zip(offer.weights, self.rooms, strict=False)
        )

    def add(self, offer: Offer, taken: bool | float, id: str | None) -> None:
        reserved: Amounts = ()
        if taken and self.budgets.fractional:
            (room,) = self.rooms
            reserved = (room - self.budgets.room_after(room, taken, offer.weights[0]),)
            self.taken_value += Fraction(*offer.value) * Fraction(taken)
        elif taken:
            reserved = as_amounts(offer.weights)
            self.taken_value += Fraction(*offer.value)
        if taken:
            self.rooms = tuple(map(sub, self.rooms, reserved))
        if id is not None:
            value, weights = Fraction(*offer.value), as_amounts(offer.weights)
            self.entries[id] = Entry(len(self.entries), value, weights, taken, reserved)

    def settle(self, id: str, actual: Amounts) -> Correction:
        entry = self.entries[id] = self.entries[id]._replace(actual=actual)
        self._count_as_settled(entry, 1)
        if any(_excess(entry)):
            insort(self._overruns, (entry.place, id))
        return self._recharge(entry.reserved, actual)

    def cancel(self, id: str) -> Correction:
        entry = self.entries[id]
        self.entries[id] = entry._replace(is_cancelled=True)
        self.taken_value -= entry.value * Fraction(entry.answer)
        if entry.actual is not None:
            self._count_as_settled(entry, -1)
            self._final.pop(id, None)
            with suppress(ValueError):
                self._overruns.remove((entry.place, id))
        return self._recharge(entry.actual or entry.reserved, (_ZERO,) * len(self.rooms))

    def close_overflows(self) -> None:
        """Before a change of capacity. What has fitted or overflowed so far stays that way."""
        self._final, self._overruns = self.overflowed(), []

    def set_limits(self, limits: Amounts) -> None:
        raised = tuple(map(sub, limits, self.budgets.capacities))
        self.budgets = LiveBudgets(limits, self.budgets.fractional)
        self.rooms = tuple(map(add, self.rooms, raised))

    def _recharge(self, old: Amounts, new: Amounts) -> Correction:
        self.rooms = tuple(map(add, self.rooms, map(sub, old, new)))
        return Correction(old, new, self.rooms, self.settled)

    def _count_as_settled(self, entry: Entry, sign: int) -> None:
        count, weights, actual_weights = self.settled
        # Floats that were added and taken away again may leave a trace, even one below 0.
        self.settled = Settled(
            count + sign,
            np.maximum(weights + sign * np.array(entry.weights, float), 0),
            np.maximum(actual_weights + sign * np.array(entry.actual, float), 0),
        )

    def overflowed(self) -> dict[str, Amounts]:
        """The offers that earn nothing, by id, with how far they exceed each budget.

        An estimate was granted, so only what exceeds it can overflow. Those excesses get the room
        in the order of arrival, so the latest ones are those that find none.
        """
        left, found = tuple(max(-room, _ZERO) for room in self.rooms), dict(self._final)
        for _, id in reversed(self._overruns):
            if not any(left):
                break
            covered = tuple(map(min, left, _excess(self.entries[id])))
            if any(covered):
                found[id], left = covered, tuple(map(sub, left, covered))
        return found

    @property
    def totals(self) -> Totals:
        totals = Totals(self.taken_value)
        for id, overflow in self.overflowed().items():
            totals = totals.plus(Totals(-self.entries[id].value, 1, overflow))
        return totals

    def copy(self) -> "Ledger":
        copied = copy.copy(self)
        copied.entries, copied._overruns = dict(self.entries), list(self._overruns)
        copied._final = dict(self._final)
        return copied

    def plain(self) -> Plain:
        """Of a period that has ended. No rule needs its `settled` any more."""
        return {
            "limits": as_texts(self.budgets.capacities),
            "rooms": as_texts(self.rooms),
            "overruns": [id for _, id in self._overruns],
            "final": {id: as_texts(overflow) for id, overflow in self._final.items()},
            "value": str(self.taken_value),
            "ids": {id: entry.plain() for id, entry in self.entries.items()},
        }

    @classmethod
    def from_plain(cls, stored: Plain, fractional: bool) -> "Ledger":
        ledger = cls(from_texts(stored["limits"]), fractional)
        ledger.rooms = from_texts(stored["rooms"])
        ledger.taken_value = Fraction(stored["value"])
        ledger._final = {id: from_texts(overflow) for id, overflow in stored["final"].items()}
        for place, (id, plain) in enumerate(stored["ids"].items()):
            ledger.entries[id] = Entry.from_plain(place, plain)
        ledger._overruns = [(ledger.entries[id].place, id) for id in stored["overruns"]]
        return ledger


def _excess(entry: Entry) -> Amounts:
    """Of its actual weights over its estimates."""
    pairs = zip(entry.actual or entry.reserved, entry.reserved, strict=True)
    return tuple(max(actual - estimate, _ZERO) for actual, estimate in pairs)


def as_texts(amounts: Amounts) -> list[str]:
    return list(map(str, amounts))


def from_texts(texts: list[str]) -> Amounts:
    return tuple(map(Fraction, texts))
