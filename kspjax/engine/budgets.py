"""The constraint: an item is taken only if every budget has room for it, counted exactly.

In a matroid the items taken must also stay independent. A fractional item is cut to the room left.
An item that shows an estimate is taken if that fits, and is then charged its actual weight.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from kspjax.core.matroids import empty_set
from kspjax.core.matroids.base import IndependentSet, when
from kspjax.core.rule import Settled
from kspjax.data.parts import units_of_part
from kspjax.engine.arrays import Items, ProblemSize, true_budgets
from kspjax.engine.program import Program


class Room(NamedTuple):
    """What is still free, in units."""

    units: jax.Array  # of the one budget or the reduction; else the tightest one's, on that scale
    by_budget: jax.Array | None  # (m,), if there are several
    independent: IndependentSet | None = None  # in a matroid, the items taken

    @classmethod
    def full(cls, size: ProblemSize, program: Program) -> "Room":
        by_budget = None if size.budgets is None else size.budgets.capacity_units
        return cls(size.capacity_units, by_budget, program.matroid and empty_set(program.matroid))

    def fits(self, item: Items, size: ProblemSize, program: Program) -> jax.Array:
        if self.independent is not None:
            return (item.units <= self.units) & self.independent.fits(item.element)
        if self.by_budget is None:
            return item.units <= self.units
        single_room = self.units if program.is_reduced else size.capacity_units
        return jnp.all(item.budget_units <= self.by_budget) & (item.units <= single_room)

    def granted(
        self, item: Items, wanted: jax.Array, size: ProblemSize, program: Program
    ) -> jax.Array:
        """Whether the item is taken, or of a fractional one the part."""
        if not program.fractional:
            return wanted & self.fits(item, size, program)
        most = jnp.where(self.fits(item, size, program), 1, self.units / item.units)
        return jnp.where(item.is_eligible, jnp.minimum(jnp.float64(wanted), most), 0)

    def charged(self, item: Items, taken: jax.Array, size: ProblemSize, program: Program) -> "Room":
        if program.fractional:
            spent = jnp.int64(units_of_part(taken, item.units, jnp))
            return self._replace(units=self.units - jnp.minimum(spent, self.units))
        units = self.units - jnp.where(taken, item.units, 0)
        if self.independent is not None:  # nothing is ever removed, so any time serves
            grown = when(taken, lambda own: own.add(item.element, jnp.int32(0)), self.independent)
            return Room(units, None, grown)
        if self.by_budget is None:
            return Room(units, None)
        by_budget = self.by_budget - jnp.where(taken, item.budget_units, 0)
        if not program.is_reduced:
            units = tightest(by_budget, size)
        return Room(units, by_budget)

    def charged_actual(
        self, item: Items, taken: jax.Array, size: ProblemSize, program: Program
    ) -> tuple["Room", jax.Array]:
        """No room falls below 0. Also returns each budget's overflow, as a part of its capacity.

        That is above 0 exactly if the item did not fit. A capacity of 0 counts as 1 for it.
        """
        actual, (capacities, scales) = item.actual, true_budgets(size)
        assert actual is not None
        rooms = self.units[None] if self.by_budget is None else self.by_budget
        overflows = taken & (actual.budget_units > rooms)
        # Units end just above the capacity, and only the float knows the rest.
        is_capped = actual.budget_units > capacities
        excess = jnp.where(is_capped, actual.weights * scales - rooms, actual.budget_units - rooms)
        part = jnp.maximum(excess, 1) / jnp.where(capacities > 0, capacities, scales)
        # The reduction's units are rounded down, so they alone might leave a little room.
        units = jnp.where(overflows.any(), self.units, jnp.minimum(actual.units, self.units))
        spent = item._replace(units=units, budget_units=jnp.minimum(actual.budget_units, rooms))
        return self.charged(spent, taken, size, program), jnp.where(overflows, part, 0)


def settled_after(settled: Settled, item: Items, taken: jax.Array) -> Settled:
    assert item.actual is not None
    return Settled(
        settled.count + taken,
        settled.weights + amount_taken(taken, item.actual.estimates),
        settled.actual_weights + amount_taken(taken, item.actual.weights),
    )


def earned(item: Items, taken: jax.Array, overflow: jax.Array) -> jax.Array:
    """An item that overflows any budget earns nothing."""
    return amount_taken(taken & ~jnp.any(overflow > 0), item.value)


def tightest(by_budget: Any, size: ProblemSize, xp: Any = jnp) -> Any:
    """The least part that is left of any budget, in the units of their reduction."""
    whole = size.budgets.capacity_units
    left = xp.where(whole > 0, by_budget / xp.maximum(whole, 1), 1).min()
    return xp.int64(left * size.capacity_units)


def amount_taken(taken: jax.Array, amount: jax.Array) -> jax.Array:
    """As much of the amount as a boolean or a part says."""
    return jnp.where(taken, amount, 0) if taken.dtype == bool else taken * amount
