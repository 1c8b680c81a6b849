"""Finding rows that point the other way: a reversed minority, or axes that were read as directions."""

import functools

import numpy as np

from ..backend.blocks import by_blocks
from ..data.grouped import Data
from ..estimates.description import Description
from ..estimates.principal import mean_axis
from ..hints import Floats
from ..kernels.vectors import FEW
from ..methods.reference import upper_tail
from .screening import screened

_FALSE_ALARMS = 0.01
"""The chance that outliers spread evenly over the far hemisphere are taken for a second lobe, in any group."""
_ON_AXIS = 0.3
"""A group has an axis if its mean squared cosine about it is this share of the way from a uniform group's to one."""
_CLEAR_GAP, _FEW_ROWS = 5.0, 4.0
"""Two lobes are apart if the equator is 5 (1 + 4/n) standard deviations of |cosine| from their mean."""
_MATTERS = 0.05
"""A smaller share of reversed rows costs a test little, and a gap alone cannot tell it from an outlier."""
_WIDER = 6.0
"""A lobe's rows are seldom further from its axis, in 1 - |cosine|, than this multiple of their mean."""


def reversed_rows(data: Data, described: Description) -> np.ndarray:
    """How many rows form a second, opposite lobe, (data sets, m). It is zero for a group with one lobe."""
    in_rows = functools.partial(_reversed_in_group, alpha=_FALSE_ALARMS / len(data.samples))

    def in_group(x: Floats, direction: Floats, doubtful: np.ndarray) -> np.ndarray:
        return screened(lambda at: by_blocks(in_rows, x[at], direction[at]), doubtful, np.zeros(len(x), np.intp))

    doubtful = _may_have_two_lobes(described)
    return np.array(list(map(in_group, data.samples, described.directions.swapaxes(0, 1), doubtful.T))).T


def _may_have_two_lobes(described: Description) -> np.ndarray:
    """False where the moments of a batch leave no room for a reversed share that matters."""
    if described.on_axis is None:
        return described.may_have_outliers
    dim = described.directions.shape[2]
    # In a diffuse group reversed rows are no outliers, but they shorten its resultant.
    is_short = described.resultant**2 < (1 - 2 * _MATTERS) ** 2 * described.on_axis
    if dim <= FEW:  # in more, cosines vary so little that a gap can part two lobes which are far from their axis
        is_short &= _has_axis(described.on_axis, dim)
    return described.may_have_outliers | is_short


def _has_axis(cosine_square: Floats, dim: int) -> np.ndarray:
    return cosine_square > 1 / dim + _ON_AXIS * (1 - 1 / dim)


def _reversed_in_group(x: Floats, direction: Floats, alpha: float) -> np.ndarray:
    counts, has_rows_behind = np.zeros(len(x), np.intp), (x @ direction[..., None]).min(axis=(1, 2)) <= 0
    if has_rows_behind.any():
        x = x[has_rows_behind]
        counts[has_rows_behind] = _second_lobe((x @ mean_axis(x)[..., None])[..., 0], x.shape[2], alpha)
    return counts


def _second_lobe(cosine: Floats, dim: int, alpha: float) -> np.ndarray:
    """From each row's cosine with the group's principal axis, (data sets, n)."""
    n = cosine.shape[1]
    minority = (cosine < 0) == (2 * (cosine < 0).sum(axis=1, keepdims=True) < n)
    height = np.minimum(np.abs(cosine), 1)
    is_crowded = _has_axis((height**2).mean(axis=1), dim) & (_crowding_pvalue(height, minority, dim) < alpha)
    return minority.sum(axis=1) * (is_crowded | _stands_apart(height, minority))


def _stands_apart(height: Floats, minority: np.ndarray) -> np.ndarray:
    """Whether a wide gap lies between the two sides, and the minority is as near the axis as the rest."""
    mean, least = height.mean(axis=1), _CLEAR_GAP * (1 + _FEW_ROWS / height.shape[1])
    has_gap = (mean > least * height.std(axis=1)) & (height.min(axis=1) > mean / 2)
    matters = minority.mean(axis=1) >= _MATTERS
    return has_gap & matters & (_mean_of(1 - height, minority) <= _WIDER * _mean_of(1 - height, ~minority))


def _crowding_pvalue(height: Floats, minority: np.ndarray, dim: int) -> Floats:
    """Fisher's combined test that the minority crowds round its pole, where the tail of one lobe would thin out.

    Beyond the sphere it keeps the sphere's measure, since data in many dimensions seldom fill them.
    """
    nearer = np.arccos(height) / (np.pi / 2) if dim == 2 else 1 - height  # the share of the hemisphere
    # Rounded data have rows exactly at the pole, which are no more evidence than a typical row of a lobe.
    nearer = np.maximum(nearer, _mean_of(nearer, ~minority)[:, None] / 2 + np.finfo(float).eps)
    return upper_tail(-2 * (np.log(nearer) * minority).sum(axis=1), (2 * np.maximum(minority.sum(axis=1), 1),))


def _mean_of(values: Floats, chosen: np.ndarray) -> Floats:
    return (values * chosen).sum(axis=1) / np.maximum(chosen.sum(axis=1), 1)
