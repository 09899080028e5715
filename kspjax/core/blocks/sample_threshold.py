"""Building block: the density at which a sample fills a budget, which is needed only once."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.blocks.greedy_packing import ROUNDING, GreedyPacking, greedy_packing
from kspjax.core.indexing import read
from kspjax.core.keys import Key
from kspjax.core.rule import Item, Problem
from kspjax.core.types import Scalar


def sample_threshold(
    problem: Problem, size: Scalar, budget_units: Scalar, most_units: Scalar
) -> "_Found | _Kept":
    """For the first `size` arrivals that weigh at most `most_units`, packed densest first.

    Call `observe(item)` on every arrival. It returns the new block, and whether the item comes
    after the sample and ranks above the first sampled item at which the budget is reached.
    """
    layout = problem._by_density
    if layout is None:
        return _Kept(greedy_packing(problem), size, jnp.float64(budget_units), most_units)

    def next_densest(carry: tuple, place: jax.Array) -> tuple[tuple, None]:
        (packed, code), (time, units) = carry, layout.item_at(place)
        is_open = packed < budget_units * (1 - ROUNDING)
        packed += jnp.where((time < size) & (units <= most_units), units, 0)
        return (packed, jnp.where(is_open, read(layout.codes, place), code)), None

    start = jnp.float64(0), jnp.int32(jnp.iinfo(jnp.int32).max)
    places = jnp.arange(len(layout.codes), dtype=jnp.int32)
    (_, code), _ = lax.scan(next_densest, start, places, unroll=16)  # for fewer kernels on a GPU
    return _Found(Key(code, "density"), size)


class _Found(NamedTuple):
    """Worked out before the scan from the sample alone, and silent until the sample is over."""

    lowest_reached: Key
    size: Scalar

    def observe(self, item: Item) -> tuple["_Found", jax.Array]:
        is_reached = (item.density_key >= self.lowest_reached) | (item.units == 0)
        is_ranked = item.density_key > Key.lowest("density")
        return self, (item.time >= self.size) & is_ranked & is_reached


class _Kept(NamedTuple):
    """Kept up an arrival at a time, where the order is not known beforehand."""

    packing: GreedyPacking
    size: Scalar
    budget: jax.Array
    most_units: Scalar

    def observe(self, item: Item) -> tuple["_Kept", jax.Array]:
        sampling = item.time < self.size
        packing = self.packing.add(item, where=sampling & (item.units <= self.most_units))
        packing = packing.within(self.budget, where=~sampling)
        return self._replace(packing=packing), ~sampling & packing.reaches(item)
