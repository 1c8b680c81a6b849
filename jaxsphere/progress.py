"""The progress bar."""

import sys

from tqdm import tqdm


def progress_bar(total: int, unit: str, progress: bool | None, done: int = 0) -> tqdm:
    """By default, shown on a terminal after two seconds."""
    shown = sys.stderr is not None and sys.stderr.isatty() if progress is None else progress
    return tqdm(total=total, initial=done, unit=unit, unit_scale=True, disable=not shown, delay=0 if progress else 2)
