"""`exp` and its relatives as plain arithmetic, which runs in lanes as a call of C does not.

Each is computed in float64, where it is off by at most a few units in the last place.
"""

import math

import numpy as np

from kspjax.engine.native.generator.builder import INT64, Builder, Value, constant

_FLOAT64 = np.dtype(np.float64)
# ln 2 in two parts. The first ends in zero bits, so that its whole multiples are exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_TERMS = 13  # of the Taylor series, whose next is below 1e-17 within half of ln 2
_LOWEST, _HIGHEST = -746, 710  # beyond these, exp is 0 and infinite


def _number(x: float) -> Value:
    return constant(x, _FLOAT64)


def _widened(b: Builder, x: Value) -> Value:
    return x if x.dtype == _FLOAT64 else b.cast("fpext", x, _FLOAT64)


def _as_type_of(b: Builder, like: Value, x: Value) -> Value:
    return x if like.dtype == _FLOAT64 else b.cast("fptrunc", x, like.dtype)


def _reduced(b: Builder, x: Value, highest: float) -> tuple[Value, Value]:
    """k and p with exp(x) = 2**k (1 + p). For NaN, p is NaN and k is some small number."""
    is_low, is_high = b.compare("lt", x, _number(_LOWEST)), b.compare("gt", x, _number(highest))
    x = b.select(is_low, _number(_LOWEST), b.select(is_high, _number(highest), x))
    k = b.intrinsic("roundeven", b.binary("fmul", x, _number(1 / math.log(2))))
    for part in _LN2_HIGH, _LN2_LOW:
        x = b.binary("fsub", x, b.binary("fmul", k, _number(part)))
    series = _number(1 / math.factorial(_TERMS))
    for term in range(_TERMS - 1, 1, -1):
        series = b.binary("fadd", b.binary("fmul", series, x), _number(1 / math.factorial(term)))
    p = b.binary("fadd", x, b.binary("fmul", b.binary("fmul", x, x), series))
    k = b.select(b.compare("eq", k, k), k, _number(0))
    return b.cast("sext", b.cast("fptosi", k, np.dtype(np.int32)), INT64), p


def _power_of_two(b: Builder, k: Value) -> Value:
    biased = b.binary("add", k, constant(1023, INT64))
    return b.cast("bitcast", b.binary("shl", biased, constant(52, INT64)), _FLOAT64)


def exp(b: Builder, x: Value) -> Value:
    k, p = _reduced(b, _widened(b, x), _HIGHEST)
    result, half = b.binary("fadd", _number(1), p), b.binary("ashr", k, constant(1, INT64))
    for part in half, b.binary("sub", k, half):  # 2**k alone may be too large or too small
        result = b.binary("fmul", result, _power_of_two(b, part))
    return _as_type_of(b, x, result)


def tanh(b: Builder, x: Value) -> Value:
    """It is m / (m + 2) for m = exp(2 |x|) - 1, which is found without losing a small x."""
    wide = _widened(b, x)
    k, p = _reduced(b, b.binary("fmul", b.intrinsic("fabs", wide), _number(2)), highest=50)
    power = _power_of_two(b, k)
    m = b.binary("fadd", b.binary("fmul", power, p), b.binary("fsub", power, _number(1)))
    size = b.binary("fdiv", m, b.binary("fadd", m, _number(2)))
    return _as_type_of(b, x, b.intrinsic("copysign", size, wide))
