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
    """What one rule took on one order, as `rollout` returns it.

    Attributes:
        value: the total value of the items taken, a scalar.
        taken: whether each item was taken, with shape (n,). It goes by the instance's rows, and not
            by the time of arrival. For fractional items it holds the parts taken.
        mean_value: for a mixture, the mean value over its branches on this order, weighted by their
            probabilities, which is how `evaluate` scores an order. For any other rule it equals
            `value`.
        overflow: for each of the m budgets, how far actual weights exceeded the capacity, as a part
            of that capacity, with shape (m,). It is 0 without an overflow.
    """

    value: jax.Array
    taken: jax.Array
    mean_value: jax.Array
    overflow: jax.Array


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
    """Run one rule on one order of arrival.

    It is a pure function, a `lax.scan` over the arrivals, so it works under your own `jit` and
    `vmap`. JAX's 64-bit mode must be on. To score a rule over many orders against the optimum,
    `evaluate` is simpler.

    Compiled code cannot raise. So under `jit` or `vmap`, a mistake that shows only in the numbers,
    such as an order that repeats an item, makes the value NaN. Run that case outside them to get
    the error.

    Args:
        algorithm: the rule to run. Its tunable parameters may be traced.
        instance: the items and their capacity. Under `vmap` it may be one entry of
            `stack_instances`.
        order: the index of each item, in the order of arrival, with shape (n,).
        key: one JAX key, which draws the rule's coins, the branch of a mixture, the order among
            ties and the arrival times. A rule that draws nothing needs no key, and the earlier row
            then wins a tie.
        times: the arrival times, for a rule that reads `item.elapsed`. "uniform" draws them at
            random, and "even" spaces them evenly.

    Returns:
        A `Rollout` with the value and the items taken. For a mixture, these are of the branch that
        the key draws. An item whose actual weight overflows is among those taken, and adds nothing
        to the value.

    Raises:
        InputError: if the rule does not apply to the instance, if it draws at random and has no
            key, or if `order` does not list each item once.

    Examples:
        >>> import jax
        >>> import kspjax
        >>> offers = kspjax.Instance(values=[3, 5, 4], weights=[2, 2, 1], capacity=3)
        >>> with jax.enable_x64(True):
        ...     run = kspjax.rollout(kspjax.algorithms.greedy(), offers, order=[1, 0, 2])
        >>> float(run.value), run.taken.tolist()
        (9.0, [False, True, True])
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
