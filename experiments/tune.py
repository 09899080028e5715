"""Search an algorithm's parameters."""

import kspjax
from kspjax.command.job import Job
from kspjax.command.trust import unblocked
from kspjax.core.stored_algorithm import brief
from kspjax.search.tuning import Tuning
from kspjax.support.targets import instantiate
from kspjax.support.terminal import paragraph, table

from .backtest import live_command
from .fresh import sources
from .search_figures import grid_figure

_ABOUT_ITEMS = "instance", "fresh", "prediction_error", "at_most", "category"


def run(job: Job) -> float:
    """Returns the tuned objective on fresh orders, for Hydra's sweepers."""
    arguments = job.arguments_for(kspjax.tune)
    arguments["optimizer"] = instantiate(arguments["optimizer"], unblocked)
    tuning = kspjax.tune(job.algorithm, sources(job), on_step=job.log, **arguments)
    if tuning.backtest is None:
        job.save_results(tuning.results)
    else:
        job.save_backtest(tuning.backtest)
    if tuning.results.pooled:
        job.path("pooled.csv")
    kspjax.save_algorithm(tuning.algorithm, job.path("tuned.yaml"))
    others = len(job.instances) - 1
    where = job.instances[0].name + (f" and {others:,} more" if others else "")
    job.save_search("tune", "share", tuning.history, where)
    if tuning.grid is not None:
        job.save_figure("grid.png", grid_figure(tuning.grid, job.algorithm.name, where))
    job.say(f"{tuning.backtest or tuning.results}\n\n{parameter_table(tuning.algorithm)}\n")
    job.say(paragraph(_verdict(tuning, job.config["objective"])))
    job.say_files()
    job.say(usage(job))
    if tuning.backtest is not None:
        job.say(live_command(job, tuning.backtest, _stored(job)))
    return tuning.share.mean


def parameter_table(algorithm: kspjax.Algorithm) -> str:
    def shown(value: object) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(shown, value))}]"
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    parameters = brief(algorithm.parameters)
    rows = [(name, shown(value)) for name, value in parameters.items() if value is not None]
    return table(("parameter", "tuned"), rows, text_columns=2)


def usage(job: Job) -> str:
    """The command that evaluates the job's `tuned.yaml` on the job's own instances."""
    instance = [each for each in job.overrides if each.lstrip("+").startswith(_ABOUT_ITEMS)]
    if job.instances and not any(each.startswith("instance=") for each in instance):
        instance.insert(0, f"instance={job.config['instance']['family']}")
    if not job.instances and job.algorithm.definition.equal_weights:
        instance = ["instance=equal_weights", f"instance.k={job.config['k']}"]
    if job.config.get("period") is not None:
        instance = ["experiment=backtest", f"period={job.config['period']}", *instance]
    return f"To use it: {job.command(*_stored(job), *instance)}"


def _stored(job: Job) -> list[str]:
    return ["algorithm=file", f"algorithm.path={job.shown('tuned.yaml')}"]


def _verdict(tuning: Tuning, objective: str) -> str:
    share, gain = tuning.share, tuning.gain
    if tuning.backtest is None:
        where = f" and {len(tuning.held_out)} held-out instance(s)" if tuning.held_out else ""
        where = f"fresh {'orders' if tuning.results[0].draws is None else 'draws'}{where}"
    else:
        where, objective = f"the {len(tuning.held_out):,} later period(s)", "total"
    usual = "the given parameters" if tuning.from_start else "the defaults"
    outcome = "Tuning helped." if tuning.helped else f"Tuning did not help: keep {usual}."
    return (
        f"On {where}, the {objective} share is {share.mean:.4f} (95% interval "
        f"{share.low:.4f} to {share.high:.4f}). The paired difference from {usual} is "
        f"{gain.mean:+.4f} ({gain.low:+.4f} to {gain.high:+.4f}). {outcome} "
        "Tuned parameters carry no guarantee."
    )
