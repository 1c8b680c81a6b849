"""What the reader returns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.units import Reading, units_of
from ..results.result import Block, Columns, Result
from .messages import line_list, plural


@dataclass(frozen=True)
class Skipped:
    """Rows of one file or frame that were left out for one reason.

    A file's `lines` count from 1, as in an editor or a spreadsheet. A frame's are positions from 0, with `place` "row".
    """

    file: str
    reason: str
    lines: tuple[int, ...]
    place: str = "line"

    def __str__(self) -> str:
        rows = plural(len(self.lines), "row")
        return f"{self.file}: skipped {rows} with {self.reason} ({line_list(self.lines, self.place)})."


@dataclass(frozen=True, eq=False)
class Directions(Result):
    """Directions read from files or frames. Unpacks as `x, groups`; prints as an account of how they were read.

    Attributes:
        x: Unit vectors, of shape (n, 3), or (n, 2) for circular data.
        groups: The n labels, as text, or None when nothing divides the rows into groups.
        kind: What the columns held, such as "dec-inc".
        period: For circular data, what one turn of `x` is in the file's unit; otherwise None.
        notes: Sentences on the format, encoding, columns, unit, filter and skipped rows.
        skipped: The rows left out, other than blank ones and those that `where` excludes.
        unit: The unit of the file's angles or times, such as "degrees" or "hours"; None for components.
        clusters: The n labels of the rows' clusters, or None when no column of clusters was named.
        factors: The n labels in each column of groups, by the column's name. With several columns, `groups` joins
            their labels with ":".
        axial: Whether the signs of the rows of `x` mean nothing, as for poles to planes. Axes on the circle are
            not marked so: their angles are doubled, which makes them directions with half the usual `period`.
        weights: The n weights, or None when no column of weights was named.
        covariates: The n values in each column of covariates, by the column's name, for `regression`.
        bedding: Each row's dip direction and dip in degrees, (n, 2), for `fold_test`; None unless it was asked for.
    """

    x: NDArray[np.float64]
    groups: NDArray[np.str_] | None
    kind: str
    period: float | None
    notes: tuple[str, ...]
    skipped: tuple[Skipped, ...]
    unit: str | None = None
    clusters: NDArray[np.str_] | None = None
    factors: Mapping[str, NDArray[np.str_]] = field(default_factory=dict)
    axial: bool = False
    # The note, if any, that MagIC's specimens share sites. The command line, which tests them at once, warns of it.
    _dependence: str | None = field(default=None, repr=False)
    weights: NDArray[np.float64] | None = None
    _account: Reading | None = field(default=None, repr=False)
    covariates: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    bedding: NDArray[np.float64] | None = None

    @property
    def reading(self) -> str:
        """One line on what was read: the columns, their meaning and unit, and how many rows were left out."""
        return units_of(self).reading

    def __iter__(self) -> Iterator[Any]:
        return iter((self.x, self.groups))

    def _blocks(self) -> Sequence[Block]:
        return [[*self.notes, self.reading] if self.reading else self.notes]

    def _columns(self) -> Columns:
        labels: dict[str, NDArray[np.str_] | None] = {**self.factors} or {"group": self.groups}
        labels["cluster"] = self.clusters
        columns = {**labels, **units_of(self).coordinates(self.x), "weight": self.weights}
        columns |= {name + " (covariate)" * (name in columns): values for name, values in self.covariates.items()}
        if self.bedding is not None:
            columns |= {"bed_dip_direction": self.bedding[:, 0], "bed_dip": self.bedding[:, 1]}
        return {name: values.tolist() for name, values in columns.items() if values is not None}
