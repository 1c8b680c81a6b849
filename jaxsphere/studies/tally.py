"""Counts over replications. They add up, and their size does not depend on how many there were."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Histogram bins are float32 values with six bits of mantissa: about 1 % wide, from 2^-12 to 2^20, for either sign.
_SHIFT, _FIRST, _HALF = 17, (127 - 12) << 6, 32 << 6
BINS = 2 * _HALF
_Z = NormalDist().inv_cdf(0.975)

Counts = NDArray[np.int64]


class Tally(NamedTuple):
    done: int
    rejected: np.ndarray  # (alphas, P, methods)
    failed: np.ndarray  # (P, methods)
    no_crossing: np.ndarray  # (P, methods)
    histogram: np.ndarray  # (P, methods, BINS or 0): of the evidence against the null hypothesis

    def plus(self, other: "Tally") -> "Tally":
        return Tally(*(a + b for a, b in zip(self, other, strict=True)))  # type: ignore[operator]

    @property
    def valid(self) -> np.ndarray:
        return self.done - self.failed

    @property
    def power(self) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return self.rejected / self.valid

    @property
    def stderr(self) -> np.ndarray:
        return np.sqrt(self.power * (1 - self.power) / np.maximum(self.valid, 1))

    @property
    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        """Wilson's 95 % interval."""
        centre = (self.rejected + _Z**2 / 2) / (self.valid + _Z**2)
        half = _Z * np.sqrt(self.rejected * (1 - self.power) + _Z**2 / 4) / (self.valid + _Z**2)
        return np.clip(centre - half, 0, self.power), np.clip(centre + half, self.power, 1)

    def is_precise(self, precision: float | None) -> bool:
        low, high = self.interval
        return precision is not None and bool(((high - low) / 2 <= precision).all())

    def size_adjusted(self, alpha: float, null: int) -> np.ndarray:
        """(P, methods): power at the critical value that gives the poles numbered `null` the level alpha exactly."""
        with np.errstate(invalid="ignore"):
            above = (
                np.pad(np.cumsum(self.histogram[..., ::-1], axis=-1), ((0, 0), (0, 0), (1, 0))) / self.valid[..., None]
            )
        adjusted = np.full(above.shape[:2], np.nan)
        for method in np.flatnonzero(self.valid[null]):
            edge = np.searchsorted(above[null, method], alpha)
            low, high = above[:, method, edge - 1], above[:, method, edge]
            adjusted[:, method] = low + (high - low) * (alpha - low[null]) / (high[null] - low[null])
        return adjusted


def empty_tally(n_alphas: int, n_poles: int, n_methods: int, histogram: bool) -> Tally:
    cells = (n_poles, n_methods)
    shapes = ((n_alphas, *cells), cells, cells, (*cells, BINS * histogram))
    return Tally(0, *(np.zeros(shape, np.int64) for shape in shapes))


def count(evidence: np.ndarray, thresholds: np.ndarray, no_crossing: np.ndarray | None, histogram: bool) -> Tally:
    """Tally `evidence`, (P, methods, R), which rejects above `thresholds`, (alphas, methods), and fails as NaN."""
    cells, undefined = evidence.shape[:2], np.isnan(evidence)
    bins = np.zeros((*cells, 0), np.int64)
    if histogram:
        size = np.clip((np.abs(evidence).astype(np.float32).view(np.int32) >> _SHIFT) - _FIRST, 0, _HALF - 1)
        index = np.where(evidence < 0, _HALF - 1 - size, _HALF + size) + BINS * np.arange(np.prod(cells)).reshape(
            *cells, 1
        )
        bins = np.bincount(index[~undefined], minlength=BINS * np.prod(cells)).reshape(*cells, BINS)
    rejected = _true(evidence > thresholds[:, None, :, None].astype(evidence.dtype))
    lost = np.zeros(cells, np.int64) if no_crossing is None else _true(no_crossing)
    return Tally(evidence.shape[-1], rejected, _true(undefined), lost, bins)


def _true(flags: np.ndarray) -> np.ndarray:
    """How many are true along the last axis; several times faster than a sum."""
    return np.bitwise_count(np.packbits(flags, axis=-1)).sum(axis=-1, dtype=np.int64)
