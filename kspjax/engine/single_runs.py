"""Many instances, each run once in its own order, as a `Selector` with its own seed would."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kspjax.core.binding import Bound
from kspjax.core.coins import draw_branch, tie_priorities
from kspjax.core.rule import Mode
from kspjax.data.instance import Instance
from kspjax.engine.batches import sizes_seen
from kspjax.engine.branch import Branch, bound_branches
from kspjax.engine.orders import Orders
from kspjax.engine.simulation import Simulation
from kspjax.engine.survey import Shapes

_FREE_PADDING = 1 << 20  # arrivals, which take less time than one more compilation
_CALL_ARRIVALS = 1 << 15


def picked(instance: Instance, rows: np.ndarray) -> Instance:
    """Any number of its rows, with the same capacity."""
    part = instance.reordered(rows)
    part.n = len(rows)
    return part


class SingleRun(NamedTuple):
    """The engine lets the earlier row win a tie, so the rows stand by their drawn priorities."""

    instance: Instance
    orders: Orders

    @classmethod
    def of(cls, instance: Instance, seed: int, rows: np.ndarray | None = None) -> "SingleRun":
        """The `rows` arrive in turn; by default all, as they are listed."""
        rows = np.arange(instance.n) if rows is None else rows
        by_priority = np.argsort(tie_priorities(seed, len(rows)))
        orders = Orders(len(rows), seed, np.argsort(by_priority)[None])
        return cls(picked(instance, rows[by_priority]), orders)


def _steps(branch: Branch, orders: Sequence[Orders]) -> np.ndarray:
    simulation = Simulation(branch, orders, 1, detail="steps")
    if simulation.program.sizes.mode is Mode.SERIAL:  # one short order does not repay a call
        most = _CALL_ARRIVALS // (branch.max_n * simulation.chunk.points)
        simulation.chunk = simulation.chunk._replace(instances=min(max(most, 1), len(orders)))
    return np.asarray(simulation.run(0, 1).taken)


def decisions(
    bound: Sequence[Sequence[Bound]], runs: Sequence[SingleRun], hide_n: bool
) -> list[np.ndarray]:
    """For each run, what is taken by parameter point and arrival, on the branch that it draws."""
    taken = [np.zeros((len(bound[0]), run.instance.n), bool) for run in runs]
    for batch in _batches(bound, runs, hide_n):
        instances = [runs[index].instance for index in batch]
        branches = bound_branches([bound[index] for index in batch], instances, hide_n=hide_n)
        chances = np.stack([branch.probabilities for branch in branches], axis=-1)
        drawn = np.array(
            [
                [draw_branch(runs[index].orders.seed, point) for point in own]
                for index, own in zip(batch, chances, strict=True)
            ]
        )
        for number, branch in enumerate(branches):
            if not (places := np.flatnonzero((drawn == number).any(axis=1))).size:
                continue
            orders = [runs[batch[place]].orders for place in places]
            steps = _steps(_part(branch, places), orders)
            for place, own in zip(places, steps, strict=True):
                points = drawn[place] == number
                taken[batch[place]][points] = own[points, 0, : instances[place].n]
    return taken


def _part(branch: Branch, places: np.ndarray) -> Branch:
    return branch._replace(
        instances=[branch.instances[place] for place in places],
        parameters=[branch.parameters[place] for place in places],
        rules=[branch.rules[place] for place in places],
        probabilities=branch.probabilities[places],
    )


def _batches(
    bound: Sequence[Sequence[Bound]], runs: Sequence[SingleRun], hide_n: bool
) -> list[list[int]]:
    """The runs that share a compilation, each padded to the longest."""
    batches: list[list[int]] = []
    filling: dict[tuple, tuple[list[int], int]] = {}
    seen = sizes_seen([own[0] for own in bound], [run.instance for run in runs], hide_n)
    for index in sorted(range(len(runs)), key=lambda index: -runs[index].instance.n):
        first, n = bound[index][0], runs[index].instance.n
        kind = first.structure, Shapes.of(first.traced), seen[index]
        batch, padding = filling.get(kind, ([], 0))
        longest = runs[batch[0]].instance.n if batch else n
        padding += max(longest - 2 * n, 0)
        if not batch or padding > _FREE_PADDING:
            batch, padding = [], 0
            batches.append(batch)
        batch.append(index)
        filling[kind] = batch, padding
    return batches
