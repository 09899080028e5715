import math

import jax.numpy as jnp

from kspjax.core.algorithm import algorithm
from kspjax.core.blocks.blend import OneBudget, blend
from kspjax.core.parameters import Real
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.types import Flag, Scalar

_TINY = 1e-300


@algorithm({"step_size": Real(0, math.inf), "initial_price": Real(0, math.inf)})
def dual_descent(step_size: Scalar = 1.0, initial_price: Scalar = 1.0) -> Rule:
    """Keep a price on weight, and take each item that is worth more than its weight costs.

    This is a rule for any weights. It aims to spend W/n of the capacity W at each of the n
    arrivals. The price rises after an arrival at which it asks for more weight than that, and falls
    otherwise. The scale of the input does not matter, because the price is a multiple of the
    overall density of the items so far, and the overspend is measured against its own typical size.

    With several budgets, each has that price times a rate that follows how scarce the budget is.
    One budget may run out and strand the others, so the aim is then the room left divided by the
    arrivals left. The step then also follows the spread of the densities, which a mean of many
    weights makes narrow.

    Args:
        step_size: how fast the price moves, from 0 up. The step is `step_size / sqrt(n)`.
        initial_price: the price at the start, as a multiple of the overall density of the items so
            far.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        None. It earns most of the optimum on ordinary data, and little if one precious item needs
        the whole knapsack.

    References:
        After Balseiro, Lu and Mirrokni, "Dual Mirror Descent for Online Allocation Problems",
        ICML 2020. The steps are not checked against the paper's text.
    """

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Flag]:
        price, values, weights, spread, budgets = state
        weight, room = budgets.of(item, problem)
        values, weights = values + item.value, weights + weight
        # The margin keeps rounding from deciding a tie, such as the first item's at a price of 1.
        is_free = (weight == 0) & (item.value > 0)
        propose = is_free | (item.value * weights > price * weight * values * (1 + 1e-12))
        allowance, step_length = problem.capacity / problem.n, step_size
        if not isinstance(budgets, OneBudget):
            spread += jnp.abs(item.value - weight * values / (weights + _TINY))
            allowance = room / jnp.maximum(problem.n - item.time, 1)
            step_length = step_size * jnp.maximum(2 * spread / (values + _TINY), 0.1)
        typical = jnp.sqrt(allowance * weights / (item.time + 1))
        overspend = (jnp.where(propose, weight, 0) - allowance) / jnp.maximum(
            typical, allowance + _TINY
        )
        price = jnp.maximum(price + step_length / jnp.sqrt(jnp.float64(problem.n)) * overspend, 0)
        return (price, values, weights, spread, budgets.add(item, problem)), propose

    return Rule(lambda problem: (initial_price, 0.0, 0.0, 0.0, blend(problem)), step)
