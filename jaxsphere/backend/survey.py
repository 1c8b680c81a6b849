"""One compiled pass over a large batch where it lies in memory, for all that its moments can tell.

Reading the batch costs more than any statistic of its moments, so the check of lengths, the description, the doubts
and such tests as pseudo-FvML all live on this one pass.
"""

import functools
import operator
from collections.abc import Sequence
from typing import NamedTuple, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .chunks import ALIGNED, aligned_empty, in_parallel, misalignment
from .groups import Moments
from .row_pass import sums_along_rows
from .rows import pairs
from .runtime import compiled
from .vectors import FEW

Rows = TypeVar("Rows", Array, np.ndarray)

WIDTH = 1024
"""The data sets in one call. Fewer leave the cores waiting for Python."""
_EDGE = ALIGNED // 2
"""The data sets at either end of a batch that an aligned window may not reach. A data set has at least two numbers."""
_FEWEST_NUMBERS, _MOST_GROUPS = 2**18, 16
"""Each group adds to the time to compile. A batch with fewer numbers a group takes NumPy only some milliseconds."""
_ROWS_A_BLOCK = 2**13


class Run(NamedTuple):
    """Where a group's rows lie."""

    block: int
    start: int
    size: int


class Survey(NamedTuple):
    """Each field ends in the axes (m, data sets). The first four are those of `Moments`."""

    anchor: np.ndarray
    offset: np.ndarray
    spread: np.ndarray
    scatter: np.ndarray
    length_error: np.ndarray  # the mean of ||x|² - 1|; NaN if a row holds one

    def moments(self, start: int, width: int) -> Moments:
        """Those of `width` data sets, as a program's argument. The batch's last may stand repeatedly among them."""
        return Moments(*(cast(Array, _padded(field[..., start : start + width], width)) for field in self[:4]))


def is_worth_surveying(data_sets: int, rows: int, dim: int, n_groups: int) -> bool:
    is_large = data_sets >= WIDTH + 2 * _EDGE and data_sets * rows * dim >= _FEWEST_NUMBERS * n_groups
    return is_large and dim <= FEW and n_groups <= _MOST_GROUPS and jax.default_backend() == "cpu"


@np.errstate(invalid="ignore", over="ignore")  # the rows have yet to be checked
def survey(blocks: Sequence[np.ndarray], runs: Sequence[Run] | None = None) -> Survey:
    """Of groups that are runs of rows in `blocks`, each (data sets, ·, k). By default a block is a group."""
    total, _, dim = blocks[0].shape
    runs = tuple(runs or (Run(i, 0, block.shape[1]) for i, block in enumerate(blocks)))
    flats = [np.require(block, requirements=("C", "A")).reshape(total, -1) for block in blocks]
    sums = np.empty((2 * dim + len(pairs(dim)) + 1, len(runs), total))
    program = functools.partial(compiled(_survey, 0, 1, wide=True), runs, dim)

    def chunk(first: int) -> None:
        start = min(first, total - _EDGE - WIDTH)  # the last window reaches back into its neighbour
        windows, offsets = zip(*(_in_place(flat, start) for flat in flats), strict=True)
        values = program(list(windows), np.array(offsets, np.int64))
        sums[..., first : start + WIDTH] = np.asarray(values)[..., first - start :]

    in_parallel(chunk, range(_EDGE, total - _EDGE, WIDTH))
    edges = [*range(_EDGE), *range(total - _EDGE, total)]
    for i, (block, start, size) in enumerate(runs):
        sums[:, i, edges] = _sums_in_numpy(blocks[block][edges, start : start + size])
    return _from_sums(sums, dim, np.array([[run.size] for run in runs]))


def small_survey(samples: Sequence[np.ndarray]) -> Survey:
    """The same with nothing to compile, from one (data sets, n_i, k) array a group."""
    sums = np.stack([_sums_in_numpy(x) for x in samples], axis=1)
    return _from_sums(sums, samples[0].shape[2], np.array([[x.shape[1]] for x in samples]))


def _in_place(flat: np.ndarray, first: int) -> tuple[np.ndarray, int]:
    """An aligned view that holds `WIDTH` data sets from `first` on, and where in it they begin."""
    offset, stride = misalignment(flat[first]), flat.shape[1]
    return flat.reshape(-1)[first * stride - offset :][: WIDTH * stride + ALIGNED], offset


def _padded(values: np.ndarray, width: int) -> np.ndarray:
    padded, count = aligned_empty((*values.shape[:-1], width)), values.shape[-1]
    padded[..., :count], padded[..., count:] = values, values[..., -1:]
    return padded


def _survey(runs: tuple[Run, ...], dim: int, windows: list[Array], offsets: Array) -> Array:
    """Each group's `_sums`: (·, m, WIDTH)."""
    blocks = [
        lax.dynamic_slice_in_dim(window, offset, len(window) - ALIGNED).reshape(WIDTH, -1, dim)
        for window, offset in zip(windows, offsets, strict=True)
    ]
    return jnp.stack([_sums(blocks[block][:, start : start + size]) for block, start, size in runs], axis=1)


def _sums(x: Array) -> Array:
    """The first row, and then the sums of the `_terms`, which take one loop."""
    sums, first_row = sums_along_rows(_terms(x), jnp.unstack(x[:, :1], axis=2))
    return jnp.stack(first_row + sums)


def _sums_in_numpy(x: np.ndarray) -> np.ndarray:
    """A block at a time, whose terms stay in the cache."""

    def of_block(block: np.ndarray) -> np.ndarray:
        return np.array([*block[:, 0].T, *(term.sum(axis=1) for term in _terms(block))])

    count = max(_ROWS_A_BLOCK // x.shape[1], 1)
    return np.concatenate([of_block(x[start : start + count]) for start in range(0, len(x), count)], axis=1)


def _terms(x: Rows) -> list[Rows]:
    """Of rows (data sets, n, k), and with y = x less the first row: each y_i, each y_i y_j, and ||x|² - 1|."""
    coordinates = [x[..., c] for c in range(x.shape[2])]
    y: list[Rows] = [c - c[:, :1] for c in coordinates]
    square = functools.reduce(operator.add, (c * c for c in coordinates))
    products = [y[i] * y[j] for i, j in pairs(len(y))]
    return y + products + [abs(square - 1)]


def _from_sums(sums: np.ndarray, dim: int, sizes: np.ndarray) -> Survey:
    anchor, means = sums[:dim], sums[dim:]
    means *= 1 / sizes
    offset, scatter = means[:dim], np.empty((dim, *anchor.shape))
    for (i, j), product in zip(pairs(dim), means[dim:-1], strict=True):
        scatter[i, j] = scatter[j, i] = product - offset[i] * offset[j]
    return Survey(anchor, offset, np.trace(scatter), scatter, means[-1])
