"""The tidy table of a grid of designs."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NotRequired, TypedDict

from ..results.result import Block, Columns, Result
from ..results.spreadsheets import csv_text
from .power_result import table_of
from .scenario import Scenario

Cell = tuple[Scenario, int, int]
"""A row's design, and the places of its poles and its method there."""


class StudyRow(TypedDict):
    """One cell of a study. The estimates and counts are those of `PowerResult`."""

    laws: str
    sizes: str
    poles: str | int
    angle: float
    method: str
    alpha: float
    power: float
    stderr: float
    low: float
    high: float
    adjusted_power: NotRequired[float]
    n_replications: int
    n_rejected: int
    n_failed: int
    n_no_crossing: int


@dataclass(frozen=True, eq=False)
class StudyResult(Result):
    """One row for each combination of laws, sizes, poles, method and alpha."""

    rows: tuple[StudyRow, ...]
    _cells: tuple[Cell, ...] = field(repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    def _blocks(self) -> Sequence[Block]:
        formats = {"laws": "", "sizes": "", "method": "", "angle": ".4g", "alpha": "g", "power": ".4f", "stderr": ".4f"}
        if "adjusted_power" in self.rows[0]:
            formats["adjusted_power"] = ".4f"
        formats |= {"n_replications": ",", "n_failed": ","}
        return [table_of(self._columns(), formats, left=3)]

    def _columns(self) -> Columns:
        rows: Sequence[Mapping[str, object]] = self.rows
        return {name: [row[name] for row in rows] for name in rows[0]}

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Returns the table as CSV text, also written to `path` if given.

        A label that a spreadsheet would run as a formula gets a leading apostrophe.
        """
        table = csv_text(self._columns())
        if path is not None:
            Path(path).write_text(table, encoding="utf-8", newline="")
        return table
