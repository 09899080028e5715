"""Tune an algorithm against its own worst instances."""

import kspjax
from kspjax.command.job import Job

from .adversary import report_worst
from .tune import parameter_table, usage


def run(job: Job) -> float:
    """Returns the tuned share on the worst instance that a last, stronger adversary finds."""
    arguments = job.arguments_for(kspjax.minimax)
    if arguments["floor"] is not None and job.config.get("instance"):
        arguments["ordinary"] = job.instances
    found = kspjax.minimax(job.algorithm, on_step=job.log, **arguments)
    kspjax.save_algorithm(found.algorithm, job.path("tuned.yaml"))
    job.save_search("minimax", "ratio", found.history)
    job.say(f"{parameter_table(found.algorithm)}\n")
    report_worst(job, found.worst)
    if found.ordinary_share is not None:
        job.say(f"Its ordinary share is {found.ordinary_share:.4f}.")
    job.say_files()
    job.say(usage(job))
    return found.worst.result.share
