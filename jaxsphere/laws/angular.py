"""A distribution from the user's own angular function."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.pytree import Probe, Shapes, is_traced
from ..backend.settings import own_settings
from ..backend.tracing import isolated
from .law import Law, elementwise_probe


class Angular(Law):
    """A density proportional to `f(x'θ)`, for a positive JAX function f. Its score comes from autodiff.

    f sees t = x'θ, which cannot resolve angles below about 3e-4 in float32 and 1e-8 in float64.

    >>> round(float(Angular(lambda t: t + 2).moments(dim=3).mean_cosine), 4)
    0.1667
    """

    f: Callable[[Array], Array]

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise TypeError(f"Angular takes a function of t = x'θ, such as lambda t: t + 2, not {self.f!r}.")
        t = np.cos(np.linspace(0, np.pi, 1002)[1:-1])
        values = self._known_values(t)
        if values is None:
            return
        wrong = ~(np.isfinite(values) & (values >= 0))
        if wrong.any() or not values.any():
            at = wrong.argmax()
            raise ValueError(
                f"An angular function must be positive and finite on (-1, 1), but f({t[at]:.4g}) = {values[at]:g}. "
                "If it overflows, divide it by f(1): write exp(kappa * (t - 1))."
            )

    def check_information(self, dim: int) -> None:
        """The information is the limit of 4 Σ (Δ√f)² sin^(k-2) α / Δα; if that grows steadily, there is none."""
        super().check_information(dim)
        sums = []
        for points, edge in ((2_003, 7), (16_001, 10), (128_021, 13)):
            t = -np.tanh(np.sinh(np.linspace(-1, 1, 2 * points) * np.arcsinh(edge)) + 1e-3)
            values = self._known_values(t)
            if values is None:
                return
            angle = np.arccos(t)
            width, weight = np.diff(angle), np.sin((angle[1:] + angle[:-1]) / 2) ** (dim - 2)
            sums.append(np.sum(np.diff(np.sqrt(values / values.max())) ** 2 / width * weight) * values.max())
        if not np.isfinite(sums[2]) or sums[2] - sums[1] > max(0.4 * (sums[1] - sums[0]), 1e-3 * sums[2]):
            raise ValueError(
                f"This angular function has infinite Fisher information in {dim} dimensions, so the theory does not "
                "apply: f jumps, or reaches zero or infinity too steeply. Smooth it, or simulate with js.power."
            )

    def _known_values(self, t: np.ndarray) -> np.ndarray | None:
        """f(t) in float64, or None if f depends on traced values."""
        with jax.ensure_compile_time_eval(), own_settings():
            values = self._values(jnp.asarray(t))
            return None if is_traced(values) else np.asarray(values, dtype=np.float64)

    def _values(self, t: Array) -> Array:
        try:
            return jnp.vectorize(functools.partial(isolated, self.f))(t)
        except jax.errors.JAXTypeError as error:
            raise TypeError("Angular needs a JAX function: use jax.numpy, and jnp.where for `if`.") from error

    def _probes(self, shapes: Shapes) -> list[Probe]:
        return [elementwise_probe("log_angular", shapes), *super()._probes(shapes)]

    def log_angular(self, angle: Array, dim: int) -> Array:
        inside = 1 - jnp.finfo(angle.dtype).eps
        values = self._values(jnp.clip(jnp.cos(angle), -inside, inside)).astype(angle.dtype)
        vanishes = values < jnp.finfo(angle.dtype).tiny
        return jnp.where(vanishes, -1e30, jnp.log(jnp.where(vanishes, 1, values)))
