"""A pilot's own scatter as a distribution."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..backend.settings import numpy_rules
from ..hints import DirectionsLike, Labels
from ..kernels.vectors import turn, unit
from .law import as_pole
from .pilot import pilot_rows
from .user_law import SampledLaw


class Empirical(SampledLaw):
    """The rows of a pilot, drawn with replacement and turned together so that their mean direction is the pole.

    It keeps the pilot's tails, elongation and skew, where `FvML.fit` keeps its spread alone. It has no density, so it
    serves where draws are enough: `sample`, `power`, `study`, `sample_size` and `smooth_power`.

    Args:
        x: (n, k) unit vectors, or what `read_directions` returns.
        groups: n labels, if the pilot has groups. Their scatter is then pooled, each about its own mean direction.

    >>> import jaxsphere as js
    >>> pilot = Empirical(js.from_angles([80, 90, 100], period=360))
    >>> draws = js.sample(pilot, js.from_angles(200, period=360), 50)
    >>> sorted(set(js.to_angles(draws, period=360).round().tolist()))
    [190.0, 200.0, 210.0]
    """

    x: DirectionsLike
    groups: dataclasses.InitVar[Labels | None] = None

    def __post_init__(self, groups: Labels | None) -> None:
        rows = pilot_rows(self.x, groups)
        rows.flags.writeable = False
        self._set("x", rows)

    def __repr__(self) -> str:
        return f"Empirical({self._shape[0]} rows)"

    @property
    def _shape(self) -> tuple[int, ...]:
        return np.shape(self.x)  # type: ignore[arg-type]

    def check_dimension(self, dim: int) -> None:
        """Raise `ValueError` unless `dim` is the pilot's."""
        if dim != (own := self._shape[1]):
            raise ValueError(f"The pilot has {own} coordinates, the poles {dim}. Use js.poles_apart(..., dim={own}).")

    @numpy_rules()
    def sample(self, key: Array, pole: ArrayLike, n: int) -> Array:
        """Returns (n, k) of the pilot's rows, turned to `pole`, in its float type. They are smooth in the pole."""
        pole = as_pole(pole)
        self.check_dimension(len(pole))
        return _sample(self, key, pole, n)


@jax.jit(static_argnums=3)
def _sample(law: Empirical, key: Array, pole: Array, n: int) -> Array:
    rows, hub = at_hub(jnp.asarray(law.x, pole.dtype))
    return turn(rows[jax.random.randint(key, (n,), 0, len(rows), jnp.int32)], hub, pole)


@jax.jit
def at_hub(x: Array) -> tuple[Array, Array]:
    """A pilot's rows, turned to where they stop on their way to a pole; and that place.

    Near the opposite of this hub, close poles get rotations that differ by a large twist. A hub between the pilot's
    mean and the first axis keeps that far from both, and so from the poles that people use.
    """
    mean = unit(x.mean(axis=0))
    first, last = jnp.eye(len(mean), dtype=mean.dtype)[np.array([0, -1])]
    hub = unit(jnp.where(mean[0] > -0.99, mean + first, last))
    return turn(x, mean, hub), hub
