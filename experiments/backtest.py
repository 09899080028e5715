"""A log replayed period by period, each with its own budget."""

from collections.abc import Sequence

import numpy as np

import kspjax
from kspjax import Backtest, InputError, Instance
from kspjax.advice.backtests import backtest_advice
from kspjax.command.job import Job
from kspjax.command.parsing.arguments import Settings
from kspjax.support import storage
from kspjax.support.terminal import listed

from .answers import as_texts
from .live_command import as_number, live_command, rule_settings, with_hindsight

_MOST_LISTED_UNASKED = 200_000


def run(job: Job) -> float:
    """Returns the best algorithm's share."""
    log, is_listed = the_log(job), job.switch("decisions")
    arguments = job.arguments_for(kspjax.backtest)
    result = kspjax.backtest(job.algorithms, log, job.config["period"], **arguments)
    job.save_backtest(result)
    job.say(str(result))
    job.save_backtest_figures(result)
    if is_listed or (is_listed is None and log.n <= _MOST_LISTED_UNASKED):
        storage.write_atomically(job.path("decisions.csv"), _decisions_text(log, result))
    job.say_files()
    job.say("\n" + backtest_advice(result))
    best = result.totals[0]
    rule = rule_settings(job, best.algorithm.partition(" #")[0], best.is_chosen)
    job.say(going_live(job, result, with_hindsight(rule, best.from_last_period)))
    return best.share


def the_log(job: Job) -> Instance:
    if len(job.instances) != 1:
        raise InputError(
            f"a backtest takes one log, not {len(job.instances)} instances; give a table, or a "
            "folder of its parts, as instance.path"
        )
    return job.instances[0]


def going_live(job: Job, result: Backtest, rule: Settings) -> str:
    """How to answer the periods that follow the log."""
    source, log = job.config["instance"], the_log(job)
    terms: Settings = {} if result.period_start is None else {"period_start": result.period_start}
    if result.carries_over:
        terms["carry_over"] = job.config["carry_over"]
    if result.changes:
        *_, last = result.changes.values()
        amounts = [int(each) if each.is_integer() else each for each in last]
        terms["capacity"] = amounts if len(amounts) > 1 else amounts[0]
    if not (rule and log.reading and "path" in source):
        terms = {"period": result.period} | terms | ({"fractional": True} if log.fractional else {})
        options = listed(f"{key}={value!r}" for key, value in terms.items())
        return f"To run it live, use kspjax.Selector with {options}."
    stream = {"period": as_number(result.period), **terms, "history": source["path"]}
    if source.get("sheet") is not None:
        stream["sheet"] = source["sheet"]
    if log.has_actual_weights:  # lines of text cannot settle
        stream["protocol"] = "jsonl"
    return live_command(job, rule, stream)


def _decisions_text(log: Instance, result: Backtest) -> str:
    """In the file's order. The rows of the first period are history, and get no answer."""
    columns = [
        np.where(result.is_scored, as_texts(taken), "history").tolist()
        for taken in result.taken.values()
    ]
    weights = [budget.weights.tolist() for budget in log.budgets]
    items = log.ids or range(1, log.n + 1), log.values.tolist(), *weights
    budgets = log.on_actual_weights().budgets if log.has_actual_weights else ()
    actual = {f"actual {budget.name}": budget.weights.tolist() for budget in budgets}
    header = "id", "value", *result.capacities, "decision", *result.taken, "line", *actual
    lines: Sequence[object] = log.lines or [""] * log.n
    rows = zip(*items, columns[0], *columns, lines, *actual.values(), strict=True)
    return storage.csv_text(header, rows)
