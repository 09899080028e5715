"""A backtest in a W&B run."""

from typing import Any

from kspjax.results.backtests import Backtest
from kspjax.tracking.metrics import SEVERAL, flat

_NUMBERS = "share", "share_low", "share_high", "worst_share", "ran_out", "spent"
_MOST_STEPS = 2000


def log_backtest(run: Any, backtest: Backtest, most_rows: int) -> dict[str, Any]:
    """The summary is the best algorithm's, as for other results. Returns the tables to log."""
    import wandb

    totals, best = backtest.totals, backtest.totals[0]
    algorithm = best.algorithm if len(totals) == 1 else SEVERAL
    facts = {"algorithm": algorithm, "instance": backtest.instance, "periods": backtest.count}
    run.config.update(facts, allow_val_change=True)
    run.define_metric("backtest/period", hidden=True)
    run.define_metric("backtest/*", step_metric="backtest/period")
    for number in range(0, backtest.count, -(-backtest.count // _MOST_STEPS)):
        own = backtest.periods[number * len(totals) : (number + 1) * len(totals)]
        shares = {each.algorithm: each.share for each in own}
        run.log(flat({"period": number + 1, "share": shares}, "backtest"))
    numbers = {name: getattr(best, name) for name in _NUMBERS} | {"best_algorithm": best.algorithm}
    numbers |= flat({name: {t.algorithm: getattr(t, name) for t in totals} for name in _NUMBERS})
    if len(backtest.periods) > most_rows:
        numbers["table_rows_left_out"] = len(backtest.periods) - most_rows
    run.summary.update({key: value for key, value in numbers.items() if value is not None})
    tables = {
        "backtest_totals": [each.row() for each in totals],
        "backtest_periods": [vars(each) for each in backtest.periods[:most_rows]],
    }
    return {
        name: wandb.Table(columns=list(rows[0]), data=[list(row.values()) for row in rows])
        for name, rows in tables.items()
    }
