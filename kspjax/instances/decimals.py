"""Numbers as they were typed: a float 0.1 means one tenth, and becomes a scaled integer."""

from decimal import Decimal, InvalidOperation
from fractions import Fraction

import numpy as np

from kspjax.errors import InputError
from kspjax.support.input_types import Number, Numbers

MAX_UNITS = 2**62
_MAX_EXPONENT = 100
Ratio = tuple[int, int]


def as_typed(number: Number, what: str) -> Fraction:
    """The exact value of one finite, non-negative number."""
    return Fraction(*as_ratio(number, what))


def as_ratio(number: Number, what: str) -> Ratio:
    """The same in lowest terms, which is several times quicker to make than a `Fraction`."""
    try:
        typed = number if isinstance(number, Decimal) else Decimal(str(number))
    except InvalidOperation:
        raise InputError(f"{what} is not a number: {number!r}") from None
    if not typed.is_finite():
        raise InputError(f"{what} is not a finite number: {number}")
    if typed < 0:
        raise InputError(f"{what} is negative: {number}")
    if typed and abs(typed.adjusted()) > _MAX_EXPONENT:
        raise InputError(f"{what} is outside 1e-{_MAX_EXPONENT} to 1e{_MAX_EXPONENT}: {number}")
    return typed.as_integer_ratio()


def decimal_scale(denominator: int) -> int:
    """The smallest power of ten that a decimal's denominator divides."""
    scale = 1
    while scale % denominator:
        scale *= 10
    return scale


def scaled_integers(numbers: Numbers, what: str) -> tuple[np.ndarray, int]:
    """Integers and a power of ten with `numbers == integers / scale` exactly.

    The integers are int64 where they fit, and Python ints in an object array where not.
    """
    array = np.asarray(numbers, dtype=None if hasattr(numbers, "dtype") else object)
    if array.ndim != 1:
        raise InputError(f"the {what}s must be a flat list of numbers, not of shape {array.shape}")
    if (quick := _scale_short_numbers(array)) is not None:
        return quick
    ratios = [as_ratio(x, f"the {what} of item {row}") for row, x in enumerate(array, 1)]
    scale = max(map(decimal_scale, {bottom for _, bottom in ratios}), default=1)
    return narrowed([top * (scale // bottom) for top, bottom in ratios]), scale


def _scale_short_numbers(array: np.ndarray) -> tuple[np.ndarray, int] | None:
    """Vectorised for the usual case. Up to 15 digits, a float has one decimal spelling."""
    if not (array.dtype.kind in "iu" or array.dtype == np.float64):
        return None
    if not np.all((array >= 0) & (array < 1e15)):
        return None
    for scale in (10**digits for digits in range(16)):
        integers = np.rint(array * float(scale))
        if np.all(integers < 1e15) and np.array_equal(integers / scale, array):
            return integers.astype(np.int64), scale
    return None


def finest_scale(capacity: Fraction) -> int:
    """The largest power of ten in which the capacity can be counted in an int64."""
    if capacity >= MAX_UNITS - 1:
        raise InputError(f"the capacity {float(capacity):g} is above the limit of 4.6e18")
    return 10 ** (len(str((MAX_UNITS - 2) // (capacity or 1))) - 1)


def how_many_fit(weight_units: int, capacity_units: int, n: int) -> int:
    """Of n items of one weight."""
    return min(capacity_units // weight_units, n) if weight_units else n


def narrowed(integers: Numbers) -> np.ndarray:
    """An int64 array if every integer is below `MAX_UNITS`, else an object array."""
    array = np.asarray(integers, dtype=object)
    return array.astype(np.int64) if array.max(initial=0) < MAX_UNITS else array


def as_floats(integers: np.ndarray, scale: int) -> np.ndarray:
    """`integers / scale`, correctly rounded."""
    if integers.max(initial=0) < 2**53 and scale <= 10**22:
        return integers.astype(np.float64) / float(scale)
    return (integers.astype(object) / scale).astype(np.float64)


def as_text(integer: int, scale: int) -> str:
    """`integer / scale` with every digit and no exponent."""
    whole, rest = divmod(int(integer), scale)
    return f"{whole}.{rest:0{len(str(scale)) - 1}d}".rstrip("0") if rest else str(whole)
