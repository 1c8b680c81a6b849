"""Warnings about groups of axes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..backend.blocks import by_blocks
from ..data.grouped import Data
from ..estimates.axes import as_directions
from ..estimates.description import Description, describe
from ..estimates.principal import principal_axes
from ..hints import Floats
from ..methods.method import Method
from .doubts import check_assumptions, warn_of

# The chance that a group without a mean axis passes for one that has it. It is that of the check of directions.
_MISSED = 0.02
# A group is tight if its second eigenvalue is below this share of the first: on the circle, a doubled R̄ of 0.8.
_TIGHT = 1 / 9
# It is flat if its third is below this share of the second, and then a girdle if its second is above that of the first.
_FLAT = 0.5


def check_axes(
    data: Data,
    described: Description,
    method: Method,
    calibration: str,
    comparisons: Sequence[Sequence[int]] | None = None,
) -> None:
    """All warnings about a test of independent axes. Arguments are those of `check_assumptions`."""
    check_girdles(data)
    if data.dim == 2:
        data, method = as_directions(data, method)
        described = describe(data)
    check_assumptions(data, described, method, calibration, comparisons)


def check_girdles(data: Data) -> None:
    """Warnings that hold whatever the test or the design."""
    groups = [by_blocks(_lacks_axis, x) for x in data.samples]
    girdle, aimless = (np.stack(flags, axis=1) for flags in zip(*groups, strict=True))
    warn_of(
        data,
        girdle,
        "{group} is a girdle{others}: its axes spread round a great circle, so it has no clear mean axis, and a test "
        "or a cone says little about it. Leave it out, or compare the poles of several girdles as axes.",
    )
    warn_of(
        data,
        aimless,
        "{group} lies so near uniform that it has no clear mean axis{others}, and a test or a cone says little about "
        "it. Leave it out, or split it if it mixes several sets of axes.",
    )


def _lacks_axis(x: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether each data set is a girdle, and whether it otherwise lacks a mean axis.

    The two largest eigenvalues are told apart by Rayleigh's test on the doubled angles in their plane.
    """
    values, vectors = principal_axes(x)
    first, second = values[:, 0], values[:, 1]
    in_plane = ((vectors[:, :2] @ x.mT) ** 2).sum(axis=1)
    pvalue = np.exp(-x.shape[1] * (first - second) ** 2 / (in_plane**2).mean(axis=1))
    # A tight group of two or three cannot make that test significant, yet it has an axis.
    unclear = (pvalue > _MISSED) & (second > _TIGHT * first)
    is_flat = values[:, 2] < _FLAT * second if values.shape[1] > 2 else np.zeros_like(unclear)
    girdle = is_flat & (unclear | (second > _FLAT * first))
    return girdle, unclear & ~girdle
