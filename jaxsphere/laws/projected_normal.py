"""The direction of a normal vector."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from ..kernels.vectors import first_axis, unit
from .frame import OrientedLaw, listed_numbers
from .law import parameter


class ProjectedNormal(OrientedLaw):
    """The direction of the pole plus normal noise, in any dimension. With `scales` it is elongated.

    Its draws have gradients in the pole, `spread` and `scales`.

    Args:
        spread: the noise's standard deviation along the pole, and its root mean square across it. A small one is the
            standard deviation of the directions in radians, as 1/√κ is for `FvML`.
        scales: k - 1 relative standard deviations across the pole; only their ratios count. The first is along the
            way that `poles_apart` moves a pole.

    >>> import jaxsphere as js
    >>> x = js.sample(ProjectedNormal(0.1, scales=[3, 1]), [1, 0, 0], 10_000)
    >>> round(float(x[:, 1].std() / x[:, 2].std()))
    3
    """

    spread: float | Array
    scales: Sequence[float | Array] | Array | None = None

    def __post_init__(self) -> None:
        parameter(self, "spread", 0)
        scales = None if self.scales is None else listed_numbers(self, "scales", "[3, 1]")
        if scales is not None and not (len(scales) and (scales > 0).all()):
            raise ValueError(f"ProjectedNormal's scales must be positive, such as [3, 1], not {scales.tolist()}.")

    def check_dimension(self, dim: int) -> None:
        """Raise `ValueError` unless there is a scale for each of the dim - 1 axes across the pole."""
        if self.scales is not None and len(self.scales) != dim - 1:
            raise ValueError(
                f"ProjectedNormal has {len(self.scales)} scales, and poles of {dim} coordinates need one for each "
                f"axis across the pole. Give {dim - 1}, or use js.poles_apart(..., dim={len(self.scales) + 1})."
            )

    def _about_first_axis(self, key: Array, n: int, dim: int, dtype: DTypeLike) -> Array:
        scales = jnp.ones(dim - 1, dtype) if self.scales is None else jnp.asarray(self.scales, dtype)
        deviations = self.spread * jnp.append(1, scales / jnp.sqrt((scales**2).mean()))
        return unit(first_axis(dim, dtype) + deviations * jax.random.normal(key, (n, dim), dtype))
