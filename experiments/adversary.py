"""Search for an algorithm's worst instance."""

import kspjax
from kspjax import Instance, Results
from kspjax.command.job import Job
from kspjax.command.parsing.arguments import Settings
from kspjax.data.decimals import as_text
from kspjax.instances import as_kp_text
from kspjax.search.adversary import Worst
from kspjax.support import storage
from kspjax.support.terminal import paragraph, ratio

from .search_figures import instance_figure
from .tune import timing_settings


def run(job: Job) -> float:
    """Returns the confirmed ratio."""
    arguments = job.arguments_for(kspjax.find_worst)
    worst = kspjax.find_worst(job.algorithm, on_step=job.log, **arguments)
    job.save_search("adversary", "ratio", worst.history)
    reading = report_worst(job, worst)
    job.say_files()
    job.say(f"To try every rule on it: {job.command(reading)}")
    return worst.result.ratio


def report_worst(job: Job, worst: Worst) -> Settings:
    """Returns the settings that read the instance back."""
    result = worst.result
    job.save_results(Results([result]))
    reading = {"instance": "file"} | _saved(job, worst.instance) | timing_settings(job)
    job.save_figure("worst.png", instance_figure(worst.instance, result))
    verdict = (
        f"Confirmed on {result.orders:,} fresh orders: a ratio of {ratio(result.ratio)} (95% "
        f"interval {ratio(result.ratio_low)} to {ratio(result.ratio_high)}). The interval's low "
        f"end, {ratio(result.ratio_low)}, is a lower bound on the worst case of {result.algorithm} "
        f"at n = {result.n:,}; worse instances may exist."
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
    return reading


def _saved(job: Job, instance: Instance) -> Settings:
    """As a table where the plain format would lose the features or further budgets."""
    if not instance.features and len(instance.budgets) == 1:
        storage.write_atomically(job.path("worst.kp"), as_kp_text(instance))
        return {"instance.path": job.shown("worst.kp")}
    budgets = {f"weight_{i}": budget for i, budget in enumerate(instance.budgets, 1)}
    columns = {
        "value": [as_text(units, instance.value_scale) for units in instance.value_units.tolist()],
        **{
            name: [as_text(u, own.scale) for u in own.units.tolist()]
            for name, own in budgets.items()
        },
        **{name: column.tolist() for name, column in instance.features.items()},
    }
    rows = zip(*columns.values(), strict=True)
    storage.write_atomically(job.path("worst.csv"), storage.csv_text(list(columns), rows))
    lists = {
        "weight": list(budgets),
        "capacity": [int(budget.capacity) for budget in instance.budgets],
        "features": list(instance.features),
    }
    listed = {f"instance.{key}": own for key, own in lists.items() if own}
    return {"instance.path": job.shown("worst.csv"), "instance.value": "value", **listed}
