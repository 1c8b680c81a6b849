"""Whether groups are skewed, so that their median and their mean direction differ."""

import functools
from collections.abc import Sequence

import numpy as np

from ..backend.blocks import by_blocks, by_coordinate
from ..data.grouped import Data
from ..estimates.description import Description, tangent_parts
from ..estimates.influence import Codes, cluster_sums
from ..hints import Floats
from ..methods.reference import upper_tail

_BY_CHANCE_ON_CIRCLE, _BY_CHANCE = 0.02, 0.01
"""How often symmetric groups are called skewed. Beyond the circle, the check of elongation adds false alarms."""
_SOFTENING = 0.7
"""Signs are softened within this share of the rows' root mean square distance from the mean."""
_MATTERS = 0.5
"""The least sum of the groups' squared gaps between the two centres, in standard errors, that harms the level."""


def skewed(data: Data, described: Description) -> np.ndarray:
    """Which groups to name, (data sets, m): where all together are clearly skewed, those that are so most."""
    clusters: Sequence[Codes | None] = [None] * len(data.samples) if data.clusters is None else data.clusters
    groups = [
        by_blocks(functools.partial(_imbalance, clusters=codes), x, described.directions[:, i])
        for i, (x, codes) in enumerate(zip(data.samples, clusters, strict=True))
    ]
    statistic, df, harm = (np.stack(column, axis=1) for column in zip(*groups, strict=True))
    pvalue = upper_tail(statistic.sum(axis=1), (df.sum(axis=1),))
    is_clear = (pvalue < (_BY_CHANCE_ON_CIRCLE if data.dim == 2 else _BY_CHANCE)) & (harm.sum(axis=1) > _MATTERS)
    excess = statistic / df
    return is_clear[:, None] & (excess >= excess.max(axis=1, keepdims=True) / 2)


def _imbalance(x: Floats, direction: Floats, clusters: Codes | None) -> tuple[Floats, Floats, Floats]:
    """A χ² statistic for the sum of the rows' softened signs about their mean direction, its df, and its harm."""
    x, free = by_coordinate(x), x.shape[2] - 1
    tangent, cosine = tangent_parts(x, direction), (x @ direction[..., None])[..., 0]
    square = np.einsum("bnk,bnk->bn", tangent, tangent)
    inverse = (square + _SOFTENING**2 * square.mean(axis=1, keepdims=True) + 1e-100) ** -0.5
    # The direction was fitted, which moves the signs by this much for each unit of the tangent parts.
    slope = (cosine * inverse * (1 - square * inverse**2 / free)).mean(axis=1) / np.maximum(cosine.mean(axis=1), 1e-9)
    influences = tangent * (inverse - slope[:, None])[..., None]
    signs = tangent * inverse[..., None]
    if clusters is not None:
        influences, signs = cluster_sums(influences, clusters)[1], cluster_sums(signs, clusters)[1]
    total = (influences.sum(axis=1) ** 2).sum(axis=1)
    gram = influences.mT @ influences if free < influences.shape[1] else influences @ influences.mT
    variance = np.maximum(np.trace(gram, axis1=1, axis2=2), 1e-100)
    df = np.maximum(variance**2 / np.maximum((gram**2).sum(axis=(1, 2)), 1e-200), 1)
    return df * total / variance, df, free * total / np.maximum((signs**2).sum(axis=(1, 2)), 1e-100)
