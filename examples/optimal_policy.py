"""The best online policy for `uncorrelated` at its default settings, by backward induction.

The capacity is a tenth of the total weight, so it tells how much weight is still to come. The state
is therefore the items left, the room, and their total weight. Weights lie on a grid of `step`.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.ndimage import map_coordinates

import kspjax

LARGEST = 1000  # of the values and of the weights
PART = 0.1


def worth_table(n: int, step: int) -> np.ndarray:
    """What the rest of the run is worth, by items left, room and their weight."""
    top = LARGEST // step
    chances = np.r_[0.5, np.ones(top - 1), 0.5] / top  # of each weight, by the trapezoid rule
    rooms, totals = int(PART * n * top) + 2, n * top + 1
    table, total_chances = np.zeros((n + 1, rooms, totals)), np.ones(1)
    for left in range(1, n + 1):
        later = table[left - 1, :, : len(total_chances)]
        for weight, chance in enumerate(chances):
            cost = (later[weight:] - later[: max(rooms - weight, 0)]).clip(max=LARGEST)
            gain = np.zeros_like(later)
            gain[weight:] = (LARGEST - cost) ** 2 / (2 * LARGEST)  # E[max(value - cost, 0)]
            if weight < min(rooms, top):  # of the weights around the room, only some fit
                gain[weight] *= 0.5 if weight else 0
            columns = slice(weight, weight + len(total_chances))
            table[left, :, columns] += chance * total_chances * (later + gain)
        total_chances = np.convolve(total_chances, chances)
        table[left, :, : len(total_chances)] /= total_chances
    return table


def optimal_policy(n: int, step: int = 50) -> kspjax.Algorithm:
    worths = worth_table(n, step)

    @kspjax.algorithm({"table": kspjax.Arrays()})
    def dynamic_programme(table: np.ndarray = worths) -> kspjax.Rule:
        def decide(to_come: jax.Array, item: kspjax.Item, problem: kspjax.Problem) -> tuple:
            left, to_come = problem.n - 1 - item.time, to_come - item.weight
            rooms = jnp.array([problem.room, problem.room - item.weight]) / step
            total = jnp.clip(to_come, 0, left * LARGEST) / step
            where = [jnp.full(2, left), rooms, jnp.full(2, total)]
            kept, spent = map_coordinates(table, where, order=1, mode="nearest")
            return to_come, item.value > kept - spent

        return kspjax.Rule(lambda problem: (problem.capacity + 0.45) / PART, decide)

    return dynamic_programme()
