"""The definition of a run: a `lax.scan` over the arrivals, and below it the `vmap`s over many.

`rollout` calls `scan_order` directly. Under XLA, `evaluate` and the searches call it through
`scan_batch`. On a CPU, `native/` compiles the same scan inside plain loops.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.algorithm import Algorithm
from kspjax.core.indexing import read_column
from kspjax.core.jax_settings import callers_settings
from kspjax.core.types import ArrayTree
from kspjax.data.instance import Instance
from kspjax.engine.arguments import InstanceStack, RolloutArguments
from kspjax.engine.arrays import Inputs
from kspjax.engine.arrivals.ties import with_ties_broken
from kspjax.engine.program import Program
from kspjax.engine.step import Carry, Stepper
from kspjax.engine.xla.unroll import unrolled_scan


class Rollout(NamedTuple):
    """One rule on one order."""

    value: jax.Array  # of the items taken
    taken: jax.Array  # (n,), by item and not by time; of fractional items, the parts
    mean_value: jax.Array  # over the branches of a mixture, as `evaluate` scores an order
    overflow: jax.Array  # (m,), by how much actual weights exceeded each capacity, as a part of it


class Outcome(NamedTuple):
    """One branch on one order."""

    value: ArrayTree
    room_units: ArrayTree
    chance: ArrayTree  # of its coins, if they are listed
    faults: ArrayTree
    taken: ArrayTree  # (T,), by step; booleans are bits of words if the scan is unrolled
    overflow: ArrayTree = None  # (m,), with actual weights
    budget_rooms: ArrayTree = None  # (m,), in units, with actual weights in several budgets


@callers_settings()
def rollout(
    algorithm: Algorithm,
    instance: Instance | InstanceStack,
    order: ArrayTree,
    key: jax.Array | None = None,
    *,
    times: Literal["uniform", "even"] = "uniform",
) -> Rollout:
    """Run one rule on one order. It is pure, so it works under your own `jit` and `vmap`.

    Compiled code cannot raise. So a mistake that shows only in the numbers, such as an order that
    repeats an item, gives the value NaN there, and raises outside `jit` and `vmap`.

    >>> import kspjax
    >>> offers = Instance(values=[3, 5, 4], weights=[2, 2, 1], capacity=3)
    >>> with jax.enable_x64(True):
    ...     run = rollout(kspjax.algorithms.greedy(), offers, order=[1, 0, 2])
    >>> float(run.value), run.taken.tolist()
    (9.0, [False, True, True])

    Args:
        algorithm: the rule to run. Its tunable parameters may be traced.
        instance: its items, or one entry of `stack_instances` under `vmap`.
        order: the indices of all items, as they arrive.
        key: a JAX key, for the coins, the branch of a mixture, the ties and the drawn times. A rule
            without coins needs none, and the earlier row then wins a tie.
        times: of arrival, for a rule that reads `item.elapsed`: drawn uniformly, or evenly spaced.

    Returns:
        The value and the items taken, on the branch that the key draws. An item whose actual
        weight overflows is among those taken, and adds nothing to the value.
    """
    given = RolloutArguments(algorithm, instance, order, key, times)
    outcomes = [scan_order(program, inputs) for program, inputs in given.branches]
    by_branch = jax.tree.map(lambda *each: jnp.stack(each), *outcomes)
    values, taken, overflow = given.checked(
        by_branch.value, by_branch.taken, by_branch.overflow, by_branch.faults
    )
    drawn = given.drawn
    return Rollout(values[drawn], taken[drawn], given.probabilities @ values, overflow[drawn])


@partial(jax.jit, static_argnames="program", inline=True)
def scan_order(program: Program, inputs: Inputs) -> Outcome:
    """One branch on one order."""
    stepper = Stepper(program, inputs.size, inputs.parameters, inputs.prepared)

    def step(carry: Carry, arrival: tuple[jax.Array, jax.Array]) -> tuple[Carry, jax.Array]:
        slot, time = arrival
        item = jax.tree.map(lambda field: read_column(field, slot, inputs.column), inputs.items)
        item = with_ties_broken(item, inputs.key, inputs.density_codes)
        return stepper.step(carry, item, time.astype(jnp.int64))

    carry = stepper.init(inputs.key, inputs.by_density)
    arrivals = inputs.slots, jnp.arange(program.ranks) if inputs.times is None else inputs.times
    if program.unroll == 1:
        carry, taken = lax.scan(lambda own, new: step(own.between_steps(), new), carry, arrivals)
    else:
        carry, taken = unrolled_scan(step, carry, arrivals, program)
    outcome = Outcome(carry.value, carry.room.units, carry.chance, carry.faults, taken)
    if program.has_actual_weights:
        return outcome._replace(overflow=carry.overflow, budget_rooms=carry.room.by_budget)
    return outcome


def scan_batch(program: Program, batch: Inputs) -> Outcome:
    """Many rollouts. Each array begins with the axes (instance, point, row, column).

    A point is a value for each tunable parameter, and rows and columns form the grid of orders. An
    axis has length 1 where the rollouts share the array.
    """
    over_orders = across(across(partial(scan_order, program)))
    over_points = across(over_orders)
    over_instances = across(over_points)
    return over_instances(batch)


def across(function: Callable[[Any], Any], mapper: Any = jax.vmap) -> Callable[[Any], Any]:
    """Maps the function over the first axis. An axis of length 1 is broadcast."""

    def mapped(tree: ArrayTree) -> ArrayTree:
        own = jax.tree.map(lambda leaf: leaf if len(leaf) > 1 else None, tree)

        def one(entry: ArrayTree) -> ArrayTree:
            return function(jax.tree.map(_own_or_shared, tree, entry))

        if not jax.tree.leaves(own):
            return jax.tree.map(lambda leaf: leaf[None], one(own))
        return mapper(one)(own)

    return mapped


def _own_or_shared(whole: jax.Array, own: jax.Array | None) -> jax.Array:
    return jnp.squeeze(whole, 0) if own is None else own
