"""The test of a term of a regression: the statistic of `wald`, for clusters that are each of a kind of their own.

With g_u = Σ w X'e over cluster u and B the fit's inverse, the effect is T = L B Σ g_u. The cluster's share of its error
is a_u = b_u - G_u δ, where b_u = L B g_u, δ = B Σ g_u is the residuals' own fit, and G_u = L B Σ w c X'X.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.random import Stream
from ..backend.sign_patterns import WORD, count_patterns, random_words, signs_of
from ..calibration.resampler import Resampling, budget_of
from ..kernels.vectors import Numbers, dot, norm, scaled, to_pole, total, trace
from ..methods.plan import Outcome
from . import wald
from .algebra import product, solve
from .covariate_fit import Fit, Regressors, seen_from


class Hypothesis(NamedTuple):
    """The data of one test."""

    fit: Fit
    contrast: Any  # L, (q, p)


class _State(NamedTuple):
    columns: Array  # (1 + q², p, d, clusters): B g_u, and then b_u G_u' for each entry of the variance
    contrast: Array
    square: Array  # Σ b b', (q, q)
    gram: Array  # Σ G ⊗ G, (q, q, p, p)


class FlippedCovariate(Resampling):
    """Each resample flips the signs of whole clusters' residuals from the null hypothesis."""

    regressors: Regressors
    key: Any

    def start(self, data: Hypothesis, stream: Stream) -> tuple[Outcome, _State]:
        model, (fit, contrast), dtype = self.regressors, data, data.contrast.dtype
        residuals = _null_residuals(model, fit, contrast)
        hat = product(model.basis, fit.inverse)
        fits = model.by_cluster(hat[:, :, None] * residuals[:, None])
        b = jnp.einsum("qp,upd->uqd", contrast, fits, precision="highest")
        g = model.by_cluster(product(hat, contrast.T)[:, :, None] * scaled(fit.slopes, model.basis)[:, None])  # type: ignore[arg-type]
        effect, errors = b.sum(axis=0), b - jnp.einsum("uqp,pd->uqd", g, fits.sum(axis=0), precision="highest")
        variance, eps, size = _square(errors), jnp.finfo(dtype).eps, (effect * effect).sum()
        statistic = _form(effect, variance + eps * size * jnp.eye(len(contrast), dtype=dtype))
        statistic = jnp.where(trace(variance) + size < (1024 * eps) ** 2, jnp.nan, statistic)

        cross = (b[:, :, None, None] * g[:, None, :, :, None]).reshape(len(b), -1, *fits.shape[1:])
        columns = jnp.moveaxis(jnp.concatenate([fits[:, None], cross], axis=1), 0, -1)
        if not self.budget.enumerated:
            # With a pattern of its own first, one matrix of signs gives each test of a batch other flips.
            columns *= self._signs(~self.key, stream.number[None], dtype)[:, 0]
        gram = jnp.einsum("uqp,urs->qrps", g, g, precision="highest")
        return Outcome(statistic, None), _State(columns, contrast, _square(b), gram)

    def statistics(self, state: _State, numbers: Array) -> Array:
        signs = self._signs(self.key, numbers, state.columns.dtype)
        sums = jnp.einsum("cpdu,ul->lcpd", state.columns, signs, precision="highest")
        fit, effect = sums[:, 0], jnp.einsum("qp,lpd->lqd", state.contrast, sums[:, 0], precision="highest")
        cross = (sums[:, 1:] * fit[:, None]).sum(axis=(2, 3)).reshape(-1, *state.square.shape)
        fitted = jnp.einsum("qrps,lps->lqr", state.gram, dot(fit[:, :, None], fit[:, None]), precision="highest")
        values = _form(effect, state.square - cross - cross.mT + fitted)
        return jnp.where(values >= 0, values, jnp.inf)

    def threshold(self, observed: Numbers) -> Numbers:
        return wald.threshold(observed)

    def _signs(self, key: Array, numbers: Array, dtype: np.dtype) -> Array:
        """(clusters, L). Enumerated patterns leave the padding alone."""
        count = self.regressors.n_clusters
        if not self.budget.enumerated:
            return signs_of(random_words(jnp.asarray(key), numbers, count), count, dtype)
        return signs_of(jnp.pad(numbers[None], ((0, (count - 1) // WORD), (0, 0))), count, dtype)


def flipped_covariate(
    regressors: Regressors, n_clusters: int, n_columns: int, n_resamples: int, key: np.ndarray
) -> FlippedCovariate:
    """With every pattern of `n_clusters` signs if there are at most `n_resamples`, or else that many at random."""
    enumerated = n_clusters <= WORD and count_patterns(n_clusters) <= n_resamples + 1
    count = count_patterns(n_clusters) - 1 if enumerated else n_resamples
    budget = budget_of(count, 2 * n_columns + regressors.n_clusters // 8, enumerated, None)
    return FlippedCovariate(budget, regressors, key)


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
