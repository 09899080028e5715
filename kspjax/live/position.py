"""Where a selector stands among its periods."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from kspjax.core.history import PastPeriod
from kspjax.data.live_budgets import LiveBudgets
from kspjax.data.periods import Period
from kspjax.errors import InputError
from kspjax.support.input_types import Plain


class Position(NamedTuple):
    """Without a period, the defaults hold for ever."""

    period: Period | None = None
    index: int | None = None  # type: ignore[assignment]  # None before the first offer
    history: Mapping[int, PastPeriod] = {}  # by the period's index, rising
    earlier_offers: int = 0
    earlier_value: Fraction = Fraction(0)

    def plain(self) -> Plain:
        if self.period is None:
            return {}
        return {
            "period": str(self.period),
            "zone": self.period.zone,
            "index": self.index,
            "history": {index: summary.plain() for index, summary in self.history.items()},
            "earlier": {"offers": self.earlier_offers, "value": str(self.earlier_value)},
        }

    @classmethod
    def from_plain(cls, stored: Plain) -> "Position":
        if stored.get("period") is None:
            return cls()
        period = Period.parse(stored["period"], stored["zone"])
        try:
            return cls(
                period,
                None if stored["index"] is None else int(stored["index"]),
                {int(at): _past(each, stored) for at, each in stored["history"].items()},
                int(stored["earlier"]["offers"]),
                Fraction(stored["earlier"]["value"]),
            )
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(f"its periods cannot be read: {error}") from None


def _past(summary: Plain, setup: Plain) -> PastPeriod:
    """Before format 3 a capacity never changed, so a summary does not state its own."""
    capacities = LiveBudgets.from_text(setup["capacity"]).capacities
    return PastPeriod.from_plain({"capacities": capacities, **summary})
