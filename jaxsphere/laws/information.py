"""The Fisher information of a distribution for its pole."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array

from ..backend.settings import numpy_rules
from .law import Law, check_law


@numpy_rules()
def fisher_information(law: Law, dim: int = 3) -> Array:
    """Returns J(f) = E[φ(t)² (1 - t²)]. One observation carries J/(k-1) for each tangent coordinate of the pole.

    >>> from jaxsphere import FvML
    >>> round(float(fisher_information(FvML(2.0))), 3)
    2.149
    """
    check_law(law)
    law.check_information(dim)
    return _information(law._pinned(dim), dim)


def efficacies_of_the_mean(laws: Sequence[Law], dim: int) -> Array:
    """(k-1) E²/B for each distribution: what one observation is worth to a test that compares mean vectors."""
    for law in laws:
        law.check_information(dim)
    return (dim - 1) * jnp.stack([mean**2 / square for mean, square in (law.moments(dim) for law in laws)])


@jax.jit(static_argnums=1)
def _information(law: Law, dim: int) -> Array:
    table = law._table(dim)
    return table.mean(law._angle_score(table.angles, dim) ** 2)
