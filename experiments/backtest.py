"""A log replayed period by period, each with its own budget."""

from collections.abc import Sequence

import numpy as np

import kspjax
from kspjax import Backtest, InputError, Instance
from kspjax.advice.backtests import backtest_advice
from kspjax.command.job import Job
from kspjax.results.backtests import Total
from kspjax.support import storage

from .select import live_settings

_MOST_LISTED_UNASKED = 200_000


def run(job: Job) -> float:
    """Returns the best algorithm's share."""
    log, is_listed = the_log(job), job.switch("decisions")
    arguments = job.arguments_for(kspjax.backtest)
    result = kspjax.backtest(job.algorithms, log, job.config["period"], **arguments)
    job.save_backtest(result)
    if is_listed or (is_listed is None and log.n <= _MOST_LISTED_UNASKED):
        storage.write_atomically(job.path("decisions.csv"), _decisions_text(log, result))
    job.say(str(result))
    job.say_files()
    job.say("\n" + backtest_advice(result))
    job.say(live_command(job, result, _live_rule(job, result.totals[0])))
    return result.totals[0].share


def the_log(job: Job) -> Instance:
    if len(job.instances) != 1:
        raise InputError(
            f"a backtest takes one log, not {len(job.instances)} instances; sweep over them with -m"
        )
    return job.instances[0]


def _live_rule(job: Job, best: Total) -> list[str]:
    """The overrides that choose the algorithm, or none if it has no such name."""
    chosen, name = job.algorithms or [], best.algorithm.partition(" #")[0]
    if best.is_chosen and len(chosen) == 1:
        rule = [each for each in job.overrides if each.lstrip("+~").startswith("algorithm")]
    elif not best.is_chosen or any(_is_published(each, name) for each in chosen):
        rule = [f"algorithm={name}"]
    else:
        return []
    read_off = best.from_last_period  # live there is no instance to read them off
    if read_off and ("algorithm=file" in rule or None in read_off.values()):
        return []
    return rule + [f"++algorithm.{key}={value}" for key, value in read_off.items()]


def _is_published(algorithm: kspjax.Algorithm, name: str) -> bool:
    definition = algorithm.definition
    return definition.is_built_in and algorithm.name == name and algorithm == definition()


def live_command(job: Job, result: Backtest, rule: list[str]) -> str:
    if not (rule and the_log(job).reading):
        return f"To run it live, use kspjax.Selector with period={result.period!r}."
    settings = live_settings(job, period=result.period, history=job.config["instance"]["path"])
    return f"To run it live: {job.command('experiment=select', *rule, *settings)} < offers.csv"


def _decisions_text(log: Instance, result: Backtest) -> str:
    """In the file's order. The rows of the first period are history, and get no answer."""
    answers = np.array(["pass", "take", "history"], object)
    columns = [
        answers[np.where(result.is_scored, taken, 2)].tolist() for taken in result.taken.values()
    ]
    weights = [budget.weights.tolist() for budget in log.budgets]
    items = log.ids or range(1, log.n + 1), log.values.tolist(), *weights
    header = "id", "value", *result.capacities, "decision", *result.taken, "line"
    lines: Sequence[object] = log.lines or [""] * log.n
    return storage.csv_text(header, zip(*items, columns[0], *columns, lines, strict=True))
