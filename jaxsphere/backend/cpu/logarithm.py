"""A logarithm for samplers, by the series of atanh. Having no special cases, it is vectorised."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_TERMS = {4: 4, 8: 11}
"""By the bytes of the float type. The series' argument is at most 0.172."""


def minus_log(x: Array) -> Array:
    """-log x, for a normal x ≤ 1."""
    exponent, mantissa = _split(x)
    return _series((1 - mantissa) / (1 + mantissa)) - exponent * math.log(2)


def _split(x: Array) -> tuple[Array, Array]:
    """x as 2^exponent × mantissa, with the mantissa between √½ and √2."""
    integer, shift = np.dtype(f"int{8 * x.dtype.itemsize}"), jnp.finfo(x.dtype).nmant
    bits = lax.bitcast_convert_type(x, integer)
    exponent = (bits - np.array(0.5**0.5, x.dtype).view(integer)) >> shift
    return exponent.astype(x.dtype), lax.bitcast_convert_type(bits - (exponent << shift), x.dtype)


def _series(s: Array) -> Array:
    """2 atanh s, which is log((1 + s) / (1 - s))."""
    total = jnp.zeros_like(s)
    for power in reversed(range(_TERMS[s.dtype.itemsize])):
        total = 2 / (2 * power + 1) + s * s * total
    return s * total
