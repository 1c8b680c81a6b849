"""Designs that cannot be tested, or not well, and methods that cannot test them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..calibration.resampled import Resampled
from ..data.grouped import Data
from ..diagnostics.axial_doubts import check_girdles
from ..diagnostics.clusters import check_sizes_against_directions, check_turns, turn_alike
from ..diagnostics.doubts import check_directions, check_skewness
from ..diagnostics.rounding import check_histogram
from ..estimates.axes import doubled_data
from ..estimates.description import Description, describe
from ..hints import Calibration, Label, MethodName
from ..methods.catalogue import as_method
from ..methods.method import Method
from ..models.design import FEWEST_CLUSTERS, Design
from ..models.terms import Term
from ..warning import warn
from .design_runs import DesignTest, Verdict

# With fewer clusters a cell than this, the χ² distribution of the statistic rejects too often.
_FEWEST_FOR_CHI_SQUARE = 40
# With fewer than this against many, flips do too.
_FEWEST_A_CELL = 5
_FEWEST_RESAMPLES = 19
# A cluster with more than this share of a cell, and this many times an equal share, takes the level above 0.065.
_HEAVIEST, _TIMES_EQUAL = 0.4, 2.0


def design_test(method: Method | MethodName, calibration: Calibration | None, n_resamples: int) -> Method:
    """The test that the arguments ask for, with flips unless they say otherwise."""
    method = as_method(method)
    if isinstance(method, Resampled) and calibration is None:
        return design_test(method.method, method.calibration, method.n_resamples)
    if not (isinstance(method, Resampled) or method._has_central_sequence):
        raise ValueError(
            f"{method} cannot take clusters, factors or maps, nor weights. Use method='pseudo-fvml' or method='rank'."
        )
    if calibration not in (None, "flip", "asymptotic"):
        raise ValueError(
            f"calibration={calibration!r} cannot take clusters, factors or maps, nor weights. Use calibration='flip', "
            "the default, or with many clusters calibration='asymptotic'."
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


def check_compare(design: Design, terms: Sequence[Term]) -> None:
    """Refuse compare="turns" where there are none to compare."""
    if not any(map(design.is_within, terms)):
        raise ValueError(
            "compare='turns' needs subjects that are measured in several groups: six or more, with at least half the "
            "rows. Name them with clusters=, using the same label in every group, or pass compare='means'."
        )


def doubt_clusters(design: Design, term: Term, name: str, test: DesignTest) -> None:
    """Warn of a p-value that cannot be small, or cannot be trusted."""
    n_clusters, by_cell = len(design.clusters_for(term)), design.clusters_a_cell(term)
    fewest, most = by_cell.min(), by_cell.max()
    noun = "rows" if design.counts.sum(axis=1).max() == 1 else "clusters"
    _doubt_leverage(design, term, name, noun)
    if test.calibration == "asymptotic":
        if fewest < _FEWEST_FOR_CHI_SQUARE:
            warn(
                f"With as few as {fewest} {noun} to a group or cell, the chi-square distribution makes the p-value of "
                f"{name} too small. Use calibration='flip'."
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


def _doubt_leverage(design: Design, term: Term, name: str, noun: str) -> None:
    """A cell's mean follows a cluster that outweighs the rest, which leaves no residual to show its error."""
    heaviest = design.leverages(term).max(axis=0)
    outweighs = (heaviest > _HEAVIEST) & (heaviest * design.clusters_a_cell(term) > _TIMES_EQUAL)
    if outweighs.any():
        held, fix = "rows", "To count each cluster once, pass weights='clusters'."
        if design.weights is not None:
            held, fix = "weight", "Cap the largest weights, as with weights=np.minimum(w, 2 * np.median(w))."
            fix = fix if noun == "rows" else "To count each cluster once, pass weights='clusters'."
        warn(
            f"One of the {noun} holds {heaviest[outweighs].max():.0%} of the {held} of its group or cell. The mean "
            f"follows that one, so the p-value of {name} may be far too small. {fix}"
        )


def doubt_rows(data: Data, described: Description, design: Design, terms: Sequence[Term], test: DesignTest) -> None:
    """Warn of faults that the rows show, once for all terms."""
    check_histogram(data)
    within = list(map(design.is_within, terms))
    if any(within) and data.compare is None:
        check_turns(data, design)
    if all(within):
        return
    if data.axial:
        check_girdles(data)
    else:
        could_pair = design.compares_means and any(map(replace(design, compares_means=False).is_within, terms))
        check_directions(data, described, could_pair and turn_alike(data, design))
    if data.weighting is None:
        check_sizes_against_directions(data)
    if "no skew" in test.method.assumes:
        rows = data._replace(weighting=None)
        rows = doubled_data(rows) if data.axial and data.dim == 2 else rows
        check_skewness(rows, describe(rows))


def check_defined(data: Data, verdict: Verdict, name: str) -> None:
    data.refuse(
        np.isnan(verdict.statistic),
        lambda where: (
            f"The statistic of {name} is undefined{where}: a group's rows cancel exactly, or the clusters show no "
            "variation to test against. Check for repeated rows or coarse rounding, and use axial=True if the rows "
            "are axes."
        ),
    )
