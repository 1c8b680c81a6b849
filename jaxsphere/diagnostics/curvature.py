"""Interactions beyond the circle, where two large effects have no one way to add."""

import numpy as np

from ..data.grouped import Data
from ..estimates.description import Description
from ..hints import Floats
from ..models.terms import Term
from .doubts import warn_of

_ALWAYS, _IF_SIGNIFICANT, _SIGNIFICANT = 0.6, 0.25, 0.02
"""Two turns applied in either order end apart by up to the product of their angles, in radians. Beyond the first bound
(45° by 45°) any interaction is in doubt, and beyond the second (30° by 30°) one with a p-value below the third."""


def check_curvature(
    data: Data, described: Description, levels: tuple[int, ...], term: Term, name: str, pvalues: Floats
) -> None:
    if data.dim == 2 or len(term) < 2:
        return
    cells = described.directions.reshape(-1, *levels, data.dim)
    *_, second, first = np.sort([_span(cells, factor, data.axial) for factor in term], axis=0)
    warn_of(
        data,
        first * second > np.where(pvalues < _SIGNIFICANT, _IF_SIGNIFICANT, _ALWAYS),
        f"Two factors of {name} have large effects. On a sphere such effects do not simply add, so its curvature alone "
        "can make this interaction significant. If the factors turn the directions about one axis, test the angles "
        "about that axis on the circle, as with js.from_angles(declinations, 360). Otherwise test one factor at each "
        "level of the other.",
    )


def _span(cells: Floats, factor: int, axial: bool) -> Floats:
    """The widest angle between a factor's levels, where that is least among the levels of the others, (data sets,)."""
    lines = np.moveaxis(cells, 1 + factor, -2)
    cosines = lines @ lines.mT
    nearest = (abs(cosines) if axial else cosines).min(axis=(-2, -1)).reshape(len(cells), -1).max(axis=1)
    return np.arccos(nearest.clip(-1, 1))
