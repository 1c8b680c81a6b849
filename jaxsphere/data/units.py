"""How the data gave their directions, so that results can be shown in the same way."""

import dataclasses
from dataclasses import dataclass, field
from typing import NamedTuple, Self, TypeVar

import numpy as np

from ..hints import Floats
from .angles import TIME_UNITS, TURNS
from .coordinates import from_dec_inc, to_angles, to_dec_inc

Angles = TypeVar("Angles", float, Floats)

# The two angles of a direction on the sphere, by the reader's kind. Plain arrays have no kind.
_SPHERE = {
    "": ("dec", "inc"),
    "dec-inc": ("dec", "inc"),
    "trend-plunge": ("trend", "plunge"),
    "azimuth-elevation": ("azimuth", "elevation"),
    "lon-lat": ("lon", "lat"),
    "lon-colat": ("lon", "colat"),
    "strike-dip": ("strike", "dip"),
    "dipdir-dip": ("dipdir", "dip"),
}
# A plane is held as its pole. Its first angle is this far from the trend of the pole that points down.
_PLANES = {"strike-dip": 90.0, "dipdir-dip": 180.0}
_MINUTES_A_DAY = 24 * 60


class Reading(NamedTuple):
    """What the reader took from a file or a frame, as the two phrases of `Units.reading`."""

    columns: str
    left_out: str


@dataclass(frozen=True)
class Units:
    """How a result shows directions and the angles between them.

    A result's fields are in degrees. Its printed form, its data frame and its plots are in these units.

    Attributes:
        kind: what the columns held, such as "dec-inc" or "time"; empty for plain arrays.
        period: on the circle, what one turn of the vectors is in the data's unit. The sphere is shown in degrees.
        unit: that unit's name.
        axial: whether a vector and its opposite are one observation.
    """

    kind: str = ""
    period: float = 360.0
    unit: str = "degrees"
    axial: bool = False
    _reading: Reading | None = field(default=None, repr=False, compare=False)

    @property
    def reading(self) -> str:
        """One line on what was read from a file or a frame; empty for plain arrays."""
        if self._reading is None:
            return ""
        what = "axes" if self.axial or self.doubled else "directions"
        return f"Read {what} from {self._reading.columns}; {self._reading.left_out}."

    @property
    def doubled(self) -> bool:
        """Whether the vectors hold twice the data's angles, as the reader gives axes on the circle."""
        return self.kind == "axis"

    @property
    def is_clock(self) -> bool:
        """Whether directions are times of day."""
        is_day = self.unit in TIME_UNITS and self.period == TURNS[self.unit]
        return is_day and not (self.doubled or self.axial)

    @property
    def is_cycle(self) -> bool:
        """Whether directions are places in a cycle, such as a day or a year, whose opposites are never the same."""
        return self.kind == "time" or self.unit not in TURNS or self.unit in TIME_UNITS

    def with_period(self, period: float | None) -> Self:
        """Returns the units in which one turn of the vectors is `period`; these if it is None."""
        if period is None or period == self.period:
            return self
        return dataclasses.replace(self, period=period, unit=unit_name(period * (1 + self.doubled)))

    def degrees(self, between_vectors: Angles) -> Angles:
        """Returns the degrees between two of the data, for a result's field, from those between their vectors."""
        return between_vectors / (1 + self.doubled)

    def span(self, degrees: Angles) -> Angles:
        """Returns a field in degrees, such as a difference or a cone, in the data's unit."""
        return degrees * (self.period * (1 + self.doubled) / 360)

    def span_text(self, degrees: float) -> str:
        """Returns `span`, rounded for reading."""
        span = self.span(float(degrees))
        return f"{span:.{self._decimals}f}" if abs(degrees) >= 1 else f"{span:.2g}"

    def coordinates(self, directions: Floats) -> dict[str, Floats]:
        """Returns the coordinates of (..., k) vectors by name, each (...). They are NaN for a zero vector."""
        dim = directions.shape[-1]
        directions = np.where(directions.any(axis=-1, keepdims=True), directions, np.nan)
        if dim == 2:
            return {"time" if self.is_clock else "angle": to_angles(directions, self.period) % self._range}
        if dim > 3 or self.kind not in _SPHERE:
            names = "xyz" if dim == 3 else [f"x{axis + 1}" for axis in range(dim)]
            return dict(zip(names, np.moveaxis(directions, -1, 0), strict=True))
        if self.axial or self.kind in _PLANES:
            directions = np.where(directions[..., 2:] < 0, -directions, directions)
        azimuth, elevation = to_dec_inc(directions)
        if self.kind in _PLANES or self.kind == "lon-colat":
            azimuth, elevation = (azimuth + _PLANES.get(self.kind, 0)) % 360, 90 - elevation
        return dict(zip(_SPHERE[self.kind], (azimuth, elevation), strict=True))

    def direction(self, first: float, second: float) -> Floats:
        """Returns the unit vector whose `coordinates` on the sphere are these two angles."""
        if self.kind in _PLANES or self.kind == "lon-colat":
            first, second = first - _PLANES.get(self.kind, 0), 90 - second
        return from_dec_inc(first, second)

    def header(self, dim: int) -> str:
        """Returns the heading of a column of `direction_text`."""
        if dim == 2:
            name = (
                "time"
                if self.unit in TIME_UNITS and not self.axial and not self.doubled
                else "axis"
                if self.axial or self.doubled
                else "angle"
            )
            return f"mean {name}" if self.is_clock else self.labelled(f"mean {name}")
        return f"mean {', '.join(_SPHERE[self.kind])}" if dim == 3 and self.kind in _SPHERE else "mean direction"

    def labelled(self, heading: str) -> str:
        """Returns the heading of a column of `span_text`, with its unit unless that is degrees."""
        return heading if self.unit == "degrees" else f"{heading} ({self.unit})"

    def direction_text(self, direction: Floats) -> str:
        """Returns one (k,) vector for reading.

        >>> Units("time", 24, "hours").direction_text(np.array([0.971, -0.238]))
        '23:05'
        """
        values = [float(value) for value in self.coordinates(direction).values()]
        if not np.isfinite(values).all():
            return "none"
        if len(direction) == 2:
            return self.angle_text(values[0])
        if len(values) == 2:
            return f"{round(values[0], 1) % 360:.1f}, {values[1]:z5.1f}"
        return "[" + " ".join(f"{c:z6.3f}" for c in values[:5]) + (" ...]" if len(values) > 5 else "]")

    def angle_text(self, angle: float) -> str:
        """Returns a place on the circle, given in the data's unit, for reading."""
        if self.is_clock:
            return "{:02}:{:02}".format(*divmod(round(angle / self.period * _MINUTES_A_DAY) % _MINUTES_A_DAY, 60))
        rounded = round(angle, self._decimals)
        return f"{rounded if rounded < self._range else 0:.{self._decimals}f}"

    @property
    def _range(self) -> float:
        return self.period / (1 + self.axial)

    @property
    def _decimals(self) -> int:
        """Enough to show a few tenths of a degree."""
        return max(1, int(np.ceil(3 - np.log10(self.period))))


def units_of(x: object) -> Units:
    """The units of what `read_directions` returns. Anything else is in degrees."""
    if not (hasattr(x, "kind") and hasattr(x, "period")):
        return Units()
    axial, reading = getattr(x, "axial", False), getattr(x, "_account", None)
    if x.period is None:
        return Units(x.kind, axial=axial, _reading=reading)
    doubled = x.kind == "axis"
    unit = getattr(x, "unit", None) or unit_name(x.period * (1 + doubled))
    return Units(x.kind, x.period, unit, axial and not doubled, reading)


def unit_name(turn: float) -> str:
    """The unit in which one turn, or one year, is `turn`."""
    if is_year(turn):
        return "days"
    # A period of 1 is as likely to be a cycle as a day.
    names = [name for name, size in TURNS.items() if np.isclose(size, turn) and name != "days"]
    return names[0] if names else f"period {turn:.5g}"


def is_year(period: float) -> bool:
    """Whether a period is the number of days in a year."""
    return 365 <= period <= 366
