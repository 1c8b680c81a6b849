"""Integrals, the distribution function and the quantile of the angle α between x and the pole, for any distribution.

Everything is tabulated on z = log tan(α/2), where the density is f(α) sin^(k-1) α. That scale stretches both poles
logarithmically, so one even mesh resolves κ = 1e8, a heavy tail, and both in one mixture. On each panel the density
is replaced by its interpolating polynomial at Gauss-Legendre nodes. The mesh carries no derivative: it is only
a place to evaluate the integrand.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_PANELS, _ORDER = 320, 10
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(_ORDER)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_PROBES = np.linspace(-60, 38, 1961)


class AngleTable(NamedTuple):
    start: Array  # the left end of the mesh in z
    half: Array  # half a panel's width
    angles: Array  # (panels, order): the nodes
    weights: Array  # their probabilities, which sum to one
    log_mass: Array  # log ∫ f(α) sin^(k-2) α dα

    def mean(self, values: Array) -> Array:
        """The expectation of a function, from its values at `angles`."""
        return jnp.where(self.weights > 0, self.weights * values, 0).sum()

    def cdf(self, angle: Array) -> Array:
        tiny = jnp.finfo(self.half.dtype).tiny
        z = jnp.log(jnp.maximum(jnp.sin(angle / 2), tiny)) - jnp.log(jnp.maximum(jnp.cos(angle / 2), tiny))
        place = jnp.clip((z - self.start) / (2 * self.half), 0, _PANELS)
        panel = jnp.minimum(place.astype(jnp.int32), _PANELS - 1)
        mass = self.weights.sum(axis=1)
        within = _integral(self._powers()[:, panel], 2 * (place - panel) - 1)[0]
        return jnp.clip((jnp.cumsum(mass) - mass)[panel] + within, 0, 1)

    def quantile(self, u: Array) -> Array:
        """Newton's method within a panel. Only the last steps are differentiated, which is the implicit derivative."""
        mass = self.weights.sum(axis=1)
        before, after = jnp.cumsum(mass) - mass, lax.cumsum(mass, reverse=True)
        # Each half is measured from its own end, so that both tails keep their digits.
        upper = u > 0.5
        ladder = lax.stop_gradient(jnp.concatenate([before - 1e-37, jnp.full(1, 2, mass.dtype)]))
        panel = jnp.where(upper, jnp.searchsorted(-lax.stop_gradient(after), u - 1), jnp.searchsorted(ladder, u)) - 1
        panel = jnp.clip(panel, 0, _PANELS - 1)
        target = jnp.where(upper, after[panel] - (1 - u), u - before[panel])
        powers = self._powers()[:, panel]
        floor = jnp.maximum(lax.stop_gradient(mass[panel]) * 1e-6, jnp.finfo(mass.dtype).tiny ** 0.3)

        def improve(y: Array, powers: Array, target: Array) -> Array:
            value, density = _integral(powers, y)
            return y - (value - target) / jnp.maximum(density, floor)

        fixed = lax.stop_gradient((powers, target))
        y = jnp.clip(2 * fixed[1] / jnp.maximum(lax.stop_gradient(mass[panel]), floor) - 1, -1, 1)
        y = lax.fori_loop(0, 6, lambda _, y: jnp.clip(improve(y, *fixed), -1, 1), y)
        y = jnp.clip(improve(improve(y, powers, target), powers, target), -1.01, 1.01)
        return _angle(self.start + self.half * (2 * panel + 1 + y))

    def _powers(self) -> Array:
        """(order, panels): each panel's density as a polynomial on [-1, 1]."""
        matrix = jnp.asarray(_TO_POWERS / _WEIGHTS, self.weights.dtype)
        return jnp.einsum("ij,pj->ip", matrix, self.weights, precision="highest")


def tabulate(log_angular: Callable[[Array], Array], dim: int) -> AngleTable:
    """Tabulate a distribution from its log angular function of the angle. Works in JAX's default float type."""

    def log_density(z: Array) -> Array:
        return log_angular(_angle(z)) + (dim - 1) * (np.log(2).item() - jnp.logaddexp(z, -z))

    probes = jnp.asarray(_PROBES, float)
    level = lax.stop_gradient(log_density(probes))
    peak = level.max()
    alive = level > peak - (38 if probes.dtype == jnp.float64 else 22)
    step = float(_PROBES[1] - _PROBES[0])
    start, end = jnp.where(alive, probes, jnp.inf).min() - step, jnp.where(alive, probes, -jnp.inf).max() + step
    half = (end - start) / (2 * _PANELS)
    z = start + half * jnp.asarray(2 * np.arange(_PANELS)[:, None] + 1 + _NODES, float)
    level = log_density(z)
    peak = lax.stop_gradient(level.max())
    weights = jnp.exp(level - peak) * jnp.asarray(_WEIGHTS, float)
    total = weights.sum()
    return AngleTable(start, half, _angle(z), weights / total, peak + jnp.log(total * half))


def _angle(z: Array) -> Array:
    # 2 arctan(exp z), without `arctan`, which JAX 0.10 miscompiles with 512-bit vectors.
    return 2 * jnp.arctan2(jnp.exp(z / 2), jnp.exp(-z / 2))


def _integral(powers: Array, y: Array) -> tuple[Array, Array]:
    """A polynomial's integral from -1 to y, and its value at y."""
    integral, value, at_start = jnp.zeros_like(y), jnp.zeros_like(y), jnp.zeros_like(y)
    for degree in reversed(range(_ORDER)):
        value = value * y + powers[degree]
        integral = (integral + powers[degree] / (degree + 1)) * y
        at_start = -(at_start + powers[degree] / (degree + 1))
    return integral - at_start, value
