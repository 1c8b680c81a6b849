"""Designs that cannot be tested, or not well, and methods that cannot test them."""

from collections.abc import Sequence

import numpy as np

from ..calibration.resampled import Resampled
from ..data.grouped import Data
from ..diagnostics.axial_doubts import check_girdles
from ..diagnostics.doubts import check_directions
from ..estimates.description import Description
from ..hints import Calibration, Label, MethodName
from ..methods.catalogue import as_method
from ..methods.method import Method
from ..models.design import FEWEST_CLUSTERS, Design
from ..models.terms import Term
from ..warning import warn
from .design_runs import DesignTest, Verdict

# With fewer clusters a cell than this, the χ² law of the statistic rejects too often.
_FEWEST_FOR_CHI_SQUARE = 40
# With fewer than this against many, flips do too.
_FEWEST_A_CELL = 5
_FEWEST_RESAMPLES = 19


def design_test(method: Method | MethodName, calibration: Calibration | None, n_resamples: int) -> Method:
    """The test that the arguments ask for, with flips unless they say otherwise."""
    method = as_method(method)
    if isinstance(method, Resampled) and calibration is None:
        return design_test(method.method, method.calibration, method.n_resamples)
    if not (isinstance(method, Resampled) or method._has_central_sequence):
        raise ValueError(
            f"{method} cannot take clusters, factors or maps, which need a central sequence. "
            "Use method='pseudo-fvml' or method='rank'."
        )
    if calibration not in (None, "flip", "asymptotic"):
        raise ValueError(
            f"calibration={calibration!r} cannot take clusters, factors or maps. Use calibration='flip', the default, "
            "or with many clusters calibration='asymptotic'."
        )
    return Resampled(method, calibration or "flip", n_resamples)


def unwrapped(test: Method) -> DesignTest:
    """The parts of what `design_test` returns."""
    assert isinstance(test, Resampled)
    return DesignTest(as_method(test.method), test.calibration, test.n_resamples)


def check_clusters(design: Design, term: Term, name: str, labels: Sequence[Label], dim: int) -> None:
    """Refuse a term whose variance the clusters cannot show."""
    noun = "Group" if len(design.levels) == 1 else "Cell"
    for label, count in zip(labels, design.clusters_a_cell(term), strict=True):
        if count < 2:
            raise ValueError(
                f"{noun} {label!r} has only one cluster, so its direction is confounded with that cluster's. "
                f"Each {noun.lower()} needs at least two: check that clusters names the sites or subjects, not the "
                f"{noun.lower()}s, or remove this one."
            )
    if not design.can_test(term, dim):
        raise ValueError(
            f"{len(design.clusters_for(term))} clusters are too few to test {name} with so many levels: it takes "
            f"{design.clusters_needed(term, dim)}. Compare fewer, or merge some."
        )


def doubt_clusters(design: Design, term: Term, name: str, test: DesignTest) -> None:
    """Warn of a p-value that cannot be small, or cannot be trusted."""
    n_clusters, by_cell = len(design.clusters_for(term)), design.clusters_a_cell(term)
    fewest, most = by_cell.min(), by_cell.max()
    noun = "rows" if design.counts.sum(axis=1).max() == 1 else "clusters"
    if test.calibration == "asymptotic":
        if fewest < _FEWEST_FOR_CHI_SQUARE:
            warn(
                f"With as few as {fewest} {noun} to a group or cell, the chi-square law makes the p-value of {name} "
                "too small. Use calibration='flip'."
            )
    elif n_clusters < FEWEST_CLUSTERS:
        warn(
            f"{n_clusters} {noun} are too few for any p-value of {name} to reach 0.05: the least possible is "
            f"{2.0 ** (1 - n_clusters):.4g}. It takes at least {FEWEST_CLUSTERS}."
        )
    elif fewest < _FEWEST_A_CELL and most >= 2 * fewest and not design.is_within(term):
        warn(
            f"One group or cell has only {fewest} {noun} and another {most}, so the p-value of {name} may be too "
            f"small: at 0.05, such designs reject up to 9 % of true hypotheses. It takes {_FEWEST_A_CELL} in each."
        )
    elif test.n_resamples < _FEWEST_RESAMPLES:
        warn(f"{test.n_resamples} resamples are too few for any p-value to reach 0.05. Use n_resamples=9999.")


def doubt_cells(data: Data, described: Description) -> None:
    """Warn of cells without a clear direction. That matters only to terms that are tested between clusters."""
    if data.axial:
        check_girdles(data)
    else:
        check_directions(data, described)


def check_defined(data: Data, verdict: Verdict, name: str) -> None:
    undefined = np.isnan(verdict.statistic)
    if undefined.any():
        raise ValueError(
            f"The statistic of {name} is undefined{data.where(undefined.argmax())}: a group's rows cancel exactly, or "
            "the clusters show no variation to test against. Check for repeated rows or coarse rounding, and use "
            "axial=True if the rows are axes."
        )
