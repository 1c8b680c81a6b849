"""Values that run on into the next column: hours and then minutes, or a latitude and then its hemisphere."""

import re

import numpy as np

from ..hints import Floats
from .cells import number
from .layout import DirectionColumns
from .names import fold, mentions
from .table import TextTable
from .units import stated_unit

_HEMISPHERES = {"latitude": ("n", "s"), "longitude": ("e", "w")}


def completed(table: TextTable, layout: DirectionColumns, index: int, role: str, values: Floats) -> Floats:
    """The `values` of a column, with what the columns after it add."""
    following = index + 1
    whole = stated_unit(table.title(index)) in ("hours", "degrees") and not (values % 1 > 0).any()
    for parts, names in ((60, "min|minutes?|minuten?|minutos?"), (3600, "sec|seconds?|sekunden?|segundos?")):
        if not (
            whole and following in layout.spare and re.search(rf"(?<![a-z])(?:{names})\b", fold(table.title(following)))
        ):
            break
        extra = np.array([number(cell) or 0 for cell in table.used(following)], float)
        if not ((extra >= 0) & (extra < 60)).all():
            break
        values = values + np.copysign(extra / parts, values)
        table.notes.append(f"Added {table.describe(following)} to {table.describe(index)}.")
        following += 1
    if role in _HEMISPHERES and following in layout.spare and _gives_hemispheres(table, following, role):
        table.notes.append(f"Took the hemisphere of each {role} from {table.describe(following)}.")
        negative = np.array([fold(cell) == _HEMISPHERES[role][1] for cell in table.cells(following)], bool)
        values = np.where(negative, -np.abs(values), values)
    return values


def _gives_hemispheres(table: TextTable, index: int, role: str) -> bool:
    letters = set(map(fold, table.sample(index)))
    named = mentions(table.title(index), r"hem\w*|n ?s|e ?w|ref|lat\w*|lon\w*|^$")
    return named and bool(letters) and letters <= set(_HEMISPHERES[role])
