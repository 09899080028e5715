"""`replay`: run a rule once on an instance's items, in the order in which they are listed."""

from typing import Literal, NamedTuple

import numpy as np

from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.core.coins import draw_branch
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.clock import Timing
from kspjax.engine.arrivals.logged import Logged
from kspjax.engine.arrivals.permuted import Permuted
from kspjax.engine.branch import branches_of
from kspjax.engine.simulation import Simulation
from kspjax.errors import InputError
from kspjax.instances.distributions import Distribution
from kspjax.support.limits import checked_seed


class Replay(NamedTuple):
    """What a rule took in one run of `replay`.

    Attributes:
        taken: for each row, whether it was taken, of shape (n,). For fractional items, the part
            taken. A mixture runs the one branch that the seed draws.
        value: what the rule earned from those rows.
        mean_value: the value averaged over a mixture's branches, by their probabilities. For any
            other rule it equals `value`.
    """

    taken: np.ndarray
    value: float
    mean_value: float


def replay(
    algorithm: Algorithm,
    instance: Instance,
    *,
    seed: int = 0,
    times: Literal["uniform", "even"] = "uniform",
) -> Replay:
    """Run a rule once on the items in the order in which they are listed.

    Use it to see which offers of a real list a rule would have taken. The coins and the ties fall
    as they do in a `Selector` with the same seed.

    Args:
        algorithm: the rule to run.
        instance: the items, which arrive from the first row to the last.
        seed: selects the rule's coins, how ties fall, and any arrival times that are drawn.
        times: the arrival times for a rule that reads `item.elapsed`. "uniform" draws them, unless
            the instance has its own `elapsed`. "even" spaces them evenly in either case.

    Returns:
        A `Replay` with the rows taken and their value.

    Examples:
        >>> import kspjax
        >>> offers = kspjax.Instance(values=[4, 9, 5], weights=[2, 3, 1], capacity=3)
        >>> run = kspjax.replay(kspjax.algorithms.greedy(), offers)
        >>> run.taken.tolist(), run.value
        ([True, False, True], 9.0)
    """
    if not isinstance(instance, Instance | Distribution):
        raise InputError(f"replay takes one Instance, not a {type(instance).__name__}")
    timing, rows = Timing.checked(times), np.arange(instance.n)
    logged = Logged.of(instance, checked_seed(seed), rows, keeps_times=times != "even")
    branches = branches_of([as_algorithm(algorithm)], [logged.instance], timing)
    sources = [Permuted(branch, [logged.orders]) for branch in branches]
    runs = [Simulation(source, 1, detail="steps").run(0, 1) for source in sources]
    chances = np.array([branch.probabilities.item() for branch in branches])
    values = np.array([run.value.item() for run in runs])
    drawn = draw_branch(seed, chances)
    taken = runs[drawn].taken.ravel()
    return Replay(taken, float(values[drawn]), float((chances * values).sum()))
