"""One pass over a batch, for all that its moments can tell.

Reading the batch costs more than any statistic of its moments, so the check of lengths, the description, the checks
and such tests as pseudo-FvML all live on this one pass. It is NumPy's, unless the batch repays a compiled program.
"""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from jax import Array

from ..backend.blocks import by_blocks, by_coordinate
from ..backend.cpu.survey import Run, compiled_table, is_worth_compiling
from ..kernels.moments import Moments
from ..kernels.vectors import FEW

FEWEST_SURVEYED = 64
"""From this many data sets on, their moments repay themselves, by sparing most checks of the rows."""


class Survey(NamedTuple):
    """Each field ends in the axes (m, data sets). The first four are those of `Moments`."""

    anchor: np.ndarray
    offset: np.ndarray
    spread: np.ndarray
    scatter: np.ndarray
    length_error: np.ndarray  # the mean of ||x|² - 1|; NaN if a row holds one

    def moments(self, start: int, stop: int) -> Moments:
        """Those of some data sets, which run along the first axis."""
        return Moments(*(cast(Array, field[..., start:stop].T) for field in self[:4]))


def is_worth_surveying(data_sets: int, rows: int, dim: int, n_groups: int) -> bool:
    """In many dimensions, the groups' scatter matrices must not be larger than their rows."""
    return data_sets >= FEWEST_SURVEYED and (dim <= FEW or n_groups * dim <= rows)


@np.errstate(invalid="ignore", over="ignore")  # the rows have yet to be checked
def survey(blocks: Sequence[np.ndarray], runs: Sequence[Run] | None = None) -> Survey:
    """Of groups that are runs of rows in `blocks`, each (data sets, ·, k). By default a block is a group."""
    total, _, dim = blocks[0].shape
    runs = tuple(runs or (Run(i, 0, block.shape[1]) for i, block in enumerate(blocks)))

    def table_of(data_sets: slice | list[int]) -> np.ndarray:
        return by_blocks(_table, [blocks[block][data_sets, start : start + size] for block, start, size in runs]).T

    if is_worth_compiling(total, sum(run.size for run in runs), dim, len(runs)):
        table = compiled_table(blocks, runs, table_of)
    else:
        table = np.ascontiguousarray(table_of(slice(None)))
    anchor, offset, spread, scatter, error = np.split(table, np.cumsum([dim, dim, 1, dim * dim]))
    return Survey(anchor, offset, spread[0], scatter.reshape(dim, *anchor.shape), error[0])


def _table(samples: list[np.ndarray]) -> np.ndarray:
    """The fields of a `Survey` side by side: (data sets, m, ·)."""
    return np.stack([np.concatenate(_fields(x), axis=1) for x in samples], axis=1)


def _fields(x: np.ndarray) -> list[np.ndarray]:
    """Of one group, each (data sets, ·)."""
    x, (count, size, dim) = by_coordinate(x), x.shape
    length_error = np.abs(np.einsum("bnk,bnk->bn", x, x) - 1).mean(axis=1, keepdims=True)
    y = (x - x[:, :1]).mT
    offset = y @ np.full(size, 1 / size)
    products = np.vecdot(y[:, :, None], y[:, None]) if dim <= FEW else y @ y.mT  # BLAS is slow to start
    scatter = products / size - offset[:, :, None] * offset[:, None]
    return [x[:, 0], offset, np.einsum("bkk->b", scatter)[:, None], scatter.reshape(count, -1), length_error]
