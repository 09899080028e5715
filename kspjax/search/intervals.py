"""What the intervals of a search's objective allow for."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from kspjax.data.instance import Instance
from kspjax.evaluation.rare_outcomes import largest_jump
from kspjax.instances.distributions import Sources, examples_of
from kspjax.offline.remembered import optimum_of
from kspjax.results import Results
from kspjax.results.instance_luck import share_across
from kspjax.search import scores
from kspjax.support.statistics import Estimate, mean_difference, mean_share


def objective_jump(instances: Sequence[Instance], objective: str) -> float:
    """About the most that one item changes the objective on one order."""
    jumps = [min(largest_jump(each) / (optimum_of(each).value or 1), 1) for each in instances]
    if objective == "worst":
        return max(jumps)
    # Instances of one length see the same orders, so top items in the same row arrive together.
    together: dict[tuple[int, int], float] = defaultdict(float)
    for instance, jump in zip(instances, jumps, strict=True):
        together[instance.n, int(instance.value_order[0])] += jump
    return max(together.values()) / len(instances)


def share_and_gain(
    results: Results, sources: Sources, objective: str, *, is_held_out: bool
) -> tuple[Estimate, Estimate]:
    """The tuned rule's objective, and its paired gain.

    Args:
        results: on each of `sources`, the tuned rule's and then that of the rule it is to beat.
        is_held_out: the instances stand for others, so the mean's intervals cover their luck too.
            The worst of a few says nothing of the worst of others, and is judged on them alone.

    Returns:
        The objective and the gain, each with its interval.
    """
    if is_held_out and objective == "mean":
        own, rival = results[::2], results[1::2]
        return share_across(own, is_mean=True), share_across(own, rival, is_mean=True)
    batches = np.array([result.batch_shares for result in results])
    tuned, usual = scores.objective_batches(batches.reshape(-1, 2, batches.shape[-1]), objective)
    orders, jump = results[0].orders, objective_jump(examples_of(sources), objective)
    return mean_share(tuned, orders, jump), mean_difference(tuned - usual, orders, jump)
