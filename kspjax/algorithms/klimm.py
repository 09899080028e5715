import math

import jax.numpy as jnp

from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.greedy_packing import greedy_packing
from kspjax.core.rule import Item, Mixture, Problem, Rule
from kspjax.core.types import Flag, Scalar


@algorithm(
    {"sample_fraction": FRACTION, "overflow_probability": FRACTION},
    guarantee=2 / (1 - math.log(2)),
    condition="as n grows",
)
def klimm(sample_fraction: Scalar = 0.5, overflow_probability: Scalar = 0.5) -> Mixture:
    """Round the fractional packing until a proposal overflows; keep those before it, or it alone.

    A reconstruction of Klimm and Knaack, "Generalized Assignment and Knapsack Problems in the
    Random-Order Model", arXiv:2504.01486.
    """

    def branch(keeps_overflow: bool) -> Rule:
        def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
            packing, unproposed = state  # negative once a proposal has overflowed
            is_open = (item.time >= problem.first(sample_fraction)) & (unproposed >= 0)
            packing = packing.add(item).within(problem.capacity_units, where=is_open)
            proposed = is_open & problem.coins.flip(packing.share(item))
            unproposed -= jnp.where(proposed, item.units, 0)
            return (packing, unproposed), proposed & ((unproposed < 0) == keeps_overflow)

        return Rule(lambda problem: (greedy_packing(problem), problem.capacity_units), step)

    branches = {"before_overflow": branch(False), "overflow": branch(True)}
    return Mixture(branches, [1 - overflow_probability, overflow_probability])
