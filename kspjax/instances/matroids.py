"""Instances in which a set of items may be taken if it is independent in a matroid."""

from collections.abc import Iterable, Mapping, Sized
from typing import Any

from kspjax.data.instance import Instance, on_matroid
from kspjax.data.matroids import building
from kspjax.errors import InputError
from kspjax.support.input_types import Numbers

Features = Mapping[str, Numbers] | None


def graphic(
    values: Numbers, edges: Iterable[Any], *, name: str = "graphic", features: Features = None
) -> Instance:
    """Make an instance whose items are a graph's edges, where those taken must have no cycle.

    An edge from a vertex to itself counts as an arrival, but can never be taken.

    Args:
        values: what each item earns if it is taken.
        edges: a pair of vertices for each item. Name all vertices by whole numbers, all by texts or
            all by tuples. A rule sees them numbered from 0, in sorted order.
        name: what results call the instance.
        features: further numbers or categories of each item, by name, as for `Instance`.

    Returns:
        An `Instance` with a graphic matroid in place of a budget.

    Examples:
        >>> import kspjax
        >>> kspjax.instances.graphic([3, 2, 1], [("a", "b"), ("b", "c"), ("c", "a")])
        Instance('graphic', n=3, graphic matroid of rank 2)
    """
    return on_matroid(values, building.graphic_matroid(edges), name=name, features=features)


def laminar(
    values: Numbers, limits: Iterable[Any], *, name: str = "laminar", features: Features = None
) -> Instance:
    """Make an instance with nested sets of items, each with a limit on how many may be taken.

    Any two sets must be disjoint, or one must hold the other. Disjoint sets give a partition
    matroid, and one set of all items gives a uniform matroid.

    Args:
        values: what each item earns if it is taken.
        limits: a pair for each set: its items' rows, counted from 0, and the most of them that may
            be taken. An item in no set can always be taken.
        name: what results call the instance.
        features: further numbers or categories of each item, by name, as for `Instance`.

    Returns:
        An `Instance` with a laminar matroid in place of a budget.

    Examples:
        Two items may be taken in all, but only one of the first two:

        >>> import kspjax
        >>> kspjax.instances.laminar([4, 3, 2, 1], [([0, 1], 1), (range(4), 2)])
        Instance('laminar', n=4, laminar matroid of rank 2)
    """
    if not isinstance(values, Sized):
        raise InputError("values must be a list or an array of numbers")
    matroid = building.laminar_matroid(len(values), limits)
    return on_matroid(values, matroid, name=name, features=features)


def transversal(
    values: Numbers, slots: Iterable[Any], *, name: str = "transversal", features: Features = None
) -> Instance:
    """Make an instance in which each item taken needs a slot of its own.

    An item that was taken may still be moved to another of its slots, to make room for a later one.

    Args:
        values: what each item earns if it is taken.
        slots: for each item, the slots that it may fill. Name all slots by whole numbers, all by
            texts or all by tuples. A rule sees them numbered from 0, in sorted order.
        name: what results call the instance.
        features: further numbers or categories of each item, by name, as for `Instance`.

    Returns:
        An `Instance` with a transversal matroid in place of a budget.

    Examples:
        >>> import kspjax
        >>> kspjax.instances.transversal([3, 2, 1], [["mon", "tue"], ["mon"], ["tue"]])
        Instance('transversal', n=3, transversal matroid of rank 2)
    """
    return on_matroid(values, building.transversal_matroid(slots), name=name, features=features)


def linear(
    values: Numbers,
    vectors: Iterable[Any],
    prime: int = 2,
    *,
    name: str = "linear",
    features: Features = None,
) -> Instance:
    """Make an instance whose items are vectors, where those taken must be linearly independent.

    Args:
        values: what each item earns if it is taken.
        vectors: a row of whole numbers for each item, all of one length.
        prime: the modulus under which independence is judged, which is the size of the field.
        name: what results call the instance.
        features: further numbers or categories of each item, by name, as for `Instance`.

    Returns:
        An `Instance` with a linear matroid in place of a budget.

    Examples:
        >>> import kspjax
        >>> kspjax.instances.linear([3, 2, 1], [[1, 1, 0], [0, 1, 1], [1, 0, 1]], prime=3)
        Instance('linear', n=3, linear matroid of rank 3)
    """
    return on_matroid(values, building.linear_matroid(vectors, prime), name=name, features=features)
