"""Any distribution with one tail stretched and the other shortened."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from ..backend.pytree import is_traced
from ..kernels.vectors import dot, first_axis
from .frame import OrientedLaw, turned_along
from .law import Law, parameter
from .user_law import SampledLaw

_STRETCH = 0.8
"""At a skew of one, the long tail is stretched by 1 plus this and the short one by 1 minus this."""

_AZIMUTHS, _REFERENCE_DRAWS = 16, 2**15


class Skewed(OrientedLaw):
    """`law` with a long tail on one side and a short one on the other. Its mean direction stays at the pole.

    In the stereographic projection about the pole, the first coordinate y becomes y + 0.8 skew (√(y² + s²) - s), where
    2s is the root mean square of the draws' component along that axis. The result is rotated to put its mean
    direction back at the pole. So a skew means the same at any concentration. Draws have gradients in the pole, `skew`
    and the parameters of `law`.

    Args:
        law: a distribution whose mean direction is its pole. For one with an angular function, such as `FvML`, the
            rotation is found by quadrature. For any other it comes from 32,768 fixed draws, which leaves the mean
            direction about 0.002 standard deviations off.
        skew: from -1 to 1. A positive one has its long tail on the side to which `poles_apart` moves a pole: on the
            circle, towards larger angles.

    >>> import jaxsphere as js
    >>> x = js.sample(Skewed(js.FvML(50), 0.8), [1, 0], 100_000)
    >>> round(abs(float(x[:, 1].mean())), 2), round(float((x[:, 1] > 0).mean()), 1)
    (0.0, 0.4)
    """

    law: Law | SampledLaw
    skew: float | Array

    def __post_init__(self) -> None:
        if not isinstance(self.law, Law | SampledLaw):
            raise TypeError(f"Skewed takes a distribution and a skew, as in Skewed(FvML(10), 0.5), not {self.law!r}.")
        if self.law._is_axial:
            raise ValueError(
                f"{self.law} draws axes, which have no mean direction to keep at the pole. Skew one lobe instead, as "
                "in Skewed(FvML(10), 0.5), and test it with axial=True."
            )
        parameter(self, "skew", -np.inf)
        if not is_traced(self.skew) and abs(float(self.skew)) > 1:
            raise ValueError(f"Skewed's skew must be from -1 to 1, not {self.skew:g}. Try 0.5.")

    def check_dimension(self, dim: int) -> None:
        """Raise `ValueError` unless `law` exists in `dim` dimensions."""
        self.law.check_dimension(dim)

    def _about_first_axis(self, key: Array, n: int, dim: int, dtype: DTypeLike) -> Array:
        points, weights = _integration_rule(self.law, dim, dtype)
        scale = jnp.sqrt((weights * points[:, 1] ** 2).sum()) / 2
        moved = _stretched(points, self.skew, scale)
        # The distribution's own mean has no part along the second axis, so subtracting the rule's removes most of its
        # error.
        drift = jnp.arctan2((weights * (moved[:, 1] - points[:, 1])).sum(), (weights * moved[:, 0]).sum())
        return turned_along(_stretched(self.law.sample(key, first_axis(dim, dtype), n), self.skew, scale), -drift)


def _stretched(x: Array, skew: float | Array, scale: Array) -> Array:
    rest = x[:, 1:]
    # 1 + cosine, which would cancel near the point opposite the pole.
    lead = jnp.where(x[:, 0] < 0, dot(rest, rest) / (1 + jnp.abs(x[:, 0])), 1 + x[:, 0])
    y = rest / jnp.maximum(lead, jnp.finfo(x.dtype).eps)[:, None]
    y = y.at[:, 0].add((_STRETCH * skew * (jnp.hypot(y[:, 0], scale) - scale)).astype(y.dtype))
    square = dot(y, y)[:, None]
    is_opposite = (lead < jnp.finfo(x.dtype).eps)[:, None]
    return jnp.where(is_opposite, x, jnp.concatenate([1 - square, 2 * y], axis=1) / (1 + square))


def _integration_rule(law: Law | SampledLaw, dim: int, dtype: DTypeLike) -> tuple[Array, Array]:
    """Points about the first axis and their weights, for expectations that depend on the first two coordinates."""
    if not isinstance(law, Law):
        draws = law.sample(jax.random.key(0, impl="threefry2x32"), first_axis(dim, dtype), _REFERENCE_DRAWS)
        return draws, jnp.full(len(draws), 1 / len(draws), dtype)
    table, (along, shares) = law._table(dim), _coordinate_rule(dim - 1)
    angle = table.angles.reshape(-1, 1)
    across = np.sqrt(np.maximum(1 - along**2, 0))
    points = jnp.stack(jnp.broadcast_arrays(jnp.cos(angle), jnp.sin(angle) * along, jnp.sin(angle) * across), axis=-1)
    return points.reshape(-1, 3).astype(dtype), (table.weights.reshape(-1, 1) * shares).ravel().astype(dtype)


def _coordinate_rule(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's rule for one coordinate of a uniform unit vector, from the recurrence of Gegenbauer's polynomials."""
    j = np.arange(2, _AZIMUTHS if dim > 1 else 2)
    steps = np.sqrt(np.append(1 / dim, j * (j + dim - 3) / ((2 * j + dim - 2) * (2 * j + dim - 4))))
    nodes, vectors = np.linalg.eigh(np.diag(steps, -1))
    return nodes, vectors[0] ** 2
