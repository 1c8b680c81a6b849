"""Angles that were rounded or binned."""

import dataclasses

import numpy as np

from ..data.grouped import Data
from ..hints import Floats
from ..methods.axial import Axial
from ..methods.method import Method
from ..methods.rank import Rank
from ..warning import warn

_DATA_SETS_READ = 16
"""The data sets of a batch are rounded alike, so the first few tell."""
_MANY_TIES_ON_CIRCLE, _MANY_TIES = 1.0, 2.0
"""From so many other rows tied with the average one, a rank test's level falls below about 0.04."""
_FEWEST_BINS, _EVEN_SHARE = 6, 0.8


def allowing_for_ties(data: Data, test: Method) -> Method:
    """The test, or for ranks of coarsely rounded angles the one that allows for that. Beyond the circle, a warning."""

    def changed(method: Method) -> Method:
        if isinstance(method, Axial):
            return dataclasses.replace(method, method=changed(method._inner))
        if not isinstance(method, Rank) or not method.correction or method.temperature is not None:
            return method
        ties = max(_ties_a_row(x[:_DATA_SETS_READ]) for x in data.samples)
        if data.dim == 2:
            return dataclasses.replace(method, rounded=True) if ties > _MANY_TIES_ON_CIRCLE else method
        if ties > _MANY_TIES:
            warn(
                f"Many rows are tied, as after coarse rounding: in one group a row equals {ties:.0f} others on "
                "average. Ranks then lose power, and the p-value may be wrong. Use method='pseudo-fvml'."
            )
        return method

    return test._with_test(changed)


def _ties_a_row(x: Floats) -> float:
    """How many other rows of its data set a row equals, on average."""
    # Different rows are all but certain to differ along an irrational direction.
    along = np.sort(x @ np.sqrt(np.arange(2, x.shape[2] + 2)), axis=1)
    starts = np.flatnonzero(np.diff(along, axis=1, prepend=-np.inf) > 1e-12)
    counts = np.diff(starts, append=along.size)
    return float(counts @ (counts - 1) / along.size)


def check_histogram(data: Data) -> None:
    """Weights on evenly spaced angles are the shares of a histogram's bins, which say nothing of the sample's size."""
    if data.dim == 2 and isinstance(data.weighting, np.ndarray) and all(_is_even(x[0]) for x in data.samples):
        warn(
            "The weighted rows are evenly spaced, like the bins of a histogram. Weights do not change the sample "
            "size, so p-values and cones would reflect only the number of bins. If you know how many observations "
            "each bin holds, give those as counts in place of weights. Otherwise test the original measurements."
        )


def _is_even(x: Floats) -> bool:
    gaps = np.diff(np.sort(np.arctan2(x[:, 1], x[:, 0])))
    return len(x) >= _FEWEST_BINS and gaps.min() > 1e-9 and np.isclose(gaps, gaps.min()).mean() >= _EVEN_SHARE
