"""What the results of `power`, `study` and `design_power` share: a table with a row for each simulated power."""

import abc
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..hints import Floats
from ..methods.method import Method
from ..results.result import Block, Columns, Result, keeps_warnings
from ..results.saving import save
from ..results.spreadsheets import csv_text
from ..results.tables import Table
from ..warning import warn
from .scenario import Scenario
from .tally import Z_95, Tally

_LABELS = ("laws", "sizes", "dim", "n_clusters", "cluster_size", "poles", "angle", "term", "alpha")


class Cell(NamedTuple):
    """Where a row's counts are."""

    scenario: Scenario
    tally: Tally
    alpha: int
    pole: int
    test: int

    @property
    def method(self) -> int:
        return self.test // self.scenario.n_terms


@dataclass(frozen=True, eq=False)
class PowerDifference(Result):
    """The power of one method less that of another. Arrays are shaped as the result's `power`, less its methods."""

    first: str
    second: str
    difference: Floats
    stderr: Floats
    """Paired: it rests on the replications in which only one of the two rejects."""
    low: Floats
    high: Floats
    """With `low`, a 95 % interval."""
    _labels: Columns = field(repr=False)

    def _blocks(self) -> Sequence[Block]:
        shown = {name: ".4g" * (name == "angle") for name in self._labels if name != "poles"}
        table = table_of(self._columns(), shown | dict.fromkeys(("difference", "stderr", "low", "high"), ".4f"), 1)
        return [[f"Power of {self.first} less that of {self.second}, on the same data sets"], table]

    def _columns(self) -> Columns:
        names = ("difference", "stderr", "low", "high")
        return self._labels | {name: getattr(self, name).ravel().tolist() for name in names}


class SimulatedPower(Result):
    @abc.abstractmethod
    def _row_cells(self) -> Sequence[Cell]:
        """One for each row of `_columns`."""

    @abc.abstractmethod
    def _shape_of_a_method(self) -> tuple[int, ...]:
        """Of one method's rows, as an array."""

    @keeps_warnings
    def difference(self, first: Method | str | int = 0, second: Method | str | int = 1) -> PowerDifference:
        """Returns the power of `first` less that of `second`, with its paired standard error.

        Both saw the same data sets, so that error is often several times smaller than their own errors suggest.

        Args:
            first, second: methods of this result, by their names in its table, by their positions, or as objects.
        """
        cells, columns = self._row_cells(), self._columns()
        names = list({cell.method: str(name) for cell, name in zip(cells, columns["method"], strict=True)}.values())
        places = [_place(method, names, cells[0].scenario.methods) for method in (first, second)]
        rows, others = ([row for row, cell in enumerate(cells) if cell.method == place] for place in places)
        pairs = [(cells[row], cells[other].test) for row, other in zip(rows, others, strict=True)]
        found = [cell.tally.difference(cell.alpha, cell.pole, cell.test, other) for cell, other in pairs]
        difference, stderr, is_paired = (np.reshape(x, self._shape_of_a_method()) for x in zip(*found, strict=True))
        if not is_paired.all():
            warn(
                f"In {is_paired.size - is_paired.sum()} rows the two methods were not counted side by side, as when "
                "one joins a checkpoint later. Their standard errors are unpaired, and so probably too large. Run "
                "1,000 more replications on the same checkpoint to pair them."
            )
        low, high = (np.clip(difference + side * Z_95 * stderr, -1, 1) for side in (-1, 1))
        labels = {name: [columns[name][row] for row in rows] for name in _LABELS if name in columns}
        return PowerDifference(names[places[0]], names[places[1]], difference, stderr, low, high, labels)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Returns the table as CSV text, also written to `path` if given: whole, or not at all.

        A label that a spreadsheet would run as a formula gets a leading apostrophe.
        """
        table = csv_text(self._columns())
        if path is not None:
            save(path, lambda stream: stream.write(table.encode("utf-8", "backslashreplace")))
        return table


def _place(method: Method | str | int, names: list[str], methods: Sequence[Method]) -> int:
    if isinstance(method, int | np.integer):
        found = [place for place in range(len(names)) if method in (place, place - len(names))]
    else:
        # `calibration=` and `axial=` wrap the methods that the user gave.
        wrapped = [(each, getattr(each, "method", each)) for each in methods]
        found = [place for place, name in enumerate(names) if method in (name, methods[place])] or [
            place for place, (_, inner) in enumerate(wrapped) if method in (inner, str(inner))
        ]
    if len(found) != 1:
        raise ValueError(
            f"{method!r} names {len(found) or 'none'} of this result's methods, which are {names}. Simulate both "
            "methods in one call, and give their names or their positions from 0."
        )
    return found[0]


def estimates_of(scenario: Scenario, tally: Tally) -> dict[str, np.ndarray]:
    """The numbers of the table by column, each (alphas, P, tests)."""
    low, high = tally.interval
    columns = {"power": tally.power, "stderr": tally.stderr, "low": low, "high": high}
    if scenario.histogram:
        columns["adjusted_power"] = np.stack([tally.size_adjusted(alpha, -1) for alpha in scenario.alphas])
        columns["adjusted_stderr"] = np.stack([tally.adjusted_stderr(*level) for level in enumerate(scenario.alphas)])
    counts = {"n_rejected": tally.rejected, "n_failed": tally.failed, "n_no_crossing": tally.no_crossing}
    columns |= {"n_replications": np.array(tally.done)} | counts
    return {name: np.broadcast_to(values, tally.rejected.shape) for name, values in columns.items()}


def table_of(columns: Columns, formats: Mapping[str, str], left: int) -> Table:
    """The columns that `formats` names, each in its format."""
    cells = ([format(value, spec) for value in columns[name]] for name, spec in formats.items())
    return Table(list(formats), list(zip(*cells, strict=True)), left)
