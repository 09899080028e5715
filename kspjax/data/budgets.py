"""One budget's weights and capacity in exact integers, and the reduction of several to one."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from kspjax.data import decimals
from kspjax.data.parts import fine_scale, within_capacity
from kspjax.errors import InputError
from kspjax.support.input_types import Amount, Numbers
from kspjax.support.limits import MAX_BUDGETS, whole_number

# The units of a capacity of 1, which most simple fractions divide.
WHOLE = 2**10 * 3**5 * 5**6 * 7 * 11 * 13 * 17 * 19 * 23 * 29
_ROUNDING = 1e-14  # of a number with a spreadsheet's 15 digits


class Uncut(NamedTuple):
    """The whole weights of fractional items, however far they exceed the capacity."""

    units: np.ndarray  # whole numbers as floats, on the budget's scale
    typed: np.ndarray  # exact integers, `typed_scale` to 1
    typed_scale: int


class Budget(NamedTuple):
    """One capacity and each item's weight against it, as found in `Instance.budgets`.

    Each amount is held twice: as a float in the input's units, and as an exact integer, which is
    the amount times `scale`. Whether items fit is decided on the integers, called units.

    Attributes:
        name: what results call the budget, such as "weight" or "cpu".
        weights: each item's weight as a float, of shape (n,).
        capacity: the most weight that may be taken, as a float.
        units: each item's weight in units, as int64 of shape (n,). A weight above the capacity is
            stored as `capacity_units + 1`, or as `capacity_units` if the items are fractional.
        capacity_units: the capacity in units.
        scale: how many units make a weight of 1.
        has_equal_weights: whether all items weigh the same. It is False for fractional items.
        notes: remarks on the counting, such as that weights had to be rounded up.
        stated: the capacity as an exact fraction, before any rounding.
        uncut: the whole weights of fractional items, however far they exceed the capacity. It is
            None for whole items.
        actual_weights: what each item is charged if `weights` are estimates, and otherwise None.
        actual_units: the actual weights, counted in the same way as `units`, or None.
    """

    name: str
    weights: np.ndarray
    capacity: float
    units: np.ndarray
    capacity_units: int
    scale: int
    has_equal_weights: bool
    notes: tuple[str, ...] = ()
    stated: Fraction | None = None
    uncut: Uncut | None = None
    actual_weights: np.ndarray | None = None
    actual_units: np.ndarray | None = None

    @classmethod
    def of(
        cls, weights: Numbers, capacity: Amount, name: str = "weight", actual: Numbers = None
    ) -> "Budget":
        """Count weights and a capacity in exact units. `Instance` makes its budgets this way.

        Args:
            weights: one number for each item.
            capacity: a number, or a part of the total weight such as "12.5%" or "1/8".
            name: what results and error messages call the budget.
            actual: each item's actual weight, if `weights` are estimates.

        Returns:
            The budget, for whole items.
        """
        typed, typed_scale = decimals.scaled_integers(weights, name)
        charged, charged_scale = None, 1
        if actual is not None:
            charged, charged_scale = decimals.scaled_integers(actual, f"actual {name}")
        common = math.lcm(typed_scale, charged_scale)
        exact = stated = _capacity(capacity, typed, typed_scale, common)
        # To round down to the last digit of known weights changes no packing.
        if _is_a_part(capacity) and charged is None:
            exact = Fraction(int(stated * typed_scale), typed_scale)
        scale = _scale(common, exact)
        whole, is_equal = int(exact * scale), bool(np.all(typed == typed[0]))
        floats, units = _counted(typed, typed_scale, scale, whole)
        budget = cls(name, floats, float(exact), units, whole, scale, is_equal, stated=stated)
        if charged is not None:
            floats, units = _counted(charged, charged_scale, scale, whole)
            budget = budget._replace(actual_weights=floats, actual_units=units)
        notes = _near_misses(budget.on_actual_weights())
        if scale % common:
            notes += (f"{name}s were rounded up to multiples of {1 / scale:g}",)
        return budget._replace(notes=notes)

    def on_actual_weights(self) -> "Budget":
        """Put the actual weights in place of the estimates.

        Returns:
            A copy, or the budget itself if it has no actual weights.
        """
        weights, units = self.actual_weights, self.actual_units
        if weights is None or units is None:
            return self
        return self._replace(
            weights=weights,
            units=units,
            has_equal_weights=bool(np.all((weights == weights[:1]) & (units == units[:1]))),
            actual_weights=None,
            actual_units=None,
        )

    def in_parts(self) -> "Budget":
        """Count the budget again for fractional items.

        Returns:
            A copy whose units are fine enough to count a part of a weight, and which has `uncut`.
        """
        typed, typed_scale = decimals.scaled_integers(self.weights, self.name)
        stated = self.stated or decimals.as_typed(self.capacity, "the capacity")
        scale = fine_scale(stated)
        whole, units = int(stated * scale), -(-typed.astype(object) * scale // typed_scale)
        return self._replace(
            capacity=float(stated),
            units=within_capacity(units, whole),
            capacity_units=whole,
            scale=scale,
            has_equal_weights=False,  # no whole number of picks describes the problem
            notes=(),
            stated=stated,
            uncut=Uncut(units.astype(float), typed, typed_scale),
        )

    def rows(self, rows: np.ndarray) -> "Budget":
        """Keep some of the items.

        Args:
            rows: an integer array of the rows to keep, in their new order.

        Returns:
            A budget of those items, with the same capacity and scale.
        """
        uncut = self.uncut
        if uncut is not None:
            uncut = uncut._replace(units=uncut.units[rows], typed=uncut.typed[rows])
        return self._replace(
            weights=self.weights[rows],
            units=self.units[rows],
            uncut=uncut,
            actual_weights=None if self.actual_weights is None else self.actual_weights[rows],
            actual_units=None if self.actual_units is None else self.actual_units[rows],
        )


def _counted(
    typed: np.ndarray, typed_scale: int, scale: int, capacity_units: int
) -> tuple[np.ndarray, np.ndarray]:
    """Weights as floats, and in a budget's units."""
    units = typed if scale == typed_scale else -(-typed.astype(object) * scale // typed_scale)
    units = np.minimum(units, capacity_units + 1).astype(np.int64)
    return decimals.as_floats(typed, typed_scale), units


def _scale(of_weights: int, capacity: Fraction) -> int:
    """The scale that counts the weights and the capacity exactly, or else the finest that fits."""
    exact = decimals.decimal_scale(math.lcm(of_weights, capacity.denominator))
    if exact * capacity < decimals.MAX_UNITS - 1:
        return exact
    factor = decimals.beyond_decimals(of_weights)
    fits = factor * capacity < decimals.MAX_UNITS - 2
    return decimals.finest_scale(capacity, factor if fits else 1)


def _near_misses(budget: Budget) -> tuple[str, ...]:
    """A note where equal weights would fill the capacity, but for their last digits."""
    if budget.scale == 1 or budget.capacity_units * _ROUNDING < 1:
        return ()
    rows = np.flatnonzero(budget.units > 0)
    room_for = budget.capacity_units // budget.units[rows]
    is_near = (room_for + 1) * budget.weights[rows] < budget.capacity * (1 + _ROUNDING)
    weights, first, counts = np.unique(
        budget.weights[rows[is_near]], return_index=True, return_counts=True
    )
    return tuple(
        f"a {budget.name} of {weight} fits the capacity {fitting:,} times, and only its last "
        f"digits rule out {fitting + 1:,}; give a fractions.Fraction or whole numbers"
        for weight, fitting, count in zip(weights, room_for[is_near][first], counts, strict=True)
        if count > fitting
    )[:1]


def is_list(given: object) -> bool:
    return not isinstance(given, str | bytes) and hasattr(given, "__len__") and np.ndim(given) > 0  # type: ignore[arg-type]


def budgets_of(
    weights: Numbers, capacity: Amount, names: Sequence[str] | None, actual_weights: Numbers = None
) -> list[Budget]:
    """From n weights and a capacity, or from n rows of m weights and m capacities."""
    capacities = list(capacity) if is_list(capacity) else [capacity]
    count = whole_number("the number of budgets", len(capacities), 1, MAX_BUDGETS)
    columns = _columns(weights, count, "weight")
    actual: Sequence[Numbers] = [None] * count
    if actual_weights is not None:
        actual = _columns(actual_weights, count, "actual weight")
    if names is None:
        names = ["weight"] if count == 1 else [f"weight {j + 1}" for j in range(count)]
    if len(set(names)) != count or len(names) != count:
        raise InputError(f"{count} budgets need {count} different names, not {list(names)}")
    return list(map(Budget.of, columns, capacities, names, actual))


def _columns(weights: Numbers, count: int, what: str) -> list[np.ndarray]:
    table = np.asarray(weights, dtype=None if hasattr(weights, "dtype") else object)
    if table.ndim == 1 and is_list(table[0]):
        row = next(i for i, each in enumerate(table) if not is_list(each) or len(each) != count)
        raise InputError(f"item {row + 1} does not have {count} {what}s, one for each capacity")
    columns = list(table.T) if table.ndim == 2 else [table]
    if len(columns) != count:
        raise InputError(
            f"each item has {len(columns)} {what}(s), but there are {count} capacities"
        )
    return columns


def _is_a_part(capacity: Amount) -> bool:
    return isinstance(capacity, str) and ("%" in capacity or "/" in capacity)


def _capacity(capacity: Amount, units: np.ndarray, scale: int, common: int) -> Fraction:
    """A part is one of the total of `units`. The scale `common` counts any actual weights too."""
    if not _is_a_part(capacity):
        # Where the weights' floats count digit for digit, so must a capacity equal to one of them.
        read = decimals.as_ratio if decimals.beyond_decimals(common) > 1 else decimals.as_literal
        return Fraction(*read(capacity, "the capacity"))
    text = capacity.strip()
    try:
        part = Fraction(text[:-1].strip()) / 100 if text.endswith("%") else Fraction(text)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"the capacity {capacity!r} is not a number, 12.5% or 1/8") from None
    if not 0 <= part <= 1:
        raise InputError(f"the capacity {capacity} is not between 0 and 100% of the total weight")
    return part * Fraction(sum(units.tolist()), scale)


def part_of_whole(units: Any, capacity_units: int) -> Any:
    """A weight as a part of its capacity, rounded down so that an exact fit stays one."""
    return np.where(units > capacity_units, WHOLE + 1, units * WHOLE // max(capacity_units, 1))


def reduced(budgets: Sequence[Budget]) -> Budget:
    """Each item's largest part of any capacity, against a capacity of 1.

    What fits that fits every budget, and an optimum splits into m packings that fit it.
    """
    parts = np.array([each.units / max(each.capacity_units, 0.5) for each in budgets])
    largest, units = parts.max(axis=0), np.zeros(parts.shape[1], np.int64)
    for budget, own in zip(budgets, parts, strict=True):
        # Floats find the few rows that matter.
        rows = np.flatnonzero((own > 0) & (own >= largest * (1 - 1e-12)))
        exact = part_of_whole(budget.units[rows].astype(object), budget.capacity_units)
        units[rows] = np.maximum(units[rows], exact.astype(np.int64))
    is_equal = all(each.has_equal_weights for each in budgets)
    return Budget("weight", units / WHOLE, 1.0, units, WHOLE, WHOLE, is_equal)
