"""The upper tails of the χ² and F distributions in JAX. `reference.py` has them in NumPy."""

import jax.numpy as jnp
from jax import Array
from jax.scipy import special

from ..kernels.vectors import safe_sqrt


def traced_upper_tail(statistic: Array, df: tuple[float, ...]) -> Array:
    statistic = jnp.maximum(statistic, 0)
    if len(df) == 2:
        return special.betainc(df[1] / 2, df[0] / 2, df[1] / (df[1] + df[0] * statistic))
    # Two groups on the circle or the sphere need no series, whose length would depend on the data.
    if df[0] == 1:
        return special.erfc(safe_sqrt(statistic / 2))
    return jnp.exp(-statistic / 2) if df[0] == 2 else special.gammaincc(df[0] / 2, statistic / 2)
