import math

import jax.numpy as jnp

from kspjax.core.algorithm import algorithm
from kspjax.core.parameters import Real
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.types import Flag, Scalar

_TINY = 1e-300


@algorithm({"step_size": Real(0, math.inf), "initial_price": Real(0, math.inf)})
def dual_descent(step_size: Scalar = 1.0, initial_price: Scalar = 1.0) -> Rule:
    """Take an item whose value beats its weight's price; move the price to spend W/n an arrival.

    After Balseiro, Lu and Mirrokni, "Dual Mirror Descent for Online Allocation Problems", ICML
    2020. To work at any scale, the price is counted in the overall density of the items so far,
    and the overspend in its own typical size. The step is `step_size / sqrt(n)`.
    """

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        price, values, weights = state
        weight = jnp.where(item.units <= problem.capacity_units, item.weight, 0)
        values, weights = values + item.value, weights + weight
        # The margin keeps rounding from deciding a tie, such as the first item's at a price of 1.
        is_free = (weight == 0) & (item.value > 0)
        propose = is_free | (item.value * weights > price * weight * values * (1 + 1e-12))
        allowance = problem.capacity / problem.n
        typical = jnp.sqrt(allowance * weights / (item.time + 1))
        overspend = (jnp.where(propose, weight, 0) - allowance) / jnp.maximum(
            typical, allowance + _TINY
        )
        price = jnp.maximum(price + step_size / jnp.sqrt(jnp.float64(problem.n)) * overspend, 0)
        return (price, values, weights), propose

    return Rule(lambda problem: (initial_price, 0.0, 0.0), step)
