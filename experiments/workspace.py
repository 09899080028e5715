"""Create the ready Weights & Biases workspace for the logged-in user."""

from kspjax.command.job import Job
from kspjax.tracking import checked, create_workspace


def run(job: Job) -> None:
    settings = checked(job.config["tracking"])
    job.say(create_workspace(settings.entity, settings.project))
