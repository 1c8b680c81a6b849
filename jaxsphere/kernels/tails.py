"""Upper tail probabilities in JAX, for tests that find their p-value, or its degrees of freedom, from the data."""

import jax.numpy as jnp
from jax import Array
from jax.scipy import special


def normal_tail(statistic: Array) -> Array:
    return special.ndtr(-statistic)


def chi_square_tail(statistic: Array, df: float) -> Array:
    return special.gammaincc(jnp.asarray(df / 2, statistic.dtype), jnp.maximum(statistic, 0) / 2)


def f_tail(statistic: Array, between: Array, within: Array) -> Array:
    return special.betainc(within / 2, between / 2, within / (within + between * statistic))
