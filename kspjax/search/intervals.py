"""What the intervals of a search's objective allow for."""

from collections import defaultdict
from collections.abc import Sequence

from kspjax.evaluation.rare_outcomes import largest_jump
from kspjax.instances.instance import Instance
from kspjax.offline.remembered import optimum_of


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
