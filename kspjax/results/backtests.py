"""What a backtest found, and its files."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from kspjax.errors import InputError
from kspjax.results.labels import FRACTIONAL
from kspjax.support import storage, terminal

RAN_OUT = 0.95  # the part of a budget at which it counts as spent
_BY_ROW = "taken", "is_scored"


@dataclass(frozen=True)
class PeriodResult:
    """A row of `backtest.csv`. With several budgets, `spent` is of the fullest."""

    period: str
    algorithm: str
    n: int
    opt: float
    value: float
    share: float | None  # None if it earned something where the best plan only saves
    taken: int  # offers, whole or in part
    spent: float  # as a part of what the period could spend
    ran_out: float | None  # the part of the period that had passed when `RAN_OUT` was spent
    forecast_n: int | None  # what a rule that needs n was told
    opt_upper: float  # above `opt` where that is not proven
    # With actual weights: how many offers overflowed, and by what part of what could be spent.
    overflows: int | None = None
    overflow: float | None = None


@dataclass(frozen=True)
class Total:
    """One algorithm over all periods. Intervals are 95%, across periods."""

    algorithm: str
    value: float
    opt: float
    share: float
    share_low: float
    share_high: float
    behind: float  # the best algorithm's share less this one
    behind_low: float
    behind_high: float
    worst_period: str
    worst_share: float
    ran_out: float | None  # the median, or None if most periods end with budget left
    spent: float  # the mean
    uses_forecast: bool
    reduced: bool  # several budgets were one to it
    is_chosen: bool  # and no rival that was added
    from_last_period: dict[str, Any]  # parameters read off the period before, at their last values
    parameters: dict[str, Any] = field(repr=False)
    spending: Sequence[float] = field(repr=False)  # the mean part spent, at even times from 0 to 1
    overflow_rate: float | None = None  # the part of the periods; None without actual weights
    mean_overflow: float | None = None  # in those periods

    def row(self) -> dict[str, Any]:
        details = "is_chosen", "from_last_period", "parameters", "spending"
        return {key: value for key, value in vars(self).items() if key not in details}


@dataclass(frozen=True, eq=False)
class Backtest:
    """`backtest["pacer"]` is that algorithm's total.

    Attributes:
        totals: from the highest share down.
        periods: a result for each period and algorithm, by time.
        taken: for each algorithm, whether each row of the log was taken, or which part of it.
        is_scored: for each row, whether it came after the first period. These two are not stored.
        fractional: whether any part of an offer could be taken.
        period_start: when the periods begin, unless they do so by default.
        carries_over: if so, a period's `opt` is what the best plan for all of them earns in it.
        changes: by time, the capacities that took the place of `capacities`.
    """

    instance: str
    period: str
    capacities: dict[str, float]  # of one period, by the budget's name
    totals: Sequence[Total]
    periods: Sequence[PeriodResult] = field(repr=False)
    notes: Sequence[str] = field(repr=False)
    taken: Mapping[str, np.ndarray] = field(default_factory=dict, repr=False)
    is_scored: np.ndarray = field(default_factory=lambda: np.zeros(0, bool), repr=False)
    fractional: bool = False
    period_start: str | None = None
    carries_over: bool = False
    changes: Mapping[str, Sequence[float]] = field(default_factory=dict, repr=False)

    def __getitem__(self, algorithm: str) -> Total:
        return {total.algorithm: total for total in self.totals}[algorithm]

    def periods_of(self, algorithm: str) -> list[PeriodResult]:
        return [each for each in self.periods if each.algorithm == algorithm]

    @property
    def count(self) -> int:
        """Of the periods that were scored."""
        return len(self.periods) // len(self.totals)

    @property
    def budget(self) -> str:
        amounts = {name: terminal.number(amount) for name, amount in self.capacities.items()}
        named = (f"{name} {amount}" for name, amount in amounts.items())
        return ", ".join(named if len(amounts) > 1 else amounts.values())

    @property
    def label(self) -> str:
        """The log's name, which says if its offers are fractional."""
        return self.instance + FRACTIONAL * self.fractional

    @property
    def title(self) -> str:
        length = f"{int(self.period):,} rows" if self.period.isdigit() else self.period
        periods = f"{self.count:,} period(s) of {length}"
        periods += f" from {self.period_start}" if self.period_start else ""
        budget = self.budget + " at first" * bool(self.changes)
        budget += ", and carry-over" * self.carries_over
        return f"{self.label}: {periods}, each with a budget of {budget}"

    def __str__(self) -> str:
        header = "algorithm", "value", "share", "95% interval", "worst", "in", "ran out", "spent"
        is_revealed = self.totals[0].overflow_rate is not None
        columns = *header, *("overflows", "by") * is_revealed
        table = terminal.table(columns, list(map(_printed, self.totals)))
        benchmark = "The best plan earns" if self.carries_over else "The optima sum to"
        legend = (
            f"{benchmark} {terminal.rounded(self.totals[0].opt, 6)}. The interval is across "
            f'periods. "ran out" is how far into the median period {RAN_OUT:.0%} of '
            f"{'the' if len(self.capacities) == 1 else 'any one'} budget was spent."
        )
        if is_revealed:
            legend += (
                ' "overflows" is the part of the periods in which an actual weight did not fit, and'
                ' "by" the mean excess in those, as a part of the budget.'
            )
        notes = [terminal.paragraph(f"Note: {note}", "  ") for note in self.notes]
        return "\n".join(
            [terminal.paragraph(self.title), "", table, "", terminal.paragraph(legend), *notes]
        )

    def save(self, directory: str | Path) -> None:
        """Write `backtest.csv`, and `backtest.json`, which `Backtest.load` reads."""
        header = [each.name for each in fields(PeriodResult)]
        rows = [list(vars(each).values()) for each in self.periods]
        storage.write_atomically(Path(directory, "backtest.csv"), storage.csv_text(header, rows))
        record = {key: value for key, value in vars(self).items() if key not in _BY_ROW}
        record |= {
            "totals": list(map(asdict, self.totals)),
            "periods": list(map(vars, self.periods)),
        }
        storage.write_json(Path(directory, "backtest.json"), record)

    @classmethod
    def load(cls, directory: str | Path) -> "Backtest":
        record = storage.read_json(path := Path(directory, "backtest.json"))
        try:
            totals = [Total(**each) for each in record.pop("totals")]
            periods = [PeriodResult(**each) for each in record.pop("periods")]
            backtest = cls(totals=totals, periods=periods, **record)
            str(backtest)  # fails on a malformed field
            np.array(
                [each.share for each in periods] + [x for t in totals for x in t.spending], float
            )
        except (
            ArithmeticError,
            AttributeError,
            KeyError,
            IndexError,
            TypeError,
            ValueError,
        ) as error:
            raise InputError(f"{path} does not hold a backtest: {error!r}") from None
        return backtest


def _printed(total: Total) -> tuple[str, ...]:
    overflows = []
    if total.overflow_rate is not None:
        excess = f"{total.mean_overflow:.1%}" if total.overflow_rate else "-"
        overflows = [terminal.percent(total.overflow_rate), excess]
    return (
        total.algorithm + (" *" if total.uses_forecast else ""),
        terminal.rounded(total.value, 6),
        f"{total.share:.4f}",
        f"{total.share_low:.3f}-{total.share_high:.3f}",
        f"{total.worst_share:.3f}",
        total.worst_period,
        "never" if total.ran_out is None else f"{total.ran_out:.0%}",
        f"{total.spent:.0%}",
        *overflows,
    )
