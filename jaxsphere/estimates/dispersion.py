"""The effect size of a test of several groups: how much of the dispersion lies between them."""

import functools

import numpy as np

from ..backend.blocks import by_blocks
from ..data.grouped import Data
from ..hints import Floats
from .description import Description
from .influence import mean_square_sine
from .principal import mean_axis


def between_share(data: Data, described: Description) -> Floats:
    """The share of the dispersion that lies between the groups, (data sets,), from 0 to 1.

    It is (ΣR_i - R) / (n - R) in resultant lengths. For axes, the largest eigenvalue of Σxx' takes the place of R.
    With weights, each row counts by its own in these sums.
    """
    if data.axial:
        return by_blocks(functools.partial(_between_axes, weights=data.weights), data.samples)
    n = data.masses
    lengths = n * described.resultant
    pooled = np.einsum("bm,bmk->bk", lengths, described.directions)
    length = np.sqrt(np.einsum("bk,bk->b", pooled, pooled))
    # ΣR_i - R as a sum of squared chords, which does not cancel. Where the groups do, any centre gives it.
    centre = np.where(length[:, None] > 0, pooled / np.maximum(length, 1e-300)[:, None], described.directions[:, 0])
    chords = described.directions - centre[:, None]
    between = np.einsum("bm,bmk,bmk->b", lengths, chords, chords) / 2
    return between / (between + described.deficit @ n)


def _between_axes(samples: list[Floats], weights: list[Floats] | None) -> Floats:
    def dispersion(x: Floats, weights: Floats) -> Floats:
        return weights.sum() * mean_square_sine(x, mean_axis(x, weights), weights)

    weights = weights or [np.ones(x.shape[1]) for x in samples]
    pooled = dispersion(np.concatenate(samples, axis=1), np.concatenate(weights))
    return np.maximum(1 - sum(map(dispersion, samples, weights)) / pooled, 0)
