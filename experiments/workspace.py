"""Create the ready Weights & Biases workspace for the logged-in user."""

from kspjax.command.job import Job
from kspjax.tracking import create_workspace


def run(job: Job) -> None:
    tracking = job.config["tracking"]
    job.say(create_workspace(tracking.get("entity"), tracking.get("project", "kspjax")))
