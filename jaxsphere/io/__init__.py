"""Directions from delimited text, workbooks, MagIC 3 tables and data frames.

A source becomes a `Grid` of text (`formats`), then a `TextTable` with a header. `layout` chooses the columns,
`filters` and `rows` the rows, and `values` turns their cells into vectors. The conventions are tables in `names`,
`units`, `notations` and `magic`, and `plausibility` asks whether another reading would fit as well.
"""

from .directions import Directions, Skipped
from .reader import read_directions

__all__ = ["Directions", "Skipped", "read_directions"]
