"""The ledgers of the present period and of the one before, whose offers may still be settled."""

from array import array
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kspjax.core.history import PastPeriod
from kspjax.data.allowance import Allowance, Amounts, amounts_of, with_balance
from kspjax.data.live_budgets import LiveBudgets
from kspjax.errors import InputError
from kspjax.live.accounts.ledger import Entry, Ledger, Totals, as_texts, from_texts
from kspjax.live.accounts.records import Record, checked_id
from kspjax.live.stream.offers import Correction, Offer
from kspjax.support.input_types import Plain


class Opening(NamedTuple):
    """What the books held when the period began."""

    capacities: Amounts
    balance: Amounts  # what was carried over, or below 0 what was spent
    earlier: Totals = Totals()  # of the periods before, except that of `previous`
    previous: Ledger | None = None  # of the last period with offers, if it had ids
    unused: Amounts = ()  # then, the capacities of the periods since that one, in all

    def plain(self) -> Plain:
        return {
            "capacities": as_texts(self.capacities),
            "balance": as_texts(self.balance),
            "value": str(self.earlier.value),
            "overflows": self.earlier.overflows,
            "overflow": as_texts(self.earlier.overflow),
            "previous": None if self.previous is None else self.previous.plain(),
            "unused": as_texts(self.unused),
        }

    @classmethod
    def from_plain(cls, stored: Plain, first: "Opening", fractional: bool) -> "Opening":
        """Before format 3 only the value was stored, and all else was as in the first period."""
        stored = first.plain() | stored | {"value": stored["value"]}
        capacities, balance = from_texts(stored["capacities"]), from_texts(stored["balance"])
        if not len(capacities) == len(balance) == len(first.capacities):
            raise InputError("its periods have another number of budgets")
        return cls(
            capacities,
            balance,
            Totals(
                Fraction(stored["value"]), int(stored["overflows"]), from_texts(stored["overflow"])
            ),
            stored["previous"] and Ledger.from_plain(stored["previous"], fractional),
            from_texts(stored["unused"]),
        )


class Books:
    """They follow from the opening and the period's records, and can be made again from those."""

    def __init__(self, opening: Opening, allowance: Allowance, fractional: bool) -> None:
        self._opening, self._allowance, self._balance = opening, allowance, opening.balance
        self.capacities = opening.capacities
        self.ledger = Ledger(with_balance(self.capacities, self._balance), fractional)
        self._previous = None if opening.previous is None else opening.previous.copy()
        self.offers, self.elapsed = 0, 0.0
        self.numbers = array("d")  # each offer's value, time and weights, for the history

    @property
    def totals(self) -> Totals:
        """Of all periods."""
        return self._closed_totals().plus(self.ledger.totals)

    def _closed_totals(self) -> Totals:
        earlier = self._opening.earlier
        return earlier if self._previous is None else earlier.plus(self._previous.totals)

    def add(self, offer: Offer, taken: bool | float, record: Record) -> None:
        id = None
        if "id" in record and self.entry(id := checked_id(record["id"])) is not None:
            raise InputError(f"the id {id!r} was answered before")
        if offer.elapsed is not None:
            self.elapsed = elapsed = offer.elapsed
            self.numbers.extend([0 if offer.barred else offer.value[0] / offer.value[1], elapsed])
            self.numbers.extend([top / bottom for top, bottom in offer.weights])
        self.offers += 1
        if taken or id is not None:
            self.ledger.add(offer, taken, id)

    def entry(self, id: str) -> Entry | None:
        return self._ledger_of(id).entries.get(id)

    def has_overflowed(self, id: str) -> bool:
        return id in self._ledger_of(id).overflowed()

    def _ledger_of(self, id: str) -> Ledger:
        if self._previous is not None and id in self._previous.entries:
            return self._previous
        return self.ledger

    def would_change(self, call: Record) -> bool:
        """False for a call that repeats what is known. Raises for one that cannot be made."""
        if call["call"] == "set_capacity":
            return self._capacities_in(call) != self.capacities
        if call["call"] not in ("settle", "cancel"):
            raise InputError(f"{call['call']!r} is no call of a selector")
        if (entry := self.entry(id := checked_id(call["id"]))) is None:
            raise InputError(
                f"no offer has the id {id!r}; ids are kept for the present period and the one "
                "before it"
            )
        if not entry.answer:
            raise InputError(f"the offer {id!r} was passed, so there is nothing to {call['call']}")
        if call["call"] == "cancel":
            return not entry.is_cancelled
        actual = self._actual_in(call)
        if entry.actual is None and entry.is_cancelled:
            raise InputError(f"the offer {id!r} was cancelled, so there is nothing to settle")
        if entry.actual not in (None, actual):
            was = ", ".join(f"{float(each):.15g}" for each in entry.actual or ())
            raise InputError(f"the offer {id!r} was settled already, with {was}")
        return entry.actual is None

    def apply(self, call: Record) -> Correction | None:
        """For a call that `would_change` them. Returns what it does to an offer of this period."""
        if call["call"] == "set_capacity":
            self.capacities = self._capacities_in(call)
            self.ledger.close_overflows()
        else:
            ledger = self._ledger_of(id := checked_id(call["id"]))
            is_cancelled = call["call"] == "cancel"
            change = ledger.cancel(id) if is_cancelled else ledger.settle(id, self._actual_in(call))
            if ledger is self.ledger:
                return change
            self._balance = self._allowance.carried(ledger.rooms, self._opening.unused)
        if (limits := with_balance(self.capacities, self._balance)) != self.limits:
            self.ledger.set_limits(limits)
        return None

    @property
    def limits(self) -> Amounts:
        """What the period may spend."""
        return self.ledger.budgets.capacities

    def _capacities_in(self, call: Record) -> Amounts:
        return amounts_of("the capacity", call["capacity"], len(self.capacities))

    def _actual_in(self, call: Record) -> Amounts:
        if self.ledger.budgets.fractional:
            raise InputError(
                "a fractional offer is cut to the room by its weight, so it has no actual weight"
            )
        return amounts_of("the actual weight", call["actual_weight"], len(self.capacities))

    def at_present_limits(self) -> "Books":
        """New books, as if the period had had its present limits from the start."""
        opening = Opening(self.limits, (Fraction(0),) * len(self.limits))
        return Books(opening, self._allowance, self.ledger.budgets.fractional)

    def next_opening(self, empty_periods: int) -> Opening:
        last, earlier = self.ledger, self._closed_totals()
        unused = tuple(empty_periods * each for each in self.capacities)
        if not self.offers and self._previous is not None:  # only its capacity was set
            last, earlier = self._previous, self._opening.earlier
            terms = zip(self._opening.unused, self.capacities, unused, strict=True)
            unused = tuple(sum(each, Fraction(0)) for each in terms)
        balance = self._allowance.carried(last.rooms, unused)
        if not last.entries:
            return Opening(self.capacities, balance, self.totals)
        return Opening(self.capacities, balance, earlier, last.copy(), unused)

    def summary(self) -> PastPeriod:
        """Of the offers as they came, so with their estimates."""
        capacities = list(map(float, self.capacities))
        table = np.array(self.numbers).reshape(-1, 2 + len(capacities))
        fractional = self.ledger.budgets.fractional
        return PastPeriod.of(table[:, 0], table[:, 2:], table[:, 1], capacities, fractional)


def first_opening(budgets: LiveBudgets, allowance: Allowance) -> Opening:
    return Opening(budgets.capacities, allowance.first_balance())
