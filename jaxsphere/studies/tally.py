"""Counts over replications. They add up, and their size does not depend on how many there were."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Histogram bins are float32 values with six bits of mantissa: about 1 % wide, from 2^-12 to 2^20, for either sign.
_SHIFT, _FIRST, _HALF = 17, (127 - 12) << 6, 32 << 6
BINS = 2 * _HALF
Z_95 = NormalDist().inv_cdf(0.975)

_FEWEST_PAIRS = 100
"""From fewer replications than this, the share in which two tests disagree is not estimated."""

Counts = NDArray[np.int64]


class Tally(NamedTuple):
    done: int
    rejected: np.ndarray  # (alphas, P, methods)
    failed: np.ndarray  # (P, methods)
    no_crossing: np.ndarray  # (P, methods)
    histogram: np.ndarray  # (P, methods, BINS or 0): of the evidence against the null hypothesis
    # These two may cover only some of the replications, since a checkpoint may lack them.
    pairs: np.ndarray  # (alphas + 1, P, methods, methods): one rejects and the other does not; last, both are defined
    with_last: np.ndarray  # (alphas, P, methods): it rejects both at these poles and at the last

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
        centre = (self.rejected + Z_95**2 / 2) / (self.valid + Z_95**2)
        half = Z_95 * np.sqrt(self.rejected * (1 - self.power) + Z_95**2 / 4) / (self.valid + Z_95**2)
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

    def adjusted_stderr(self, level: int, alpha: float) -> np.ndarray:
        """Of `size_adjusted` at the last poles, by the delta method. `level` is the number of this alpha.

        Its error is that of a count at the true critical value, less the error of the null count there times the rate
        at which power grows with the level. The two share their draws, and correlate as the unadjusted counts do.
        """
        power, n_null = self.size_adjusted(alpha, -1), np.maximum(self.valid[-1], 1)
        tail = min(alpha, 1 - alpha)
        step = tail / 2 * min(1, (50 / (tail * max(self.done, 1))) ** 0.2)
        rate = (self.size_adjusted(alpha + step, -1) - self.size_adjusted(alpha - step, -1)) / (2 * step)
        own = np.sqrt(np.maximum(power * (1 - power), 0) / np.maximum(self.valid, 1))
        of_level = rate * np.sqrt(alpha * (1 - alpha) / n_null)
        share = self.rejected[level] / max(self.done, 1)
        variance = share * (1 - share)
        covariance = self.with_last[level] / max(self.done, 1) - share * share[-1]
        correlation = np.clip(covariance / np.maximum(np.sqrt(variance * variance[-1]), 1e-300), 0, 1)
        return np.sqrt((own - of_level) ** 2 + 2 * (1 - correlation) * own * of_level)

    def difference(self, level: int, pole: int, first: int, second: int) -> tuple[float, float, bool]:
        """One test's power less another's, its standard error, and whether that is the paired one."""
        valid = self.done - self.failed[pole, [first, second]]
        if not valid.all():
            return np.nan, np.nan, True
        power, paired = self.rejected[level, pole, [first, second]] / valid, self.pairs[-1, pole, first, second]
        is_paired = paired >= min(_FEWEST_PAIRS, valid.min() / 2)
        if is_paired:
            wins, losses = self.pairs[level, pole, [first, second], [second, first]] / paired
            variance = (wins + losses - (wins - losses) ** 2) / valid.min()
        else:
            variance = (power * (1 - power) / valid).sum()
        return power[0] - power[1], np.sqrt(variance), is_paired


def empty_tally(n_alphas: int, n_poles: int, n_methods: int, histogram: bool) -> Tally:
    cells = (n_poles, n_methods)
    shapes: tuple[tuple[int, ...], ...] = ((n_alphas, *cells), cells, cells, (*cells, BINS * histogram))
    shapes += ((n_alphas + 1, *cells, n_methods), (n_alphas, *cells))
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
    # Flags are packed eight to a byte, which makes counting several times faster than a sum.
    rejects = np.packbits(evidence > thresholds[:, None, :, None].astype(evidence.dtype), axis=-1)
    defined = np.packbits(~undefined, axis=-1)
    ones, others = np.concatenate([rejects, defined[None]]), np.concatenate([defined & ~rejects, defined[None]])
    pairs = np.stack([_ones(ones & others[:, :, [other]]) for other in range(cells[1])], axis=-1)
    lost = np.zeros(cells, np.int64) if no_crossing is None else _ones(np.packbits(no_crossing, axis=-1))
    done = evidence.shape[-1]
    return Tally(done, _ones(rejects), done - _ones(defined), lost, bins, pairs, _ones(rejects & rejects[:, -1:]))


def _ones(packed: np.ndarray) -> np.ndarray:
    return np.bitwise_count(packed).sum(axis=-1, dtype=np.int64)
