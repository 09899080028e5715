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
    """Propose items by their fractional packing; keep those that fit, or the first that does not.

    This is a rule for any weights. After a sample, it works out the fractional packing of the items
    so far at each arrival, and *proposes* the item with a probability equal to the part of it that
    is packed. It stops at the first proposal that brings the proposed weight above the capacity. A
    coin, tossed before the first arrival, decides whether it takes all proposals before that
    overflow, or the overflowing one alone.

    Args:
        sample_fraction: the part of the arrivals that it only watches, from 0 to 1.
        overflow_probability: the probability that it takes the overflowing proposal alone.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        A ratio of at most 2 / (1 - ln 2) = 6.52 as n grows.

    References:
        A reconstruction of Klimm and Knaack, "Generalized Assignment and Knapsack Problems in the
        Random-Order Model", arXiv:2504.01486. The abstract gives the guarantee, and the constants
        here reproduce it.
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
