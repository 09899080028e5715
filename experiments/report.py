"""One HTML page, with tables and figures for papers, from run or sweep directories."""

from kspjax.command.job import Job
from kspjax.report import build_report


def run(job: Job) -> None:
    page = build_report(job.config["runs"], job.directory)
    job.say(f"Open {job.shown(page.name)}; the tables and figures are beside it.")
