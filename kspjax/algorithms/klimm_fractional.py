import math
from dataclasses import replace

import jax.numpy as jnp

from kspjax.core.algorithm import FRACTION, algorithm
from kspjax.core.blocks.greedy_packing import greedy_packing
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.setting import Setting, needs_fractional
from kspjax.core.types import Parameters, Scalar, State, Take
from kspjax.results.labels import LIMIT


def _check(given: Parameters, setting: Setting) -> Parameters:
    if not setting.fractional:
        raise needs_fractional("klimm_fractional takes parts of items")
    return {}


@algorithm(
    {"sample_fraction": FRACTION}, automatic=_check, fractional_guarantee=math.e, condition=LIMIT
)
def klimm_fractional(sample_fraction: Scalar = 1 / math.e) -> Rule:
    """Take the part of a fractional item that displaces sampled items or fills free room.

    This rule is for fractional items only, and refuses whole ones. It keeps the fractional packing
    of the items so far that have some value. After the sample, it takes as much of an arrival as is
    packed, less the weight that the arrival pushes out of other items that came after the sample.

    Args:
        sample_fraction: the part of the arrivals that it only watches, from 0 to 1.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        On fractional items, a ratio of at most e as n grows.

    References:
        A reconstruction of Klimm and Knaack, "Generalized Assignment and Knapsack Problems in the
        Random-Order Model", arXiv:2504.01486. The abstract gives the guarantee. The steps were
        recalled, and not read.
    """

    def step(state: State, item: Item, problem: Problem) -> tuple[State, Take]:
        packing, late_before = state
        is_late, is_useful = item.time >= problem.first(sample_fraction), item.value > 0
        units = jnp.minimum(item.units, problem.capacity_units)
        # The packing goes by the density's key, so its value can add up the late items' weight.
        counted = replace(item, units=units, value=jnp.where(is_late, units, 0))
        packing = packing.add(counted, where=is_useful).within(problem.capacity_units)
        late = jnp.round(packing.value)
        part = jnp.where(item.units == 0, 1, jnp.clip((late - late_before) / item.units, 0, 1))
        return (packing, late), jnp.where(is_late & is_useful, part, 0)

    return Rule(lambda problem: (greedy_packing(problem, with_value=True), 0.0), step)
