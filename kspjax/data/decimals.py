"""Numbers as they were typed: a float 0.1 means one tenth, and becomes a scaled integer.

No decimal spells 1/11, so the float that Python computes for so simple a fraction means it too.
"""

import math
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from fractions import Fraction

import numpy as np

from kspjax.errors import InputError
from kspjax.support.input_types import Number, Numbers

MAX_UNITS = 2**62
_MAX_EXPONENT = 100
_LONG = 10**11  # as a whole number, a decimal this long may be a rounded fraction
_SIMPLE = 10**9  # top times bottom. One random float in ten million is such a fraction
_MAX_COMMON_DENOMINATOR = 10**80  # with which every integer still has a float
Ratio = tuple[int, int]


def as_typed(number: Number, what: str) -> Fraction:
    """The exact value of one finite, non-negative number, which may be a fraction or its text."""
    return Fraction(*as_ratio(number, what))


def as_ratio(number: Number, what: str) -> Ratio:
    """The same in lowest terms, which is several times quicker to make than a `Fraction`."""
    ratio = as_literal(number, what)
    return _unrounded(ratio) or ratio


def as_literal(number: Number, what: str) -> Ratio:
    """The same, but a float counts digit for digit."""
    try:
        typed = number if isinstance(number, Decimal) else Decimal(str(number))
    except InvalidOperation:
        return _fraction(number, what)
    if not typed.is_finite():
        raise InputError(f"{what} is not a finite number: {number}")
    if typed < 0:
        raise InputError(f"{what} is negative: {number}")
    if typed and abs(typed.adjusted()) > _MAX_EXPONENT:
        raise _out_of_range(number, what)
    return typed.as_integer_ratio()


def _fraction(number: Number, what: str) -> Ratio:
    try:
        top, bottom = map(int, str(number).split("/"))
        exact = Fraction(top, bottom)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{what} is not a number: {number!r}") from None
    if exact < 0:
        raise InputError(f"{what} is negative: {number}")
    if exact and max(exact, 1 / exact) > 10**_MAX_EXPONENT:
        raise _out_of_range(number, what)
    return exact.as_integer_ratio()


def _out_of_range(number: Number, what: str) -> InputError:
    return InputError(f"{what} is outside 1e-{_MAX_EXPONENT} to 1e{_MAX_EXPONENT}: {number}")


def _unrounded(ratio: Ratio) -> Ratio | None:
    """The simple fraction whose float prints as this decimal. None for any other long decimal."""
    top, bottom = ratio
    if top * bottom <= _LONG or beyond_decimals(bottom) > 1:
        return ratio
    if bottom == 1 or top * decimal_scale(bottom) < _LONG * bottom:
        return ratio
    # The convergents of the continued fraction, each closer than the one before.
    rounded, earlier, latest = top / bottom, (0, 1), (1, 0)
    while bottom and latest[0] * latest[1] <= _SIMPLE:
        if latest[1] and latest[0] / latest[1] == rounded:
            return latest if Decimal(repr(rounded)).as_integer_ratio() == ratio else None
        (whole, bottom), top = divmod(top, bottom), bottom
        earlier, latest = latest, (whole * latest[0] + earlier[0], whole * latest[1] + earlier[1])
    return None


def beyond_decimals(denominator: int) -> int:
    """What is left of it without its twos and fives, which is 1 for a decimal's."""
    return denominator // math.gcd(denominator, 10 ** denominator.bit_length())


def decimal_scale(denominator: int) -> int:
    """The smallest multiple that is a power of ten, times what no power of ten holds."""
    scale = beyond_decimals(denominator)
    while scale % denominator:
        scale *= 10
    return scale


def scaled_integers(numbers: Numbers, what: str) -> tuple[np.ndarray, int]:
    """Integers and a scale with `numbers == integers / scale` exactly.

    The integers are int64 where they fit, and Python ints in an object array where not. Floats
    stand for fractions only if all the long ones do, since the others may be computed from them.
    """
    array = np.asarray(numbers, dtype=None if hasattr(numbers, "dtype") else object)
    if array.ndim != 1:
        raise InputError(f"the {what}s must be a flat list of numbers, not of shape {array.shape}")
    if (quick := _scale_short_numbers(array)) is not None:
        integers, scale = quick
        long = integers[integers >= _LONG][:64].tolist() if scale > 1 else []
        if not (long and _all_unrounded([Fraction(x, scale).as_integer_ratio() for x in long])):
            return quick
    ratios = [as_literal(x, f"the {what} of item {row}") for row, x in enumerate(array, 1)]
    ratios = _all_unrounded(ratios) or ratios
    common = _common_scale((bottom for _, bottom in ratios), _MAX_COMMON_DENOMINATOR)
    if common is None:
        raise InputError(
            f"the {what}s are fractions whose common denominator is above "
            f"{_MAX_COMMON_DENOMINATOR:.0e}; give them as floats"
        )
    return narrowed([top * (common // bottom) for top, bottom in ratios]), common


def _all_unrounded(ratios: list[Ratio]) -> list[Ratio] | None:
    if all(top * bottom <= _LONG for top, bottom in ratios):
        return ratios
    meant: dict[Ratio, Ratio] = {}
    for ratio in ratios:
        if ratio not in meant:
            if (fraction := _unrounded(ratio)) is None:
                return None
            meant[ratio] = fraction
    if not _common_scale((bottom for _, bottom in meant.values()), _SIMPLE):
        return None
    return [meant[ratio] for ratio in ratios]


def _common_scale(denominators: Iterable[int], most: int) -> int | None:
    """None if more than `most` of it would lie beyond decimals."""
    common = 1
    for denominator in set(denominators):
        common = math.lcm(common, denominator)
        if beyond_decimals(common) > most:
            return None
    return decimal_scale(common)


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


def finest_scale(capacity: Fraction, factor: int = 1) -> int:
    """The largest power of ten, times `factor`, in which an int64 can count the capacity."""
    if capacity >= MAX_UNITS - 1:
        raise InputError(f"the capacity {float(capacity):g} is above the limit of 4.6e18")
    return factor * 10 ** (len(str((MAX_UNITS - 2) // ((capacity or 1) * factor))) - 1)


def how_many_fit(weight_units: int, capacity_units: int, n: int) -> int:
    """Of n items of one weight."""
    return min(capacity_units // weight_units, n) if weight_units else n


def narrowed(integers: Numbers) -> np.ndarray:
    """An int64 array if every integer is below `MAX_UNITS`, else an object array."""
    array = np.asarray(integers, dtype=object)
    return array.astype(np.int64) if array.max(initial=0) < MAX_UNITS else array


def as_floats(integers: np.ndarray, scale: int) -> np.ndarray:
    """`integers / scale`, correctly rounded."""
    if integers.max(initial=0) < 2**53 and scale <= 10**22 and float(scale) == scale:
        return integers.astype(np.float64) / float(scale)
    return (integers.astype(object) / scale).astype(np.float64)


def as_text(integer: int, scale: int) -> str:
    """`integer / scale` without an exponent: a decimal if one means it, or else a fraction."""
    exact = Fraction(int(integer), scale)
    if beyond_decimals(exact.denominator) > 1:
        rounded = Decimal(repr(float(exact)))
        is_meant = _unrounded(rounded.as_integer_ratio()) == exact.as_integer_ratio()
        return f"{rounded:f}" if is_meant else str(exact)
    scale = decimal_scale(exact.denominator)
    whole, rest = divmod(int(exact * scale), scale)
    return f"{whole}.{rest:0{len(str(scale)) - 1}d}" if rest else str(whole)
