"""The table of primitives that work on one number at a time.

LLVM leaves a division by 0, a long shift and a conversion out of range undefined. Here each has
the result that XLA gives it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from kspjax.engine.native.generator.builder import BOOL, Builder, Value, constant
from kspjax.engine.native.generator.exponential import exp, tanh

Operation = Callable[..., Value]  # of the builder, the operands, and the primitive's parameters


def _by_kind(**opcodes: str) -> Operation:
    """An instruction or an intrinsic for each of NumPy's kinds: b, i, u and f."""

    def operation(b: Builder, x: Value, y: Value) -> Value:
        opcode = opcodes[x.dtype.kind]
        return b.intrinsic(opcode[1:], x, y) if opcode[0] == "@" else b.binary(opcode, x, y)

    return operation


add = _by_kind(b="or", i="add", u="add", f="fadd")
subtract = _by_kind(i="sub", u="sub", f="fsub")
multiply = _by_kind(b="and", i="mul", u="mul", f="fmul")
maximum = _by_kind(b="or", i="@smax", u="@umax", f="@maximum")
minimum = _by_kind(b="and", i="@smin", u="@umin", f="@minimum")


def _like(x: Value, number: float) -> Value:
    return constant(number, x.dtype)


def convert(b: Builder, x: Value, new_dtype: np.dtype, **_: Any) -> Value:
    old, new = x.dtype, np.dtype(new_dtype)
    if b.type(old) == b.type(new):
        return x._replace(dtype=new)
    if new == BOOL:
        return b.compare("ne", x, _like(x, 0))
    if old.kind == "f" and new.kind == "f":
        return b.cast("fpext" if new.itemsize > old.itemsize else "fptrunc", x, new)
    if old.kind == "f":  # it saturates, and NaN becomes 0
        types = f"{b.suffix(new, x.varying)}.{b.suffix(old, x.varying)}"
        function = f"llvm.fpto{'s' if new.kind == 'i' else 'u'}i.sat.{types}"
        name = b.call(function, b.type(new, x.varying), [(b.type(old, x.varying), x.name)])
        return Value(name, new, x.varying)
    if new.kind == "f":
        return b.cast("sitofp" if old.kind == "i" else "uitofp", x, new)
    if new.itemsize < old.itemsize:
        return b.cast("trunc", x, new)
    return b.cast("sext" if old.kind == "i" else "zext", x, new)


def _widening_multiply(b: Builder, x: Value, y: Value, out_dtype: Any = None) -> Value:
    dtype = x.dtype if out_dtype is None else out_dtype
    return multiply(b, convert(b, x, dtype), convert(b, y, dtype))


def _divide(opcode: str, b: Builder, x: Value, y: Value) -> Value:
    """An integer x / 0 has all bits set, and x % 0 is x. The lowest integer over -1 is itself."""
    if x.dtype.kind == "f":
        return b.binary(f"f{opcode}", x, y)
    is_zero = would_trap = b.compare("eq", y, _like(y, 0))
    if x.dtype.kind == "i":
        is_lowest = b.compare("eq", x, _like(x, np.iinfo(x.dtype).min))
        overflows = b.binary("and", is_lowest, b.compare("eq", y, _like(y, -1)))
        would_trap = b.binary("or", is_zero, overflows)
    sign = "s" if x.dtype.kind == "i" else "u"
    result = b.binary(sign + opcode, x, b.select(would_trap, _like(y, 1), y))
    return b.select(is_zero, _like(x, -1) if opcode == "div" else x, result)


def _shift(opcode: str, b: Builder, x: Value, places: Value) -> Value:
    """By all of its bits or more, or by a negative number, every bit is shifted out."""
    most = _like(x, 8 * x.dtype.itemsize - 1)
    shifted = b.binary(opcode, x, b.intrinsic("umin", places, most))
    if opcode == "ashr":
        return shifted
    return b.select(b.binary("icmp ule", places, most, BOOL), shifted, _like(x, 0))


def _negate(b: Builder, x: Value) -> Value:
    if x.dtype.kind == "f":
        return x._replace(name=b.assign(f"fneg {b.typed(x)}"))
    return subtract(b, _like(x, 0), x)


def _absolute(b: Builder, x: Value) -> Value:
    if x.dtype.kind == "f":
        return b.intrinsic("fabs", x)
    return b.select(b.compare("lt", x, _like(x, 0)), _negate(b, x), x)


def _sign(b: Builder, x: Value) -> Value:
    """A zero or NaN stays as it is."""
    negative_or_own = b.select(b.compare("lt", x, _like(x, 0)), _like(x, -1), x)
    return b.select(b.compare("gt", x, _like(x, 0)), _like(x, 1), negative_or_own)


def _integer_power(b: Builder, x: Value, y: int) -> Value:
    """By repeated squaring, in the order in which JAX multiplies."""
    if y < 0:
        return _divide("div", b, _like(x, 1), _integer_power(b, x, -y))
    product = _like(x, 1)
    for bit in reversed(f"{y:b}"):
        product = multiply(b, product, x) if bit == "1" else product
        x = multiply(b, x, x)
    return product


def _select(b: Builder, which: Value, chosen: Value, *others: Value) -> Value:
    for number, other in enumerate(others, 1):
        chosen = b.select(b.compare("ge", which, _like(which, number)), other, chosen)
    return chosen


def _leading_zeros(b: Builder, x: Value) -> Value:
    kind, function = b.type(x.dtype, x.varying), f"llvm.ctlz.{b.suffix(x.dtype, x.varying)}"
    return x._replace(name=b.call(function, kind, [(kind, x.name), ("i1", "false")]))


def _compare_totally(relation: str, b: Builder, x: Value, y: Value) -> Value:
    """In the order of a sort, where -0 lies below 0, and NaN beyond infinity."""

    def ranked(number: Value) -> Value:
        if number.dtype.kind != "f":
            return number
        bits = b.cast("bitcast", number, np.dtype(f"i{number.dtype.itemsize}"))
        flipped = b.binary("xor", bits, _like(bits, np.iinfo(bits.dtype).max))
        return b.select(b.compare("lt", bits, _like(bits, 0)), flipped, bits)

    return b.compare(relation, ranked(x), ranked(y))


def _from_c(name: str, b: Builder, *operands: Value, **_: Any) -> Value:
    """A function of the C library, called for one lane after another."""
    dtype = operands[0].dtype
    operands = tuple(b.alike(*(convert(b, each, dtype) for each in operands)))
    function, kind = name + "f" * (dtype.itemsize == 4), b.type(dtype)
    if not operands[0].varying:
        return Value(b.call(function, kind, [(kind, each.name) for each in operands]), dtype)
    result = Value("poison", dtype, True)
    for lane in range(b.lanes):
        own = [b.assign(f"extractelement {b.typed(each)}, i32 {lane}") for each in operands]
        number = b.call(function, kind, [(kind, each) for each in own])
        insertion = f"insertelement {b.typed(result)}, {kind} {number}, i32 {lane}"
        result = result._replace(name=b.assign(insertion))
    return result


def _logistic(b: Builder, x: Value, **_: Any) -> Value:
    return b.binary("fdiv", _like(x, 1), add(b, _like(x, 1), exp(b, _negate(b, x))))


def _compare(relation: str, b: Builder, x: Value, y: Value) -> Value:
    return b.compare(relation, x, y)


_C_FUNCTIONS = (
    *("exp2", "expm1", "log", "log1p", "pow", "cbrt", "erf", "erfc", "lgamma"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "asinh", "acosh", "atanh"),
)
SLOW_OPERATIONS = frozenset(
    {"div", "rem", "sqrt", "rsqrt", "exp", "tanh", "logistic", *_C_FUNCTIONS}
)
ELEMENTWISE: dict[str, Operation] = {
    "add": add,
    "add_any": add,
    "sub": subtract,
    "mul": _widening_multiply,
    "div": partial(_divide, "div"),
    "rem": partial(_divide, "rem"),
    "max": maximum,
    "min": minimum,
    "clamp": lambda b, low, x, high: minimum(b, maximum(b, x, low), high),
    "neg": _negate,
    "abs": _absolute,
    "sign": _sign,
    "square": lambda b, x: multiply(b, x, x),
    "integer_pow": _integer_power,
    "sqrt": lambda b, x, **_: b.intrinsic("sqrt", x),
    "rsqrt": lambda b, x, **_: b.binary("fdiv", _like(x, 1), b.intrinsic("sqrt", x)),
    "exp": lambda b, x, **_: exp(b, x),
    "tanh": lambda b, x, **_: tanh(b, x),
    "logistic": _logistic,
    "floor": lambda b, x: b.intrinsic("floor", x),
    "ceil": lambda b, x: b.intrinsic("ceil", x),
    "round": lambda b, x, rounding_method: b.intrinsic(("round", "roundeven")[rounding_method], x),
    "is_finite": lambda b, x: b.compare("lt", _absolute(b, x), _like(x, np.inf)),
    "and": lambda b, x, y: b.binary("and", x, y),
    "or": lambda b, x, y: b.binary("or", x, y),
    "xor": lambda b, x, y: b.binary("xor", x, y),
    "not": lambda b, x: b.binary("xor", x, _like(x, -1)),
    "shift_left": partial(_shift, "shl"),
    "shift_right_logical": partial(_shift, "lshr"),
    "shift_right_arithmetic": partial(_shift, "ashr"),
    "population_count": lambda b, x: b.intrinsic("ctpop", x),
    "clz": _leading_zeros,
    "select_n": _select,
    "convert_element_type": convert,
    "bitcast_convert_type": lambda b, x, new_dtype: b.cast("bitcast", x, new_dtype),
    **{name: partial(_compare, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
    **{f"{name}_to": partial(_compare_totally, name) for name in ("eq", "lt", "le")},
    **{name: partial(_from_c, name) for name in _C_FUNCTIONS},
}
