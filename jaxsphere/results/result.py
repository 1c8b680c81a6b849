"""The base of every result."""

import abc
import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, ParamSpec, TypeVar

import numpy as np

from ..extras import require
from ..warning import recording
from .tables import Table, markup, text

if TYPE_CHECKING:
    import pandas

Columns = dict[str, list[object]]
"""A tidy table: lists of one length, by the name of their column."""

Block = Sequence[str] | Table
"""A paragraph, as its lines, or a table."""


class Result(abc.ABC):
    """A result prints as a report, shows as one in a notebook, and gives its numbers as a data frame."""

    warnings: tuple[str, ...] = ()
    """The warnings of the call that made this result, even if a filter hid them. The report ends with them."""

    @abc.abstractmethod
    def _blocks(self) -> Sequence[Block]:
        """The report, rounded for reading. Labels go in as they are, and are escaped on the way out."""

    @abc.abstractmethod
    def _columns(self) -> Columns:
        """The numbers, unrounded."""

    def to_pandas(self) -> "pandas.DataFrame":
        """Returns the unrounded numbers as a tidy `pandas.DataFrame`. Its `attrs["warnings"]` holds any warnings."""
        frame = require("pandas").DataFrame(self._columns())
        frame.attrs["warnings"] = list(self.warnings)
        return frame

    def _reading(self) -> list[Block]:
        """The line on what was read, which closes the report of a result from a file or a frame."""
        line = getattr(getattr(self, "units", None), "reading", "")
        return [[line]] if line else []

    def _footer(self) -> list[Block]:
        """What follows the tables in every form of the report."""
        return [*self._reading(), *([f"Warning: {message}"] for message in self.warnings)]

    def __str__(self) -> str:
        return plain_text([*self._blocks(), *self._footer()])

    def _repr_html_(self) -> str:
        parts = (
            block.to_html() if isinstance(block, Table) else f"<p>{'<br>'.join(map(markup, block))}</p>"
            for block in [*self._blocks(), *self._footer()]
        )
        # The classes keep MathJax 2 and 3 from reading a label's dollar signs as a formula.
        return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


def keeps_warnings(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """For a public function: store the warnings of each call on its result. Some packages silence all on import."""

    @functools.wraps(function)
    def recorded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Returned:
        with recording() as messages:
            result = function(*args, **kwargs)
        if isinstance(result, Result):
            object.__setattr__(result, "warnings", tuple(dict.fromkeys(messages)))  # results are frozen
        return result

    return recorded


def plain_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(str(block) if isinstance(block, Table) else "\n".join(map(text, block)) for block in blocks)


def tidy(columns: Mapping[str, object], batch_shape: tuple[int, ...] = (), rows: int = 1) -> Columns:
    """A table of `rows` rows for each data set of a batch, whose place is given in columns of its own.

    Args:
        columns: each is a list with one item a row, such as labels; an array of shape (*batch_shape, rows), or
            `batch_shape` for one value a data set; or a single value for all.

    >>> tidy({"group": ["a", "b"], "p": np.array([[0.1, 0.2], [0.3, 0.4]]), "df": 2}, (2,), rows=2)
    {'data_set': [0, 0, 1, 1], 'group': ['a', 'b', 'a', 'b'], 'p': [0.1, 0.2, 0.3, 0.4], 'df': [2, 2, 2, 2]}
    """
    data_sets = math.prod(batch_shape)

    def spread(values: object) -> list[object]:
        if isinstance(values, list):
            return values * data_sets
        if isinstance(values, np.ndarray):
            by_row = values[..., None] if values.ndim == len(batch_shape) else values
            return list(np.broadcast_to(by_row, (*batch_shape, rows)).ravel().tolist())
        return [values] * (data_sets * rows)

    names = ["data_set"] if len(batch_shape) == 1 else [f"data_set_{axis}" for axis in range(len(batch_shape))]
    places = dict(zip(names, np.indices(batch_shape), strict=True))
    return {name: spread(values) for name, values in {**places, **columns}.items()}
