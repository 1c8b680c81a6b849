"""The parametric distributions. Each gives its angular function, and a closed-form quantile where one exists."""

import math
from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import Array

from ..hints import DirectionsLike, Labels
from ..kernels.vectors import safe_sqrt
from .clustered_pilot import fitted_concentrations
from .law import Law, parameter
from .pilot import fitted_concentration


def _versine(angle: Array) -> Array:
    """1 - cos(angle), without cancellation."""
    return 2 * jnp.sin(angle / 2) ** 2


class _ClosedOnSphere(Law):
    """A distribution whose quantile has a closed form for k = 3."""

    def _versine_on_sphere(self, u: Array) -> Array:
        raise NotImplementedError

    def _angle_quantile(self, u: Array, dim: int) -> Array:
        if dim != 3:
            return super()._angle_quantile(u, dim)
        versine = self._versine_on_sphere(u)
        return 2 * jnp.arctan2(safe_sqrt(versine), safe_sqrt(2 - versine))

    def _versine_quantile(self, u: Array, dim: int) -> tuple[Array, Array]:
        if dim != 3:
            return super()._versine_quantile(u, dim)
        versine = self._versine_on_sphere(u)
        return versine, safe_sqrt(versine * (2 - versine))


class FvML(_ClosedOnSphere):
    """The Fisher-von Mises-Langevin distribution, f(t) = exp(κt), for κ > 0.

    It is von Mises's distribution on the circle, and Fisher's on the sphere. t is the cosine of the angle from the
    pole, and 1/√κ is about the standard deviation in radians. `FvML.fit` estimates κ from data.

    >>> round(float(FvML(2.0).moments(dim=3).mean_cosine), 4)
    0.5373
    """

    kappa: float | Array

    def __post_init__(self) -> None:
        parameter(self, "kappa", 0)

    @classmethod
    def fit(cls, x: DirectionsLike, groups: Labels | None = None) -> Self:
        """Returns the fit by maximum likelihood. A small pilot overstates κ, by about n / (n - 1).

        Args:
            x: (n, k) unit vectors, or what `read_directions` returns.
            groups: n labels, if the pilot has groups. Each then has its own mean direction, and all one κ.

        >>> import jaxsphere as js
        >>> round(FvML.fit(js.from_angles([350, 5, 10, 20, 35], period=360)).kappa, 1)
        15.0
        """
        return cls(fitted_concentration(x, groups))

    @classmethod
    def fit_clusters(
        cls, x: DirectionsLike, groups: Labels | None = None, clusters: Labels | None = None
    ) -> dict[str, Any]:
        """Returns the three spreads of a pilot with sites or subjects, as keyword arguments of `design_power`.

        They are "laws", for the rows; "cluster_law", for the clusters; and "cell_law", for a cluster from one group to
        another. The last two are None where the pilot shows no such spread. They are estimated by moments.

        Args:
            x: (n, k) unit vectors, or what `read_directions` returns.
            groups: n labels of groups or conditions; for several factors, of their combinations.
            clusters: n labels of sites or subjects. One label in two groups is one cluster.

        >>> import jaxsphere as js
        >>> x = js.from_angles([0, 6, 30, 38, 345, 350], period=360)
        >>> {name: law and round(law.kappa) for name, law in FvML.fit_clusters(x, clusters=list("aabbcc")).items()}
        {'laws': 158, 'cluster_law': 6, 'cell_law': None}
        """
        found = zip(("laws", "cluster_law", "cell_law"), fitted_concentrations(x, groups, clusters), strict=True)
        return {name: None if kappa is None else cls(kappa) for name, kappa in found}

    def log_angular(self, angle: Array, dim: int) -> Array:
        return -_versine(angle) * self.kappa

    def _versine_on_sphere(self, u: Array) -> Array:
        return jnp.minimum(-jnp.log1p(u * jnp.expm1(-2 * self.kappa)) / self.kappa, 2)


class Linear(_ClosedOnSphere):
    """f(t) = t + a, for a > 1."""

    a: float | Array

    def __post_init__(self) -> None:
        parameter(self, "a", 1)

    def log_angular(self, angle: Array, dim: int) -> Array:
        return jnp.log(2 * jnp.cos(angle / 2) ** 2 + (self.a - 1))

    def _versine_on_sphere(self, u: Array) -> Array:
        return 4 * u * self.a / (jnp.sqrt(4 * (1 - u) * self.a + (self.a - 1) ** 2) + self.a + 1)


class Logarithmic(Law):
    """f(t) = log(t + a), for a > 2."""

    a: float | Array

    def __post_init__(self) -> None:
        parameter(self, "a", 2)

    def log_angular(self, angle: Array, dim: int) -> Array:
        return jnp.log(jnp.log1p(2 * jnp.cos(angle / 2) ** 2 + (self.a - 2)))


class Logistic(Law):
    """f(t) = a exp(-b arccos t) / (1 + a exp(-b arccos t))², for a, b > 0. For a > 1 its mode is a ring."""

    a: float | Array
    b: float | Array

    def __post_init__(self) -> None:
        parameter(self, "a", 0)
        parameter(self, "b", 0)

    def log_angular(self, angle: Array, dim: int) -> Array:
        exponent = jnp.log(self.a) - angle * self.b
        return exponent - 2 * jax.nn.softplus(exponent)


class SphericalCauchy(Law):
    """Heavy tails: f(t) = (1 + ρ² - 2ρt)^-(k-1), for 0 < ρ < 1. On the circle, the wrapped Cauchy distribution."""

    rho: float | Array

    def __post_init__(self) -> None:
        parameter(self, "rho", 0, 1)

    def log_angular(self, angle: Array, dim: int) -> Array:
        return -(dim - 1) * jnp.log(2 * _versine(angle) * self.rho + (1 - self.rho) ** 2)


class WrappedNormal(Law):
    """A normal angle with standard deviation `sigma` radians, wrapped onto the circle. It exists for k = 2 alone."""

    sigma: float | Array

    def __post_init__(self) -> None:
        parameter(self, "sigma", 0)

    def check_dimension(self, dim: int) -> None:
        if dim != 2:
            raise ValueError(f"WrappedNormal exists on the circle alone, not in {dim} dimensions. Use dim=2, or FvML.")

    def log_angular(self, angle: Array, dim: int) -> Array:
        # The sum over windings converges fast for a small sigma, and its Fourier series for a large one.
        narrow, wide = jnp.minimum(self.sigma, 2.5), jnp.maximum(self.sigma, 1.5)
        windings = angle[..., None] + 2 * math.pi * jnp.arange(-3, 4, dtype=angle.dtype)
        harmonics = jnp.arange(1, 6, dtype=angle.dtype)
        series = (jnp.exp(-((harmonics * wide) ** 2) / 2) * jnp.cos(harmonics * angle[..., None])).sum(axis=-1)
        wrapped = jax.nn.logsumexp(-((windings / narrow) ** 2) / 2, axis=-1)
        return jnp.where(jnp.asarray(self.sigma) < 2, wrapped, jnp.log1p(2 * series))
