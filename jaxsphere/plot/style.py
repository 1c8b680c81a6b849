"""How groups are told apart: by colour, and for print in grey by symbol, dash or hatch too."""

from typing import Any

# Okabe and Ito's colour-blind-safe palette, with Tol's wine in place of its yellow, which is faint on white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255")
_MARKERS = "os^DvPX<"
_HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----", "||||", "++++")
N_COLOURS = len(_COLOURS)
GRID, INK = "0.85", "0.3"

Style = dict[str, Any]
"""Keywords for one of matplotlib's artists."""


def colour(index: int) -> str:
    return _COLOURS[index % N_COLOURS]


def marker(index: int) -> str:
    """Each time that the colours start again the symbols shift by one, so 64 groups all differ."""
    return _MARKERS[(index + index // N_COLOURS) % len(_MARKERS)]


def symbol(index: int) -> Style:
    return {"color": colour(index), "marker": marker(index)}


def fill(index: int) -> Style:
    """Areas are hatched once the colours have run out."""
    hatch = _HATCHES[index // N_COLOURS % len(_HATCHES)]
    return {"facecolor": colour(index), "edgecolor": "white", "linewidth": 0.5, "hatch": hatch}
