"""Bins on the circle that suit rounded bearings. A 15° petal would hold one and two multiples of 10° by turns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..hints import Floats

_USUAL_BINS = 24
# Into how many steps people divide a turn: days of the week, months, compass points, hours, tens of degrees and so on.
_DIVISIONS = (4, 6, 7, 8, 12, 16, 18, 24, 32, 36, 40, 48, 52, 64, 72, 80, 90, 96, 120, 144, 180)
# Rounded bearings, multiplied by the number of steps, all point one way: their mean resultant length is near 1.
_ON_STEPS = 0.98


class Steps(NamedTuple):
    """Equal parts of a turn, of which the first starts at `start`, in turns."""

    parts: int
    start: float = 0.0

    def places(self, turns: Floats) -> np.ndarray:
        # Rounding first keeps a whole number of degrees on an edge from falling to either side by chance.
        return np.floor(np.round((turns - self.start) * self.parts, 9)).astype(np.intp) % self.parts

    def middles(self, places: ArrayLike) -> Floats:
        return self.start + np.add(places, 0.5) / self.parts


def rounding_of(turns: Floats) -> Steps | None:
    """The steps to whose middles the bearings were rounded, if they were."""
    values, repeats = np.unique(np.round(turns % 1, 9), return_counts=True)
    if len(values) > 0.8 * len(turns) or len(values) > 720:
        return None
    for count in _DIVISIONS:
        mean = np.average(np.exp(2j * np.pi * count * values), weights=repeats)
        steps = Steps(count, float(np.angle(mean) / (2 * np.pi) - 0.5) / count)
        if abs(mean) > _ON_STEPS and len(set(steps.places(values))) > 3:
            return steps
    return None


def petals_for(rounding: Steps | None, is_even: bool) -> Steps:
    """About 24 petals, each of which holds the same number of rounded values. Axes need an even number."""
    if rounding is None:
        return Steps(_USUAL_BINS)
    counts = [n for n in range(2, rounding.parts + 1) if rounding.parts % n == 0 and not (is_even and n % 2)]
    return Steps(min(counts, key=lambda n: abs(np.log(n / _USUAL_BINS)), default=_USUAL_BINS), rounding.start)


def tally(turns: Floats, petals: Steps, rounding: Steps | None) -> Floats:
    """The count in each petal. Where petals do not fit the rounding, a step's count is shared among those it spans."""
    if rounding is None or rounding.parts % petals.parts == 0:
        return np.bincount(petals.places(turns), minlength=petals.parts).astype(float)
    counts = np.tile(np.bincount(rounding.places(turns), minlength=rounding.parts), 3)
    edges = rounding.start - 1 + np.arange(len(counts) + 1) / rounding.parts
    below = np.interp(petals.start + np.arange(petals.parts + 1) / petals.parts, edges, np.cumsum([0, *counts]))
    return np.diff(below).round(9)
