"""An instance as the arrays that a rollout reads."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from kspjax.core.rule import Budgets, ByDensity
from kspjax.core.types import ArrayTree, Traced
from kspjax.data.instance import Instance, densities
from kspjax.engine.program import Program

Tree = TypeVar("Tree")


class ProblemSize(NamedTuple):
    """What is known of an instance beforehand."""

    n: ArrayTree
    k: ArrayTree
    capacity_units: ArrayTree
    weight_scale: ArrayTree
    announced: ArrayTree = None  # by name
    budgets: ArrayTree = None  # if there are several; the fields above are then their reduction's


class Actual(NamedTuple):
    """What an item is charged, where it shows an estimate. A rule never sees it."""

    units: ArrayTree  # in the place of `Items.units`
    budget_units: ArrayTree  # (m,), even for one budget
    weights: ArrayTree  # (m,), however far they exceed the capacity
    estimates: ArrayTree  # (m,)


class Items(NamedTuple):
    """The fields of one item, or of many. An item's index in these arrays is its slot."""

    value: ArrayTree
    weight: ArrayTree
    density: ArrayTree
    units: ArrayTree
    value_code: ArrayTree
    density_code: ArrayTree
    features: ArrayTree = None  # by name
    elapsed: ArrayTree = None  # where the times are given, and not drawn
    budget_units: ArrayTree = None  # (m,), if there are several
    row: ArrayTree = None  # in the instance, where ties of value are drawn
    tie: ArrayTree = None  # its index among the items whose density ties are drawn, or -1
    density_label: ArrayTree = None  # live
    element: ArrayTree = None  # (width,), its row in a matroid
    is_eligible: ArrayTree = None  # of fractional items: false for barred ones and padding
    actual: Actual | None = None


class Inputs(NamedTuple):
    """All that one rollout reads. T is the number of its steps."""

    size: ProblemSize
    items: Items  # (T,); with a `column`, (T, columns)
    parameters: Traced
    key: ArrayTree  # a uint64, of the coins, the ties and the drawn times
    slots: ArrayTree  # (T,), of the item that arrives at each step
    times: ArrayTree = None  # (T,), where a shortlist skips arrivals
    prepared: ArrayTree = None  # the result of `Rule.prepare`, if it is known already
    density_codes: ArrayTree = None  # (tie,), as this order's ties fall
    by_density: ByDensity | None = None
    column: ArrayTree = None  # which of the relabelled copies in `items` is read


def size_of(instance: Instance, program: Program) -> ProblemSize:
    n, k, capacity = np.array([instance.n, instance.k or 0, instance.capacity_units], np.int64)
    budgets = [(each.capacity_units, each.scale) for each in instance.budgets]
    announced = announced_in(instance.features, program)
    return ProblemSize(
        n, k, capacity, np.float64(instance.weight_scale), announced, several(budgets)
    )


def true_budgets(size: ProblemSize) -> Budgets:
    """One or several, and never their reduction."""
    return size.budgets or Budgets(size.capacity_units[None], size.weight_scale[None])


def several(budgets: Sequence[tuple[Any, Any]]) -> Budgets | None:
    """From each budget's capacity in units, and its scale. None for a single one."""
    units, scales = zip(*budgets, strict=True)
    return Budgets(np.stack(units, axis=-1), np.array(scales, float)) if len(units) > 1 else None


def announced_in(features: Mapping[str, np.ndarray], program: Program) -> dict[str, np.ndarray]:
    """Sorted, so that they say nothing about the order of arrival."""
    falling = {name: -np.sort(-features[name]) for name in program.structure.announced}
    return {name: padded(own, program.max_n, -np.inf) for name, own in falling.items()}


def items_of(instance: Any, program: Program) -> Items:
    """Of an `Instance`, padded to `max_n`, or of `Draws`, by draw.

    Padding and items above the capacity are ignored and never fit, unless these are fractional.
    """
    capacity, length = np.expand_dims(instance.capacity_units, -1), program.max_n
    weights = instance.budgets[0].weights if program.shows_first_budget else instance.single_weights
    fits = instance.weight_units <= capacity
    values = np.where(fits, instance.values, 0)
    budget_units = _by_budget(instance, "units", length) if len(instance.budgets) > 1 else None
    return Items(
        value=padded(values, length),
        weight=padded(weights, length),
        density=padded(densities(values, weights), length),
        units=padded(instance.uncut_units, length, capacity + 1),
        value_code=np.zeros((*values.shape[:-1], length), np.int32),
        density_code=np.zeros((*values.shape[:-1], length), np.int32),
        features={n: padded(instance.features[n], length) for n in program.structure.features},
        budget_units=budget_units,
        element=None if program.matroid is None else instance.matroid.elements,
        is_eligible=padded(fits, length) if program.fractional else None,
        actual=_actual_of(instance, length) if program.has_actual_weights else None,
    )


def _actual_of(instance: Any, length: int) -> Actual:
    actual = instance.on_actual_weights()
    return Actual(
        units=padded(actual.weight_units, length),
        budget_units=_by_budget(actual, "units", length),
        weights=_by_budget(actual, "weights", length),
        estimates=_by_budget(instance, "weights", length),
    )


def _by_budget(instance: Any, field: str, length: int) -> np.ndarray:
    return np.stack([padded(getattr(each, field), length) for each in instance.budgets], axis=-1)


def ranked_items_of(instance: Instance, program: Program) -> Items:
    """With the codes of their keys, in which the earlier row wins a tie."""
    fits = instance.weight_units <= instance.capacity_units
    return items_of(instance, program)._replace(
        value_code=codes(instance.value_order[fits[instance.value_order]], program.max_n),
        density_code=codes(instance.density_order, program.max_n),
    )


def codes(rows_from_best: np.ndarray, length: int) -> np.ndarray:
    """The codes of `Key`; 0 for rows that are not listed."""
    table = np.zeros(length, np.int32)
    table[rows_from_best] = 2 * np.arange(len(rows_from_best), 0, -1)
    return table


def padded(array: np.ndarray, length: int, filler: Any = 0) -> np.ndarray:
    """Along its last axis."""
    if array.shape[-1] == length:
        return array
    tail = np.full((*array.shape[:-1], length - array.shape[-1]), filler, array.dtype)
    return np.concatenate([array, tail], axis=-1)


def stack(trees: Sequence[Tree]) -> Tree:
    """Many trees of arrays as one, with a new first axis. A lone array is not copied."""
    if len(trees) == 1:
        return jax.tree.map(lambda leaf: np.asarray(leaf)[None], trees[0])
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)
