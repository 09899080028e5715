"""Integer labels that sort as live offers' values or densities do, in place of unknown ranks."""

import jax
import jax.numpy as jnp
from jax import lax

from kspjax.core.rule import LABEL_WORDS

# A label is an exponent, a mantissa, a priority and a time. The mantissa parts any two different
# densities of numbers with up to 36 digits.
_EXPONENT_BITS, _PRIORITY_BITS, _TIME_BITS = 12, 104, 24
_TIE_BITS = _PRIORITY_BITS + _TIME_BITS
_MANTISSA_BITS = 64 * LABEL_WORDS - _EXPONENT_BITS - _TIE_BITS
_HIGHEST_TIE, _HIGHEST_EXPONENT = 2**_TIE_BITS - 1, 2**_EXPONENT_BITS - 1
MAX_PRIORITY = 2**_PRIORITY_BITS - 1


def tie_of(priority: int, time: int) -> int:
    """Higher for the lower priority, and then for the earlier time. It is never 0."""
    return _HIGHEST_TIE - (priority << _TIME_BITS | time)


def label(top: int, bottom: int, tie: int) -> int:
    """In the order of `top / bottom`, and among equals in that of `tie`."""
    if not top:
        return tie
    exponent, mantissa = _HIGHEST_EXPONENT, 0
    if bottom:
        shift = _MANTISSA_BITS + bottom.bit_length() - top.bit_length()
        mantissa = (top << shift) // bottom if shift >= 0 else top // (bottom << -shift)
        excess = mantissa >> _MANTISSA_BITS
        exponent, mantissa = _HIGHEST_EXPONENT // 2 - shift + excess, mantissa >> excess
    return (exponent << _MANTISSA_BITS | mantissa) << _TIE_BITS | tie


def with_ratio(words: jax.Array, ratio: jax.Array) -> jax.Array:
    """`label` for a float, in compiled code. The tie is that of `words`, the highest word first."""
    bits = lax.bitcast_convert_type(ratio, jnp.uint64)
    exponent = (bits >> 52) + (_HIGHEST_EXPONENT // 2 - 1023 - (_MANTISSA_BITS - 1))
    mantissa = bits & 2**52 - 1 | 2**52
    ratio_words = jnp.stack([exponent << 52 | mantissa >> 1, mantissa << 63]) * (ratio > 0)
    zeros = jnp.zeros(LABEL_WORDS - 2 - _TIE_BITS // 64, jnp.uint64)
    return jnp.concatenate([ratio_words, zeros, words[-_TIE_BITS // 64 :]])
