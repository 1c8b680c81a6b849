"""The tidy table of a grid of designs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NotRequired, TypedDict

from ..results.result import Block, Columns
from .cells import Cell, SimulatedPower, table_of


class StudyRow(TypedDict):
    """One cell of a study. The estimates and counts are those of `PowerResult`."""

    laws: str
    sizes: str
    dim: NotRequired[int]
    n_groups: NotRequired[int]
    poles: str | int
    angle: float
    method: str
    alpha: float
    power: float
    stderr: float
    low: float
    high: float
    adjusted_power: NotRequired[float]
    adjusted_stderr: NotRequired[float]
    n_replications: int
    n_rejected: int
    n_failed: int
    n_no_crossing: int


@dataclass(frozen=True, eq=False)
class StudyResult(SimulatedPower):
    """One row for each combination of distributions, sizes, poles, method and alpha."""

    rows: tuple[StudyRow, ...]
    _cells: tuple[Cell, ...] = field(repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    def _blocks(self) -> Sequence[Block]:
        formats = {"laws": "", "sizes": "", "method": "", "dim": "", "angle": ".4g", "alpha": "g"}
        formats |= dict.fromkeys(("power", "stderr", "adjusted_power", "adjusted_stderr"), ".4f")
        formats = {name: spec for name, spec in formats.items() if name in self.rows[0]}
        formats |= {"n_replications": ",", "n_failed": ","}
        return [table_of(self._columns(), formats, left=3)]

    def _columns(self) -> Columns:
        rows: Sequence[Mapping[str, object]] = self.rows
        return {name: [row[name] for row in rows] for name in rows[0]}

    def _row_cells(self) -> Sequence[Cell]:
        return self._cells

    def _shape_of_a_method(self) -> tuple[int, ...]:
        return (len(self) // len(self._cells[0].scenario.methods),)
