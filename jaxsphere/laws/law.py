"""What every rotationally symmetric distribution offers, derived from its angular function."""

import abc
import functools
import math
import numbers
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..backend.pytree import Immutable, Probe, Shapes, is_traced
from ..backend.settings import numpy_rules
from ..backend.user_code import isolate_methods, pinned, users_methods
from ..kernels.vectors import angle_between, to_pole, unit
from .quadrature import AngleTable, tabulate
from .user_law import SampledLaw, sampling_probes

# The functions of an array and the dimension that compiled programs call, and that a subclass may write.
_OF_ANGLES = ("log_angular", "_angle_score", "_angle_quantile", "_versine_quantile", "angle_quantile", "rank_score")


class LawMoments(NamedTuple):
    mean_cosine: Array  # E = E[x'θ]
    mean_square_sine: Array  # B = E[1 - (x'θ)²]


def _elementwise(method: Callable[[Any, Array, int], Array]) -> Callable[..., Array]:
    """Compile a function of an array and the dimension. The result has the array's float type."""

    @functools.partial(jax.jit, static_argnums=2)
    def compiled(law: "Law", values: Array, dim: int) -> Array:
        return method(law, values.astype(float), dim).astype(jnp.result_type(values, float))

    @functools.wraps(method)
    @numpy_rules()
    def checked(law: "Law", values: ArrayLike, dim: int = 3) -> Array:
        law.check_dimension(dim)
        return compiled(law._pinned(dim), values if is_traced(values) else np.asarray(values), int(dim))

    return checked


class Law(Immutable, abc.ABC):
    """A distribution with density proportional to f(x'θ) on the unit sphere in `dim` dimensions.

    The distribution of t = x'θ depends on the dimension, so its functions take `dim`, which defaults to 3. Those of the
    angle arccos t keep their precision for concentrated distributions, where t rounds to one.

    To add a distribution, subclass this and write `log_angular`; its density, quantiles, scores and sampler follow. A
    subclass is a frozen dataclass and a pytree: declare its parameters as annotated fields.

    >>> class Cardioid(Law):
    ...     depth: float
    ...     def log_angular(self, angle, dim):
    ...         return jnp.log1p(self.depth * jnp.cos(angle))
    >>> round(float(Cardioid(0.5).moments(dim=2).mean_cosine), 4)
    0.25
    """

    _is_axial: ClassVar[bool] = False  # x and -x are equally likely, so there is no mean direction

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # A subclass may also write the method under its private name.
        if "_log_angular" in vars(cls):
            cls.log_angular = vars(cls)["_log_angular"]  # type: ignore[method-assign]
        isolate_methods(cls, *_OF_ANGLES, "sample")

    @abc.abstractmethod
    def log_angular(self, angle: Array, dim: int) -> Array:
        """Returns log f(cos angle), up to a constant, for angles from the pole in radians. Write it in pure JAX."""

    def _pinned(self, dim: int) -> Self:
        """What to hand to a compiled function or a cache, so that it follows a change in the user's code."""
        return pinned(self, Shapes(int(dim), (), jnp.result_type(float)))

    def _probes(self, shapes: Shapes) -> list[Probe]:
        written = users_methods(type(self))
        probes = [elementwise_probe(name, shapes) for name in _OF_ANGLES if name in written]
        return probes + (sampling_probes(shapes) if "sample" in written else [])

    def _table(self, dim: int) -> AngleTable:
        return tabulate(lambda angle: self.log_angular(angle, dim), dim)

    def _angle_quantile(self, u: Array, dim: int) -> Array:
        return self._table(dim).quantile(u)

    def _versine_quantile(self, u: Array, dim: int) -> tuple[Array, Array]:
        """1 - cos α and sin α at a quantile of the angle, which is what a sampler needs of it."""
        angle = self._angle_quantile(u, dim)
        return 2 * jnp.sin(angle / 2) ** 2, jnp.sin(angle)

    def _angle_score(self, angle: Array, dim: int) -> Array:
        """-d log f / d angle, which is φ(t) √(1 - t²)."""
        return -jax.jvp(lambda a: self.log_angular(a, dim), (angle,), (jnp.ones_like(angle),))[1]

    def check_dimension(self, dim: int) -> None:
        """Raise `ValueError` unless the distribution exists in `dim` dimensions."""
        if not isinstance(dim, numbers.Integral) or dim < 2:
            raise ValueError(f"dim must be a whole number from 2 (the circle; 3 is the sphere), not {dim!r}.")

    def check_information(self, dim: int) -> None:
        """Raise `ValueError` if the Fisher information is infinite."""
        self.check_dimension(dim)

    @numpy_rules()
    def log_density(self, x: ArrayLike, pole: ArrayLike) -> Array:
        """Returns the log density of unit vectors x, (..., k), with respect to surface area."""
        pole, x = as_pole(pole), jnp.asarray(x, jnp.result_type(np.asarray(x) if isinstance(x, list) else x, float))
        if x.shape[-1:] != pole.shape:
            raise ValueError(f"x has shape {x.shape} and the pole {pole.shape}. Give one unit vector a row.")
        return self._log_density_at(angle_between(x, pole.astype(x.dtype)), len(pole))

    @_elementwise
    def _log_density_at(self, angle: Array, dim: int) -> Array:
        equator = math.log(2) + (dim - 1) / 2 * math.log(math.pi) - math.lgamma((dim - 1) / 2)
        return self.log_angular(angle, dim) - self._table(dim).log_mass - equator

    def density(self, x: ArrayLike, pole: ArrayLike) -> Array:
        """Returns the density of unit vectors x, (..., k), with respect to surface area."""
        return jnp.exp(self.log_density(x, pole))

    @_elementwise
    def angle_cdf(self, angle: Array, dim: int) -> Array:
        """Returns the probability of lying within `angle` radians of the pole."""
        return jnp.where(jnp.isnan(angle), jnp.nan, self._table(dim).cdf(jnp.clip(angle, 0, math.pi)))

    @_elementwise
    def angle_quantile(self, u: Array, dim: int) -> Array:
        """Returns the angle from the pole, in radians, within which a share `u` of the distribution lies."""
        angle = jnp.where(u == 0, 0, jnp.where(u == 1, math.pi, self._angle_quantile(u, dim)))
        return jnp.where((u >= 0) & (u <= 1), angle, jnp.nan)

    @_elementwise
    def cdf(self, t: Array, dim: int) -> Array:
        """Returns the distribution function of t = x'θ."""
        return 1 - self.angle_cdf(jnp.arccos(jnp.clip(t, -1, 1)), dim)

    @_elementwise
    def quantile(self, u: Array, dim: int) -> Array:
        """Returns the quantile function of t = x'θ."""
        return jnp.cos(self.angle_quantile(1 - u, dim))

    @_elementwise
    def score(self, t: Array, dim: int) -> Array:
        """Returns φ(t) = f'(t) / f(t)."""
        inside = 1 - jnp.finfo(t.dtype).eps
        angle = jnp.arccos(jnp.clip(t, -inside, inside))
        return self._angle_score(angle, dim) / jnp.sin(angle)

    @_elementwise
    def rank_score(self, u: Array, dim: int) -> Array:
        """Returns the optimal score function K(u) = φ(t) √(1 - t²), where t is the quantile of u."""
        return self._angle_score(self.angle_quantile(1 - u, dim), dim)

    @numpy_rules()
    def expect(self, function: Callable[[Array], Array], dim: int = 3) -> Array:
        """Returns the expectation of an elementwise JAX function of t = x'θ."""
        self.check_dimension(dim)
        table = _compiled_table(self._pinned(dim), dim)
        return table.mean(function(jnp.cos(table.angles)))

    @numpy_rules()
    def moments(self, dim: int = 3) -> LawMoments:
        """Returns `mean_cosine`, E[t], and `mean_square_sine`, E[1 - t²], for t = x'θ."""
        self.check_dimension(dim)
        table = _compiled_table(self._pinned(dim), dim)
        return LawMoments(table.mean(jnp.cos(table.angles)), table.mean(jnp.sin(table.angles) ** 2))

    @numpy_rules()
    def sample(self, key: Array, pole: ArrayLike, n: int) -> Array:
        """Returns (n, k) unit vectors drawn about `pole`, in its float type.

        Draws are smooth in the pole and in every parameter for a fixed key, so their gradients are unbiased.
        """
        pole = as_pole(pole)
        self.check_dimension(len(pole))
        if not isinstance(n, numbers.Integral) or n < 0:
            raise ValueError(f"n must be a whole number that is not negative, not {n!r}. Under jit, make it static.")
        return _sample(self._pinned(len(pole)), key, pole, int(n))


def elementwise_probe(name: str, shapes: Shapes) -> Probe:
    return (lambda law, values: getattr(law, name)(values, shapes.dim), shapes.floats(2))


_compiled_table = jax.jit(Law._table, static_argnums=1)


@functools.partial(jax.jit, static_argnums=3)
def _sample(law: Law, key: Array, pole: Array, n: int) -> Array:
    angle_key, sign_key = jax.random.split(key)
    u = jax.random.uniform(angle_key, (n,), pole.dtype) + jnp.finfo(pole.dtype).eps / 2
    angle = law.angle_quantile(u, len(pole))
    normal = jax.random.normal(sign_key, (len(pole) - 1, n), pole.dtype)
    sign = unit(jnp.where(normal == 0, 1e-6, normal).T)
    return to_pole(jnp.concatenate([jnp.cos(angle)[:, None], jnp.sin(angle)[:, None] * sign], axis=1), pole)


def check_law(law: Any) -> None:
    if isinstance(law, SampledLaw):
        raise TypeError(f"{law!r} has no angular function, which theory and scores need. Simulate it with js.power.")
    if not isinstance(law, Law):
        raise TypeError(f"Expected a distribution, such as js.FvML(10), not {law!r}.")


def as_pole(pole: Any, name: str = "pole") -> Array:
    """A direction as a unit vector. Known values are checked; traced ones cannot be."""
    if not is_traced(pole):
        check_directions(np.asarray(pole, dtype=np.float64), name)
    pole = jnp.asarray(pole)
    if pole.ndim != 1:
        raise ValueError(f"{name} must be one vector, of shape (k,), not {pole.shape}.")
    return _compiled_unit(pole.astype(jnp.result_type(pole, float)))


_compiled_unit = jax.jit(unit)


def check_directions(vectors: np.ndarray, name: str) -> None:
    """Raise `ValueError` unless the last axis holds directions. Any positive length will do, but for angles."""
    if vectors.ndim == 0 or vectors.shape[-1] < 2:
        raise ValueError(f"{name} must have at least two coordinates, not shape {vectors.shape}. See js.from_angles.")
    length = np.linalg.norm(vectors, axis=-1)
    if not (np.isfinite(length) & (length > 0)).all():
        raise ValueError(f"{name} has a vector that is zero or not finite. Give unit vectors, such as [0, 0, 1].")
    if vectors.shape[-1] == 2 and length.max() > 10:
        raise ValueError(f"{name} looks like declinations and inclinations. Convert them with js.from_dec_inc.")


def parameter(law: Immutable, name: str, low: float, high: float = math.inf, *, closed: bool = False) -> None:
    """For `__post_init__`: check that a parameter lies between `low` (included if `closed`) and `high`."""
    value = getattr(law, name)
    label = f"{type(law).__name__}'s {name}"
    if np.ndim(value) != 0:
        raise ValueError(f"{label} must be one number, not of shape {np.shape(value)}. Give one distribution a group.")
    if is_traced(value):
        return
    if np.asarray(value).dtype.kind not in "fiu":
        raise TypeError(f"{label} must be a number, not {value!r}.")
    if not (low < value < high or (closed and value == low)):
        lower = f"at least {low:g}" if closed else f"above {low:g}"
        upper = "finite" if high == math.inf else f"below {high:g}"
        raise ValueError(f"{label} must be {lower} and {upper}, not {float(value):g}.")
    law._set(name, float(value))
