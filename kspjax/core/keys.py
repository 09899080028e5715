"""Keys put items in a strict order, and say nothing else about them."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NoReturn, TypeVar

import jax
import jax.numpy as jnp

from kspjax.core.types import Flag
from kspjax.errors import InputError
from kspjax.support.limits import one_of

Tree = TypeVar("Tree")

KEY_USES = (
    "a key can only be compared with a key of its kind, and stored; start from "
    "kspjax.Key.lowest(), choose with kspjax.where(condition, a, b), and use item.value or "
    "item.density for a number"
)
# While this is on, what keys may tell a rule is blanked out. Whatever still depends on them peeks.
BLINDFOLD = jax.make_user_context(False)


class KeyMisuse(InputError, TypeError):
    """A key was treated as a number."""


def revealed(answer: jax.Array) -> jax.Array:
    """Marks something that a rule may learn from keys."""
    return jnp.zeros(answer.shape, answer.dtype) if BLINDFOLD.value else answer


def where(condition: Flag, if_true: Tree, if_false: Tree) -> Tree:
    """`jnp.where` for keys, and for tuples of numbers and keys."""
    if jax.tree.structure(if_true) != jax.tree.structure(if_false):  # type: ignore[operator]
        raise KeyMisuse(f"the two sides of kspjax.where must be alike: {KEY_USES}")
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


def _comparison(compare: Callable[[jax.Array, jax.Array], jax.Array]) -> Callable[..., jax.Array]:
    def method(self: "Key", other: object) -> jax.Array:
        if not isinstance(other, Key) or other.kind != self.kind:
            raise KeyMisuse(KEY_USES)
        return revealed(compare(self._code, other._code))

    return method


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Key:
    """An item's place by value or by density, ties broken. It can only be compared and stored.

    The code inside is even, which leaves a bit for `BestValues` to mark, and grows with the rank.
    A simulation ranks over the whole instance, so reading the code would be looking ahead. Live,
    it ranks over the offers so far, and every stored key is renumbered when an offer arrives.
    """

    _code: jax.Array
    kind: str = field(metadata={"static": True})

    @classmethod
    def lowest(cls, kind: Literal["value", "density"] = "value") -> "Key":
        """The key that every item beats, except an ignored one."""
        one_of("a key's kind", kind, "value", "density")
        return cls(jnp.int32(0), kind)

    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)  # type: ignore[assignment]
    __hash__ = object.__hash__

    def _refuse(self, *_: object) -> NoReturn:
        raise KeyMisuse(KEY_USES)

    __bool__ = __float__ = __int__ = __neg__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = _refuse
    __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _refuse
    __array_ufunc__ = None  # so that a NumPy number leaves the comparison to the key


def highest_code(like: jax.Array) -> int:
    """Of the key that no item beats."""
    return int(jnp.iinfo(like.dtype).max) - 1
