"""A law that is known only by its sampler."""

from collections.abc import Callable

from jax import Array

from ..backend.pytree import Immutable


class UserLaw(Immutable):
    """Any JAX function `sampler(key, pole, n)` that returns (n, k) unit vectors. It need not be symmetric.

    It serves wherever only draws are needed: `sample`, `power`, `study` and `smooth_power`.
    """

    sampler: Callable[[Array, Array, int], Array]
    name: str | None = None

    def __post_init__(self) -> None:
        if not callable(self.sampler):
            raise TypeError(f"UserLaw takes a function sampler(key, pole, n), not {self.sampler!r}.")

    def __repr__(self) -> str:
        return self.name or getattr(self.sampler, "__name__", "UserLaw")

    def sample(self, key: Array, pole: Array, n: int) -> Array:
        x = self.sampler(key, pole, n)
        if getattr(x, "shape", None) != (n, len(pole)):
            raise ValueError(
                f"The sampler {self} returned shape {getattr(x, 'shape', None)}. It must return ({n}, {len(pole)})."
            )
        return x
