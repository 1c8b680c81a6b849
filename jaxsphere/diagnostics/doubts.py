"""Warnings about data that break a test's assumptions. Each names a fix that works on those very data."""

from collections.abc import Sequence

import numpy as np

from ..data.grouped import Data
from ..estimates.description import Description
from ..methods.method import Method
from ..methods.reference import critical_value
from ..warning import warn
from .level import SHOWS_SHAPE, SHOWS_SPREAD, elongated, is_miscalibrated
from .polarity import reversed_rows
from .skew import skewed

_ANY_DATA = "Use method='pseudo-fvml' with calibration='flip'."
"""Flips need only that a group looks the same when turned half round, so no further warning follows this advice."""
_ROWS_A_DIMENSION = 15
"""A test that estimates each group's covariance is advised only from this many rows a dimension."""
_USUAL_DF = 8
"""A method's `smallest_group` serves up to these degrees of freedom. A bias of order 1/n grows with their root."""


def warn_of(data: Data, flagged: np.ndarray, message: str) -> None:
    """One warning for all flagged groups, (data sets, m), or data sets. `message` may hold {group} for their names."""
    if data.failed is not None:
        flagged = (flagged.T & ~data.failed).T
    if not flagged.any():
        return
    affected = _in_any_group(flagged)
    if flagged.ndim == 2:
        names = [repr(data.labels[i]) for i in np.flatnonzero(flagged[affected.argmax()])]
        others = f" (as {'do' if len(names) > 2 else 'does'} {', '.join(names[1:6])}{', ...' * (len(names) > 6)})"
        message = message.replace("{others}", others if names[1:] else "").replace("{group}", f"Group {names[0]}", 1)
    if data.batch_shape:
        message += f" This is so in {affected.sum()} of {len(flagged)} data sets, first{data.where(affected.argmax())}."
    warn(message, affected.reshape(data.batch_shape) if data.batch_shape else None)


def check_directions(data: Data, described: Description, can_pair: bool = False) -> None:
    """Warnings that hold whatever the test: a group has two lobes or none, or points away from the others.

    `can_pair` says that the groups' means are compared although the clusters turn alike from one to another.
    """
    n = np.array(data.sizes)
    # Doubled angles are axes already, and opposite ones are at right angles.
    has_polarity = not (data.units.doubled or data.axial)
    turned = reversed_rows(data, described) if has_polarity else np.zeros(described.resultant.shape, np.intp)
    is_split = 3 * turned >= n
    fix = "If signs mean nothing, as for axes or mixed polarities, pass axial=True."
    if data.units.is_cycle:
        fix = "If there are two peaks, such as dawn and dusk, select the rows of one at a time with where (--where)."
    if data.is_reversal:
        fix = "If polarities are mislabelled, leave groups out to have them inferred."
    warn_of(
        data,
        (turned > 0) & ~is_split,
        f"{{group}} has a minority of reversed rows{{others}}: they point opposite to the rest, which can hide a real "
        f"difference. {fix}",
    )
    warn_of(data, is_split, f"{{group}} has two opposite lobes{{others}}, and so no clear mean direction. {fix}")

    rayleigh = data.dim * n * described.resultant**2
    # A tight group of two or three cannot make Rayleigh's test significant, yet it has a direction.
    aimless = (rayleigh < critical_value(0.02, (data.dim,))) & (described.resultant < 0.8)
    warn_of(
        data,
        aimless & (turned == 0),
        "{group} lies so near uniform that it has no clear mean direction{others}, and the test says little about it."
        + " To test whether each cluster turns alike, wherever it lies, pass compare='turns'." * can_pair
        + f" {fix}" * has_polarity,
    )
    if has_polarity and not (data.is_reversal or data.units.is_cycle):
        opposite = "use js.reversal_test" if len(n) == 2 and not data.batch_shape else "pass axial=True"
        warn_of(
            data,
            _points_away(described, n, ~(aimless | is_split)),
            "{group} points away from the others{others}, by more than 90°. "
            f"If it is of opposite polarity, {opposite}.",
        )


def check_assumptions(
    data: Data,
    described: Description,
    method: Method,
    calibration: str,
    comparisons: Sequence[Sequence[int]] | None = None,
) -> None:
    """Warnings about this test's level. `comparisons` lists the groups of each test, if it is not one test of all."""
    asymptotic, comparisons = calibration == "asymptotic", comparisons or [range(len(data.sizes))]
    # A calibration has assumptions of its own, in place of those of the large-sample distribution.
    assumes = {
        "asymptotic": method.assumes,
        "rotation": {"symmetry"} | method.assumes & {"no skew"},
        "simulation": {"symmetry", "fvml"} | method.assumes & {"no skew"},
        "flip": method.assumes & {"no skew"},
        "permutation": {"equal concentration"},
    }.get(calibration, set())
    fix = _ANY_DATA
    if method._has_central_sequence:
        fix = "Pass calibration='flip'." if asymptotic else "Change to calibration='flip'."

    warned = np.zeros(len(described.resultant), bool)
    if "no skew" in assumes:
        warned |= check_skewness(data, described)
    if "symmetry" in assumes and data.dim > 2:
        warned |= _check_elongation(data, described, fix)
    _check_fvml(data, described, set(assumes), fix)
    if asymptotic:
        warned |= _check_sizes(data, method, max(map(len, comparisons)), fix)
    if asymptotic and method._has_central_sequence:
        warn_of(
            data,
            np.any([is_miscalibrated(data, described, groups) for groups in comparisons], axis=0) & ~warned,
            f"With these spreads in {data.dim} dimensions, the groups have too few rows for this test's chi-square "
            f"distribution, and the p-value may be too small or too large. {fix}",
        )


def check_skewness(data: Data, described: Description) -> np.ndarray:
    """Skewness leaves the mean direction's variance right, so only tests that compare other centres mind it."""
    flagged = skewed(data, described)
    warn_of(
        data,
        flagged,
        "{group} is skewed{others}, and so clearly lacks rotational symmetry. This test then compares centres nearer "
        "the medians, which can differ although the mean directions are equal. " + _ANY_DATA,
    )
    return _in_any_group(flagged)


def _check_elongation(data: Data, described: Description, fix: str) -> np.ndarray:
    clear, suspect = elongated(data, described)
    if min(data.sizes) >= _ROWS_A_DIMENSION * data.dim:
        fix += " Use method='anisotropic' with calibration='bootstrap' if you want the power that the shape allows."
    warn_of(
        data, clear, f"{{group}} clearly lacks rotational symmetry{{others}}, so the p-value may be too small. {fix}"
    )
    warn_of(
        data,
        suspect & ~_in_any_group(clear),
        f"The groups look elongated, and without rotational symmetry the p-value may be too small. {fix}",
    )
    return suspect | _in_any_group(clear)


def _check_fvml(data: Data, described: Description, assumes: set[str], fix: str) -> None:
    """The assumptions of the classical tests."""
    n = np.array(data.sizes)
    if "equal concentration" in assumes:
        message = f"The groups' concentrations are unequal, and this test assumes a common one. {fix}"
        warn_of(data, _unequal_concentrations(data, described), message)
    if "high concentration" in assumes:
        message = f"The concentration is too low for this F test. {fix}"
        warn_of(data, (n * described.rough_concentration).sum(axis=1) / n.sum() < data.dim, message)
    if "fvml" in assumes:
        warn_of(
            data,
            np.abs(np.log(np.maximum(described.tail_ratio, 1e-9))) > np.maximum(0.2, 2.5 / np.sqrt(n)),
            f"{{group}} has tails unlike FvML's{{others}}, which this test assumes. {fix}",
        )


def _check_sizes(data: Data, method: Method, n_groups: int, fix: str) -> bool:
    """Warn of groups too small for the large-sample distribution. Returns whether there is one."""
    n, df = np.array(data.sizes), (n_groups - 1) * (data.dim - 1)
    fewest = float(method.smallest_group)
    if fewest > Method.smallest_group:
        fewest *= max(1, np.sqrt(df / _USUAL_DF)) * max(1, method._holds_matrices * (data.dim - 1) / 2)
    hides_shape = (n < SHOWS_SHAPE) & ("symmetry" in method.assumes and data.dim > 2)
    if hides_shape.any():
        small, lacks = hides_shape, "to show the rotational symmetry that this test assumes"
    else:
        small, lacks = (
            n < max(fewest, SHOWS_SPREAD * method._has_central_sequence),
            "for this test's chi-square distribution",
        )
    own = method.small_sample_calibration
    if own != Method.small_sample_calibration and n.min() >= method._holds_matrices * _ROWS_A_DIMENSION * data.dim:
        fix = f"Pass calibration={own!r}."
    flagged = np.broadcast_to(small, (len(data.samples[0]), len(n)))
    warn_of(data, flagged, f"{{group}} has too few rows {lacks}{{others}}, so the p-value may be wrong. {fix}")
    return bool(small.any())


def _points_away(described: Description, n: np.ndarray, has_direction: np.ndarray) -> np.ndarray:
    """Which groups lie more than 90° from the one with the longest resultant."""
    directions, lengths = described.directions.T, (has_direction * n * described.resultant).T
    leader, longest = directions[:, 0], lengths[0]
    for direction, length in zip(directions.swapaxes(0, 1)[1:], lengths[1:], strict=True):
        leader, longest = np.where(length > longest, direction, leader), np.maximum(length, longest)
    return (np.einsum("kmb,kb->mb", directions, leader) < 0).T & has_direction


def _unequal_concentrations(data: Data, described: Description) -> np.ndarray:
    """Bartlett's test at 1 % on the dispersions n_i - R_i, if they differ by a quarter, or less in many dimensions."""
    n = np.array(data.sizes)
    df = (data.dim - 1) * (n - 1)
    dispersion = n * described.deficit / df
    pooled = (df * dispersion).sum(axis=1, keepdims=True) / df.sum()
    factor = 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * (len(n) - 1))
    statistic = (df * np.log(pooled / dispersion)).sum(axis=1) / factor
    matters = dispersion.max(axis=1) > (1 + min(0.25, 0.5 / np.sqrt(data.dim - 1))) * dispersion.min(axis=1)
    return matters & (statistic > critical_value(0.01, (len(n) - 1,)))


def _in_any_group(flagged: np.ndarray) -> np.ndarray:
    return np.asarray(flagged.any(axis=1)) if flagged.ndim == 2 else flagged
