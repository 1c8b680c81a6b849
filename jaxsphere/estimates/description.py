"""Each group by itself, for tables and warnings. In NumPy, so that a first call compiles its test and nothing else."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..backend.blocks import by_blocks, by_coordinate
from ..data.grouped import Data
from ..data.survey import Survey
from ..kernels.concentration import rough_concentration
from ..kernels.moments import is_constant

# Bounds on the moments of groups whose rows need no closer look. A test checks how few warnings they hide.
_FVML_LIKE, _DIFFUSE = 0.88, 0.3


class Description(NamedTuple):
    directions: np.ndarray  # (data sets, m, k); the others are (data sets, m)
    resultant: np.ndarray  # R̄
    deficit: np.ndarray  # 1 - R̄, to full relative precision
    sine_square: np.ndarray  # the mean squared sine of the angle from the group's direction
    # The last two come from a `Survey` alone.
    anisotropy: np.ndarray | None = None  # (k-1) tr C² / (tr C)² - 1 of the tangent covariance
    on_axis: np.ndarray | None = None  # about no axis is the mean squared cosine larger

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
        """False where the moments of a batch show that a search of the rows would be in vain."""
        if self.anisotropy is None:
            return np.ones(self.resultant.shape, bool)
        return (self.tail_ratio < _FVML_LIKE) | (self.resultant < _DIFFUSE)


def describe(data: Data) -> Description:
    """Describe the groups, and refuse one that has no spread."""
    weights = data.weights
    if weights is None and (survey := data.survey):
        columns = [column.T for column in _from_moments(survey)]
    else:
        groups = [
            by_blocks(functools.partial(_from_rows, weights=None if weights is None else weights[i]), x)
            for i, x in enumerate(data.samples)
        ]
        columns = [np.stack(column, axis=1) for column in zip(*groups, strict=True)]
    directions, resultant, spread, *others = columns
    if (constant := is_constant(spread)).any():
        label = data.labels[np.argwhere(constant)[0, 1]]
        data.refuse(
            np.asarray(constant.any(axis=1)),
            lambda where: (
                f"Group {label!r}{where} has no spread: its rows are all the same direction. "
                "Check for repeated rows or coarse rounding, or remove the group."
            ),
        )
        spread, others[0] = np.where(constant, np.nan, spread), np.where(constant, np.nan, others[0])
    return Description(directions, resultant, spread / (1 + resultant), *others)


def of_each_group(
    measure: Callable[[np.ndarray, np.ndarray], np.ndarray], data: Data, described: Description
) -> np.ndarray:
    """A number from each group's rows and direction, (data sets, m)."""
    return np.stack([by_blocks(measure, x, described.directions[:, i]) for i, x in enumerate(data.samples)], axis=1)


def _from_rows(x: np.ndarray, weights: np.ndarray | None) -> tuple[np.ndarray, ...]:
    """One group's direction, R̄, 1 - R̄² and mean squared sine."""
    x = by_coordinate(x)
    offsets = x - x[:, :1]
    shift = average(offsets, weights)
    spread, mean = mean_square(offsets - shift[:, None], weights), x[:, 0] + shift
    resultant = np.linalg.norm(mean, axis=1)
    direction = mean / np.maximum(resultant, 1e-300)[:, None]
    return direction, resultant, spread, mean_square(tangent_parts(x, direction), weights)


def _from_moments(survey: Survey) -> tuple[np.ndarray, ...]:
    """The same and the last fields of a `Description` for all groups, with the axes in reverse."""
    mean, scatter, dim = survey.anchor + survey.offset, survey.scatter, len(survey.anchor)
    length_square, scatter_square = _dot(mean, mean), np.einsum("ijmb,ijmb->mb", scatter, scatter)
    resultant = np.sqrt(length_square)
    direction = mean / np.maximum(resultant, 1e-300)
    along = np.einsum("ijmb,jmb->imb", scatter, direction)
    cosine_variance = _dot(along, direction)
    sine_square = np.maximum(survey.spread - cosine_variance, 0)
    tangent_square = scatter_square - 2 * _dot(along, along) + cosine_variance**2
    anisotropy = (dim - 1) * tangent_square / np.maximum(sine_square**2, 1e-300) - 1
    # The eigenvalues of mean(xx') sum to one. For this sum of squares, the first is largest if the others are equal.
    squares = scatter_square + length_square * (2 * cosine_variance + length_square)
    on_axis = (1 + np.sqrt((dim - 1) * np.abs(dim * squares - 1))) / dim
    return direction, resultant, survey.spread, sine_square, anisotropy, on_axis


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("kmb,kmb->mb", a, b)


def tangent_parts(x: np.ndarray, direction: np.ndarray) -> np.ndarray:
    along = np.multiply(x @ direction[..., None], direction[:, None], out=np.empty_like(x))
    return np.subtract(x, along, out=along)


def average(y: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Of rows, (data sets, n, k), with n weights of any scale."""
    return np.einsum("bnk->bk", y) / y.shape[1] if weights is None else weights @ y / weights.sum()


def mean_square(y: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The average of the rows' squared lengths, (data sets,)."""
    if weights is None:
        return np.einsum("bnk,bnk->b", y, y) / y.shape[1]
    return np.einsum("bnk,bnk->bn", y, y) @ weights / weights.sum()
