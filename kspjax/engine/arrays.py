"""An instance as the arrays that the scan reads."""

from collections.abc import Sequence
from typing import TypeVar

import jax
import numpy as np

from kspjax.core.rule import Budgets
from kspjax.data.instance import Instance, densities
from kspjax.engine.lane import Columns, Facts, Sizes
from kspjax.engine.orders import MIN_COMPOSED_ITEMS

Tree = TypeVar("Tree")


def facts_of(instance: Instance, announced: Sequence[str], length: int) -> Facts:
    whole = np.array([instance.n, instance.k or 0, instance.capacity_units], np.int64)
    sets = {name: as_announced(instance.features[name], length) for name in announced}
    facts = Facts(whole[0], whole[1], whole[2], np.float64(instance.weight_scale), sets)
    if len(instance.budgets) == 1:
        return facts
    units, scales = zip(
        *((each.capacity_units, each.scale) for each in instance.budgets), strict=True
    )
    return facts._replace(budgets=Budgets(np.array(units), np.array(scales, float)))


def as_announced(feature: np.ndarray, length: int) -> np.ndarray:
    """Sorted, so that it says nothing about the order of arrival."""
    return np.append(np.sort(feature)[::-1], np.full(length - len(feature), -np.inf))


def columns_of(instance: Instance, sizes: Sizes) -> Columns:
    """Padded to `max_n`. Padding and items above the capacity are ignored and never fit."""
    length = sizes.max_n
    weights = instance.budgets[0].weights if sizes.shows_first_budget else instance.single_weights
    fits = instance.weight_units <= instance.capacity_units
    by_value = instance.value_order[fits[instance.value_order]]

    def padded(column: np.ndarray, filler: float = 0) -> np.ndarray:
        return np.concatenate([column, np.full(length - instance.n, filler, column.dtype)])

    several = [padded(each.units) for each in instance.budgets if len(instance.budgets) > 1]
    return Columns(
        value=padded(np.where(fits, instance.values, 0)),
        weight=padded(weights),
        density=padded(np.where(fits, densities(instance.values, weights), 0)),
        units=padded(instance.weight_units, instance.capacity_units + 1),
        value_code=codes(by_value, length),
        density_code=codes(instance.density_order, length),
        features={name: padded(instance.features[name]) for name in sizes.features},
        budget_units=np.stack(several, axis=1) if several else None,
    )


def codes(rows_from_best: np.ndarray, length: int) -> np.ndarray:
    """The codes of `Key`; 0 for rows that are not listed."""
    table = np.zeros(length, np.int32)
    table[rows_from_best] = 2 * np.arange(len(rows_from_best), 0, -1)
    return table


def pad_orders(permutations: np.ndarray, length: int) -> np.ndarray:
    """Padding arrives last, so no rule can notice it."""
    count, n = permutations.shape
    if n == length:
        return permutations
    tail = np.broadcast_to(np.arange(n, length, dtype=np.int32), (count, length - n))
    return np.concatenate([permutations, tail], axis=1)


def stack(trees: Sequence[Tree]) -> Tree:
    """Many trees of arrays as one, with a new first axis. A lone array is not copied."""
    if len(trees) == 1:
        return jax.tree.map(lambda leaf: np.asarray(leaf)[None], trees[0])
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def similar_sizes(instances: Sequence[Instance]) -> list[list[int]]:
    """Indices in groups that share a compilation: padding at most doubles the work of any."""

    def count(index: int) -> int:
        return len(instances[index].budgets)

    groups: list[list[int]] = []
    for index in sorted(
        range(len(instances)), key=lambda index: (count(index), -instances[index].n)
    ):
        n, longest = instances[index].n, instances[groups[-1][0]].n if groups else 0
        same_source = (n >= MIN_COMPOSED_ITEMS) == (longest >= MIN_COMPOSED_ITEMS)
        is_close = n > longest / 2 or longest < MIN_COMPOSED_ITEMS
        same_budgets = bool(groups) and count(index) == count(groups[-1][0])
        if same_budgets and (n == longest or (is_close and same_source)):
            groups[-1].append(index)
        else:
            groups.append([index])
    return groups
