"""Many instances of one length as arrays, each with its items in their order of arrival."""

import copy
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kspjax.data.budgets import WHOLE
from kspjax.data.instance import Instance
from kspjax.data.parts import within_capacity
from kspjax.errors import InputError
from kspjax.instances.samplers import permutations

_MOST_UNITS = 1e15  # whole numbers up to here are exact as floats
_LARGEST = 1e100


class DrawnBudget(NamedTuple):
    """Units are exact integers, `scale` to 1. A weight above the capacity is one unit above it."""

    weights: np.ndarray  # (draws, n)
    units: np.ndarray  # (draws, n)
    capacity_units: np.ndarray  # (draws,)
    scale: float
    uncut_units: np.ndarray | None = None  # of fractional items, whose `units` are cut to fit
    actual: "DrawnBudget | None" = None  # where `weights` are estimates; it has the same scale

    @classmethod
    def of(
        cls, weights: np.ndarray, capacity: np.ndarray | Fraction, actual: np.ndarray | None = None
    ) -> "DrawnBudget":
        n, both = weights.shape[1], weights if actual is None else np.hstack([weights, actual])
        units, whole, scale = _in_units(both, capacity, n)
        units = np.minimum(units, whole[:, None] + 1)
        charged = None if actual is None else cls(actual, units[:, n:], whole, scale)
        return cls(weights, units[:, :n], whole, scale, actual=charged)

    @classmethod
    def in_parts(cls, weights: np.ndarray, capacity: np.ndarray | Fraction) -> "DrawnBudget":
        """As `Budget.in_parts`, to the nearest unit."""
        limits = (
            weights.sum(axis=1) * float(capacity) if isinstance(capacity, Fraction) else capacity
        )
        scale = 10.0 ** np.floor(np.log10(_MOST_UNITS / 2 / (limits.max() or 1)))
        uncut, whole = np.rint(weights * scale).clip(weights > 0), np.rint(limits * scale)
        units = within_capacity(uncut, whole[:, None])
        return cls(weights, units, whole.astype(np.int64), scale, uncut)


class Draws:
    """Arrays go by draw, then by time. The names are those of `Instance`.

    Attributes:
        values: 0 for an item that is heavier than a capacity, and so ignored, unless it is
            fractional. An estimate decides that, and `on_actual_weights` has the value again.
        budgets: with several, `single_weights`, `weight_units`, `capacity_units`, `weight_scale`
            and `densities` are those of their reduction to one.
        capacity_units: by draw.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        values: np.ndarray,
        budgets: Sequence[tuple[np.ndarray, np.ndarray | Fraction]],
        features: Mapping[str, np.ndarray],
        fixed_order: bool = False,
        fractional: bool = False,
        actual_weights: Sequence[np.ndarray] = (),
    ) -> None:
        """A budget is its weights, and a capacity for each draw or a part of their total."""
        self.count, self.n = values.shape
        self._rng, self.fractional = rng, fractional
        arrivals = np.arange(self.n)[None] if fixed_order else permutations(rng, values.shape)

        def arriving(column: np.ndarray) -> np.ndarray:
            return np.take_along_axis(column, arrivals, 1)

        self.features = {name: arriving(column) for name, column in features.items()}
        actual: list[Any] = [*map(arriving, actual_weights)] or [None] * len(budgets)
        counted = [
            DrawnBudget.in_parts(arriving(weights), capacity)
            if fractional
            else DrawnBudget.of(arriving(weights), capacity, charged)
            for (weights, capacity), charged in zip(budgets, actual, strict=True)
        ]
        values, self._actual = arriving(values), None
        if actual_weights:
            twin = copy.copy(self)
            twin._set_items(values, [each.actual or each for each in counted])
            self._actual = twin
        self._set_items(values, counted)

    def _set_items(self, values: np.ndarray, budgets: Sequence[DrawnBudget]) -> None:
        self.budgets = tuple(budgets)
        single = self.budgets[0] if len(budgets) == 1 else _reduced(self.budgets)
        self.single_weights, self.weight_scale = single.weights, single.scale
        self.weight_units, self.capacity_units = single.units, single.capacity_units
        self.uncut_units = single.units if single.uncut_units is None else single.uncut_units
        self.fits = self.weight_units <= self.capacity_units[:, None]
        self.values = np.where(self.fits, values, 0)

    @property
    def has_actual_weights(self) -> bool:
        return self._actual is not None

    def on_actual_weights(self) -> "Draws":
        return self._actual or self

    @cached_property
    def weights(self) -> np.ndarray:
        """With several budgets, these are a last axis."""
        if len(self.budgets) == 1:
            return self.single_weights
        return np.stack([budget.weights for budget in self.budgets], axis=2)

    @cached_property
    def k(self) -> int | None:
        """How many items fit, if each draw has equal weights and all have room for as many."""
        if self.fractional or any(
            np.any(each.weights != each.weights[:, :1]) for each in self.budgets
        ):
            return None
        units = self.weight_units[:, 0]
        picks = np.where(units > 0, self.capacity_units // units.clip(1), self.n).clip(max=self.n)
        return int(picks[0]) if np.all(picks == picks[0]) else None

    @cached_property
    def value_scale(self) -> float | None:
        """The power of ten that makes all values whole, if they are short decimals."""
        return _decimal_scale(self.values, _MOST_UNITS / max(self.values.max(), 1))

    @cached_property
    def densities(self) -> np.ndarray:
        return _quotients(self.values, self.single_weights)

    @cached_property
    def value_order(self) -> np.ndarray:
        """Times from the most valuable item down. Ignored items come last."""
        return self._falling(self.values)

    @cached_property
    def density_order(self) -> np.ndarray:
        if self.value_scale is None:
            return self._falling(_quotients(self.values, self.uncut_units))
        # In whole numbers 0.3 / 0.1 equals 3 / 1, as it should.
        values = np.rint(self.values * self.value_scale)
        if len(self.budgets) == 1:
            return self._falling(_quotients(values, self.uncut_units))
        return self._by_long_division(values.astype(np.int64))

    @cached_property
    def _priorities(self) -> np.ndarray:
        """Ties fall at random, whatever the order of arrival, and alike for both keys."""
        return permutations(self._rng, self.values.shape)

    def _falling(self, numbers: np.ndarray) -> np.ndarray:
        listed = np.take_along_axis(np.where(self.fits, -numbers, 1), self._priorities, 1)
        return np.take_along_axis(self._priorities, listed.argsort(axis=1, kind="stable"), 1)

    def _by_long_division(self, values: np.ndarray) -> np.ndarray:
        """By rising weight for a value. The reduction's units have more digits than a float."""
        divisors = values.clip(1)
        wholes, rests = np.divmod(self.weight_units, divisors)
        last = np.where(self.fits, WHOLE + 1, WHOLE + 2)  # worthless items, then ignored ones
        keys = rests / divisors, np.where(values > 0, wholes, last)
        listed = [np.take_along_axis(key, self._priorities, 1) for key in keys]
        return np.take_along_axis(self._priorities, np.lexsort(listed), 1)

    def instance(self, index: int, name: str = "instance") -> Instance:
        capacities = [each.capacity_units[index] / each.scale for each in self.budgets]
        features = {name: column[index] for name, column in self.features.items()}
        actual = self.on_actual_weights()
        return Instance(
            np.maximum(self.values[index], actual.values[index]),
            self.weights[index],
            capacities,
            name=name,
            features=features,
            fractional=self.fractional,
            actual_weights=actual.weights[index] if self.has_actual_weights else None,
        )


def checked_numbers(what: str, given: Any, shape: tuple[int, ...], lowest: float = 0) -> np.ndarray:
    """What a sampler gave, as floats of the whole shape."""
    try:
        array = np.asarray(given)
        # Through text, a float32 counts as it prints.
        array = (array.astype(str) if array.dtype == np.float32 else array).astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers") from None
    if array.shape not in (shape, shape[1:], ()):
        raise InputError(f"{what} must have the shape {shape}, not {array.shape}")
    if not np.all(is_sound := (array >= lowest) & (array <= _LARGEST)):
        wrong = array[~is_sound].flat[0]
        raise InputError(f"{what} must lie from {lowest:g} to {_LARGEST:g}, unlike {wrong}")
    return np.broadcast_to(array, shape)


def _reduced(budgets: Sequence[DrawnBudget]) -> DrawnBudget:
    """As `data.budgets.reduced`, for each draw."""
    units = np.zeros_like(budgets[0].units)
    for budget in budgets:
        np.maximum(units, _parts_of_whole(budget), out=units)
    return DrawnBudget(units / WHOLE, units, np.full(len(units), WHOLE), float(WHOLE))


def _parts_of_whole(budget: DrawnBudget) -> np.ndarray:
    """units * WHOLE // capacity, exactly, although the product is beyond int64."""
    capacity = budget.capacity_units[:, None]
    divisor = capacity.clip(1)
    rough = (budget.units / divisor * WHOLE).astype(np.int64)
    # Both products wrap around, but their true difference is small, so it comes out right.
    rest = budget.units * WHOLE - rough * divisor
    return np.where(budget.units > capacity, WHOLE + 1, rough + rest // divisor)


def _quotients(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(values > 0, values / weights, 0.0)


def _decimal_scale(numbers: np.ndarray, most: float) -> float | None:
    """The least power of ten that makes them all whole, if there is one up to `most`."""
    for scale in (10.0**digits for digits in range(16) if 10.0**digits <= most):
        parts = numbers.flat[:64], numbers  # the first few usually settle it
        if all(np.array_equal(np.rint(part * scale) / scale, part) for part in parts):
            return scale
    return None


def _in_units(
    weights: np.ndarray, capacity: np.ndarray | Fraction, n: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """Short decimals count as typed. Others count to 15 digits, so that what fits still does.

    A part is one of the first n weights' total. Any others are the actual ones.
    """
    limits = weights[:, :n].sum(axis=1) if isinstance(capacity, Fraction) else capacity
    finest = 10.0 ** np.floor(np.log10(_MOST_UNITS / (limits.max() or 1)))
    weights = np.minimum(weights, 2 * np.ceil(limits.max()) + 1)  # too heavy either way
    typed = weights if isinstance(capacity, Fraction) else np.append(weights, capacity)
    scale = _decimal_scale(typed, finest)
    down, up = (np.floor, np.ceil) if scale is None else (np.rint, np.rint)
    scale = scale or finest
    units = down(weights * scale).clip(weights > 0, 2 * _MOST_UNITS).astype(np.int64)
    if isinstance(capacity, Fraction):
        if weights.shape[1] > n:  # or else the hidden weights' digits would show in the rounding
            most = int(finest / scale)
            finer = capacity.denominator if capacity.denominator <= most else most
            units, scale = units * finer, scale * finer
        totals = units[:, :n].sum(axis=1).astype(object)
        return units, (totals * capacity.numerator // capacity.denominator).astype(np.int64), scale
    return units, up(capacity * scale).astype(np.int64), scale
