"""A backtest in a W&B run."""

from collections.abc import Mapping
from typing import Any

from kspjax.results import ratio_of
from kspjax.results.backtests import Backtest
from kspjax.tracking import metrics, tables
from kspjax.tracking.names import metric_keys
from kspjax.tracking.tables import Row

_NUMBERS = (
    *("share", "share_low", "share_high", "worst_share", "ran_out", "spent"),
    *("overflow_rate", "mean_overflow"),
)
_MOST_STEPS = 2000


def log_backtest(
    run: Any, backtest: Backtest, overridden: Mapping[str, Any]
) -> dict[str, list[Row]]:
    """The summary is the best algorithm's, as for other results. Returns the tables to log."""
    totals, best = backtest.totals, backtest.totals[0]
    keys = metric_keys(total.algorithm for total in totals)
    rules = [metrics.rule_config(total.algorithm, total.parameters) for total in totals]
    facts = metrics.common_config(rules) | {"instance": backtest.instance}
    run.config.update(facts | {"periods": backtest.count}, allow_val_change=True)

    for number in range(0, backtest.count, -(-backtest.count // _MOST_STEPS)):
        own = backtest.periods[number * len(totals) : (number + 1) * len(totals)]
        known = (each for each in own if each.share is not None)
        shares = {f"backtest/share/{keys[each.algorithm]}": each.share for each in known}
        run.log({"backtest/period": number + 1} | shares)

    numbers = {name: getattr(best, name) for name in _NUMBERS} | {"best_algorithm": best.algorithm}
    rows = []
    for total in totals:
        key, ratio = keys[total.algorithm], ratio_of(total.share)
        numbers |= {f"{name}/{key}": getattr(total, name) for name in _NUMBERS}
        numbers[f"ratio/{key}"] = ratio
        label = tables.label(total.algorithm, total.parameters, overridden)
        rows.append(total.row() | {"ratio": tables.finite(ratio), "label": label, "key": key})
    run.summary.update({key: value for key, value in numbers.items() if value is not None})
    return {
        "backtest_totals": tables.distinct(rows),
        "backtest_periods": [vars(each) for each in backtest.periods],
    }
