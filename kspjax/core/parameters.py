"""The ranges that an algorithm declares for its tunable parameters."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np

from kspjax.core.types import Array, ArrayTree, Parameter, Parameters
from kspjax.errors import InputError
from kspjax.support.limits import whole_number


def is_traced(tree: Any) -> bool:
    """Whether any part of it is known only when compiled code runs."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def check_wide(name: str, value: Parameter) -> None:
    """For one that is traced, and so cannot be read `as_meant`."""
    if any(
        jnp.result_type(each) in (jnp.float32, jnp.float16, jnp.bfloat16)
        for each in jax.tree.leaves(value)
    ):
        raise InputError(
            f"{name} is traced, so it must be a float64: a float32 0.7 lies below 0.7, which can "
            "make a sample one item shorter. Make the array with 64-bit mode on"
        )


def _as_array(value: Parameter, dtype: type) -> Array:
    return (jnp if is_traced(value) else np).asarray(value, dtype)


def as_meant(number: Any) -> float:
    """A float32 0.29 as 0.29, and a float32 1/3 as 1/3."""
    if getattr(number, "dtype", None) not in (np.float16, np.float32):
        return float(number)
    narrow: Any = np.asarray(number)[()]
    if 0 < narrow < 1 and type(narrow)(unit_fraction := 1 / round(1 / float(narrow))) == narrow:
        is_short = len(np.format_float_scientific(narrow).partition("e")[0]) <= 6
        return float(str(narrow)) if is_short else unit_fraction
    return float(str(narrow))


@dataclass(frozen=True)
class Real:
    """The range of a tunable parameter that is a real number, or a list of them.

    Give it to `algorithm`, as in `{"sample_fraction": Real(0, 1)}`. The parameter may then also be
    set as text, such as "1/3".

    Attributes:
        low: the lowest value allowed. It must be finite.
        high: the highest value allowed. It must be above `low`, and `math.inf` means no limit.
    """

    low: float = 0.0
    high: float = 1.0

    def __post_init__(self) -> None:
        are_numbers = all(hasattr(end, "__float__") for end in (self.low, self.high))
        if not (are_numbers and -math.inf < self.low < self.high):
            raise InputError(f"a range needs a finite low below its high, unlike {self}")

    def checked(self, name: str, given: Any) -> float | tuple[float, ...]:
        """Check a value against the range. This is for kspjax's own use.

        Args:
            name: what an error calls the parameter.
            given: a number, a text such as "1/3", or a list of those.

        Returns:
            The value as a float, or a tuple of floats.

        Raises:
            InputError: if an entry is not a finite number in the range.
        """
        if np.ndim(given) > 0:
            return tuple(self._one(name, entry) for entry in given)
        return self._one(name, given)

    def _one(self, name: str, given: Any) -> float:
        if isinstance(given, bool | np.bool_):
            raise InputError(f"{name} must be a number, not {given}")
        try:
            number = float(Fraction(given)) if isinstance(given, str) else as_meant(given)
        except (TypeError, ValueError, ZeroDivisionError):
            raise InputError(f"{name} must be a number, not {given!r}") from None
        if not (self.low <= number <= self.high and math.isfinite(number)):
            raise InputError(f"{name} must lie in [{self.low:g}, {self.high:g}], not {given}")
        return number

    def traced(self, value: Parameter) -> Array:
        """Convert a value to what compiled code is given. This is for kspjax's own use.

        Args:
            value: a value that was checked, or one that is traced.

        Returns:
            A float64 array.
        """
        return _as_array(value, float)

    def holds(self, value: Parameter, k: int | None) -> jax.Array:
        """Test a traced value, for which `checked` cannot raise. This is for kspjax's own use.

        Args:
            value: the parameter's value, which may be traced.
            k: unused. Only `Integer` needs it.

        Returns:
            One JAX boolean, which is true if the value is in the range.
        """
        array = jnp.asarray(value)
        return jnp.all((array >= self.low) & (array <= self.high) & jnp.isfinite(array))


@dataclass(frozen=True)
class Integer:
    """The range of a tunable parameter that is a whole number.

    Give it to `algorithm`, as in `{"reference_rank": Integer(1, "k")}`. A tunable parameter is
    traced, so leave one that sets an array's size out of the ranges.

    Attributes:
        low: the lowest value allowed.
        high: the highest value allowed, or "k" for the number of items that fit in the instance.
    """

    low: int
    high: int | Literal["k"]

    def checked(self, name: str, given: Any) -> int:
        """Check a value against the range. This is for kspjax's own use.

        Args:
            name: what an error calls the parameter.
            given: the value. A limit of "k" is checked later, once the instance is known.

        Returns:
            The value as an int.

        Raises:
            InputError: if it is not a whole number in the range.
        """
        return whole_number(name, given, self.low, None if self.high == "k" else self.high)

    def traced(self, value: Parameter) -> Array:
        """Convert a value to what compiled code is given. This is for kspjax's own use.

        Args:
            value: a value that was checked, or one that is traced.

        Returns:
            An int64 array.
        """
        return _as_array(value, np.int64)

    def holds(self, value: Parameter, k: int | None) -> jax.Array:
        """Test a traced value, for which `checked` cannot raise. This is for kspjax's own use.

        Args:
            value: the parameter's value, which may be traced.
            k: how many items fit, for a limit of "k", or None if that is not known.

        Returns:
            One JAX boolean, which is true if the value is in the range.
        """
        high = max(k or 0, 1) if self.high == "k" else self.high
        return (value >= self.low) & (value <= high) & (value % 1 == 0)


@dataclass(frozen=True)
class Simplex:
    """The range of a tunable parameter that is a list of probabilities that sum to 1.

    Give it to `algorithm`, as in `{"probabilities": Simplex()}`, for example for the branches of a
    `Mixture`. The sum may be off by at most 1e-6.
    """

    def checked(self, name: str, given: Any) -> tuple[float, ...]:
        """Check a value against the range. This is for kspjax's own use.

        Args:
            name: what an error calls the parameter.
            given: the list of probabilities.

        Returns:
            The probabilities as a tuple of floats.

        Raises:
            InputError: if they are not a list of numbers from 0 to 1 that sum to 1.
        """
        entries = Real().checked(name, given)
        if not isinstance(entries, tuple) or abs(sum(entries) - 1) > 1e-6:
            raise InputError(f"{name} must be a list of probabilities that sum to 1, not {given}")
        return entries

    def traced(self, value: Parameter) -> Array:
        """Convert a value to what compiled code is given. This is for kspjax's own use.

        Args:
            value: a value that was checked, or one that is traced.

        Returns:
            A float64 array.
        """
        return _as_array(value, float)

    def holds(self, value: Parameter, k: int | None) -> jax.Array:
        """Test a traced value, for which `checked` cannot raise. This is for kspjax's own use.

        Args:
            value: the parameter's value, which may be traced.
            k: unused. Only `Integer` needs it.

        Returns:
            One JAX boolean, which is true if the value is in the range.
        """
        return Real().holds(value, k) & (abs(jnp.asarray(value).sum() - 1) <= 1e-6)


@dataclass(frozen=True)
class Arrays:
    """The range of a tunable parameter that is an array, or a tree of arrays, of any real numbers.

    Give it to `algorithm`, as in `{"weights": Arrays()}`, for example for the weights of a network.
    Every value must be finite, and have the nesting and the shapes of the parameter's default,
    unless that default is None.

    Attributes:
        scale: the size of a large change in one entry, above 0. `tune` sets its steps by it.
    """

    scale: float = 0.2

    def __post_init__(self) -> None:
        if not (isinstance(self.scale, int | float) and 0 < self.scale < math.inf):
            raise InputError(f"the scale of Arrays must be a positive number, not {self.scale!r}")

    def checked(self, name: str, given: Any, like: ArrayTree = None) -> ArrayTree:
        """Check a value, and give it the form of the default. This is for kspjax's own use.

        Args:
            name: what an error calls the parameter.
            given: the tree of arrays. From a file it holds only dicts and lists.
            like: the default, whose nesting and shapes the value must have. None allows any.

        Returns:
            A copy of the tree that holds read-only NumPy arrays, nested as `like` is.

        Raises:
            InputError: if a number is not finite, or the nesting or a shape differs from `like`.
        """
        try:
            if like is None:
                return jax.tree.map(_fixed, given, is_leaf=_is_list_of_numbers)
            usual, tree = jax.tree.flatten(like, is_leaf=_is_list_of_numbers)
            arrays = [_fixed(leaf) for leaf in _leaves_like(like, given)]
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{name} must be finite arrays, nested as its default: {error}"
            ) from None
        shapes, expected = ([np.shape(each) for each in leaves] for leaves in (arrays, usual))
        if shapes != expected:
            raise InputError(f"{name} must have the shapes {expected}, not {shapes}")
        return jax.tree.unflatten(tree, arrays)

    def traced(self, value: Parameter) -> ArrayTree:
        """Convert a value to what compiled code is given. This is for kspjax's own use.

        Args:
            value: a value that was checked, or one that is traced.

        Returns:
            The same tree, which needs no conversion.
        """
        return value

    def holds(self, value: Parameter, k: int | None) -> jax.Array:
        """Test a traced value, for which `checked` cannot raise. This is for kspjax's own use.

        Args:
            value: the parameter's value, which may be traced.
            k: unused. Only `Integer` needs it.

        Returns:
            One JAX boolean, which is true if every entry is finite.
        """
        return jnp.all(jnp.array([jnp.isfinite(leaf).all() for leaf in jax.tree.leaves(value)]))


def _is_list_of_numbers(node: object) -> bool:
    """Such a list, however nested, is one array."""
    return isinstance(node, list) and all(
        isinstance(entry, int | float) or _is_list_of_numbers(entry) for entry in node
    )


def _fixed(leaf: object) -> np.ndarray:
    array = np.array(leaf, float)
    if not np.isfinite(array).all():
        raise ValueError("a number is not finite")
    array.flags.writeable = False
    return array


def _leaves_like(like: ArrayTree, given: Any) -> list:
    """The parts of `given` that stand where `like` has its arrays."""
    if _is_list_of_numbers(like) or jax.tree_util.all_leaves([like]):
        return [given]
    own, theirs = _children(like), _children(given)
    if isinstance(like, Mapping) and isinstance(given, Mapping):
        # By name, since a file keeps neither the type of a key nor that of its mapping.
        by_name = {str(key): part for key, part in given.items()}
        if by_name.keys() != set(map(str, like)):
            raise ValueError(f"it has the keys {list(given)}, not {list(like)}")
        paths = jax.tree.leaves_with_path(like, is_leaf=lambda inner: inner is not like)
        theirs = [by_name[jax.tree_util.keystr(path, simple=True)] for path, _ in paths]
    if len(own) != len(theirs):
        raise ValueError(f"it has {len(theirs)} parts in place of {len(own)}")
    return [leaf for pair in zip(own, theirs, strict=True) for leaf in _leaves_like(*pair)]


def _children(node: ArrayTree) -> list:
    return jax.tree.leaves(node, is_leaf=lambda inner: inner is not node)


Range = Real | Integer | Simplex | Arrays


class _StaticMapping(dict):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __eq__(self, other: object) -> bool:  # the order is that of a mixture's branches
        return isinstance(other, Mapping) and list(self.items()) == list(other.items())


def as_static(name: str, given: object) -> Parameter:
    """Compilations are looked up by it, so it must be hashable."""
    if isinstance(given, jax.core.Tracer):
        raise InputError(f"{name} is static, so it cannot depend on a tunable parameter")
    if isinstance(given, np.ndarray | jax.Array) or hasattr(given, "to_numpy"):
        given = np.asarray(given)[()]
    if isinstance(given, list | tuple | np.ndarray):
        return tuple(as_static(name, entry) for entry in given)
    if isinstance(given, Mapping):
        return _StaticMapping({key: as_static(name, entry) for key, entry in given.items()})
    if isinstance(given, np.floating):
        return as_meant(given)
    if not isinstance(given, Hashable):
        raise InputError(f"{name} must be a number, a text or a list, not {given!r}")
    return given


def comparable(parameters: Parameters) -> Hashable:
    """Equal for equal parameters, though some are arrays."""
    leaves, tree = jax.tree.flatten(dict(parameters))
    return tree, *map(_comparable_leaf, leaves)


def _comparable_leaf(leaf: Any) -> Hashable:
    if isinstance(leaf, np.ndarray):
        return leaf.shape, leaf.tobytes()
    return ("traced", id(leaf)) if isinstance(leaf, jax.core.Tracer) else leaf
