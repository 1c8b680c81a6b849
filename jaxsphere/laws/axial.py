"""Laws of axes."""

import jax
import jax.numpy as jnp
from jax import Array

from .law import Law, parameter


class DimrothWatson(Law):
    """Watson's distribution of axes, f(t) = exp(κt²), with a lobe at each end of the pole. Test its draws with `Axial`.

    A large κ scatters each lobe as `FvML(2κ)` does. A negative κ gives a girdle about the pole, which has no mean axis.

    >>> round(float(DimrothWatson(5.0).moments(dim=3).mean_square_sine), 4)
    0.2357
    """

    _is_axial = True
    kappa: float | Array

    def __post_init__(self) -> None:
        parameter(self, "kappa", -jnp.inf)

    def log_angular(self, angle: Array, dim: int) -> Array:
        return -(jnp.sin(angle) ** 2) * self.kappa


class Doubled(Law):
    """Twice the angle between an axis and the pole, where one end of the axis is drawn from `law`."""

    law: Law

    def check_dimension(self, dim: int) -> None:
        self.law.check_dimension(dim)

    def check_information(self, dim: int) -> None:
        self.law.check_information(dim)

    def log_angular(self, angle: Array, dim: int) -> Array:
        # Beyond the circle, a ring at twice the angle is not twice as long.
        shrinkage = jnp.maximum(jnp.cos(angle / 2), jnp.finfo(angle.dtype).eps)
        return self._log_folded(angle, dim) - (dim - 2) * jnp.log(shrinkage)

    def _angle_score(self, angle: Array, dim: int) -> Array:
        """The score for a turn of the axis, which moves the rows before they are doubled."""
        return -jax.jvp(lambda a: self._log_folded(a, dim), (angle,), (jnp.ones_like(angle),))[1]

    def _log_folded(self, angle: Array, dim: int) -> Array:
        return jnp.logaddexp(self.law.log_angular(angle / 2, dim), self.law.log_angular(jnp.pi - angle / 2, dim))
