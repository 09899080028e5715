"""Where a selector stands among its periods."""

from collections.abc import Mapping
from typing import NamedTuple

from kspjax.core.history import PastPeriod
from kspjax.data.allowance import Allowance
from kspjax.data.live_budgets import LiveBudgets
from kspjax.data.periods import Period
from kspjax.errors import InputError
from kspjax.live.accounts.books import Opening, first_opening
from kspjax.support.input_types import Plain


class Position(NamedTuple):
    """Without a period, the defaults hold for ever."""

    opening: Opening
    period: Period | None = None
    index: int | None = None  # type: ignore[assignment]  # None before the first offer
    history: Mapping[int, PastPeriod] = {}  # by the period's index, rising
    earlier_offers: int = 0
    earlier_lines: int = 0  # of those offers and of other calls

    def plain(self) -> Plain:
        if self.period is None:
            return {}
        counts = {"offers": self.earlier_offers, "lines": self.earlier_lines}
        return {
            "period": str(self.period),
            "period_start": self.period.period_start,
            "zone": self.period.zone,
            "index": self.index,
            "history": {index: summary.plain() for index, summary in self.history.items()},
            "earlier": counts | self.opening.plain(),
        }

    @classmethod
    def from_plain(cls, stored: Plain) -> "Position":
        """From a selector's whole set-up."""
        budgets = LiveBudgets.from_text(stored["capacity"], stored.get("fractional", False))
        first = first_opening(budgets, Allowance.from_plain(stored, len(budgets.capacities)))
        if stored.get("period") is None:
            return cls(first)
        period = Period.parse(stored["period"], stored["zone"], start=stored.get("period_start"))
        try:
            earlier = stored["earlier"]
            return cls(
                Opening.from_plain(earlier, first, budgets.fractional),
                period,
                None if stored["index"] is None else int(stored["index"]),
                {int(at): _past(each, budgets) for at, each in stored["history"].items()},
                int(earlier["offers"]),
                int(earlier.get("lines", earlier["offers"])),
            )
        except (AttributeError, TypeError, ValueError, ZeroDivisionError) as error:
            raise InputError(f"its periods cannot be read: {error}") from None


def _past(summary: Plain, budgets: LiveBudgets) -> PastPeriod:
    """Before format 3 a capacity never changed, so a summary does not state its own."""
    return PastPeriod.from_plain({"capacities": budgets.capacities, **summary})
