"""Tables for people to read, as plain text or HTML, and the numbers in them."""

import html
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

# Tail probabilities underflow a little below this, so a smaller one is given as a bound.
SMALLEST_PVALUE = 1e-300


class Table(NamedTuple):
    """Cells are shown by `str`. Columns are aligned to the right, but for the first `left`."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    left: int = 1

    def __str__(self) -> str:
        cells = [[text(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

        def padded(place: int, cell: str) -> str:
            gap = " " * (widths[place] - _width(cell))
            return cell + gap if place < self.left else gap + cell

        return "\n".join("  ".join(padded(*cell) for cell in enumerate(row)).rstrip() for row in cells)

    def to_html(self) -> str:
        def line(tag: str, row: Iterable[object]) -> str:
            cells = (
                f'<{tag} style="text-align: {"left" if place < self.left else "right"}">{markup(cell)}</{tag}>'
                for place, cell in enumerate(row)
            )
            return f"<tr>{''.join(cells)}</tr>"

        body = "\n".join(line("td", row) for row in self.rows)
        return f"<table>\n<thead>{line('th', self.header)}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"


def text(label: object) -> str:
    """A label as text that cannot break a line or steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(label))


def _width(cell: str) -> int:
    """In a terminal, where an accent takes no column and a Chinese character two."""
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in cell)


def markup(label: object) -> str:
    """A label as HTML that shows it as it is."""
    return html.escape(text(label))


def pvalue_text(pvalue: float, digits: int = 3) -> str:
    """A p-value for a cell of a table. It is never 0.

    >>> pvalue_text(0.012345), pvalue_text(0.0)
    ('0.0123', '< 1e-300')
    """
    return f"< {SMALLEST_PVALUE:g}" if pvalue <= SMALLEST_PVALUE else f"{pvalue:.{digits}g}"


def pvalue_phrase(pvalue: float, digits: int = 4) -> str:
    """A p-value for a sentence: "p = 0.01234", or "p < 1e-300"."""
    shown = pvalue_text(pvalue, digits)
    return f"p {shown}" if shown.startswith("<") else f"p = {shown}"
