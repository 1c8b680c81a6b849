"""What one observation is worth to a test."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from ..backend.pytree import is_traced
from ..kernels.concentration import fit_concentration
from ..laws.families import FvML
from ..laws.information import fisher_information
from ..laws.law import Law, check_law
from ..methods.anisotropic import Anisotropic
from ..methods.catalogue import as_method
from ..methods.method import by_group
from ..methods.parametric import Parametric
from ..methods.pseudo_fvml import PseudoFvML
from ..methods.rank import Rank
from ..methods.scores import Scores, check_scores, score_values
from ..methods.weighted_resultant import Watson


def cross_information(scores: Scores, law: Law, dim: int = 3) -> Array:
    """J(K, g) = ∫ K(u) K_g(u) du, for scores as `Rank` takes them and the true law g."""
    return _score_integrals(scores, law, dim)[0]


def efficacies(method: Any, laws: Sequence[Law], dim: int) -> Array:
    """w_i / n_i, (m,): the inverse variance that an observation of each group gives a coordinate of its pole."""
    method = as_method(method)
    if isinstance(method, Rank):
        integrals = (
            _score_integrals(k, g, dim)
            for k, g in zip(by_group(method.scores, len(laws), None, "scores"), laws, strict=True)
        )
        return jnp.stack([cross**2 / variance for cross, variance in integrals]) / (dim - 1)
    if isinstance(method, Parametric):
        assumed = by_group(method.laws, len(laws), None, "laws")
        if any(not is_traced(f, g) and f != g for f, g in zip(assumed, laws, strict=True)):
            raise ValueError(
                "The parametric test has its chi-square law only under the laws that it assumes. Give it the true "
                "ones, or use js.Rank(scores=...) with these, or simulate with js.power."
            )
        return jnp.stack([fisher_information(law, dim) for law in laws]) / (dim - 1)
    if isinstance(method, PseudoFvML | Watson | Anisotropic):
        for law in laws:
            law.check_information(dim)
        return (dim - 1) * jnp.stack([mean**2 / square for mean, square in (law.moments(dim) for law in laws)])
    raise ValueError(f"There is no asymptotic theory here for {method}. Use 'pseudo-fvml' or 'rank', or js.power.")


def _score_integrals(scores: Scores, law: Law, dim: int) -> tuple[Array, Array]:
    """J(K, g) and J(K), by quadrature over the law's angle."""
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
    """Weights, u and K_g(u) at the law's nodes, and the κ that an FvML fit converges to."""
    table = law._table(dim)
    deficit = table.mean(2 * jnp.sin(table.angles / 2) ** 2)
    kappa = fit_concentration(jnp.maximum(1 - deficit, 1e-6), deficit, dim)
    optimal = jnp.where(table.weights > 0, law._angle_score(table.angles, dim), 0)
    return table.weights, 1 - table.cdf(table.angles), optimal, kappa
