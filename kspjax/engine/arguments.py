"""The instance, order and key that a user gives to `rollout`, any of which may be traced."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.core.coins import as_jax_keys, from_jax_key, toss_branch
from kspjax.core.faults import raise_for
from kspjax.core.jax_settings import callers_settings
from kspjax.core.parameters import Simplex, is_traced
from kspjax.core.rule import take_if
from kspjax.core.setting import Setting
from kspjax.core.types import ArrayTree
from kspjax.data.instance import Instance
from kspjax.engine.arrays import Inputs, size_of
from kspjax.engine.arrivals.clock import Timing
from kspjax.engine.arrivals.orders import ListedOrders, orders_of
from kspjax.engine.arrivals.permuted import Permuted
from kspjax.engine.branch import Branch, branches_of
from kspjax.engine.program import Program
from kspjax.errors import InputError
from kspjax.support.limits import MAX_BATCH_ITEMS, MAX_ITEMS, checked_seed, whole_number


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class InstanceStack:
    """Instances of one size, as a tree that `vmap` can map over. Index it as you would an array."""

    index: ArrayTree  # -1 where a traced one lay outside
    instances: tuple[Instance, ...] = field(metadata={"static": True}, repr=False)

    @classmethod
    def of(cls, given: Any) -> "InstanceStack":
        """With the index of one instance."""
        if isinstance(given, Instance):
            return cls(0, (given,))
        if not isinstance(given, InstanceStack) or np.ndim(given.index):
            raise InputError(
                "give one Instance; for several, use jax.vmap over kspjax.stack_instances([...])"
            )
        return given

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, indices: Any) -> "InstanceStack":
        if not is_traced(indices):
            return replace(self, index=self.index[indices])
        return replace(
            self, index=jnp.asarray(self.index).at[indices].get(mode="fill", fill_value=-1)
        )

    def own(self, trees: Sequence[ArrayTree]) -> ArrayTree:
        """Of a tree for each instance, that of this one."""

        def pick(*leaves: ArrayTree) -> jax.Array:
            return jnp.asarray((jnp if is_traced(leaves) else np).stack(leaves))[self.index]

        return jax.tree.map(pick, *trees)


def stack_instances(instances: Sequence[Instance]) -> InstanceStack:
    """Stack instances of one size, so that `jax.vmap` can map `rollout` or `init` over them.

    The items are compiled in, so another stack compiles again. A part of a stack does not. To train
    on changing instances, stack them all once, and pass `stack[indices]`.

    Args:
        instances: a list of one or more. They must agree in n, in k, in the number of budgets, in
            the names of their features and in `matroid_shape`. Either all are fractional or none
            is, and either all have actual weights or none has.

    Returns:
        A tree with one leading axis, which has an entry for each instance. Index it as you would an
        array.

    Raises:
        InputError: if the list is empty, or the instances do not agree.
    """
    listed = tuple(instances) if isinstance(instances, Sequence) else ()
    if not listed or not all(isinstance(each, Instance) for each in listed):
        raise InputError("stack_instances takes a list of one or more instances")
    sizes = [
        f"n={each.n}, k={each.k}, {len(each.budgets)} budget(s), features {sorted(each.features)}"
        + ", fractional" * each.fractional
        + ", actual weights" * each.has_actual_weights
        for each in listed
    ]
    if other := next((size for size in sizes if size != sizes[0]), None):
        raise InputError(
            f"stacked instances must be of one size, unlike ({sizes[0]}) and ({other})"
        )
    if unlike := [each for each in listed if each.matroid_shape != listed[0].matroid_shape]:
        raise InputError(
            "problem.matroid is compiled in, so stacked instances must have the same, unlike "
            + " and ".join(f"{each.name} ({each.matroid_shape})" for each in (listed[0], unlike[0]))
        )
    return InstanceStack(np.arange(len(listed), dtype=np.int32), listed)


@callers_settings()
def random_orders(
    n: int, count: int, *, seed: int = 0, shuffle: str = "composed"
) -> tuple[jax.Array, jax.Array]:
    """Make the orders and keys that `evaluate` uses, so that `rollout` can repeat any of its runs.

    JAX's 64-bit mode must be on.

    Args:
        n: the number of items.
        count: how many orders to make. They are the first `count` of those that `evaluate` runs.
        seed: the `seed` of the call to `evaluate` that is to be repeated.
        shuffle: the `shuffle` of that call. "composed" builds many orders from a few shuffles, and
            "independent" shuffles afresh for each order.

    Returns:
        A pair `(orders, keys)`. `orders` has the shape (count, n), and each row lists the items'
        indices as they arrive. `keys` has the shape (count,), and holds a JAX key for each order.

    Examples:
        >>> import jax
        >>> import kspjax
        >>> with jax.enable_x64(True):
        ...     orders, keys = kspjax.random_orders(n=5, count=3)
        >>> orders.shape, keys.shape
        ((3, 5), (3,))
        >>> sorted(orders[0].tolist())
        [0, 1, 2, 3, 4]
    """
    n, count = whole_number("n", n, 1, MAX_ITEMS), whole_number("count", count, 1)
    whole_number("count * n", count * n, 1, 10 * MAX_BATCH_ITEMS)
    orders, numbers = orders_of(n, checked_seed(seed), shuffle), np.arange(count)
    return jnp.asarray(orders.listed(numbers)), as_jax_keys(orders.keys(numbers))


def checked_order(order: ArrayTree, stack: InstanceStack) -> tuple[jax.Array, jax.Array]:
    """With whether it is a permutation of an instance. A wrong one raises, unless it is traced."""
    n = stack.instances[0].n
    expected = f"an order lists each of the {n:,} items once, as whole numbers from 0 to {n - 1}"
    array = jnp.asarray(order) if is_traced(order) else np.asarray(order)
    if array.shape != (n,) or not jnp.issubdtype(array.dtype, jnp.integer):
        many = "; for many orders, use jax.vmap" if array.ndim > 1 else ""
        raise InputError(f"{expected}, but this one is {array.dtype} of shape {array.shape}{many}")
    if not is_traced(array) and not np.array_equal(np.sort(array), np.arange(n)):
        raise InputError(f"{expected}, but this one lacks item {np.setdiff1d(range(n), array)[0]}")
    is_listed = jnp.zeros(n, bool).at[array].set(True, mode="drop")
    is_inside = jnp.all((array >= 0) & (array < n)) & (stack.index >= 0)
    return jnp.int32(array), is_listed.all() & is_inside


class RolloutArguments:
    """The arguments of `rollout`, checked, as the inputs of each branch."""

    def __init__(
        self, algorithm: Algorithm, instance: Any, order: ArrayTree, key: Any, times: str
    ) -> None:
        algorithm, self._stack = as_algorithm(algorithm), InstanceStack.of(instance)
        self._name, instances = algorithm.name, self._stack.instances
        branches = branches_of([algorithm], instances, Timing.checked(times))
        programs = [branch.program for branch in branches]
        draws = any("key" in each.reads or each.times == "uniform" for each in programs)
        if key is None and (draws or len(branches) > 1):
            raise InputError(f"{self._name} draws at random; give a key, such as jax.random.key(0)")
        self._order, self._is_sound = checked_order(order, self._stack)
        self._key = jnp.uint64(0) if key is None else from_jax_key(key)
        self.branches = [self._inputs(branch, draws_ties=key is not None) for branch in branches]
        chances = [branch.probabilities[:, 0] for branch in branches]
        self.probabilities = jnp.stack(chances, axis=1)[self._stack.index]
        self.drawn = toss_branch(self._key, self.probabilities)
        self._is_sound &= Simplex().holds(self.probabilities, None)
        self._is_sound &= algorithm._is_in_range(Setting.of(instances[0]))

    def _inputs(self, branch: Branch, draws_ties: bool) -> tuple[Program, Inputs]:
        indices = range(len(branch.instances))
        any_order = ListedOrders(
            0, np.arange(branch.program.max_n)[None], draws_ties=draws_ties, keeps_times=False
        )
        source = Permuted(branch, [any_order] * len(indices))
        program = source.program
        arrays = self._stack.own([source.instance_arrays(program, index) for index in indices])
        size = self._stack.own([size_of(each, program) for each in branch.instances])
        parameters = self._stack.own([own for (own,) in branch.parameters])
        codes = arrays.ties and arrays.ties.drawn_on_device(self._key, with_places=False)[0]
        inputs = Inputs(size, arrays.items, parameters, self._key, self._order, density_codes=codes)
        return program, inputs

    def checked(
        self, values: jax.Array, steps: jax.Array, overflow: jax.Array | None, faults: jax.Array
    ) -> tuple:
        """From each branch's decisions by step to those by item. A faulty run raises, or is NaN."""
        bits = jnp.bitwise_or.reduce(faults)
        if not is_traced(bits):
            raise_for(int(bits), self._name)
        is_sound = self._is_sound & (bits == 0)
        taken = jnp.zeros_like(steps).at[:, self._order].set(take_if(is_sound, steps))
        if overflow is None:
            overflow = jnp.zeros((len(values), len(self._stack.instances[0].budgets)))
        return jnp.where(is_sound, values, jnp.nan), taken, jnp.where(is_sound, overflow, jnp.nan)
