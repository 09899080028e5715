"""The ranges that an algorithm declares for its tunable parameters."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from kspjax.errors import InputError
from kspjax.support.limits import whole_number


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
    """A number from `low` to `high`, or a list of them. Text such as "1/3" is read as well."""

    low: float = 0.0
    high: float = 1.0

    def __post_init__(self) -> None:
        if not -math.inf < self.low < self.high:
            raise InputError(f"a range needs a finite low below its high, unlike {self}")

    def checked(self, name: str, given: Any) -> float | tuple[float, ...]:
        if np.ndim(given) > 0:
            return tuple(self._one(name, entry) for entry in given)
        return self._one(name, given)

    def _one(self, name: str, given: Any) -> float:
        try:
            number = float(Fraction(given)) if isinstance(given, str) else as_meant(given)
        except (TypeError, ValueError, ZeroDivisionError):
            raise InputError(f"{name} must be a number, not {given!r}") from None
        if not (self.low <= number <= self.high and math.isfinite(number)):
            raise InputError(f"{name} must lie in [{self.low:g}, {self.high:g}], not {given}")
        return number


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, where "k" stands for the instance's k."""

    low: int
    high: int | Literal["k"]

    def checked(self, name: str, given: Any) -> int:
        return whole_number(name, given, self.low, None if self.high == "k" else self.high)


@dataclass(frozen=True)
class Simplex:
    """A list of probabilities that sum to 1."""

    def checked(self, name: str, given: Any) -> tuple[float, ...]:
        entries = Real().checked(name, given)
        if not isinstance(entries, tuple) or abs(sum(entries) - 1) > 1e-6:
            raise InputError(f"{name} must be a list of probabilities that sum to 1, not {given}")
        return entries


Range = Real | Integer | Simplex
