import math

import jax.numpy as jnp
import numpy as np

from kspjax.core.algorithm import algorithm
from kspjax.core.parameters import Real
from kspjax.core.rule import Item, Problem, Rule
from kspjax.core.setting import Setting
from kspjax.core.types import Parameter, Parameters, Take
from kspjax.errors import InputError

_BOUNDS = ("min_density", "max_density")
_ROUNDING = 1e-15  # 0.3 / 0.1 falls just short of 3 in floats


def _known_densities(setting: Setting) -> np.ndarray | None:
    """Those of the instance, or else of the last period."""
    if setting.instance is None:
        return np.array(setting.history[-1].densities) if setting.history else None
    instance = setting.instance
    densities = instance.densities[instance.weight_units <= instance.capacity_units]
    return densities[(densities > 0) & np.isfinite(densities)]


def _density_range(given: Parameters, setting: Setting) -> Parameters:
    low, high = (given[name] for name in _BOUNDS)
    if (densities := _known_densities(setting)) is not None:
        if low is None:
            low = densities.min(initial=high or np.inf) if len(densities) else high or 1.0
        if high is None:
            high = densities.max(initial=low)
    if low is None or high is None:
        raise InputError("zhou needs min_density and max_density where the items are not known")
    if low <= 0:
        raise InputError(f"min_density of zhou must be above 0, not {low}")
    if high < low:
        raise InputError(f"max_density of zhou must be at least its min_density {low}, not {high}")
    return {"min_density": low, "max_density": high}


def _ratio_in_parts(given: Parameters, setting: Setting) -> float | None:
    """None unless the items are known, and keep to the range."""
    low, high = (given[name] for name in _BOUNDS)
    if setting.instance is None or (densities := _known_densities(setting)) is None:
        return None
    is_inside = (densities >= low * (1 - _ROUNDING)) & (densities <= high * (1 + _ROUNDING))
    return 1 + math.log(high / low) if is_inside.all() else None


@algorithm(
    dict.fromkeys(_BOUNDS, Real(0, math.inf)),
    automatic=_density_range,
    condition="1 + ln(U/L) only for fractional or vanishing items, and densities in a known [L, U]",
    hindsight=_BOUNDS,
    fractional_guarantee=_ratio_in_parts,
)
def zhou(min_density: Parameter = None, max_density: Parameter = None) -> Rule:
    """Demand a density that rises from `min_density` to `max_density` as the knapsack fills.

    This is a rule for any weights, where the densities lie in a known range from L to U. With the
    part z of the capacity used, it takes an item whose density is at least L * max(1,
    (eU/L)^z / e). Of a fractional item it takes the part that raises this demand to the item's own
    density.

    A bound that is left at None is read off the instance. That is hindsight, and the results say
    so. Where the items are not known, as in live use, the bound comes from the last period, and
    without one the rule raises `InputError`.

    Args:
        min_density: L, the lowest value per unit of weight that is expected. It is above 0.
        max_density: U, the highest value per unit of weight that is expected. It is at least L.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        A ratio of at most 1 + ln(U/L) if all densities lie from L to U, and the items are
        fractional or their weights are vanishingly small. None for whole items of any weight.

    References:
        Zhou, Chakrabarty and Lukose, "Budget Constrained Bidding in Keyword Auctions and Online
        Knapsack Problems", WINE 2008. The steps follow secondary sources.
    """

    def part(item: Item, problem: Problem) -> Take:
        steepness = 1 + jnp.log(max_density / min_density)
        fill = (1 + jnp.log(jnp.maximum(item.density / min_density, 1))) / steepness
        allowed = jnp.round(jnp.minimum(fill, 1) * problem.capacity_units)
        more = allowed - (problem.capacity_units - problem.room_units)
        wanted = jnp.where(item.units == 0, 1, jnp.clip(more / item.units, 0, 1))
        return jnp.where(item.density >= min_density * (1 - _ROUNDING), wanted, 0)

    def step(state: tuple, item: Item, problem: Problem) -> tuple[tuple, Take]:
        if problem.fractional:
            return state, part(item, problem)
        used = 1 - problem.room_units / jnp.maximum(problem.capacity_units, 1)
        rise = jnp.exp(used * (1 + jnp.log(max_density / min_density)) - 1)
        return state, item.density >= min_density * jnp.maximum(rise, 1) * (1 - _ROUNDING)

    return Rule(lambda problem: (), step)
