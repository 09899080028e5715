"""Ranges of value, weight and density, to which the adversary's items are confined."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np

from kspjax.errors import InputError

Ends: TypeAlias = Sequence[float] | None  # the low and the high one
WEIGHT_STEPS = 10**9  # in the capacity
_DIGITS = 13  # of the top value
_NOISE = 1e-15  # of a product of floats
_ANY = 0.0, math.inf
_LARGEST = 1e15


class Bounds(NamedTuple):
    """The capacity is 1. With several budgets, an item's weight is its largest."""

    value: tuple[float, float]
    weight: tuple[float, float]
    density: tuple[float, float]

    @classmethod
    def checked(cls, value: Ends, weight: Ends, density: Ends) -> "Bounds | None":
        """None if there are none."""
        given = {"value_range": value, "weight_range": weight, "density_range": density}
        if all(ends is None for ends in given.values()):
            return None
        bounds = cls(*(_checked_ends(name, ends) for name, ends in given.items()))
        if 1 < bounds.weight[1] < math.inf or bounds.weight[0] > 1:
            raise InputError(f"weight_range holds parts of the capacity, up to 1, unlike {weight}")
        lightest, heaviest = bounds._weight_steps()
        if lightest > heaviest:
            raise InputError(
                "no item has a value, a weight and a density within these ranges; a density is the "
                "value over the weight, and a weight is a multiple of 1e-9 up to 1, so give one "
                "such as 1/3 a little room"
            )
        return bounds

    def check_for_equal_weights(self, rule: str) -> None:
        if (self.weight, self.density) != (_ANY, _ANY):
            raise InputError(f"{rule} faces equal weights, so of the ranges it takes value_range")

    def confined(self, values: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From relative values, and weights in steps, to items within the ranges.

        The values keep their proportions as far as they can: they are scaled up to the first high
        end that one of them meets, and then those below a low end are raised to it.
        """
        steps = steps.clip(*self._weight_steps())
        lows = np.maximum(self.value[0], self.density[0] * steps / WEIGHT_STEPS)
        highs = np.minimum(self.value[1], self.density[1] * steps / WEIGHT_STEPS)
        relative, counts = values / max(values.max(), 1), values > 0
        scale = (highs[counts] / relative[counts]).min(initial=math.inf)
        if math.isinf(scale):
            scale = (lows[counts] / relative[counts]).max(initial=0) or 1
        scaled = np.clip(scale * relative, lows, highs)
        digits = _DIGITS - math.ceil(math.log10(scaled.max() or 1))
        ends = (
            np.ceil(lows * 10.0**digits * (1 - _NOISE)),
            np.floor(highs * 10.0**digits * (1 + _NOISE)),
        )
        whole = np.clip(np.rint(scaled * 10.0**digits), *ends)
        return (whole / 10.0**digits if digits > 0 else whole * 10.0**-digits), steps

    def _weight_steps(self) -> tuple[int, int]:
        """The least and the most at which some value is allowed."""
        low = max(self.weight[0], self.value[0] / self.density[1])
        high = min(self.weight[1], self.value[1] / self.density[0] if self.density[0] else 1, 1)
        lightest = max(math.ceil(low * WEIGHT_STEPS * (1 - _NOISE)), 1)
        return lightest, math.floor(high * WEIGHT_STEPS * (1 + _NOISE))


def _checked_ends(name: str, given: Ends) -> tuple[float, float]:
    if given is None:
        return _ANY
    is_pair = isinstance(given, list | tuple | np.ndarray) and np.shape(given) == (2,)
    if not (is_pair and all(isinstance(end, Real) and not isinstance(end, bool) for end in given)):
        raise InputError(f"{name} takes two numbers, the low and the high end, not {given!r}")
    low, high = map(float, given)
    if not (0 <= low <= high and high > 0 and low < math.inf):
        raise InputError(f"{name} needs 0 <= low <= high, and a high end above 0, unlike {given}")
    if any(0 < end < 1 / _LARGEST or _LARGEST < end < math.inf for end in (low, high)):
        raise InputError(f"an end of {name} is 0, inf, or from {1 / _LARGEST:g} to {_LARGEST:g}")
    return low, high
