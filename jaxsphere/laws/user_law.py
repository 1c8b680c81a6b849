"""Laws that are known only by their samplers."""

import abc
from collections.abc import Callable, Sequence
from typing import ClassVar, TypeVar

import jax
from jax import Array
from jax.typing import DTypeLike

from ..backend.pytree import Immutable, Probe, Shapes, is_traced
from ..backend.random import as_jax_key
from ..backend.tracing import isolated
from ..backend.user_code import pinned, users_methods

AnyLaw = TypeVar("AnyLaw", bound=Immutable)


class SampledLaw(Immutable, abc.ABC):
    """A distribution with no angular function, and so no theory: it serves wherever only draws are needed."""

    _is_axial: ClassVar[bool] = False

    @abc.abstractmethod
    def sample(self, key: Array, pole: Array, n: int) -> Array:
        """Returns (n, k) unit vectors about `pole`."""

    def check_dimension(self, dim: int) -> None:
        """Raise `ValueError` if the distribution is known not to exist in `dim` dimensions."""

    def _probes(self, shapes: Shapes) -> list[Probe]:
        return sampling_probes(shapes) if "sample" in users_methods(type(self)) else []


class UserLaw(SampledLaw):
    """Any JAX function `sampler(key, pole, n)` that returns (n, k) unit vectors. It need not be symmetric.

    It serves wherever only draws are needed: `sample`, `power`, `study`, `sample_size` and `smooth_power`.
    """

    sampler: Callable[[Array, Array, int], Array]
    name: str | None = None

    def __post_init__(self) -> None:
        if not callable(self.sampler):
            raise TypeError(f"UserLaw takes a function sampler(key, pole, n), not {self.sampler!r}.")

    def __repr__(self) -> str:
        return self.name or getattr(self.sampler, "__name__", "UserLaw")

    def sample(self, key: Array, pole: Array, n: int) -> Array:
        """Returns the sampler's (n, k) unit vectors about `pole`."""
        try:
            x = isolated(self.sampler, key, pole, n)
        except jax.errors.JAXTypeError as error:
            if not is_traced(key, pole):
                raise
            raise TypeError(f"The sampler {self} must be a JAX function: use jax.numpy and jax.random.") from error
        if getattr(x, "shape", None) != (n, len(pole)):
            raise ValueError(
                f"The sampler {self} returned shape {getattr(x, 'shape', None)}. It must return ({n}, {len(pole)})."
            )
        return x

    def _probes(self, shapes: Shapes) -> list[Probe]:
        return sampling_probes(shapes)


def sampling_probes(shapes: Shapes) -> list[Probe]:
    def draw(law: SampledLaw, words: Array, pole: Array) -> list[Array]:
        return [law.sample(as_jax_key(words), pole, n) for n in shapes.sizes]

    return [(draw, jax.ShapeDtypeStruct((2,), "uint32"), shapes.floats(shapes.dim))]


def pinned_laws(laws: Sequence[AnyLaw], sizes: Sequence[int], dim: int, dtype: DTypeLike) -> tuple[AnyLaw, ...]:
    """One distribution a group, each pinned for its own size, which may be the only one that its sampler can draw."""
    return tuple(pinned(law, Shapes(dim, (n,), dtype)) for law, n in zip(laws, sizes, strict=True))
