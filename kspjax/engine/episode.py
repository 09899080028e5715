"""An instance as an environment: `init` and `step`, for a loop of your own."""

from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from kspjax.core.binding import Structure
from kspjax.core.coins import NoCoins
from kspjax.core.jax_settings import callers_settings
from kspjax.core.parameters import is_traced
from kspjax.core.rule import Item, Problem, Settled, checked_take, is_a_part, take_if
from kspjax.core.setting import NeedsEqualWeights, Withheld
from kspjax.core.types import ArrayTree, Take
from kspjax.data.instance import Instance
from kspjax.engine.arguments import InstanceStack, checked_order
from kspjax.engine.arrays import Items, ProblemSize, ranked_items_of, size_of
from kspjax.engine.budgets import Room, amount_taken, earned, settled_after
from kspjax.engine.program import Program
from kspjax.engine.step import shown_item, shown_problem
from kspjax.errors import InputError
from kspjax.support.options import check_type

_NO_COINS = NoCoins("an episode has no coins; draw from a JAX key of your own")
_NO_K: Any = Withheld(lambda: NeedsEqualWeights("k needs equal weights, and these differ"))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Episode:
    """The state of one order that your own loop steps through, with `init` and `step`.

    Read `item` and `problem` to decide, and pass the decision to `step`. An episode is immutable,
    and is a tree of arrays, so `jit`, `vmap` and `lax.scan` can carry it. `item` and `problem` are
    not such trees, so pass a compiled policy the episode itself.

    Attributes:
        value: the total value of the items taken so far, a scalar.
        taken: whether each item has been taken, with shape (n,). It goes by the instance's rows,
            and not by the time of arrival. For fractional items it holds the parts taken.
    """

    value: jax.Array
    taken: jax.Array
    _time: jax.Array
    _room: Room
    _order: jax.Array
    _items: Items
    _size: ProblemSize
    _program: Program = field(metadata={"static": True})
    _settled: Settled | None  # with actual weights, as is the next
    _overflow: jax.Array | None

    @property
    def item(self) -> Item:
        """The arrival to decide on, as a rule sees it. Arrival times are evenly spaced."""
        item = self._arrival()._replace(elapsed=(self._time + 1) / self._size.n)
        return shown_item(self._program, self._size, self._room, item, self._time)

    @property
    def problem(self) -> Problem:
        """The capacity, the room and n, as a rule sees them. There are no coins to draw from."""
        problem = shown_problem(
            self._program, self._size, self._room, _NO_COINS, settled=self._settled
        )
        return problem if self._program.max_k else replace(problem, k=_NO_K, max_k=_NO_K)

    @property
    def overflow(self) -> jax.Array:
        """How far actual weights have exceeded each capacity, as a part of it, with shape (m,)."""
        if self._overflow is None:
            return jnp.zeros_like(self.value, shape=(*self.value.shape, self._program.budgets))
        return self._overflow

    @property
    def done(self) -> jax.Array:
        """Whether every item has been decided on."""
        return self._time >= self._size.n

    def _row(self) -> jax.Array:
        if self._time.ndim:
            raise InputError("this is a batch of episodes; use it under jax.vmap")
        return self._order[jnp.minimum(self._time, self._size.n - 1)]

    def _arrival(self) -> Items:
        row = self._row()
        return jax.tree.map(lambda column: column[row], self._items)


@callers_settings()
def init(instance: Instance | InstanceStack, order: ArrayTree) -> Episode:
    """Begin an episode, in which your own loop decides on each item.

    `init` and `step` make an instance an environment, as in reinforcement learning. Both are pure,
    so they work under `jit`, `vmap` and `lax.scan`. JAX's 64-bit mode must be on.

    Args:
        instance: the items and their capacity. Under `vmap` it may be one entry of
            `stack_instances`.
        order: the index of each item, in the order of arrival, with shape (n,).

    Returns:
        The episode, before the decision on its first item.

    Raises:
        InputError: if `order` does not list each item once. A traced order of the right shape
            cannot raise, and makes the episode's value NaN.

    Examples:
        The second row arrives first and is taken. The other one then no longer fits.

        >>> import jax
        >>> import kspjax
        >>> offers = kspjax.Instance(values=[3, 5], weights=[2, 2], capacity=3)
        >>> with jax.enable_x64(True):
        ...     episode = kspjax.init(offers, order=[1, 0])
        ...     while not episode.done:
        ...         episode, reward = kspjax.step(episode, take=episode.item.value > 1)
        >>> float(episode.value), episode.taken.tolist()
        (5.0, [False, True])
    """
    stack = InstanceStack.of(instance)
    first = stack.instances[0]
    structure = Structure(definition=None, static=(), features=tuple(sorted(first.features)))
    max_k = None if first.k is None else max(first.k, 1)
    program = Program(structure, first.n, max_k, first.n, budgets=len(first.budgets))
    program = program._replace(
        is_reduced=len(first.budgets) == 1,
        matroid=first.matroid_shape,
        fractional=first.fractional,
        has_actual_weights=first.has_actual_weights,
    )
    size = stack.own([size_of(each, program) for each in stack.instances])
    items = stack.own([ranked_items_of(each, program) for each in stack.instances])
    order, is_sound = checked_order(order, stack)
    value = jnp.where(is_sound, jnp.float64(0), jnp.nan)
    taken = jnp.zeros(first.n, program.taken_type)
    settled, overflow, room = None, None, Room.full(size, program)
    if program.has_actual_weights:
        settled, overflow = Settled.none(program.budgets), jnp.zeros(program.budgets)
    return Episode(value, taken, jnp.int64(0), room, order, items, size, program, settled, overflow)


@callers_settings()
def step(episode: Episode, take: Take) -> tuple[Episode, jax.Array]:
    """Decide on the episode's present item, and move on to the next.

    It is pure, and JAX's 64-bit mode must be on. `init` has an example.

    Args:
        episode: what `init` or the last `step` returned. One that is done takes nothing more.
        take: one boolean. The item is taken if this is true and the item fits. For a fractional
            item it may also be a part from 0 to 1.

    Returns:
        A pair of the next episode and the reward. The reward is the value of what was taken. It is
        0 if nothing was taken, or if the item's actual weight overflows the budget.

    Raises:
        InputError: if `take` is neither one boolean nor a part that is allowed. A traced part
            outside 0 to 1 cannot raise, and makes the reward and the value NaN.
    """
    check_type("episode", episode, Episode, "what kspjax.init or the last step returned")
    item, size, program = episode._arrival(), episode._size, episode._program
    wanted, is_sound = checked_take("take", take, program.fractional), ~jnp.isnan(episode.value)
    if program.fractional:
        if not is_traced(take) and not 0 <= np.asarray(take) <= 1:
            raise InputError(f"take must be a boolean or a part from 0 to 1, not {take}")
        is_sound &= is_a_part(wanted)
        wanted = take_if(is_sound, wanted)
    taken = episode._room.granted(item, take_if(~episode.done, wanted), size, program)
    if episode._settled is None:
        room, gain = (
            episode._room.charged(item, taken, size, program),
            amount_taken(taken, item.value),
        )
    else:
        room, overflow = episode._room.charged_actual(item, taken, size, program)
        gain, settled = earned(item, taken, overflow), settled_after(episode._settled, item, taken)
        episode = replace(episode, _settled=settled, _overflow=episode.overflow + overflow)
    reward = jnp.where(is_sound, gain, jnp.nan)
    later = replace(
        episode,
        value=episode.value + reward,
        taken=episode.taken.at[episode._row()].max(taken),
        _time=jnp.minimum(episode._time + 1, size.n),
        _room=room,
    )
    return later, reward
