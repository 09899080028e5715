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
    """How one rule did in one period of a backtest, which is a row of `backtest.csv`.

    Attributes:
        period: the period's label, such as its date.
        algorithm: the name of the rule.
        n: the number of offers in the period.
        opt: the value of the period's best packing in hindsight. With carry-over, it is what the
            best plan for all periods earns in this one.
        value: what the rule earned.
        share: `value / opt`, or 1 if both are 0. With carry-over it can exceed 1, and it is None if
            the rule earned something where the best plan only saves.
        taken: how many offers were taken, whole or in part.
        spent: the weight taken, as a part of what the period could spend. With several budgets,
            this and `ran_out` are those of the fullest.
        ran_out: the part of the period that had passed when 95% of the budget was spent, or None if
            that never happened.
        forecast_n: the number of offers that the rule was told to expect, or None if it needs no n.
        opt_upper: an upper bound, which lies above `opt` where the optimum is not proven.
        overflows: how many offers were taken whose actual weight did not fit. It is None unless the
            log has actual weights.
        overflow: the weight by which those offers exceeded the budget, as a part of what the period
            could spend. With several budgets, it is the largest such part.
    """

    period: str
    algorithm: str
    n: int
    opt: float
    value: float
    share: float | None
    taken: int
    spent: float
    ran_out: float | None
    forecast_n: int | None
    opt_upper: float
    overflows: int | None = None
    overflow: float | None = None


@dataclass(frozen=True)
class Total:
    """How one rule did over all the scored periods of a backtest.

    The intervals are 95% intervals across periods. They take the periods to be independent, so they
    are too narrow where good and bad periods come in long runs.

    Attributes:
        algorithm: the name of the rule.
        value: what the rule earned in all.
        opt: the sum of the periods' optima, or with carry-over the value of the best plan.
        share: `value / opt`.
        share_low: the low end of the share's interval.
        share_high: the high end of the share's interval.
        behind: the best rule's share less this rule's, compared period by period.
        behind_low: the low end of the interval of `behind`, which is not corrected for picking the
            best rule.
        behind_high: the high end of the interval of `behind`.
        worst_period: the label of the period in which the rule's share was lowest.
        worst_share: the share in that period.
        ran_out: how far into the median period 95% of the budget was spent, from 0 to 1. It is None
            if most periods never spend that much.
        spent: the mean part of a period's budget that was spent.
        uses_forecast: whether the rule needs n, and so was told a forecast: the count of the last
            period that had offers.
        reduced: whether the rule saw several budgets as one, in which an offer weighs its largest
            part of any capacity.
        is_chosen: whether the caller named the rule. It is False for a rival that was added.
        from_last_period: the parameters that the rule read off the period before, with the values
            that they had in the last period.
        parameters: the rule's parameters as they were given, by name.
        spending: the mean part of the budget spent by each of 101 evenly spaced times, from the
            start of a period to its end.
        overflow_rate: the part of the periods in which an actual weight did not fit. It is None
            unless the log has actual weights.
        mean_overflow: the mean of `PeriodResult.overflow` over those periods.
    """

    algorithm: str
    value: float
    opt: float
    share: float
    share_low: float
    share_high: float
    behind: float
    behind_low: float
    behind_high: float
    worst_period: str
    worst_share: float
    ran_out: float | None
    spent: float
    uses_forecast: bool
    reduced: bool
    is_chosen: bool
    from_last_period: dict[str, Any]
    parameters: dict[str, Any] = field(repr=False)
    spending: Sequence[float] = field(repr=False)
    overflow_rate: float | None = None
    mean_overflow: float | None = None

    def row(self) -> dict[str, Any]:
        """Flatten the total into a row for a table.

        Returns:
            A dict of the fields, without `is_chosen`, `from_last_period`, `parameters` and
            `spending`.
        """
        details = "is_chosen", "from_last_period", "parameters", "spending"
        return {key: value for key, value in vars(self).items() if key not in details}


@dataclass(frozen=True, eq=False)
class Backtest:
    """What `backtest` returns: how each rule did on a log, in total and period by period.

    It prints as a table. Index it by a rule's name, as in `result["pacer"]`, for that rule's
    `Total`.

    Attributes:
        instance: the name of the log.
        period: the length of a period, as text: a duration such as "1d", or a number of rows.
        capacities: what one period may spend, by the budget's name.
        totals: a `Total` for each rule, from the highest share down.
        periods: a `PeriodResult` for each scored period and each rule, by time.
        notes: remarks on the log, the rules and the optima.
        taken: for each rule by name, an array that says whether each row of the log was taken, or
            which part of it. `save` does not store it.
        is_scored: for each row of the log, whether it came after the first period, which is only
            history. `save` does not store it.
        fractional: whether any part of an offer could be taken.
        period_start: when the periods begin, or None for the default.
        carries_over: whether what a period left joined the next. If so, a period's `opt` is what
            the best plan for all periods earns in it.
        changes: the capacities that took the place of `capacities`, by the time or row from which
            they held.
    """

    instance: str
    period: str
    capacities: dict[str, float]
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
        """Pick out one rule's results.

        Args:
            algorithm: the name of the rule.

        Returns:
            The rule's result in each scored period, by time.
        """
        return [each for each in self.periods if each.algorithm == algorithm]

    @property
    def count(self) -> int:
        """The number of periods that were scored."""
        return len(self.periods) // len(self.totals)

    @property
    def budget(self) -> str:
        """One period's capacity as text. Several budgets each have their name."""
        amounts = {name: terminal.number(amount) for name, amount in self.capacities.items()}
        named = (f"{name} {amount}" for name, amount in amounts.items())
        return ", ".join(named if len(amounts) > 1 else amounts.values())

    @property
    def label(self) -> str:
        """The log's name, with a mark if its offers are fractional."""
        return self.instance + FRACTIONAL * self.fractional

    @property
    def title(self) -> str:
        """The heading of the printed table, which names the log, the periods and the budget."""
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
        """Write `backtest.csv`, and `backtest.json`, which `Backtest.load` reads.

        Args:
            directory: where to write. It is created if need be, and an earlier backtest is
                replaced.
        """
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
        """Read a backtest that `save` or the `kspjax` command wrote.

        Args:
            directory: the directory that holds `backtest.json`.

        Returns:
            The backtest. Its `taken` and `is_scored` are empty, since they are not stored.

        Raises:
            InputError: if the file is missing, or does not hold a backtest.
        """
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
