"""The test of a term of a regression: the statistic of `wald`, for clusters that are each of a kind of their own.

With g_u = Σ w X'e over cluster u and B the fit's inverse, the effect is T = L B Σ g_u. The cluster's share of its error
is a_u = b_u - G_u δ, where b_u = L B g_u, δ = B Σ g_u is the residuals' own fit, and G_u = L B Σ w c X'X.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.random import Stream
from ..backend.sign_patterns import WORD, count_patterns, random_words, signs_of
from ..calibration.resampler import Resampling, budget_of
from ..kernels.vectors import Numbers, dot, norm, scaled, to_pole, total, trace
from ..methods.plan import Outcome
from . import wald
from .algebra import product, solve
from .covariate_fit import Fit, Regressors, seen_from

_MANY_CLUSTERS = 1024
"""From here on, flips of one contrast are summed in float32: twice as fast, and far within their Monte Carlo error."""


class _State(NamedTuple):
    """Of one term. A test's state has the terms first."""

    columns: Array  # (1 + q², p, d, clusters): B g_u, and then b_u G_u' for each entry of the variance
    square: Array  # Σ b b', (q, q)
    gram: Array  # Σ G ⊗ G, (q, q, p, p)


class FlippedCovariates(Resampling):
    """Each resample flips the signs of whole clusters' residuals from the null hypothesis.

    Terms of one size are tested together, by one product with the signs. So statistics have an axis for the terms.
    """

    regressors: Regressors
    contrasts: Any  # L, (terms, q, p)
    key: Any

    def start(self, fit: Fit, stream: Stream) -> tuple[Outcome, _State]:
        n_terms, size, _ = self.contrasts.shape
        numbers = stream.number * n_terms + jnp.arange(n_terms, dtype=jnp.uint32)
        statistics, state = jax.vmap(self._term, (None, 0, 0))(fit, self.contrasts, numbers)
        if size == 1 and self.regressors.n_clusters >= _MANY_CLUSTERS:
            state = state._replace(columns=state.columns.astype(jnp.float32))
        return Outcome(statistics, None), state

    def _term(self, fit: Fit, contrast: Array, number: Array) -> tuple[Array, _State]:
        model, dtype = self.regressors, contrast.dtype
        residuals, hat = _null_residuals(model, fit, contrast), product(model.basis, fit.inverse)
        lever = product(hat, contrast.T)[:, :, None]
        fits, b = (model.by_cluster(rows * residuals[:, None]) for rows in (hat[:, :, None], lever))
        g = model.by_cluster(lever * scaled(fit.slopes, jnp.asarray(model.basis))[:, None])
        effect, errors = b.sum(axis=0), b - jnp.einsum("uqp,pd->uqd", g, fits.sum(axis=0), precision="highest")
        variance, eps, size = _square(errors), jnp.finfo(dtype).eps, (effect * effect).sum()
        statistic = _form(effect, variance + eps * size * jnp.eye(len(contrast), dtype=dtype))
        statistic = jnp.where(trace(variance) + size < (1024 * eps) ** 2, jnp.nan, statistic)

        cross = (b[:, :, None, None] * g[:, None, :, :, None]).reshape(len(b), -1, *fits.shape[1:])
        columns = jnp.moveaxis(jnp.concatenate([fits[:, None], cross], axis=1), 0, -1)
        if not self.budget.enumerated:
            # With a pattern of its own first, one matrix of signs gives each test of a batch other flips.
            columns *= self._signs(~self.key, number[None], dtype)[:, 0]
        return statistic, _State(columns, _square(b), jnp.einsum("uqp,urs->qrps", g, g, precision="highest"))

    def statistics(self, state: _State, numbers: Array) -> Array:
        """(terms, L)."""
        signs = self._signs(self.key, numbers, state.columns.dtype)
        sums = jnp.matmul(state.columns.reshape(-1, len(signs)), signs, precision="highest")
        sums = jnp.moveaxis(sums.astype(state.square.dtype).reshape(*state.columns.shape[:-1], -1), -1, 1)
        return jax.vmap(_flipped)(sums, self.contrasts, state.square, state.gram)

    def in_steps(self, state: _State, numbers: Array) -> Array:
        found = lax.map(lambda step: self.statistics(state, step), numbers).swapaxes(0, 1)
        return jnp.where(numbers <= self.budget.count, found, jnp.nan).reshape(len(found), -1)

    def threshold(self, observed: Numbers) -> Numbers:
        return wald.threshold(observed)

    def _signs(self, key: Array, numbers: Array, dtype: np.dtype) -> Array:
        """(clusters, L). Enumerated patterns leave the padding alone."""
        count = self.regressors.n_clusters
        if not self.budget.enumerated:
            return signs_of(random_words(jnp.asarray(key), numbers, count), count, dtype)
        return signs_of(jnp.pad(numbers[None], ((0, (count - 1) // WORD), (0, 0))), count, dtype)


def flipped_covariates(
    regressors: Regressors, contrasts: np.ndarray, dim: int, n_clusters: int, n_resamples: int, key: np.ndarray
) -> FlippedCovariates:
    """With every pattern of `n_clusters` signs if there are at most `n_resamples`, or else that many at random."""
    enumerated = n_clusters <= WORD and count_patterns(n_clusters) <= n_resamples + 1
    count = count_patterns(n_clusters) - 1 if enumerated else n_resamples
    budget = budget_of(count, 2 * n_columns(contrasts, dim) + regressors.n_clusters // 3, enumerated, None)
    return FlippedCovariates(budget, regressors, contrasts, key)


def n_columns(contrasts: np.ndarray, dim: int) -> int:
    """How many sums a flip takes."""
    n_terms, size, p = contrasts.shape
    return n_terms * (1 + size**2) * p * (dim - 1)


def _flipped(sums: Array, contrast: Array, square: Array, gram: Array) -> Array:
    """Q, (L,), from a term's signed sums, (L, 1 + q², p, d). It is infinite where a flip leaves no variance."""
    fit = sums[:, 0]
    cross = (sums[:, 1:] * fit[:, None]).sum(axis=(2, 3)).reshape(-1, *square.shape)
    fitted = jnp.einsum("qrps,lps->lqr", gram, dot(fit[:, :, None], fit[:, None]), precision="highest")
    values = _form(jnp.einsum("qp,lpd->lqd", contrast, fit, precision="highest"), square - cross - cross.mT + fitted)
    return jnp.where(values >= 0, values, jnp.inf)


def _null_residuals(model: Regressors, fit: Fit, contrast: Array) -> Array:
    """The rows' pulls, (n, k - 1), on the nearest means that have Lβ = 0.

    Far from a row its pull shrinks again, and a wide effect would look like none. So no mean moves beyond `reach`.
    """
    lever = product(fit.inverse, contrast.T)
    change = product(lever, solve(product(contrast, lever), product(contrast, fit.coefficients)))
    moves, reach = product(model.basis, change), model.geometry.reach
    offsets = product(model.basis, fit.coefficients) - scaled(reach / jnp.maximum(norm(moves), reach), moves)
    return to_pole(seen_from(model.geometry, fit.rows, fit.base, offsets).flat, fit.base)[:, 1:]


def _square(shares: Array) -> Array:
    return jnp.einsum("uqd,urd->qr", shares, shares, precision="highest")


def _form(effect: Array, variance: Array) -> Array:
    return effect.shape[-1] * total(dot(effect, solve(variance, effect)), -1)
