"""The power of a χ² test as a function of the non-centrality, and its inverse."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy import special

from ..backend.settings import numpy_rules
from ..methods.reference import critical_value


def chi_square_power(noncentrality: Array, df: int, alpha: float) -> Array:
    return _upper_tail(df, float(critical_value(alpha, (df,))), noncentrality)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _upper_tail(df: int, critical: float, noncentrality: Array) -> Array:
    """One less a Poisson mixture of central distributions, whose values at the critical value are constants."""
    terms = np.arange(int(max(critical - df, 0) / 2 + 8 * np.sqrt(critical) + 30))
    log_below = np.log(np.maximum(special.chdtr(df + 2 * terms, critical), 1e-300)) - special.gammaln(terms + 1)
    half = jnp.maximum(noncentrality / 2, 1e-30)
    return 1 - jnp.exp(terms * jnp.log(half) - half + log_below).sum()


@_upper_tail.defjvp
@numpy_rules()
def _upper_tail_jvp(df: int, critical: float, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # This identity holds at zero too, where the logarithm above has no derivative.
    value = _upper_tail(df, critical, *primals)
    return value, (_upper_tail(df + 2, critical, *primals) - value) / 2 * tangents[0]


@jax.jit(static_argnums=(1, 2))
def needed_noncentrality(power: Array | float, df: int, alpha: float) -> Array:
    """The non-centrality at which the test has this power: bisection, then a Newton step for the derivative."""

    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        enough = chi_square_power(middle, df, alpha) >= power
        return jnp.where(enough, ends[0], middle), jnp.where(enough, middle, ends[1])

    top = jnp.asarray((np.sqrt(critical_value(alpha, (df,))) + 9) ** 2, float)
    root = lax.stop_gradient(lax.fori_loop(0, 60, halve, (0 * top, top))[1])
    value, slope = jax.value_and_grad(chi_square_power)(root, df, alpha)
    return root - (value - power) / jnp.maximum(slope, 1e-6)
