"""Keys put items in a strict order, and say nothing else about them."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NoReturn, TypeVar

import jax
import jax.numpy as jnp

from kspjax.core.types import Flag, Scalar
from kspjax.errors import InputError
from kspjax.support.limits import one_of, whole_number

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
    """Choose between two keys, as `jnp.where` chooses between two arrays.

    `jnp.where` does not accept a `Key`. This function does, and it also takes tuples and other
    trees of keys and numbers.

    Args:
        condition: the boolean that chooses.
        if_true: the result if the condition holds.
        if_false: the result otherwise. It must have the structure of `if_true`, with keys of the
            same kind in the same places.

    Returns:
        The chosen key or tree.

    Raises:
        InputError: if the two sides differ in structure or in the kind of a key.
    """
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
    """An item's rank by value or by density, with ties broken, which can only be compared.

    A rule gets keys as `item.value_key` and `item.density_key`. The better item has the greater
    key, and two items never tie, unless both are ignored. Compare a key with another of its kind by
    `<`, `<=`, `==`, `!=`, `>=` or `>`. Keep it in the state, start a running best at
    `Key.lowest()`, and choose between keys with `kspjax.where`.

    A key is not a number, and arithmetic on it raises `InputError`. A simulation ranks over the
    whole instance, so reading the rank inside a key would be looking ahead. A live run ranks over
    the offers so far, and renumbers every stored key when an offer arrives.

    Attributes:
        kind: what the key ranks by, "value" or "density".
    """

    _code: jax.Array  # grows with the rank; even, which leaves a bit for `BestValues` to mark
    kind: str = field(metadata={"static": True})

    @classmethod
    def lowest(cls, kind: Literal["value", "density"] = "value", count: int | None = None) -> "Key":
        """Make the key that every item beats, except an ignored one.

        Args:
            kind: "value" to compare it with `item.value_key`, or "density" to compare it with
                `item.density_key`.
            count: if given, make an array of so many keys. It must be a Python int. Read the array
                as `keys[i]`, and update it as `keys.at[i].set(key)`.

        Returns:
            The key, or the array of keys.
        """
        one_of("a key's kind", kind, "value", "density")
        if isinstance(count, jax.core.Tracer):
            raise InputError("count sets an array's size, so it must be a Python number")
        shape = () if count is None else whole_number("count", count, 1)
        return cls(jnp.zeros(shape, jnp.int32), kind)

    def __getitem__(self, index: Scalar) -> "Key":
        return Key(self._codes()[index], self.kind)

    @property
    def at(self) -> "_Entry":
        """For an array of keys, `keys.at[i].set(key)` gives a copy with entry i replaced."""
        return _Entry(self)

    def _codes(self) -> jax.Array:
        if not jnp.ndim(self._code):
            raise KeyMisuse(f"{KEY_USES}. For an array of keys, write Key.lowest(count=...)")
        return self._code

    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)  # type: ignore[assignment]
    __hash__ = object.__hash__

    def _refuse(self, *_: object) -> NoReturn:
        raise KeyMisuse(KEY_USES)

    __bool__ = __float__ = __int__ = __neg__ = __iter__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = _refuse
    __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _refuse
    __array_ufunc__ = None  # so that a NumPy number leaves the comparison to the key


@dataclass(frozen=True)
class _Entry:
    """What `keys.at[index]` is, as for a JAX array."""

    keys: Key
    index: Scalar | None = None

    def __getitem__(self, index: Scalar) -> "_Entry":
        return _Entry(self.keys, index)

    def set(self, key: Key) -> Key:
        if not isinstance(key, Key) or key.kind != self.keys.kind:
            raise KeyMisuse(KEY_USES)
        codes = self.keys._codes().astype(jnp.result_type(self.keys._code, key._code))
        return Key(codes.at[self.index].set(key._code), key.kind)


def highest_code(like: jax.Array) -> int:
    """Of the key that no item beats."""
    return int(jnp.iinfo(like.dtype).max) - 1
