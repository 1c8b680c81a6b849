"""Mixtures of two distributions about one pole."""

import jax.numpy as jnp
from jax import Array, lax

from .law import Law, parameter
from .quadrature import tabulate


class Contaminated(Law):
    """`law`, with a `fraction` of the draws from `contaminant` about the same pole: by default, uniform outliers."""

    law: Law
    fraction: float | Array
    contaminant: Law | None = None

    def __post_init__(self) -> None:
        parameter(self, "fraction", 0, 1, closed=True)
        if not isinstance(self.law, Law) or not isinstance(self.contaminant, Law | None):
            raise TypeError(
                "Contaminated mixes round distributions, as in Contaminated(FvML(100), 0.1). For any other, write "
                "Mixture([law, FvML(0.001)], [0.9, 0.1], [0, 0])."
            )

    def check_dimension(self, dim: int) -> None:
        for law in (self.law, self.contaminant or self.law):
            law.check_dimension(dim)

    def check_information(self, dim: int) -> None:
        for law in (self.law, self.contaminant or self.law):
            law.check_information(dim)

    def log_angular(self, angle: Array, dim: int) -> Array:
        def log_density(law: Law | None) -> Array:
            if law is None:
                return jnp.zeros_like(angle) - tabulate(jnp.zeros_like, dim).log_mass
            return law.log_angular(angle, dim) - law._table(dim).log_mass

        main, other = log_density(self.law), log_density(self.contaminant)
        top = lax.stop_gradient(jnp.maximum(main, other))
        mixed = jnp.exp(main - top) * (1 - self.fraction) + jnp.exp(other - top) * self.fraction
        # Only with no contaminant at all can the sum underflow, and the main distribution is then the answer.
        lost = mixed < jnp.finfo(mixed.dtype).tiny ** 0.45
        return jnp.where(lost, main, top + jnp.log(jnp.where(lost, 1, mixed)))
