"""Search for an algorithm's worst instance."""

import kspjax
from kspjax import Results
from kspjax.command.job import Job
from kspjax.instances import as_kp_text
from kspjax.search.adversary import Worst
from kspjax.support import storage
from kspjax.support.terminal import paragraph, ratio

from .search_figures import instance_figure


def run(job: Job) -> float:
    """Returns the confirmed ratio."""
    arguments = job.arguments_for(kspjax.find_worst)
    worst = kspjax.find_worst(job.algorithm, on_step=job.log, **arguments)
    job.save_search("adversary", "ratio", worst.history)
    report_worst(job, worst)
    job.say_files()
    path = f"instance.path={job.shown('worst.kp')}"
    job.say(f"To try every rule on it: {job.command('instance=file', path)}")
    return worst.result.ratio


def report_worst(job: Job, worst: Worst) -> None:
    result = worst.result
    job.save_results(Results([result]))
    storage.write_atomically(job.path("worst.kp"), as_kp_text(worst.instance))
    job.save_figure("worst.png", instance_figure(worst.instance, result))
    verdict = (
        f"Confirmed on {result.orders:,} fresh orders: a ratio of {ratio(result.ratio)} (95% "
        f"interval {ratio(result.ratio_low)} to {ratio(result.ratio_high)}). This is a lower bound "
        f"on the worst case of {result.algorithm} at n = {result.n:,}; worse instances may exist."
    )
    if result.guarantee_unmet:
        kind = "declared guarantee" if result.guarantee_declared else "guarantee"
        verdict += f" The measurement does not meet the {kind} of {result.guarantee:.2f}"
        if result.guarantee_condition:
            verdict += f" ({result.guarantee_condition}). If that condition is not the cause, the"
        else:
            verdict += ", so the"
        verdict += " implementation or the guarantee is wrong."
    job.say(f"{Results([result])}\n\n{paragraph(verdict)}")
