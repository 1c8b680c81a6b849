"""Warnings about data that break a test's assumptions. Each names what to use instead."""

import numpy as np

from ..methods.anisotropic import Anisotropic
from ..methods.likelihood_ratio import LikelihoodRatio
from ..methods.method import Method
from ..methods.parametric import Parametric
from ..methods.rank import Rank
from ..methods.reference import upper_tail
from ..methods.user_method import UserMethod
from ..methods.watson_williams import FTest
from ..methods.weighted_resultant import Heterogeneous, WatsonV
from ..warning import warn
from .data import Data
from .description import Description
from .symmetry import asymmetry

# The smallest group for which each χ² approximation is trusted.


def warn_of(data: Data, flagged: np.ndarray, message: str) -> None:
    """One warning for all flagged groups, (data sets, m), or data sets. `message` may hold {group} for their names."""
    affected = flagged.reshape(len(flagged), -1).any(axis=1)
    if not affected.any():
        return
    if flagged.ndim == 2:
        names = [repr(data.labels[i]) for i in np.flatnonzero(flagged[affected.argmax()])]
        others = f" (as {'do' if len(names) > 2 else 'does'} {', '.join(names[1:6])}{', ...' * (len(names) > 6)})"
        message = message.replace("{group}", f"Group {names[0]}").replace("{others}", others if names[1:] else "")
    if data.batch_shape:
        message += f" This is so in {affected.sum()} of {len(flagged)} data sets, first{data.where(affected.argmax())}."
    warn(message)


def check_directions(data: Data, described: Description) -> None:
    """Doubts that hold whatever the test."""
    n = np.array(data.sizes)
    rayleigh = upper_tail(data.dim * n * described.resultant**2, (data.dim,))
    # A tight group of two or three cannot make Rayleigh's test significant, yet it has a direction.
    aimless = (rayleigh > 0.02) & (described.resultant < 0.8)
    warn_of(
        data,
        aimless,
        "{group} lies so near uniform that it has no clear mean direction{others}, and the test says little about it. "
        "If the data are axes or of mixed polarity, use js.from_angles(angles, 180) or js.reversal_test.",
    )
    leader = described.directions[np.arange(len(aimless)), np.argmax(~aimless * n * described.resultant, axis=1)]
    warn_of(
        data,
        ((described.directions * leader[:, None]).sum(axis=2) < 0) & ~aimless,
        "{group} points away from the others{others}, by more than 90°. If it is of opposite polarity, flip it (-x) or "
        "use js.reversal_test.",
    )


def check_assumptions(data: Data, described: Description, method: Method, calibration: str) -> None:
    n, dim, asymptotic = np.array(data.sizes), data.dim, calibration == "asymptotic"
    if not isinstance(method, Anisotropic | UserMethod) or calibration in ("rotation", "simulation"):
        _check_symmetry(data, described, method, calibration)
    if calibration == "permutation" or (asymptotic and isinstance(method, FTest | LikelihoodRatio)):
        instead = "calibration='rotation'" if calibration == "permutation" else "'pseudo-fvml' or 'heterogeneous'"
        message = f"The groups' concentrations are unequal, and this test assumes a common one. Use {instead}."
        warn_of(data, _unequal_concentrations(data, described), message)
    if asymptotic and isinstance(method, FTest):
        message = "The concentration is too low for this F test. Use 'likelihood-ratio' or 'pseudo-fvml'."
        warn_of(data, (n * described.rough_concentration).sum(axis=1) / n.sum() < dim, message)
    if calibration == "simulation" or (
        asymptotic and isinstance(method, FTest | LikelihoodRatio | Heterogeneous | WatsonV)
    ):
        # Under FvML this is one. It is also the factor by which these statistics are wrong under another law.
        ratio = (
            described.rough_concentration * described.sine_square / ((dim - 1) * np.maximum(described.resultant, 1e-9))
        )
        warn_of(
            data,
            np.abs(np.log(np.maximum(ratio, 1e-9))) > np.maximum(0.2, 2.5 / np.sqrt(n)),
            "{group} has tails unlike FvML's{others}, which this test assumes. Use 'pseudo-fvml' or 'rank'.",
        )
    if asymptotic:
        mend = method.small_sample_calibration
        warn_of(
            data,
            np.broadcast_to(n < method.smallest_group, described.resultant.shape),
            f"{{group}} has too few rows for this test's chi-square law{{others}}. Pass calibration={mend!r}, or use "
            "'pseudo-fvml' with calibration='rotation'.",
        )


def _check_symmetry(data: Data, described: Description, method: Method, calibration: str) -> None:
    # Skewness on the circle leaves the mean direction's variance right, so only tests that use signs mind it.
    if calibration in ("bootstrap", "permutation") or (data.dim == 2 and not isinstance(method, Rank | Parametric)):
        return
    statistic, pvalue, _ = asymmetry(data, described)
    warn_of(
        data,
        (pvalue < 1e-3 / len(data.sizes)) & (statistic > 0.02 * np.array(data.sizes)),
        "{group} clearly lacks rotational symmetry{others}, so the p-value may be too small. Use method='anisotropic', "
        "with calibration='bootstrap' unless the groups are large.",
    )


def _unequal_concentrations(data: Data, described: Description) -> np.ndarray:
    """Bartlett's test at 1 % on the dispersions n_i - R_i, if they also differ by a quarter."""
    n = np.array(data.sizes)
    df = (data.dim - 1) * (n - 1)
    dispersion = n * described.deficit / df
    pooled = (df * dispersion).sum(axis=1, keepdims=True) / df.sum()
    factor = 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * (len(n) - 1))
    statistic = (df * np.log(pooled / dispersion)).sum(axis=1) / factor
    return (upper_tail(statistic, (len(n) - 1,)) < 0.01) & (dispersion.max(axis=1) > 1.25 * dispersion.min(axis=1))
