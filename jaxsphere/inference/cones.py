"""Confidence cones for each group's mean direction, and for the common one."""

import functools
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from ..arguments import probability
from ..backend.runtime import compiled
from ..kernels.concentration import fit_concentration
from ..methods.reference import critical_value
from ..methods.weighted_resultant import fisher_precision
from .data import Data, gather
from .description import Description, describe
from .tables import direction_header, direction_text, table


@dataclass(frozen=True, eq=False)
class Cones:
    """Mean directions and their cones. Angles are half-openings in degrees; 180 means that nothing is excluded.

    Arrays have one entry a group, after the axes of any batch.
    """

    labels: tuple[Any, ...]
    sizes: tuple[int, ...]
    level: float
    directions: np.ndarray
    angles: np.ndarray
    """Valid for any rotationally symmetric law."""
    common_direction: np.ndarray
    """The pooled mean direction."""
    common_angle: Any
    """Valid if the groups do share a direction."""
    resultant_lengths: np.ndarray
    fisher_k: np.ndarray
    alpha95: np.ndarray
    """Fisher's cone, always at 95 %, which assumes FvML."""

    _deficits: np.ndarray = field(repr=False)

    @functools.cached_property
    def concentrations(self) -> np.ndarray:
        """Maximum-likelihood FvML κ. Fitted on first use, since that compiles a program."""
        count = self._deficits.size
        padded = (
            np.resize(a, max(64, 1 << (count - 1).bit_length())) for a in (self.resultant_lengths, self._deficits)
        )
        with jax.enable_x64(True):
            fitted = compiled(fit_concentration, 2)(*padded, self.directions.shape[-1])
        return np.array(fitted)[:count].reshape(self._deficits.shape)

    def __str__(self) -> str:
        return self.to_text()

    def to_text(self, period: float = 360) -> str:
        """The printed table, with circular data in the unit that has this `period`."""
        if self.angles.ndim > 1:
            return table(["group", "n"], zip(self.labels, self.sizes, strict=True))
        dim = self.directions.shape[-1]
        scale, digits = (period / 360, 1 if period > 100 else 3) if dim == 2 else (1, 1)

        def angle(degrees: float) -> str:
            return f"{degrees * scale:.{digits}f}" if degrees >= 1 else f"{degrees * scale:.2g}"

        columns = (
            self.labels,
            self.sizes,
            self.directions,
            self.concentrations,
            self.angles,
            self.fisher_k,
            self.alpha95,
        )
        rows = [
            [label, n, direction_text(mean, period), f"{kappa:.4g}", angle(cone), f"{k:.4g}", angle(fisher)]
            for label, n, mean, kappa, cone, k, fisher in zip(*columns, strict=True)
        ]
        if len(rows) > 1:
            common = direction_text(self.common_direction, period)
            rows.append(["(pooled)", sum(self.sizes), common, "", angle(self.common_angle), "", ""])
        cone = f"{100 * self.level:g}% cone"
        return table(["group", "n", direction_header(dim, period), "concentration", cone, "Fisher k", "alpha95"], rows)


def confidence_cones(
    x: Any,
    groups: Any = None,
    level: float = 0.95,
    *,
    counts: Any = None,
    normalize: bool = False,
    nan_policy: str = "raise",
) -> Cones:
    """Mean directions with confidence cones, beside Fisher's k and α95. Data are as for `anova`, or one group.

    A cone has sin² = F B / ((n-1) R̄²), where B is the mean squared sine about the group's mean, and F the `level`
    quantile of the F law with k-1 and (k-1)(n-1) degrees of freedom.
    """
    data = gather(x, groups, normalize, nan_policy, counts, fewest=1)
    return cones_of(data, describe(data), probability(level, "level"))


def cones_of(data: Data, described: Description, level: float) -> Cones:
    n, tangent = np.array(data.sizes), data.dim - 1
    df = (tangent, tangent * (n - 1))
    # Of each group's resultant: its variance, and then that of their sum, with Satterthwaite's degrees of freedom.
    variance = n * n * described.sine_square / (n - 1)
    resultants = (n * described.resultant)[..., None] * described.directions
    with np.errstate(divide="ignore", invalid="ignore"):
        angles = _opening(critical_value(1 - level, df) * variance / (resultants**2).sum(axis=2))
        common_df = variance.sum(axis=1) ** 2 / (variance**2 / df[1]).sum(axis=1)
        common = critical_value(1 - level, (tangent, common_df)) * variance.sum(axis=1)
        common = _opening(common / (resultants.sum(axis=1) ** 2).sum(axis=1))
        versine = critical_value(0.05, df) * described.deficit / (described.resultant * (n - 1))
    alpha95 = np.degrees(2 * np.arcsin(np.sqrt(np.minimum(versine / 2, 1))))
    pooled = resultants.sum(axis=1)
    pooled /= np.maximum(np.linalg.norm(pooled, axis=1, keepdims=True), 1e-300)
    fisher_k = fisher_precision(n, described.deficit, data.dim)
    arrays = (described.directions, angles, pooled, common, described.resultant, fisher_k, alpha95, described.deficit)
    return Cones(data.labels, data.sizes, level, *map(data.shaped, arrays))


def _opening(sine_square: np.ndarray) -> np.ndarray:
    return np.where(sine_square < 1, np.degrees(np.arcsin(np.sqrt(np.clip(sine_square, 0, 1)))), 180.0)
