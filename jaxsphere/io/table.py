"""Rows of text under a header, with the account of how they are being read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .cells import UNSAVED, is_missing
from .directions import Skipped
from .grid import PREVIEW, Row
from .messages import listing, plural, quoted
from .names import fold, words
from .options import Column


@dataclass
class TextTable:
    """Rows of data, and the account so far of how they were read.

    `header` is empty when the file has none, `above` holds the rows before it by line, and `magic` is the name of a
    MagIC table. `place` is what `lines` count. `warnings` are notes that are also raised as warnings. `filtered`
    has the operator of each column that a filter names, and `n_filtered` counts the rows that filters left out.
    """

    file: str
    header: Row
    rows: list[Row]
    lines: list[int]
    width: int
    above: dict[int, Row]
    magic: str | None = None
    place: str = "line"
    filtered: dict[int, str] = field(default_factory=dict)
    n_filtered: int = 0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    _columns: dict[int, list[str]] = field(default_factory=dict)

    def cells(self, index: int) -> list[str]:
        # A pass over the rows of a large file misses the processor's cache, so each column is gathered once.
        if index not in self._columns:
            self._columns[index] = [row[index] if index < len(row) else "" for row in self.rows]
        return self._columns[index]

    def used(self, index: int) -> list[str]:
        """The cells of a column on which the result depends."""
        cells = self.cells(index)
        if UNSAVED in cells:
            raise ValueError(
                f"{self.file}, line {self.lines[cells.index(UNSAVED)]}: {self.describe(index)} holds a formula with "
                "no saved value. Open the workbook in a spreadsheet program and save it, so that the values are stored."
            )
        return cells

    def sample(self, index: int) -> list[str]:
        """Some of a column's cells that are not missing, from top to bottom."""
        rows = self.rows[:: len(self.rows) // PREVIEW + 1]
        return [row[index] for row in rows if index < len(row) and not is_missing(row[index])]

    def title(self, index: int) -> str:
        """The column's name; empty if it has none."""
        return self.header[index] if index < len(self.header) else ""

    def name(self, index: int) -> str:
        """What an option calls the column: its name if that is unique, or else its number."""
        unique = index < len(self.header) and self.header[index] and self.header.count(self.header[index]) == 1
        return self.header[index] if unique else str(index + 1)

    def describe(self, index: int) -> str:
        name = self.name(index)
        return f"column {name if name.isdecimal() else quoted(name)}"

    def names(self, indices: Sequence[int], most: int = 30) -> str:
        """Several columns for a sentence: by their names, or else by their numbers."""
        names = [self.name(index) for index in indices]
        by_number = f"column{'s' * (len(names) > 1)} {', '.join(names[:most])}"
        return by_number if all(map(str.isdecimal, names)) else listing(names, most)

    def inventory(self) -> str:
        if self.header:
            return f"Its columns are {listing(filter(None, self.header), most=60)}"
        return f"It has no header and {plural(self.width, 'column')}, numbered from 1"

    def index(self, column: Column) -> int:
        # A frame's columns may have numbers for names.
        found = matches(self.header, str(column)) if isinstance(column, str) or self.place == "row" else []
        if len(found) > 1:
            numbers = " and ".join(str(i + 1) for i in found)
            raise ValueError(f"{self.file}: {column!r} names columns {numbers}. Give the number of the one you mean.")
        if found:
            return found[0]
        if str(column).isdecimal() and 1 <= int(column) <= self.width:
            return int(column) - 1
        raise ValueError(f"{self.file} has no column {column!r}. {self.inventory()}.")

    def error(self, row: int, index: int, problem: str) -> ValueError:
        """An error about one cell."""
        cell = quoted(self.cells(index)[row])
        return ValueError(f"{self.file}, {self.place} {self.lines[row]}: {cell} in {self.describe(index)} {problem}")

    def keep(self, wanted: Sequence[bool], reason: str | None = None) -> None:
        """Keep the `wanted` rows. With a `reason`, report the others as skipped."""
        if all(wanted):
            return
        if reason:
            self.skip(reason, [line for line, kept in zip(self.lines, wanted, strict=True) if not kept])
        self._columns.clear()
        self.rows = [row for row, kept in zip(self.rows, wanted, strict=True) if kept]
        self.lines = [line for line, kept in zip(self.lines, wanted, strict=True) if kept]

    def fill(self, row: int, cells: dict[int, str]) -> None:
        """Write cells of one row, by their columns."""
        old = (*self.rows[row], *[""] * (self.width - len(self.rows[row])))
        self.rows[row] = tuple(cells.get(index, cell) for index, cell in enumerate(old))
        self._columns.clear()

    def skip(self, reason: str, lines: list[int]) -> None:
        if lines:
            self.skipped.append(Skipped(self.file, reason, tuple(lines), self.place))


def matches(header: Row, name: str) -> list[int]:
    """The columns called `name`: exactly, or else in any case, or else apart from punctuation and unit."""
    for form in (str.strip, fold, lambda text: fold(" ".join(words(text)))):
        if found := [i for i, cell in enumerate(header) if form(name) and form(cell) == form(name)]:
            return found
    return []
