"""What a period may spend: its capacity, plus any carry-over, less what was already spent."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from kspjax.data.budgets import is_list
from kspjax.data.decimals import as_typed
from kspjax.errors import InputError
from kspjax.support.input_types import Amount, Plain

Amounts: TypeAlias = tuple[Fraction, ...]  # one for each budget


class Allowance(NamedTuple):
    """The options `carry_over` and `spent`, which a selector and a backtest read alike."""

    most_carried: tuple[Fraction | None, ...]  # 0 without carry-over, and None without a cap
    spent: Amounts

    @classmethod
    def of(cls, carry_over: bool | Amount, spent: Amount, budgets: int) -> "Allowance":
        """From what a user gives. One switch serves for all budgets; a number does not."""
        if _is_switch(carry_over):
            carry_over = [carry_over] * budgets
        caps = tuple(map(_cap, one_for_each("carry_over", carry_over, budgets)))
        if spent is None:
            return cls(caps, (Fraction(0),) * budgets)
        return cls(caps, amounts_of("spent", spent, budgets))

    @property
    def carries_over(self) -> bool:
        return any(cap != 0 for cap in self.most_carried)

    def first_balance(self) -> Amounts:
        """What the first period has beyond its capacity, which is 0 or less."""
        return tuple(-each for each in self.spent)

    def carried(self, rooms: Amounts, unused: Amounts) -> Amounts:
        """What the next period with offers has beyond its capacity. A debt is not carried.

        Args:
            rooms: what the last period with offers left.
            unused: the capacities of the periods between, in all.
        """
        saved = [max(room, Fraction(0)) + more for room, more in zip(rooms, unused, strict=True)]
        capped = zip(saved, self.most_carried, strict=True)
        return tuple(left if cap is None else min(left, cap) for left, cap in capped)

    def plain(self) -> Plain:
        """For JSON, without the options that were not given."""
        stored: Plain = {}
        if self.carries_over:
            stored["carry_over"] = [True if cap is None else str(cap) for cap in self.most_carried]
        if any(self.spent):
            stored["spent"] = list(map(str, self.spent))
        return stored

    @classmethod
    def from_plain(cls, stored: Plain, budgets: int) -> "Allowance":
        return cls.of(stored.get("carry_over", False), stored.get("spent"), budgets)


def with_balance(capacities: Amounts, balance: Amounts) -> Amounts:
    """What a period may spend, which is the capacity that its rule sees."""
    pairs = zip(capacities, balance, strict=True)
    return tuple(max(capacity + extra, Fraction(0)) for capacity, extra in pairs)


def amounts_of(name: str, given: Amount, budgets: int) -> Amounts:
    """A number, or one for each of several budgets, exactly as typed."""
    return tuple(as_typed(each, name) for each in one_for_each(name, given, budgets))


def one_for_each(name: str, given: Amount, budgets: int) -> Sequence[Amount]:
    listed = list(given) if is_list(given) else [given]
    if len(listed) != budgets:
        raise InputError(f"{name} has {len(listed)} number(s), but there are {budgets} capacities")
    return listed


def _is_switch(given: object) -> bool:
    return isinstance(given, bool | np.bool_)


def _cap(given: bool | Amount) -> Fraction | None:
    if _is_switch(given):
        return None if given else Fraction(0)
    try:
        return as_typed(given, "its cap")
    except InputError as error:
        raise InputError(f"carry_over is True, False or a cap, and {error}") from None
