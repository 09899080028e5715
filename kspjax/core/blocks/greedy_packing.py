"""Building block: the fractional packing, densest first, of the items added so far."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import ClassVar

import jax
import jax.numpy as jnp

from kspjax.core.blocks.base import Block, added_once, one_flag
from kspjax.core.blocks.density_sums import SUMS_BY_MODE, DensitySums
from kspjax.core.keys import revealed
from kspjax.core.rule import Item, Problem
from kspjax.core.types import Flag, Scalar
from kspjax.errors import InputError
from kspjax.support.options import check_switches

# Sums of weights are floats, exact below 2**53 units. This much short of a budget counts as equal.
ROUNDING = 1e-14
_UNLIMITED = 1e300


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class GreedyPacking(Block):
    """A building block that keeps the fractional packing of the items added to it.

    The packing takes the items from the densest down until a budget is full, and cuts the last one
    to fit. It is only a calculation, and takes nothing into the real knapsack. Make one with
    `greedy_packing`, keep it in the rule's state, and set its budget with `within`. It is
    immutable: `add` and `within` return a new block.

    Attributes:
        budget: the budget that `within` last set, on the scale of `item.units`. It starts at 0.
    """

    _sums: DensitySums
    budget: jax.Array
    _free_value: jax.Array | None  # of the items without weight, if values are kept
    _last_added: jax.Array

    # What the trace so far shows. It only spares searches, so a copy may forget it.
    _held: ClassVar[Item | None] = None
    _is_sought: ClassVar[bool] = False

    def _knowing(self, held: Item | None, is_sought: bool) -> "GreedyPacking":
        vars(self).update(_held=held, _is_sought=is_sought)
        return self

    def add(self, item: Item, where: Flag = True) -> "GreedyPacking":
        """Add an item to those that are packed from.

        Adding one item twice makes the run raise `InputError`. Inside a `lax` function or `vmap`,
        the repeat adds nothing.

        Args:
            item: the arrival. An ignored item adds nothing.
            where: one boolean. If it is false, nothing is added.

        Returns:
            The new block.
        """
        surely_held = item if where is True else None
        where = one_flag("where", where) & self._sums.is_ranked(item)
        where, last_added = added_once(self._last_added, item, where)
        item, free_value = item.ignored_unless(where), self._free_value
        if free_value is not None:
            free_value += jnp.where(item.units == 0, item.value, 0)
        sums = self._sums.add(item, jnp.where(item.units == 0, 0, item.value))
        return GreedyPacking(sums, self.budget, free_value, last_added)._knowing(surely_held, False)

    def within(self, budget_units: Scalar, where: Flag = True) -> "GreedyPacking":
        """Set the budget that the items are packed into from now on.

        Args:
            budget_units: one number on the scale of `item.units`, such as `problem.capacity_units`.
                A negative number or NaN counts as 0.
            where: one boolean. If it is false the budget is unlimited, which saves work while the
                rule needs no answer, as during a sample.

        Returns:
            The new block.
        """
        if jnp.ndim(budget_units):
            raise InputError("within takes one budget; keep a packing for each of several")
        budget = jnp.float64(budget_units)
        budget = jnp.where(budget > 0, jnp.minimum(budget, _UNLIMITED), 0)
        budget = jnp.where(one_flag("where", where), budget, _UNLIMITED)
        packing = replace(self, budget=budget)
        return replace(packing, _sums=packing._at_the_cut())._knowing(self._held, True)

    def reaches(self, item: Item) -> jax.Array:
        """Say whether any of the item is packed, or would be if it were added.

        Args:
            item: the arrival, added or not.

        Returns:
            One boolean. It is true if the denser items leave some of the budget, or the item has no
            weight. It is false for an ignored item.
        """
        return revealed(self._reaches(item, self._at_the_cut().denser(item)))

    def share(self, item: Item) -> jax.Array:
        """Find the part of the item that is packed, or that would be if it were added.

        Args:
            item: the arrival, added or not.

        Returns:
            A float from 0 to 1. It is 0 for an ignored item.
        """
        exact_above = None if item is self._held else self.budget - item.units
        denser = self._at_the_cut().denser(item, exact_above)
        part = jnp.where(item.units == 0, 1, jnp.minimum((self.budget - denser) / item.units, 1))
        return revealed(jnp.where(self._reaches(item, denser), part, 0))

    @property
    def value(self) -> jax.Array:
        """What the packing is worth, including the packed part of the item that is cut.

        Reading it raises `InputError` unless the block was made with `with_value=True`.
        """
        if self._free_value is None:
            raise InputError("a packing's value needs greedy_packing(problem, with_value=True)")
        return revealed(self._free_value + self._at_the_cut().value(self.budget))

    def _reaches(self, item: Item, denser: jax.Array) -> jax.Array:
        is_left = denser < self.budget * (1 - ROUNDING)
        return self._sums.is_ranked(item) & (is_left | (item.units == 0))

    def _at_the_cut(self) -> DensitySums:
        if self._is_sought:
            return self._sums
        return self._sums.within(self.budget * (1 - ROUNDING))

    def _asking_as(self, earlier: "GreedyPacking", unless: Flag) -> "GreedyPacking":
        return self.within(jnp.where(unless, self.budget, earlier.budget))

    def _between_steps(self, flush: bool) -> "GreedyPacking":
        change: Callable[[DensitySums], DensitySums] = methodcaller("between_steps", flush)
        for _ in range(self.budget.ndim):  # a rule's own `vmap` may have stacked several packings
            change = jax.vmap(change)
        return replace(self, _sums=change(self._sums))


def greedy_packing(problem: Problem, *, with_value: bool = False) -> GreedyPacking:
    """Make an empty building block for the fractional packing, densest first, of the items added.

    Call it in a rule's `init`, or give it as `init` itself, as in `Rule(greedy_packing, step)`.

    Args:
        problem: what `init` was given.
        with_value: whether the block also keeps the packing's `value`, which costs a second sum.

    Returns:
        A `GreedyPacking` with a budget of 0, to keep in the rule's state.
    """
    check_switches(with_value=with_value)
    sums, zero = SUMS_BY_MODE[problem._mode](problem._ranks, with_value), jnp.float64(0)
    return GreedyPacking(sums, zero, zero if with_value else None, jnp.int32(-1))
