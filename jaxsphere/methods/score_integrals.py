"""The integrals of a score function under a distribution, which give a rank test's efficiency."""

import jax
import jax.numpy as jnp
from jax import Array

from ..kernels.concentration import fit_concentration
from ..laws.families import FvML
from ..laws.law import Law, check_law
from .scores import Scores, check_scores, score_values


def score_integrals(scores: Scores, law: Law, dim: int) -> tuple[Array, Array]:
    """J(K, g) and J(K), by quadrature over the distribution's angle."""
    check_scores(scores)
    check_law(law)
    law.check_information(dim)
    if scores == "adaptive":
        raise ValueError("Adaptive scores depend on the sample, and have no formula here. Simulate with js.power.")
    weights, u, optimal, kappa = _nodes(law._pinned(dim), dim)
    values = score_values(FvML(kappa) if scores is None else scores, u, dim)
    return (weights * values * optimal).sum(), (weights * values**2).sum()


@jax.jit(static_argnums=1)
def _nodes(law: Law, dim: int) -> tuple[Array, Array, Array, Array]:
    """Weights, u and K_g(u) at the distribution's nodes, and the κ that an FvML fit converges to."""
    table = law._table(dim)
    deficit = table.mean(2 * jnp.sin(table.angles / 2) ** 2)
    kappa = fit_concentration(jnp.maximum(1 - deficit, 1e-6), deficit, dim)
    optimal = jnp.where(table.weights > 0, law._angle_score(table.angles, dim), 0)
    return table.weights, 1 - table.cdf(table.angles), optimal, kappa
