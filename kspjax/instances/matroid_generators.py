"""Seeded families of matroids.

Values are distinct whole numbers. Except in `hat`, they are uniform from 1 to 1000 n.
"""

from itertools import combinations, pairwise

import numpy as np
from numpy.random import Generator, default_rng

from kspjax.data.instance import Instance
from kspjax.data.matroids.building import check_entries, checked_prime
from kspjax.instances import samplers
from kspjax.instances.generators import registered
from kspjax.instances.matroids import graphic, laminar, linear, transversal
from kspjax.support.limits import (
    MAX_DIMENSION,
    MAX_MATROID_ITEMS,
    MAX_RANK,
    MAX_SLOTS,
    whole_number,
)

_NEGLIGIBLE = 1e-6  # about what all other edges of a hat are worth, beside the precious one


def _values(rng: Generator, n: int) -> np.ndarray:
    whole_number("the number of items in a matroid", n, 1, MAX_MATROID_ITEMS)
    return samplers.equal_weights(rng, (n,), k=1)["values"]


@registered
def hat(m: int = 100, *, seed: int = 0) -> Instance:
    """Generate the hat graph: one precious edge uv, and m paths u-x-v of negligible value.

    The items are the edges, and those taken must have no cycle. So a rule that takes both edges of
    one path can no longer take uv. Every edge ux is worth more than every edge xv. Vertices 0 and 1
    are u and v.

    Args:
        m: the number of paths.
        seed: selects the order of the values among the edges ux, and among the edges xv.

    Returns:
        An `Instance` of 2 m + 1 edges with a graphic matroid. The precious edge is row 0.
    """
    m, rng = whole_number("m", m, 1, MAX_RANK - 2), default_rng(seed)
    precious = 10 ** int(np.ceil(np.log10(2 * m**2 / _NEGLIGIBLE)))
    values = [precious, *(m + 1 + rng.permutation(m)), *(1 + rng.permutation(m))]
    return graphic(values, [(0, 1), *((end, x) for end in (0, 1) for x in range(2, m + 2))])


@registered
def random_graph(n: int = 200, *, vertices: int = 40, seed: int = 0) -> Instance:
    """Generate n random edges of a graph, of which those taken must have no cycle.

    Each edge joins two different vertices, and edges may be parallel. The values are different
    whole numbers, drawn uniformly from 1 to 1000 n.

    Args:
        n: the number of edges, which are the items.
        vertices: the number of vertices that the ends are drawn from.
        seed: selects the graph and the values.

    Returns:
        An `Instance` with a graphic matroid, as from `graphic`.
    """
    vertices, rng = whole_number("vertices", vertices, 2, MAX_RANK), default_rng(seed)
    values, first = _values(rng, n), rng.integers(vertices, size=n)
    second = (first + rng.integers(1, vertices, size=n)) % vertices
    return graphic(values, np.column_stack([first, second]))


@registered
def complete_graph(vertices: int = 20, *, seed: int = 0) -> Instance:
    """Generate one edge between every two vertices, of which those taken must have no cycle.

    The values are different whole numbers, drawn uniformly from 1 to 1000 times the number of
    edges.

    Args:
        vertices: the number of vertices, which gives `vertices * (vertices - 1) / 2` items.
        seed: selects the values.

    Returns:
        An `Instance` with a graphic matroid, as from `graphic`.
    """
    vertices = whole_number("vertices", vertices, 2)
    values = _values(default_rng(seed), vertices * (vertices - 1) // 2)
    return graphic(values, combinations(range(vertices), 2))


@registered
def random_laminar(
    n: int = 200, *, limit: int = 16, depth: int = 2, branching: int = 3, seed: int = 0
) -> Instance:
    """Generate items in nested sets, each with a limit on how many of its items may be taken.

    The items are split evenly into sets, and each set is split again. A set's limit is half that of
    the set around it, rounded up. The values are different whole numbers, drawn uniformly from 1 to
    1000 n.

    Args:
        n: the number of items.
        limit: the most items that may be taken in all.
        depth: how many times the items are split. 0 leaves only the overall limit, which is a
            uniform matroid.
        branching: into how many parts a set is split.
        seed: selects the values, and so which valuable items share a set.

    Returns:
        An `Instance` with a laminar matroid, as from `laminar`.
    """
    depth, branching = whole_number("depth", depth, 0, 64), whole_number("branching", branching, 2)
    whole_number("branching ** depth", branching**depth, 1, MAX_RANK)
    limit = whole_number("limit", limit, 1)
    values, limits = _values(default_rng(seed), n), []
    for level in range(depth + 1):
        ends = np.arange(branching**level + 1) * n // branching**level
        limits += [(range(start, stop), -(-limit // 2**level)) for start, stop in pairwise(ends)]
    return laminar(values, limits)


@registered
def random_transversal(
    n: int = 200, *, slots: int = 20, degree: int = 2, seed: int = 0
) -> Instance:
    """Generate items that may each fill a few random slots, where a slot holds one item.

    The values are different whole numbers, drawn uniformly from 1 to 1000 n.

    Args:
        n: the number of items.
        slots: the number of slots in all.
        degree: how many slots each item may fill. 1 gives a partition matroid.
        seed: selects each item's slots and the values.

    Returns:
        An `Instance` with a transversal matroid, as from `transversal`.
    """
    slots, rng = whole_number("slots", slots, 1, MAX_SLOTS), default_rng(seed)
    degree, values = whole_number("degree (at most slots)", degree, 1, slots), _values(rng, n)
    check_entries(n, degree)
    return transversal(values, [rng.choice(slots, degree, replace=False) for _ in range(n)])


@registered
def random_linear(
    n: int = 200, *, dimension: int = 12, nonzero: int = 3, prime: int = 2, seed: int = 0
) -> Instance:
    """Generate sparse random vectors, of which those taken must be linearly independent.

    The vectors are sparse because dense ones would be close to a uniform matroid. The values are
    different whole numbers, drawn uniformly from 1 to 1000 n.

    Args:
        n: the number of vectors, which are the items.
        dimension: the length of a vector.
        nonzero: how many entries of each vector are not 0.
        prime: the modulus of the arithmetic, which is the size of the field.
        seed: selects the vectors and the values.

    Returns:
        An `Instance` with a linear matroid, as from `linear`.
    """
    dimension, rng = whole_number("dimension", dimension, 1, MAX_DIMENSION), default_rng(seed)
    nonzero = whole_number("nonzero (at most dimension)", nonzero, 1, dimension)
    values, prime = _values(rng, n), checked_prime(prime)
    check_entries(n, dimension)
    entries = rng.integers(1, prime, (n, dimension)) * (np.arange(dimension) < nonzero)
    return linear(values, rng.permuted(entries, axis=1), prime)
