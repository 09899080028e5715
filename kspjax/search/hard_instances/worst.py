"""What the adversary found, and which n that covers."""

from collections.abc import Collection
from dataclasses import dataclass, field

from kspjax.core.algorithm import Algorithm
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.clock import Timing
from kspjax.evaluation.scoring import evaluate
from kspjax.results import Result


@dataclass(frozen=True)
class Worst:
    """What `find_worst` returns: the hardest instance found at one n, and those at the small n.

    `result.ratio` is an estimate, which may lie above the worst case. Only `result.ratio_low`, the
    low end of its 95% interval, is a lower bound on the worst case at this n.

    Attributes:
        instance: the instance on which the rule's share was lowest.
        result: the rule's result on that instance, from orders that the search never saw.
        runners_up: the search's other finalists, from the hardest down.
        history: a record for each generation, with its "step", "ratio", "restart", "generation" and
            "n". These ratios come from the search's own orders, so they are a little too high.
        small: a `Worst` for each small n that was searched. The hardest is first, and is confirmed
            on as many orders as `result`. The others had fewer.
        left_out: for each small n at which the rule raised an error, the error's message.
    """

    instance: Instance
    result: Result
    runners_up: list[Instance] = field(repr=False)
    history: list[dict[str, float]] = field(repr=False)
    small: list["Worst"] = field(default_factory=list, repr=False)
    left_out: dict[int, str] = field(default_factory=dict, repr=False)

    @property
    def overall(self) -> "Worst":
        """The hardest find over every n that was searched: this one, or the first of `small`."""
        return min([self, *self.small[:1]], key=lambda each: each.result.share)

    @property
    def covered(self) -> list[int]:
        """Each n that was searched, in rising order."""
        return sorted(each.result.n for each in [self, *self.small])


def confirmed(
    algorithm: Algorithm,
    finalists: Collection[list[Instance]],
    timing: Timing,
    orders: int,
    seed: int,
    progress: bool = False,
) -> list[Worst]:
    """The first of each search's finalists, on orders that the search never saw."""
    winners = [own[0] for own in finalists]
    options = {"orders": orders, "seed": seed, "progress": progress, **timing._asdict()}
    results = zip(finalists, evaluate(algorithm, winners, **options), strict=True)
    return [Worst(winner, result, others, []) for (winner, *others), result in results]
