"""Axes whose labels and legend stay inside the picture, however long they are."""

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..arguments import one_of
from ..extras import require
from ..results.tables import text
from .style import Style

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend
    from matplotlib.text import Text

# A dollar sign in a label starts no formula.
LITERAL: Style = {"parse_math": False, "usetex": False}

_LONGEST_LINE = 48  # characters of a label, before it is wrapped
_LONGEST_WORD = 16  # characters, which are not broken
_LETTER = 0.6  # the width of a character, roughly, in units of the font's size
_LINE = 1.2  # the height of a line, in the same units
_SHARE = 0.4  # of the width of a caller's axes, which a legend or a column of labels may take
_SMALLEST_FONT = 4.0  # points
_MARGIN = 0.4  # inches at each side, for the axes' own labels


class Entry(NamedTuple):
    """One line of a legend."""

    handle: "Artist"
    label: str


def key(label: object, **style: object) -> Entry:
    """An entry for a symbol or a line."""
    return Entry(require("matplotlib.lines").Line2D([], [], **{"linestyle": "none"} | style), text(label))


def patch_key(label: object, style: Style) -> Entry:
    """An entry for an area."""
    return Entry(require("matplotlib.patches").Patch(**style), text(label))


def wrapped(label: object, width: int = _LONGEST_LINE) -> str:
    shown = text(label)
    return shown if len(shown) <= width else textwrap.fill(shown, width)


class Canvas:
    """The caller's axes, where labels are wrapped and shrunk to fit; or a new figure, which grows to hold them."""

    def __init__(self, ax: "Axes | None", size: tuple[float, float] = (5.2, 4.0), legend: bool | str = True) -> None:
        check_legend(legend)
        if ax is not None and getattr(ax, "name", None) != "rectilinear":
            raise TypeError(f"ax must be ordinary matplotlib axes, not {ax!r}. Make them without a projection.")
        self.is_own, self._wanted = ax is None, legend
        self.ax: Axes = new_figure(size).add_subplot() if ax is None else ax
        self.figure: Figure = self.ax.figure.figure
        _lay_out(self.figure)

    def legend(self, entries: Sequence[Entry], title: object = None) -> None:
        """To the right of the axes, where it hides no data, unless the caller wants none or has named a place."""
        if isinstance(self._wanted, str):
            add_legend(self.ax, entries, title, loc=self._wanted, frameon=True)
        if isinstance(self._wanted, str) or not self._wanted:
            return
        # Axes of a fixed shape must keep to the legend's side of their slot, or the layout leaves it too little room.
        self.ax.set_anchor("E")
        size = _small_font()
        box = self._legend(entries, title, size)
        if self.is_own:
            make_room(self.figure, box)
            return
        while size > _SMALLEST_FONT and inches(box)[1] > self._slot[1]:
            size *= 0.9
            box = self._legend(entries, title, size)

    def label_rows(self, labels: Sequence[object]) -> None:
        """Name the places 0, 1, ... from the top down."""
        width, height = self._slot
        if self.is_own:
            rows, size = [wrapped(label) for label in labels], _small_font()
        else:
            rows, size = _stacked(labels, _SHARE * width, height)
        self.ax.set_yticks(range(len(rows)), rows, fontsize=size, **LITERAL)
        self.ax.set_ylim(len(rows) - 0.5, -0.5)
        if self.is_own:
            width, height = self.figure.get_size_inches()
            widest = max(inches(label)[0] for label in self.ax.get_yticklabels())
            self.figure.set_size_inches(width + widest, max(height, _depth(rows, size) + 2 * _MARGIN))

    def label_columns(self, labels: Sequence[object]) -> None:
        """Name the places 0, 1, ... from left to right; upright if there is room for a word at each."""
        size, letters = _small_font(), min(max(len(text(label)) for label in labels), _LONGEST_WORD)
        needed = len(labels) * letters * _LETTER * size / 72
        if self.is_own:
            self.figure.set_figwidth(max(self.figure.get_figwidth(), needed + 4 * _MARGIN))
        width, height = self._slot
        width *= 1 if self.is_own else 1 - _SHARE
        is_upright = self.is_own or needed <= width
        if is_upright:
            columns = [wrapped(label, max(letters, _letters(width / len(labels), size))) for label in labels]
        else:
            columns, size = _stacked(labels, _SHARE * height, width)
        self.ax.set_xticks(range(len(labels)), columns, fontsize=size, rotation=0 if is_upright else 90, **LITERAL)
        self.ax.set_xlim(-0.5, len(labels) - 0.5)

    @property
    def _slot(self) -> tuple[float, float]:
        """The inches that the axes were given."""
        box = self.ax.get_position(original=True).transformed(self.ax.figure.transSubfigure)
        return box.width / self.figure.dpi, box.height / self.figure.dpi

    def _legend(self, entries: Sequence[Entry], title: object, size: float) -> "Legend":
        place = {"loc": "center left", "bbox_to_anchor": (1.0, 0.5)}
        width = _LONGEST_LINE if self.is_own else min(_LONGEST_LINE, _letters(_SHARE * self._slot[0], size))
        return add_legend(self.ax, entries, title, width, fontsize=size, title_fontsize=size, **place)


def check_legend(legend: object) -> None:
    one_of(legend, "legend", (True, False, *require("matplotlib.legend").Legend.codes))


def new_figure(size: tuple[float, float]) -> "Figure":
    return require("matplotlib.pyplot").figure(figsize=size, layout="constrained")


def add_legend(
    owner: "Axes | Figure",
    entries: Sequence[Entry],
    title: object = None,
    width: int = _LONGEST_LINE,
    **options: object,
) -> "Legend":
    # The labels are set afterwards, since matplotlib hides one that starts with an underscore.
    style: Style = {"frameon": False, "fontsize": "small", "alignment": "left"} | options
    box = owner.legend([entry.handle for entry in entries], ["-"] * len(entries), **style)
    for artist, entry in zip(box.get_texts(), entries, strict=True):
        artist.set(text=wrapped(entry.label, width), **LITERAL)
    if title is not None:
        box.get_title().set(**LITERAL)
        box.set_title(wrapped(title, width))
    return box


def make_room(figure: "Figure", legend: "Legend") -> None:
    """Widen a figure by its legend, so that the plot keeps its size."""
    (width, height), (wide, tall) = figure.get_size_inches(), inches(legend)
    figure.set_size_inches(width + wide, max(height, tall + 2 * _MARGIN))


def inches(artist: "Legend | Text") -> tuple[float, float]:
    box, dpi = artist.get_window_extent(), artist.figure.dpi
    return box.width / dpi, box.height / dpi


def _stacked(labels: Sequence[object], width: float, depth: float) -> tuple[list[str], float]:
    """The labels wrapped to `width` inches, and the largest font in which they fit into `depth`, one above another."""
    size = _small_font()
    while True:
        rows = [wrapped(label, _letters(width, size)) for label in labels]
        if size <= _SMALLEST_FONT or _depth(rows, size) <= depth:
            return rows, size
        size *= 0.9


def _depth(rows: Sequence[str], font_size: float) -> float:
    """The inches that evenly spaced labels need, with half a line between them."""
    return len(rows) * (max(row.count("\n") for row in rows) + 1.5) * _LINE * font_size / 72


def _letters(width: float, font_size: float) -> int:
    """How many fit into so many inches; at least a word."""
    return max(_LONGEST_WORD, math.floor(width * 72 / (_LETTER * font_size)))


def _small_font() -> float:
    return require("matplotlib.font_manager").FontProperties(size="small").get_size_in_points()


def _lay_out(figure: "Figure") -> None:
    """Let matplotlib make room for labels, unless the caller has placed the axes or chosen a layout."""
    defaults = require("matplotlib").rcParams
    names = ("left", "right", "bottom", "top", "wspace", "hspace")
    is_untouched = all(getattr(figure.subplotpars, name) == defaults[f"figure.subplot.{name}"] for name in names)
    # A colour bar that was made without a layout cannot be given one.
    in_grid = all(ax.get_subplotspec() is not None and ax.get_label() != "<colorbar>" for ax in figure.axes)
    if figure.get_layout_engine() is None and is_untouched and in_grid:
        figure.set_layout_engine("constrained")
