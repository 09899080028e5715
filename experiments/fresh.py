"""What `fresh=true` makes of a job's instances."""

from kspjax import InputError
from kspjax.command.job import Job
from kspjax.instances import distribution
from kspjax.instances.distributions import Sources


def sources(job: Job) -> Sources:
    if not job.switch("fresh"):
        return job.instances
    given = dict(job.config["instance"])
    target = str(given.pop("_target_", "")).rpartition(".")[2]
    if target == "one_of_each":
        del given["families"]  # the job may have left some out
        families = [instance.name.partition(" ")[0] for instance in job.instances]
    elif "family" in given:
        families = [given.pop("family")]
    else:
        raise InputError("fresh=true needs a generator to draw from, such as instance=uncorrelated")
    if given.pop("count", 1) != 1:
        raise InputError("fresh=true draws an instance for each order; set orders, not the count")
    found = [distribution(family, **given) for family in families]
    error = job.config.get("prediction_error")
    return found if error is None else [each.with_predictions(error) for each in found]
