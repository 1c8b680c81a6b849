"""Each group by itself, for tables and warnings. In NumPy, so that a first call compiles its test and nothing else."""

from typing import NamedTuple

import numpy as np

from ..backend.groups import is_constant
from ..kernels.concentration import rough_concentration
from .data import Data

# Bounds on the moments of groups whose rows need no closer look. A test checks that they hide no warning.
_FVML_LIKE, _DIFFUSE, _ROUND = 0.88, 0.3, 0.08


class Description(NamedTuple):
    directions: np.ndarray  # (data sets, m, k); the others are (data sets, m)
    resultant: np.ndarray  # R̄
    deficit: np.ndarray  # 1 - R̄, to full relative precision
    sine_square: np.ndarray  # the mean squared sine of the angle from the group's direction
    anisotropy: np.ndarray | None = None  # (k-1) tr C² / (tr C)² - 1 of the tangent covariance, from a `Survey`

    @property
    def rough_concentration(self) -> np.ndarray:
        return rough_concentration(self.resultant, self.deficit, self.directions.shape[2])

    @property
    def tail_ratio(self) -> np.ndarray:
        """One under FvML, and less with outliers. Tests that assume FvML are wrong by this factor."""
        free = self.directions.shape[2] - 1
        return self.rough_concentration * self.sine_square / (free * np.maximum(self.resultant, 1e-9))

    @property
    def may_have_outliers(self) -> np.ndarray:
        """False where the moments of a large batch show that a search of the rows would be in vain."""
        if self.anisotropy is None:
            return np.ones(self.resultant.shape, bool)
        return (self.tail_ratio < _FVML_LIKE) | (self.resultant < _DIFFUSE)

    @property
    def may_be_elongated(self) -> np.ndarray:
        """Likewise. Outliers can hide the shape of the rest."""
        outliers = self.may_have_outliers
        return outliers if self.anisotropy is None else outliers | (self.anisotropy > _ROUND)


def describe(data: Data) -> Description:
    """Describe the groups, and refuse one that has no spread."""
    rows = []
    for label, x in zip(data.labels, data.samples, strict=True):
        offsets = x - x[:, :1]
        shift = offsets.mean(axis=1)
        spread, mean = _mean_square(offsets - shift[:, None]), x[:, 0] + shift
        if is_constant(spread).any():
            raise ValueError(
                f"Group {label!r}{data.where(is_constant(spread).argmax())} has no spread: its rows are all the same "
                "direction. Check for repeated rows or coarse rounding, or remove the group."
            )
        resultant = np.linalg.norm(mean, axis=1)
        direction = mean / np.maximum(resultant, 1e-300)[:, None]
        rows.append((direction, resultant, spread / (1 + resultant), _mean_square(tangent_parts(x, direction))))
    return Description(*(np.stack(column, axis=1) for column in zip(*rows, strict=True)))


def tangent_parts(x: np.ndarray, direction: np.ndarray) -> np.ndarray:
    return x - np.einsum("bnk,bk->bn", x, direction)[..., None] * direction[:, None]


def _mean_square(y: np.ndarray) -> np.ndarray:
    return np.einsum("bnk,bnk->b", y, y) / y.shape[1]
