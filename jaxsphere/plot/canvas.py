"""Axes whose labels and legend stay inside the picture, however long they are."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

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
_LETTER = 0.6  # the width of a character, roughly, in units of the font's size
_SHARE = 0.4  # of the width of a caller's axes, which a legend or a column of labels may take
_SMALLEST_FONT = 4.0  # points
_MARGIN = 0.4  # inches, above and below a legend together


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

    def __init__(self, ax: "Axes | None", size: tuple[float, float] = (5.2, 4.0)) -> None:
        self.is_own = ax is None
        self.ax: Axes = new_figure(size).add_subplot() if ax is None else ax
        self.figure: Figure = self.ax.figure.figure
        _lay_out(self.figure)

    def legend(self, entries: Sequence[Entry], title: object = None) -> None:
        """To the right of the axes, where it hides no data."""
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
        rows = [wrapped(label, self._line_length(_small_font())) for label in labels]
        lines = max(row.count("\n") + 1 for row in rows)
        needed = len(rows) * (lines + 0.5) * 1.2 * _small_font() / 72
        size = _small_font() * (1 if self.is_own else min(1, self._slot[1] / needed))
        self.ax.set_yticks(range(len(rows)), rows, fontsize=max(size, _SMALLEST_FONT), **LITERAL)
        self.ax.set_ylim(len(rows) - 0.5, -0.5)
        if self.is_own:
            width, height = self.figure.get_size_inches()
            self.figure.set_size_inches(width + _widest(self.ax.get_yticklabels()), max(height, needed + 1))

    def label_columns(self, labels: Sequence[object]) -> None:
        """Name the places 0, 1, ... from left to right."""
        if self.is_own:
            longest = min(max(len(text(label)) for label in labels), _LONGEST_LINE // 3)
            needed = len(labels) * (longest + 1) * _LETTER * _small_font() / 72
            self.figure.set_figwidth(max(self.figure.get_figwidth(), needed / 0.75))
        room = self._slot[0] * (1 if self.is_own else 1 - _SHARE) / len(labels)
        length = int(room * 72 / (_LETTER * _small_font()))
        is_crowded = length < min(8, max(len(text(label)) for label in labels))
        columns = [wrapped(label, _LONGEST_LINE // 2 if is_crowded else length) for label in labels]
        self.ax.set_xticks(range(len(labels)), columns, fontsize=_small_font(), rotation=90 * is_crowded, **LITERAL)
        self.ax.set_xlim(-0.5, len(labels) - 0.5)

    @property
    def _slot(self) -> tuple[float, float]:
        """The inches that the axes were given."""
        box = self.ax.get_position(original=True).transformed(self.ax.figure.transSubfigure)
        return box.width / self.figure.dpi, box.height / self.figure.dpi

    def _line_length(self, font_size: float) -> int:
        fitting = math.floor(_SHARE * self._slot[0] * 72 / (_LETTER * font_size))
        return _LONGEST_LINE if self.is_own else min(_LONGEST_LINE, max(fitting, 12))

    def _legend(self, entries: Sequence[Entry], title: object, size: float) -> "Legend":
        place = {"loc": "center left", "bbox_to_anchor": (1.0, 0.5)}
        return add_legend(self.ax, entries, title, self._line_length(size), fontsize=size, title_fontsize=size, **place)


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


def _widest(labels: Iterable["Text"]) -> float:
    return max(inches(label)[0] for label in labels)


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
