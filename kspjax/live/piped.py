"""A selector for lines of text, whose state also keeps how those lines were read."""

from collections.abc import Sequence

from kspjax.data.allowance import Allowance
from kspjax.data.live_budgets import LiveBudgets
from kspjax.errors import InputError
from kspjax.live.resuming import check_same_settings
from kspjax.live.schedule import latest_time
from kspjax.live.selector import Selector
from kspjax.readers.offers import OfferReader
from kspjax.support.input_types import Amount, Plain
from kspjax.support.notes import log_note


class PipedSelector(Selector):
    """After a restart, 1.500 must be the number that it would have been without one."""

    def check_budget(self, capacity: Amount, carry_over: bool | Amount, spent: Amount) -> None:
        """Raises unless a selector with these settings may go on from this one's state."""
        budgets, schedule = LiveBudgets.of(capacity), self._schedule
        given: Plain = {"capacity": budgets.as_text()}
        if len(budgets.units) == len(schedule.budgets.units):  # or else that is the fault
            given |= Allowance.of(carry_over, spent, len(budgets.units)).plain()
        stored = {"capacity": schedule.budgets.as_text(), **schedule.allowance.plain()}
        check_same_settings(given, stored, self._round.books.capacities)

    def teach(self, reader: OfferReader) -> None:
        """Gives a new reader what the stored offers proved. Raises if it has other budgets."""
        stored = self._schedule.source
        if stored and self.offers:
            _check_budgets(stored["budgets"], reader.budgets)
            reader.resume(stored, latest_time(self._round))

    def learn(self, reader: OfferReader) -> None:
        """What the reader knows is stored with the next offer."""
        if (source := reader.proven()) != self._schedule.source:
            self._schedule.source = source
            if self._file is not None:
                self._file.outdate()


def _check_budgets(stored: Sequence[str], given: Sequence[str]) -> None:
    """A column may have been renamed, but two that changed places would spend each other's room."""
    changed = [(old, new) for old, new in zip(stored, given, strict=False) if old != new]
    if any(new in stored or old in given for old, new in changed if old and new):
        raise InputError(
            f"the state was started with the budgets {', '.join(stored)}; give weight and counted "
            "in that order"
        )
    for old, new in changed:
        if old and new:
            log_note(f"the state's budget for {old} now pays for {new}")
