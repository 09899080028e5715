"""Search an algorithm's parameters."""

import math
from collections.abc import Sequence
from statistics import fmean

import kspjax
from kspjax import Result
from kspjax.command import instance_options
from kspjax.command.groups import group_settings
from kspjax.command.job import Job
from kspjax.command.parsing.arguments import Settings
from kspjax.command.trust import unblocked
from kspjax.core.stored_algorithm import brief
from kspjax.engine.arrivals.clock import USUAL_TIMING
from kspjax.results.labels import shown_guarantee
from kspjax.search.tuning import Tuning
from kspjax.support.targets import instantiate
from kspjax.support.terminal import paragraph, table

from .backtest import going_live
from .fresh import sources
from .live_command import with_hindsight
from .search_figures import grid_figure

_ABOUT_ITEMS = "period", "period_start", "fresh", *instance_options.KEYS


def run(job: Job) -> float:
    """Returns the tuned objective on fresh orders, for Hydra's sweepers."""
    arguments = job.arguments_for(kspjax.tune)
    arguments["optimizer"] = instantiate(arguments["optimizer"], unblocked)
    tuning = kspjax.tune(job.algorithm, sources(job), on_step=job.log, **arguments)
    if tuning.backtest is None:
        job.save_results(tuning.results)
    else:
        job.save_backtest(tuning.backtest)
        job.save_backtest_figures(tuning.backtest)
    if tuning.results.pooled:
        job.path("pooled.csv")
    kspjax.save_algorithm(tuning.algorithm, job.path("tuned.yaml"))
    others = len(job.instances) - 1
    where = job.instances[0].name + (f" and {others:,} more" if others else "")
    if job.config["objective"] == "guarantee":
        where += ": the share that is proven for one budget"
    job.save_search("tune", "share", tuning.history, where)
    if tuning.grid is not None:
        job.save_figure("grid.png", grid_figure(tuning.grid, job.algorithm.name, where))
    job.say(f"{tuning.backtest or tuning.results}\n\n{parameter_table(tuning.algorithm)}\n")
    if job.config["objective"] == "guarantee":
        job.say(paragraph(_about_the_guarantee(tuning) + _about_the_floor(tuning, job)))
    else:
        job.say(
            paragraph(f"{_verdict(tuning, job.config['objective'])} {_about_the_guarantee(tuning)}")
        )
    job.say_files()
    job.say(usage(job, instance_settings(job)))
    if tuning.backtest is not None:
        read_off = tuning.backtest[tuning.algorithm.name].from_last_period
        job.say(going_live(job, tuning.backtest, with_hindsight(_stored(job), read_off)))
    return tuning.share.mean


def parameter_table(algorithm: kspjax.Algorithm) -> str:
    def shown(value: object) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(shown, value))}]"
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    parameters = brief(algorithm.parameters)
    rows = [(name, shown(value)) for name, value in parameters.items() if value is not None]
    return table(("parameter", "tuned"), rows, text_columns=2)


def usage(job: Job, items: Settings) -> str:
    """The command that runs the job's `tuned.yaml` on the items."""
    experiment = {"experiment": "backtest"} if "period" in items else {}
    return f"To use it: {job.command(experiment | _stored(job) | items)}"


def instance_settings(job: Job) -> Settings:
    """Those that give another job the same instances."""
    given = {key: job.config.get(key) for key in _ABOUT_ITEMS}
    changes = {
        key: value for key, value in given.items() if value is not None and value is not False
    }
    return group_settings(job, "instance") | changes | timing_settings(job)


def timing_settings(job: Job) -> Settings:
    """Those that tell another job's rules the same of the time and of n."""
    given = {key: job.config.get(key, usual) for key, usual in USUAL_TIMING._asdict().items()}
    return {key: value for key, value in given.items() if value != getattr(USUAL_TIMING, key)}


def _stored(job: Job) -> Settings:
    return {"algorithm": "file", "algorithm.path": job.shown("tuned.yaml")}


def _verdict(tuning: Tuning, objective: str) -> str:
    share, gain = tuning.share, tuning.gain
    if tuning.backtest is None:
        where = f" and {len(tuning.held_out)} held-out instance(s)" if tuning.held_out else ""
        where = f"fresh {'orders' if tuning.results[0].draws is None else 'draws'}{where}"
    else:
        where, objective = f"the {len(tuning.held_out):,} later period(s)", "total"
    usual = _usual(tuning)
    held_out = len(tuning.held_out) if tuning.backtest is None else 0
    is_about_those_alone = held_out == 1 or (held_out > 1 and objective == "worst")
    if tuning.helped:
        outcome = "Tuning helped."
    elif gain.high <= 0 or not gain.mean:
        outcome = f"Tuning did not help: keep {usual}."
    elif tuning.held_out and not is_about_those_alone:
        kind = "instances" if tuning.backtest is None else "periods"
        outcome = f"Too few {kind} were held out to tell whether tuning helped."
    else:
        outcome = "These orders cannot tell whether tuning helped."
    if is_about_those_alone:
        outcome += " That is about the held-out instance(s) alone, and says little of others."
    return (
        f"On {where}, the {objective} share is {share.mean:.4f} (95% interval "
        f"{share.low:.4f} to {share.high:.4f}). The paired difference from {usual} is "
        f"{gain.mean:+.4f} ({gain.low:+.4f} to {gain.high:+.4f}). {outcome}"
    )


def _about_the_guarantee(tuning: Tuning) -> str:
    if tuning.backtest is not None:
        return "No guarantee holds for a log in its own order."
    tuned, given = (_loosest(tuning.results[side::2]) for side in (0, 1))
    if tuned.guarantee is None:
        return "These tuned parameters carry no guarantee."
    kind = "a declared guarantee" if tuned.guarantee_declared else "a guarantee"
    return (
        f"At n = {tuned.n:,} the tuned parameters have {kind} of {shown_guarantee(tuned)}, and "
        f"{_usual(tuning)} {'none' if given.guarantee is None else shown_guarantee(given)}."
    )


def _loosest(results: Sequence[Result]) -> Result:
    return max(results, key=lambda result: result.guarantee or math.inf)


def _about_the_floor(tuning: Tuning, job: Job) -> str:
    tuned, given = (fmean(each.share for each in tuning.results[side::2]) for side in (0, 1))
    where = f" and {len(tuning.held_out)} held-out instance(s)" if tuning.held_out else ""
    text = f" On fresh orders{where} their mean shares are {tuned:.4f} and {given:.4f}."
    if job.config["floor"] is None:
        return f"{text} A floor, such as floor=0.5, asks for a least mean share."
    if tuning.held_out:
        return f"{text} The floor was kept on the other instances; hold_out=0 keeps it on all."
    return text


def _usual(tuning: Tuning) -> str:
    return "the given parameters" if tuning.from_start else "the defaults"
