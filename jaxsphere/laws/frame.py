"""Distributions that are not round are drawn about the first axis, and then rotated to their pole.

So their shape lies along the second axis, which is the way that `poles_apart` moves a pole.
"""

import abc
import numbers
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from ..backend.pytree import Immutable, Shapes, is_traced
from ..backend.settings import numpy_rules
from ..backend.user_code import pinned
from ..kernels.vectors import dot, first_axis, scaled, unit
from .law import as_pole
from .user_law import SampledLaw


class OrientedLaw(SampledLaw):
    """A subclass writes `_about_first_axis`."""

    @abc.abstractmethod
    def _about_first_axis(self, key: Array, n: int, dim: int, dtype: DTypeLike) -> Array:
        """(n, dim) unit vectors."""

    @numpy_rules()
    def sample(self, key: Array, pole: ArrayLike, n: int) -> Array:
        """Returns (n, k) unit vectors drawn about `pole`, in its float type. For a fixed key they are smooth in it."""
        pole = as_pole(pole)
        self.check_dimension(len(pole))
        if not isinstance(n, numbers.Integral) or n < 0:
            raise ValueError(f"n must be a whole number that is not negative, not {n!r}. Under jit, make it static.")
        return _sample(pinned(self, Shapes(len(pole), (int(n),), jnp.result_type(float))), key, pole, int(n))


@jax.jit(static_argnums=3)
def _sample(law: OrientedLaw, key: Array, pole: Array, n: int) -> Array:
    return rotated_to(law._about_first_axis(key, n, len(pole), pole.dtype).astype(pole.dtype), pole)


def rotated_to(x: Array, pole: Array) -> Array:
    """Apply the smallest rotation from the first axis to `pole`; to its opposite, a half turn by the second axis."""
    cosine, rest = pole[0], pole[1:]
    square = dot(rest, rest)
    # 1 + cosine, which would cancel near the opposite of the first axis.
    lead = jnp.where(cosine < 0, square / (1 + jnp.abs(cosine)), 1 + cosine)
    is_opposite = (cosine < 0) & (square < jnp.finfo(pole.dtype).eps ** 2)
    mirror = unit(jnp.where(is_opposite, jnp.eye(len(pole), dtype=pole.dtype)[1], jnp.append(lead, rest)))
    reflected = x * (1 - 2 * first_axis(len(pole), pole.dtype))
    return reflected - scaled(2 * dot(reflected, mirror), mirror)


def turned_along(x: Array, radians: Array | float) -> Array:
    """Rotate rows from the first axis towards the second, by one angle or one a row."""
    cosine, sine = jnp.cos(radians), jnp.sin(radians)
    plane = jnp.stack([cosine * x[:, 0] - sine * x[:, 1], sine * x[:, 0] + cosine * x[:, 1]], axis=1)
    return jnp.concatenate([plane.astype(x.dtype), x[:, 2:]], axis=1)


def listed_numbers(law: Immutable, name: str, example: str) -> Any:
    """For `__post_init__`: store a list of finite numbers as a tuple. Returns them, or None if they are traced."""
    value, label = getattr(law, name), f"{type(law).__name__}'s {name}"
    try:
        values = jnp.asarray(value, float) if is_traced(value) else np.asarray(value, np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{label} must be a list of numbers, such as {example}, not {value!r}.") from error
    if values.ndim != 1 or not (is_traced(value) or np.isfinite(values).all()):
        raise ValueError(f"{label} must be a list of finite numbers, such as {example}, not {value!r}.")
    law._set(name, tuple(values) if is_traced(value) else tuple(values.tolist()))
    return None if is_traced(value) else values
