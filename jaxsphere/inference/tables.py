"""Plain-text tables for printed results."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..results.tables import Table
from ..results.tables import text as text
from .coordinates import to_angles, to_dec_inc


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1) -> str:
    return str(Table(header, list(rows), left))


def direction_header(dim: int, period: float = 360) -> str:
    angle = "mean angle" if period == 360 else f"mean (period {period:.4g})"
    return {2: angle, 3: "mean dec, inc"}.get(dim, "mean direction")


def direction_text(direction: np.ndarray, period: float = 360) -> str:
    if not np.isfinite(direction).all() or not direction.any():
        return "none"
    if len(direction) == 2:
        return f"{to_angles(direction, period):.{1 if period > 100 else 3}f}"
    if len(direction) == 3:
        return "{:.1f}, {:5.1f}".format(*to_dec_inc(direction))
    return "[" + " ".join(f"{c:6.3f}" for c in direction[:5]) + (" ...]" if len(direction) > 5 else "]")
