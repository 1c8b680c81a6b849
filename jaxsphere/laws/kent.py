"""Kent's elongated distribution on the sphere, drawn by inverting two distribution functions.

At the angle α from the pole and the azimuth φ from the major axis, the density is exp(κ cos α + β sin²α cos 2φ). So α
has the angular function exp(κ cos α) I₀(β sin²α), and given α, 2φ is von Mises's with concentration β sin²α.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import erf, erfinv, i0e
from jax.typing import DTypeLike

from ..backend.pytree import is_traced
from .frame import OrientedLaw
from .law import Law, parameter

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_NEWTON_STEPS = 3


class Kent(OrientedLaw):
    """Kent's distribution on the sphere, with density proportional to exp(κ x₁ + β (x₂² - x₃²)).

    x₁ is along the pole, x₂ along the major axis and x₃ along the minor. For a large κ the axes of its contours are in
    the ratio √((κ + 2β) / (κ - 2β)): 2 for β = 0.3κ, and 3 for β = 0.4κ. Its draws have gradients in the pole and in
    all three parameters.

    Args:
        kappa: the concentration, above 0.
        beta: the ovalness, from 0, which gives `FvML`, to κ/2.
        turn: degrees about the pole. At 0 the major axis lies along the way that `poles_apart` moves a pole, and at 90
            across it.

    >>> import jaxsphere as js
    >>> x = js.sample(Kent(200, 60), [1, 0, 0], 10_000)
    >>> round(float(x[:, 1].std() / x[:, 2].std()))
    2
    """

    kappa: float | Array
    beta: float | Array
    turn: float | Array = 0.0

    def __post_init__(self) -> None:
        parameter(self, "kappa", 0)
        parameter(self, "beta", 0, closed=True)
        parameter(self, "turn", -math.inf)
        if not is_traced(self.kappa, self.beta) and 2 * self.beta > self.kappa:
            raise ValueError(
                f"Kent's beta is {self.beta:g}, over half of kappa, so the distribution would have two modes and none "
                f"at the pole. Give a beta of at most {self.kappa / 2:g}, or use js.Mixture for two modes."
            )

    def check_dimension(self, dim: int) -> None:
        """Raise `ValueError` unless `dim` is 3."""
        if dim != 3:
            raise ValueError(
                f"Kent exists on the sphere alone, not in {dim} dimensions. Use dim=3, or js.ProjectedNormal, which is "
                "elongated in any dimension from 3."
            )

    def _about_first_axis(self, key: Array, n: int, dim: int, dtype: DTypeLike) -> Array:
        for_angle, for_azimuth, for_side = jax.random.uniform(key, (3, n), dtype) + jnp.finfo(dtype).eps / 2
        angle = _AngleFromPole(self.kappa, self.beta).angle_quantile(for_angle, 3)
        sine = jnp.sin(angle)
        azimuth = azimuth_quantile(for_azimuth, (self.beta * sine**2).astype(dtype))
        # The four quadrants are equally likely.
        azimuth = jnp.where(for_side % 0.5 < 0.25, azimuth, -azimuth) + jnp.where(for_side < 0.5, 0, math.pi)
        azimuth = azimuth + jnp.radians(self.turn)
        return jnp.stack([jnp.cos(angle), sine * jnp.cos(azimuth), sine * jnp.sin(azimuth)], axis=1)


class _AngleFromPole(Law):
    kappa: float | Array
    beta: float | Array

    def log_angular(self, angle: Array, dim: int) -> Array:
        ovalness = self.beta * jnp.sin(angle) ** 2
        return ovalness + jnp.log(i0e(ovalness)) - 2 * self.kappa * jnp.sin(angle / 2) ** 2


def azimuth_quantile(u: Array, concentration: Array) -> Array:
    """Of the density proportional to exp(c cos 2φ) on [0, π/2], elementwise, by Newton's method.

    Only the last step is differentiated, which gives the implicit derivative.
    """
    nodes, weights = jnp.asarray((_NODES + 1) / 2, u.dtype), jnp.asarray(_WEIGHTS / 2, u.dtype)

    def improve(azimuth: Array, c: Array) -> Array:
        def density(at: Array) -> Array:
            return jnp.exp(-2 * c * jnp.sin(at) ** 2)

        mass = azimuth * (weights[:, None] * density(nodes[:, None] * azimuth)).sum(axis=0)
        step = (u * i0e(c) * math.pi / 2 - mass) / jnp.maximum(density(azimuth), 10 * jnp.finfo(u.dtype).eps)
        return jnp.clip(azimuth + step, 0, math.pi / 2)

    # Start where sin φ is a truncated normal. That is too low, and from below a concave function is never overshot.
    fixed = lax.stop_gradient(concentration)
    root = jnp.sqrt(2 * fixed + 1e-6)
    start = jnp.arcsin(jnp.minimum(erfinv(u * erf(root)) / root, 1))
    return improve(lax.fori_loop(0, _NEWTON_STEPS, lambda _, azimuth: improve(azimuth, fixed), start), concentration)
