"""Building block: the most valuable independent set among the items added so far."""

from dataclasses import dataclass, replace
from functools import partial

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core import keys
from kspjax.core.blocks.base import Block, one_flag
from kspjax.core.indexing import read, take_rows, write
from kspjax.core.keys import highest_code, revealed
from kspjax.core.matroids import empty_set
from kspjax.core.matroids.base import NOBODY, IndependentSet, first_true, when
from kspjax.core.matroids.graphic import Forest
from kspjax.core.matroids.transversal import Matching
from kspjax.core.rule import Item, Problem
from kspjax.core.setting import NeedsMatroid
from kspjax.core.types import Flag, Scalar
from kspjax.errors import InputError


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BestBasis(Block):
    """A building block that keeps the most valuable independent set of the items added to it.

    That set is the *basis*, and its items are the *members*. The block also remembers the other
    items added, since one may enter the basis when a member is removed. Make one with `best_basis`,
    and keep it in the rule's state. It is immutable: `add` and `remove` return a new block.

    An earlier item is named by its `item.time`, and -1 stands for no item.
    """

    _basis: IndependentSet
    # These go by time.
    _codes: jax.Array  # 0 for an item that was not added, or was removed
    _elements: jax.Array
    _is_member: jax.Array

    def add(self, item: Item, where: Flag = True) -> "BestBasis":
        """Add an item, which may enter the basis and push one member out.

        Args:
            item: the arrival. An ignored item, or one that the block holds already, adds nothing.
            where: one boolean. If it is false, nothing is added.

        Returns:
            The new block.
        """
        time, element = jnp.int32(item.time), item._element
        code, earlier = item.value_key._code, read(self._codes, time)
        where = one_flag("where", where) & (code > 0) & (earlier == 0)
        evicted = self._evicted_by(item, where)
        noted = replace(
            self,
            _codes=write(self._codes, time, jnp.where(where, code, earlier)),
            _elements=write(self._elements, time, element),
        )
        return noted._exchanged(evicted, time, where & (evicted != time))

    def remove(self, time: Scalar, where: Flag = True) -> "BestBasis":
        """Forget an item. If it was a member, another item that was added may take its place.

        Args:
            time: the `item.time` of the item. A time that the block does not hold changes nothing.
            where: one boolean. If it is false, nothing is removed.

        Returns:
            The new block.
        """
        time, is_known = self._checked(time)
        where = one_flag("where", where) & is_known
        was_member = where & read(self._is_member, time)
        replacement = self._replacement_for(time, was_member)
        code = jnp.where(where, 0, read(self._codes, time))
        forgotten = replace(self, _codes=write(self._codes, time, code))
        return forgotten._exchanged(time, replacement, was_member)

    def improves(self, item: Item) -> jax.Array:
        """Say whether the item is in the basis, or would be if it were added.

        Args:
            item: the arrival, added or not.

        Returns:
            One boolean.
        """
        time, code = jnp.int32(item.time), item.value_key._code
        is_new = (code > 0) & (read(self._codes, time) == 0)
        is_member = (code > 0) & read(self._is_member, time)
        return revealed(is_member | (self._evicted_by(item, is_new) != time))

    @property
    def members(self) -> jax.Array:
        """Booleans by `item.time`, which say whether the item that came then is in the basis."""
        return revealed(self._is_member)

    def evicted_by(self, item: Item) -> jax.Array:
        """Find the member that would leave the basis if the item were added.

        Args:
            item: the arrival, before it is added.

        Returns:
            The member's time, or -1 if no member would leave.
        """
        time = jnp.int32(item.time)
        is_new = (item.value_key._code > 0) & (read(self._codes, time) == 0)
        evicted = self._evicted_by(item, is_new)
        return revealed(jnp.where(evicted == time, NOBODY, evicted))

    def replacement_for(self, time: Scalar) -> jax.Array:
        """Find the item that would enter the basis if a member were removed.

        Args:
            time: the `item.time` of the member.

        Returns:
            The time of the item that would enter. It is -1 if none would, or if `time` is not that
            of a member.
        """
        time, is_known = self._checked(time)
        return revealed(self._replacement_for(time, is_known & read(self._is_member, time)))

    def matched_to(self, item: Item, where: Flag = True) -> jax.Array:
        """Find the vertex or slot that a member has to itself, whatever the order of arrival.

        In a graphic matroid, each tree of the basis hangs from its lowest vertex, and an edge has
        the end that is further down. In a transversal matroid, each member in turn, from the best,
        has the lowest slot that it can.

        Args:
            item: an item that was added.
            where: one boolean. If it is false the answer is -1, which saves the work.

        Returns:
            The number of the vertex or slot, or -1 for an item that is not in the basis.

        Raises:
            InputError: if the matroid is neither graphic nor transversal.
        """
        time = jnp.int32(item.time)
        if isinstance(self._basis, Forest):
            find = self._basis.place_of
        elif isinstance(self._basis, Matching):
            find = partial(self._basis.first_slot, codes=self._codes)
        else:
            raise NeedsMatroid("matched_to needs a graphic or a transversal matroid")
        is_asked = one_flag("where", where) & read(self._is_member, time)
        return revealed(lax.cond(is_asked, find, lambda _: jnp.int32(NOBODY), time))

    def _checked(self, time: Scalar) -> tuple[jax.Array, jax.Array]:
        """With whether an item can have it."""
        is_number = not isinstance(time, Item) and jnp.ndim(time) == 0
        if not (is_number and jnp.issubdtype(jnp.result_type(time), jnp.integer)):
            raise InputError("an earlier item goes by its item.time, which is one whole number")
        return jnp.int32(time), jnp.asarray((time >= 0) & (time < len(self._codes)))

    def _evicted_by(self, item: Item, where: jax.Array) -> jax.Array:
        """The worst on the item's circuit. It is the item's own time, too, unless `where` holds."""
        time, members = jnp.int32(item.time), self._basis.members

        def worst() -> jax.Array:
            codes = take_rows(self._codes, jnp.maximum(members, 0))
            codes = jnp.where(self._basis.circuit(item._element), codes, highest_code(codes))
            member = jnp.where(codes == codes.min(), members, NOBODY).max()
            return jnp.where(codes.min() < item.value_key._code, member, time)

        has_circuit = where & ~self._basis.fits(item._element)
        return lax.cond(has_circuit, worst, lambda: jnp.where(where, NOBODY, time))

    def _replacement_for(self, time: jax.Array, where: jax.Array) -> jax.Array:
        def best() -> jax.Array:
            would_fit = self._basis.cocircuit(self._basis.place_of(time), self._elements)
            codes = jnp.where(would_fit & ~self._is_member, self._codes, 0)
            return jnp.where(codes.max() > 0, first_true(codes == codes.max()), NOBODY)

        return lax.cond(where, best, lambda: jnp.int32(NOBODY))

    def _exchanged(self, leaving: jax.Array, entering: jax.Array, where: jax.Array) -> "BestBasis":
        """Either may be `NOBODY`."""

        def leave(own: tuple) -> tuple:
            basis, is_member = own
            return basis.remove(basis.place_of(leaving)), write(is_member, leaving, jnp.bool_(0))

        def enter(own: tuple) -> tuple:
            basis, is_member = own
            element = read(self._elements, entering)
            return basis.add(element, entering), write(is_member, entering, jnp.bool_(1))

        own = when(where & (leaving != NOBODY), leave, (self._basis, self._is_member))
        basis, is_member = when(where & (entering != NOBODY), enter, own)
        return replace(self, _basis=basis, _is_member=is_member)

    def _asking_as(self, earlier: "BestBasis", unless: Flag) -> "BestBasis":
        return keys.where(unless, self, earlier)


def best_basis(problem: Problem) -> BestBasis:
    """Make an empty building block for the most valuable independent set of the items added.

    Call it in a rule's `init`, or give it as `init` itself, as in `Rule(best_basis, step)`.

    Args:
        problem: what `init` was given.

    Returns:
        A `BestBasis`, to keep in the rule's state.

    Raises:
        InputError: if the instance has no matroid.
    """
    shape, n = problem.matroid, problem._ranks
    codes, elements = jnp.zeros(n, problem._value_code_type), jnp.zeros((n, shape.width), jnp.int32)
    return BestBasis(empty_set(shape), codes, elements, jnp.zeros(n, bool))
