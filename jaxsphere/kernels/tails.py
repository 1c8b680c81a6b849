"""Upper tail probabilities in JAX. `methods/reference.py` has them in NumPy."""

import jax.numpy as jnp
from jax import Array
from jax.scipy import special

from .vectors import safe_sqrt


def normal_tail(statistic: Array) -> Array:
    return special.ndtr(-statistic)


def chi_square_tail(statistic: Array, df: float) -> Array:
    half = jnp.maximum(statistic, 0) / 2
    # Two groups on the circle or the sphere need no series, whose length would depend on the data.
    if df in (1, 2):
        return special.erfc(safe_sqrt(half)) if df == 1 else jnp.exp(-half)
    return special.gammaincc(jnp.asarray(df / 2, statistic.dtype), half)


def f_tail(statistic: Array, between: Array | float, within: Array | float) -> Array:
    return special.betainc(within / 2, between / 2, within / (within + between * statistic))


def traced_upper_tail(statistic: Array, df: tuple[float, ...]) -> Array:
    """Of χ² for one number of degrees of freedom, and of F for two."""
    return chi_square_tail(statistic, df[0]) if len(df) == 1 else f_tail(jnp.maximum(statistic, 0), df[0], df[1])
