"""To which group or cluster each row belongs."""

import os
import unicodedata
from collections import Counter
from pathlib import Path

from . import limits
from .messages import listing, option
from .table import TextTable


def column_labels(table: TextTable, index: int) -> list[str]:
    cells = table.cells(index)
    tidy = {cell: tidy_label(cell) for cell in dict.fromkeys(cells)}
    for cell, label in tidy.items():
        if len(label) > limits.MAX_LABEL:
            problem = f"is too long for a label ({limits.MAX_LABEL} characters). Shorten it, or choose another column."
            raise table.error(cells.index(cell), index, problem)
    return [tidy[cell] for cell in cells]


def merge_cases(labels: list[str]) -> tuple[list[str], str | None]:
    """Give labels that differ only in case their commonest spelling, and a sentence on it if any do."""
    spellings: dict[str, list[str]] = {}
    for label, _ in Counter(labels).most_common():
        spellings.setdefault(label.casefold(), []).append(label)
    mixed = [" = ".join(same) for same in spellings.values() if len(same) > 1]
    if not mixed:
        return labels, None
    return [spellings[label.casefold()][0] for label in labels], (
        f"Merged labels that differ only in letter case: {listing(mixed)}. "
        f"Confirm with {option('case', 'merge')}, or keep them apart with {option('case', 'keep')}."
    )


def file_labels(files: list[str]) -> list[str]:
    """The files' stems; if those clash, their names; if those do too, their paths from the folder they share."""
    paths = [Path(os.path.abspath(file)) for file in files]
    for labels in ([path.stem for path in paths], [path.name for path in paths]):
        if len(set(labels)) == len(files):
            return labels
    shared = os.path.commonpath(paths)
    return [path.relative_to(shared).as_posix() for path in paths]


def tidy_label(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).split())
