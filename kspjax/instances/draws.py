"""Many instances of one length as arrays, each with its items in their order of arrival."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from kspjax.data.instance import Instance
from kspjax.errors import InputError
from kspjax.instances.samplers import permutations

_MOST_UNITS = 1e15  # whole numbers up to here are exact as floats
_LARGEST = 1e100


class Draws:
    """Arrays go by draw, then by time. The names are those of `Instance`.

    Attributes:
        values: 0 for an item that is heavier than its capacity, and so ignored.
        capacity_units: by draw.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        values: np.ndarray,
        weights: np.ndarray,
        capacity: np.ndarray | Fraction,
        features: Mapping[str, np.ndarray],
    ) -> None:
        """`capacity` is one for each draw, or a part of each draw's total weight."""
        self.count, self.n = values.shape
        arrivals, self._rng = permutations(rng, values.shape), rng
        self.weights = np.take_along_axis(weights, arrivals, 1)
        self.features = {name: np.take_along_axis(f, arrivals, 1) for name, f in features.items()}
        units, self.capacity_units, self.weight_scale = _in_units(self.weights, capacity)
        self.weight_units = np.minimum(units, self.capacity_units[:, None] + 1)
        self.fits = self.weight_units <= self.capacity_units[:, None]
        self.values = np.where(self.fits, np.take_along_axis(values, arrivals, 1), 0)

    @cached_property
    def k(self) -> int | None:
        """How many items fit, if each draw has equal weights and all have room for as many."""
        if np.any(self.weights != self.weights[:, :1]):
            return None
        units = self.weight_units[:, 0]
        picks = np.where(units > 0, self.capacity_units // units.clip(1), self.n).clip(max=self.n)
        return int(picks[0]) if np.all(picks == picks[0]) else None

    @cached_property
    def densities(self) -> np.ndarray:
        return _quotients(self.values, self.weights)

    @cached_property
    def value_order(self) -> np.ndarray:
        """Times from the most valuable item down. Ignored items come last."""
        return self._falling(self.values)

    @cached_property
    def density_order(self) -> np.ndarray:
        # In whole numbers 0.3 / 0.1 equals 3 / 1, as it should.
        scale = _decimal_scale(self.values, _MOST_UNITS / max(self.values.max(), 1))
        values = self.values if scale is None else np.rint(self.values * scale)
        return self._falling(_quotients(values, self.weight_units))

    @cached_property
    def _priorities(self) -> np.ndarray:
        """Ties fall at random, whatever the order of arrival, and alike for both keys."""
        return permutations(self._rng, self.values.shape)

    def _falling(self, numbers: np.ndarray) -> np.ndarray:
        listed = np.take_along_axis(np.where(self.fits, -numbers, 1), self._priorities, 1)
        return np.take_along_axis(self._priorities, listed.argsort(axis=1, kind="stable"), 1)

    def instance(self, index: int, name: str = "instance") -> Instance:
        capacity = self.capacity_units[index] / self.weight_scale
        features = {name: column[index] for name, column in self.features.items()}
        numbers = self.values[index], self.weights[index], capacity
        return Instance(*numbers, name=name, features=features)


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
    weights: np.ndarray, capacity: np.ndarray | Fraction
) -> tuple[np.ndarray, np.ndarray, float]:
    """Short decimals count as typed. Others count to 15 digits, so that what fits still does."""
    limits = weights.sum(axis=1) if isinstance(capacity, Fraction) else capacity
    finest = 10.0 ** np.floor(np.log10(_MOST_UNITS / (limits.max() or 1)))
    weights = np.minimum(weights, 2 * np.ceil(limits.max()) + 1)  # too heavy either way
    typed = weights if isinstance(capacity, Fraction) else np.append(weights, capacity)
    scale = _decimal_scale(typed, finest)
    down, up = (np.floor, np.ceil) if scale is None else (np.rint, np.rint)
    scale = scale or finest
    units = down(weights * scale).clip(weights > 0, 2 * _MOST_UNITS).astype(np.int64)
    if isinstance(capacity, Fraction):
        totals = units.sum(axis=1).astype(object)
        return units, (totals * capacity.numerator // capacity.denominator).astype(np.int64), scale
    return units, up(capacity * scale).astype(np.int64), scale
