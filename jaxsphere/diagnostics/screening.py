"""Sparing a batch the checks of its rows, where its moments leave no doubt."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Chosen = NDArray[np.intp] | slice

_BY_CHANCE = 0.03
"""The checks of rows find fault with a smaller share of data sets that have none."""


def screened(check: Callable[[Chosen], np.ndarray], doubtful: NDArray[np.bool_], findings: np.ndarray) -> np.ndarray:
    """`findings`, zeros with one row a data set, filled with what `check` finds in those that are `doubtful`.

    Moments can miss a fault. So if a batch has more faults than chance would give, all its data sets are checked.
    """
    if doubtful.all():
        return check(slice(None))
    if doubtful.any():
        findings[doubtful] = found = check(np.flatnonzero(doubtful))
        if found.reshape(len(found), -1).any(axis=1).sum() > _BY_CHANCE * len(doubtful):
            findings[~doubtful] = check(np.flatnonzero(~doubtful))
    return findings
