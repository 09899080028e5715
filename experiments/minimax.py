"""Tune an algorithm against its own worst instances."""

import kspjax
from kspjax import InputError
from kspjax.command.job import Job
from kspjax.command.parsing.arguments import Settings

from .adversary import report_worst
from .tune import instance_settings, parameter_table, timing_settings, usage


def run(job: Job) -> float:
    """Returns the tuned share on the worst instance that a last, stronger adversary finds."""
    arguments = job.arguments_for(kspjax.minimax)
    if job.config.get("instance"):
        if arguments["floor"] is None:
            raise InputError(
                "minimax breeds its own instances, and keeps a least share on those of instance=; "
                "add that share, such as floor=0.5, or leave instance out"
            )
        arguments["ordinary"] = job.instances
    found = kspjax.minimax(job.algorithm, on_step=job.log, **arguments)
    kspjax.save_algorithm(found.algorithm, job.path("tuned.yaml"))
    job.save_search("minimax", "ratio", found.history)
    job.say(f"{parameter_table(found.algorithm)}\n")
    reading = report_worst(job, found.worst)
    if found.ordinary_share is not None:
        job.say(f"Its ordinary share is {found.ordinary_share:.4f}.")
    job.say_files()
    job.say(usage(job, _items(job, found.algorithm, found.worst.instance, reading)))
    return found.worst.result.share


def _items(
    job: Job, algorithm: kspjax.Algorithm, worst: kspjax.Instance, reading: Settings
) -> Settings:
    """Items that the algorithm applies to: the job's, ordinary ones, or else its worst."""
    if job.instances:
        return instance_settings(job)
    has_ranges = any(job.config.get(f"{name}_range") for name in ("value", "weight", "density"))
    if worst.features or len(worst.budgets) > 1 or has_ranges:
        return reading
    if algorithm.definition.equal_weights:
        return {"instance": "equal_weights", "instance.k": worst.k} | timing_settings(job)
    return timing_settings(job)
