"""The Fisher information of a law for its pole."""

import jax
from jax import Array

from .law import Law, check_law


def fisher_information(law: Law, dim: int = 3) -> Array:
    """J(f) = E[φ(t)² (1 - t²)]. One observation carries J/(k-1) for each tangent coordinate of the pole.

    >>> from jaxsphere import FvML
    >>> round(float(fisher_information(FvML(2.0))), 3)
    2.149
    """
    check_law(law)
    law.check_information(dim)
    return _information(law._pinned(dim), dim)


@jax.jit(static_argnums=1)
def _information(law: Law, dim: int) -> Array:
    table = law._table(dim)
    return table.mean(law._angle_score(table.angles, dim) ** 2)
