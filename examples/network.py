"""Two rules that leave each decision to a small network. `train_network.py` trains them."""

from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import kspjax

Layers = list[dict[str, np.ndarray]]


def random_layers(inputs: int, seed: int = 0, width: int = 28) -> Layers:
    """About 1,000 weights, in two hidden layers."""
    rng = np.random.default_rng(seed)
    return [
        {"weights": rng.normal(size=(before, after)) / before**0.5, "bias": np.zeros(after)}
        for before, after in pairwise([inputs, width, width, 1])
    ]


def says_take(layers: Layers, *inputs: jax.Array) -> jax.Array:
    signal = 4 * jnp.array(inputs, jnp.float32) - 2  # inputs lie from about 0 to 1
    for layer in layers:
        sums = signal @ jnp.float32(layer["weights"]) + jnp.float32(layer["bias"])
        signal = jax.nn.relu(sums)
    return sums[0] > 0


RANK_LAYERS, KNAPSACK_LAYERS = random_layers(4), random_layers(5)


@kspjax.algorithm({"layers": kspjax.Arrays()}, rank_only=True)
def rank_network(layers: Layers = RANK_LAYERS) -> kspjax.Rule:
    """It sees the time, and whether the item is among the best one, two and three so far."""

    def step(best: Any, item: kspjax.Item, problem: kspjax.Problem) -> tuple:
        beats = [item.value_key > best.at(place).key for place in (1, 2, 3)]
        return best.add(item), says_take(layers, item.time / problem.n, *beats)

    return kspjax.Rule(lambda problem: kspjax.best_values(problem, places=3), step)


@kspjax.algorithm({"layers": kspjax.Arrays()})
def knapsack_network(layers: Layers = KNAPSACK_LAYERS, largest: float = 1000) -> kspjax.Rule:
    """It sees the time, the room, and the item, whose numbers reach up to `largest`."""

    def step(state: tuple, item: kspjax.Item, problem: kspjax.Problem) -> tuple:
        clock, room = item.time / problem.n, problem.room / problem.capacity
        value, weight = item.value / largest, item.weight / largest
        return state, says_take(layers, clock, room, value, weight, weight / (value + weight))

    return kspjax.Rule(lambda problem: (), step)
