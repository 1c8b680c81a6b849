"""The test of a term of a regression: the statistic of `wald`, for clusters that are each of a kind of their own.

With g_u = Σ w X'e over cluster u and B the fit's inverse, the effect is T = Σ b_u, where b_u = L B g_u but for the
sphere's curvature. The cluster's share of its error is a_u = b_u - G_u δ, where δ = B Σ g_u is the residuals' own fit,
and G_u = L B Σ w c X'X. The weights w include the rows' precisions.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.random import Stream
from ..backend.sign_patterns import WORD, count_patterns, random_words, signed_sums, signs_at
from ..calibration.resampler import Resampling, budget_of
from ..kernels.vectors import Numbers, dot, outer, scaled, total, trace
from ..methods.plan import Outcome
from . import wald
from .algebra import product, solve
from .covariate_fit import Fit, Regressors
from .covariate_null import under_null

_DF_TO_FIND_PRECISIONS = 2.5
"""If a term rests on fewer rows, their spread cannot be told from its effect, and weighting them halves the power."""
_ROUNDING = 2e-13
"""Radians. Smaller effects and errors are what a fit leaves of rows that lie on it exactly."""
_DF_A_COEFFICIENT = 100
"""With so many degrees of freedom for each coefficient, a flip changes the variance by under 1 %, and all flips take
that of the data. A flip then needs one sum where it needed 2p + 1, and float32 is far within the Monte Carlo error."""


class _State(NamedTuple):
    """Of one term. A test's state has the terms first."""

    columns: Array  # (clusters, q + p + q² p, d): b_u, B g_u, and b_u G_u' for each entry of the variance
    square: Array  # Σ b b', (q, q)
    gram: Array | None  # Σ G ⊗ G, (q, q, p, p). If None, the columns are the b_u, and `square` is every flip's variance


class FlippedCovariates(Resampling):
    """Each resample flips the signs of whole clusters' residuals from the null hypothesis.

    Terms of one size are tested together, by one product with the signs. So statistics have an axis for the terms.
    """

    regressors: Regressors
    contrasts: Any  # L, (terms, q, p)
    finds_precisions: Any  # (terms,)
    shares_variance: bool
    key: Any

    def start(self, fit: Fit, stream: Stream) -> tuple[Outcome, _State]:
        statistics, state = jax.vmap(self._term, (None, 0, 0))(fit, self.contrasts, self.finds_precisions)
        if not self.budget.enumerated:
            # With a pattern of its own first, one matrix of signs gives each test of a batch other flips.
            numbers = stream.number * len(statistics) + jnp.arange(len(statistics), dtype=jnp.uint32)
            count, columns = self.regressors.n_clusters, state.columns
            signs = signs_at(random_words(~jnp.asarray(self.key), numbers, count), jnp.arange(count), columns.dtype).T
            state = state._replace(columns=columns * signs[:, :, None, None])
        return Outcome(statistics, None), state

    def _term(self, fit: Fit, contrast: Array, finds_precisions: Array) -> tuple[Array, _State]:
        model = self.regressors
        residuals, precisions, inverse, levers, effects = under_null(model, fit, contrast, finds_precisions)
        own_fit = product(inverse, model.project(scaled(precisions, residuals)))
        fitted = outer(levers, scaled(fit.slopes, product(model.basis, own_fit)))
        b, errors = model.by_cluster(effects), model.by_cluster(effects - fitted)
        effect, eps = b.sum(axis=0), float(jnp.finfo(contrast.dtype).eps)
        size, variance = (effect * effect).sum(), _square(errors)
        ridged = variance + eps * size * jnp.eye(len(contrast), dtype=contrast.dtype)
        statistic = jnp.where(trace(variance) + size < max(_ROUNDING, 16 * eps) ** 2, jnp.nan, _form(effect, ridged))
        if self.shares_variance:
            return statistic, _State(b.astype(jnp.float32), ridged, None)

        fits = model.by_cluster(outer(scaled(precisions, product(model.basis, inverse)), residuals))
        g = model.by_cluster(outer(scaled(fit.slopes, levers), jnp.asarray(model.basis)))
        cross = (b[:, :, None, None] * g[:, None, :, :, None]).reshape(len(b), -1, b.shape[-1])
        columns = jnp.concatenate([b, fits, cross], axis=1)
        return statistic, _State(columns, _square(b), jnp.einsum("uqp,urs->qrps", g, g, precision="highest"))

    def statistics(self, state: _State, numbers: Array) -> Array:
        """(terms, L)."""
        columns = state.columns.swapaxes(0, 1)
        sums = signed_sums(columns.reshape(len(columns), -1), self._words(numbers))
        sums = jnp.moveaxis(sums.reshape(*columns.shape[1:], -1), -1, 1)
        if state.gram is None:
            return _form(sums, state.square[:, None])
        return jax.vmap(_flipped)(sums, state.square, state.gram)

    def in_steps(self, state: _State, numbers: Array) -> Array:
        found = lax.map(lambda step: self.statistics(state, step), numbers).swapaxes(0, 1)
        return jnp.where(numbers <= self.budget.count, found, jnp.nan).reshape(len(found), -1)

    def threshold(self, observed: Numbers) -> Numbers:
        return wald.threshold(observed)

    def _words(self, numbers: Array) -> Array:
        """Enumerated patterns leave the padding alone."""
        count = self.regressors.n_clusters
        if self.budget.enumerated:
            return jnp.pad(numbers[None], ((0, (count - 1) // WORD), (0, 0)))
        return random_words(jnp.asarray(self.key), numbers, count)


def flipped_covariates(
    regressors: Regressors,
    contrasts: np.ndarray,
    dfs: np.ndarray,
    is_weighted: bool,
    dim: int,
    n_clusters: int,
    n_resamples: int,
    key: np.ndarray,
    settled_above: float | None = None,
) -> FlippedCovariates:
    """With every pattern of `n_clusters` signs if there are at most `n_resamples`, or else that many at random.

    `dfs` has each term's degrees of freedom by Satterthwaite. Weights that the user gave are taken as they are.
    """
    enumerated = n_clusters <= WORD and count_patterns(n_clusters) <= n_resamples + 1
    count = count_patterns(n_clusters) - 1 if enumerated else n_resamples
    n_terms, size, p = contrasts.shape
    shares_variance = bool(dfs.min() >= _DF_A_COEFFICIENT * p)
    n_sums = n_terms * (size if shares_variance else size + (1 + size**2) * p) * (dim - 1)
    budget = budget_of(count, 2 * n_sums + regressors.n_clusters // 3, enumerated, settled_above)
    finds_precisions = (dfs >= _DF_TO_FIND_PRECISIONS) & (not is_weighted)
    return FlippedCovariates(budget, regressors, contrasts, finds_precisions, shares_variance, key)


def _flipped(sums: Array, square: Array, gram: Array) -> Array:
    """Q, (L,), from a term's signed sums, (L, q + p + q² p, d). It is infinite where a flip leaves no variance."""
    size, p = gram.shape[1:3]
    effect, fit, cross = jnp.split(sums, [size, size + p], axis=1)
    cross = (cross.reshape(len(sums), size, size, p, -1) * fit[:, None, None]).sum(axis=(3, 4))
    fitted = jnp.einsum("qrps,lps->lqr", gram, dot(fit[:, :, None], fit[:, None]), precision="highest")
    values = _form(effect, square - cross - cross.mT + fitted)
    return jnp.where(values >= 0, values, jnp.inf)


def _square(shares: Array) -> Array:
    return jnp.einsum("uqd,urd->qr", shares, shares, precision="highest")


def _form(effect: Array, variance: Array) -> Array:
    return effect.shape[-1] * total(dot(effect, solve(variance, effect)), -1)
