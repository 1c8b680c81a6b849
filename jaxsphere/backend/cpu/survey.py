"""The survey of a large batch in few dimensions, by a program that reads the batch where it lies in memory."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..cores import core_count, in_threads
from ..devices import local_devices
from ..runtime import compiled
from ..settings import own_settings
from ..tuning import is_switched_on
from .moments import from_powers, powers
from .sums import sums_along_rows

ALIGNED = 8
"""XLA reads a NumPy array where it lies if it begins at a multiple of this many float64, and otherwise copies it."""

WIDTH = 1024
"""The data sets in one call. Fewer leave the cores waiting for Python."""
_EDGE = ALIGNED // 2
"""The data sets at either end of a batch that an aligned window may not reach. A data set has at least two numbers."""
FEWEST_NUMBERS, _MOST_GROUPS = 2**18, 16
"""Each group adds to the time to compile. A batch with fewer numbers a group takes NumPy only a millisecond or two."""


class Run(NamedTuple):
    """Where a group's rows lie."""

    block: int
    start: int
    size: int


def is_worth_compiling(data_sets: int, rows: int, dim: int, n_groups: int) -> bool:
    is_large = data_sets >= WIDTH + 2 * _EDGE and data_sets * rows * dim >= FEWEST_NUMBERS * n_groups
    return (
        is_large and dim <= 4 and n_groups <= _MOST_GROUPS and is_switched_on() and local_devices()[0].platform == "cpu"
    )


def compiled_table(
    blocks: Sequence[np.ndarray], runs: tuple[Run, ...], table_of: Callable[[list[int]], np.ndarray]
) -> np.ndarray:
    """The fields of a `Survey`, stacked: (·, m, data sets). `table_of` gives those of the data sets at the edges."""
    total, _, dim = blocks[0].shape
    flats = [np.require(block, requirements=("C", "A")).reshape(total, -1) for block in blocks]
    table = np.empty(((dim + 1) ** 2 + 1, len(runs), total))
    program = functools.partial(compiled(_table, 0, 1, trusted=True), runs, dim)

    def launch(start: int) -> Array:
        windows, offsets = zip(*(_in_place(flat, start) for flat in flats), strict=True)
        return program(list(windows), np.array(offsets, np.int64))

    @own_settings()
    def share(firsts: range) -> None:
        """All its calls are queued at once, so that the core never waits for Python."""
        starts = [min(first, total - _EDGE - WIDTH) for first in firsts]  # the last reaches back into its neighbour
        results = list(map(launch, starts))
        if _EDGE in firsts:
            edges = [*range(_EDGE), *range(total - _EDGE, total)]
            table[..., edges] = table_of(edges)
        for first, start, result in zip(firsts, starts, results, strict=True):
            table[..., first : start + WIDTH] = np.asarray(result)[..., first - start :]

    firsts = range(_EDGE, total - _EDGE, WIDTH)
    cores = min(core_count(), len(firsts))
    in_threads(share, [firsts[core::cores] for core in range(cores)])
    return table


def _in_place(flat: np.ndarray, first: int) -> tuple[np.ndarray, int]:
    """An aligned view that holds `WIDTH` data sets from `first` on, and where in it they begin."""
    offset, stride = flat[first].__array_interface__["data"][0] // flat.itemsize % ALIGNED, flat.shape[1]
    return flat.reshape(-1)[first * stride - offset :][: WIDTH * stride + ALIGNED], offset


def _table(runs: tuple[Run, ...], dim: int, windows: list[Array], offsets: Array) -> Array:
    """(·, m, WIDTH)."""
    blocks = [
        lax.dynamic_slice_in_dim(window, offset, len(window) - ALIGNED).reshape(WIDTH, -1, dim)
        for window, offset in zip(windows, offsets, strict=True)
    ]
    return jnp.stack([_fields(blocks[block][:, start : start + size]) for block, start, size in runs], axis=1)


def _fields(x: Array) -> Array:
    """Of one group's rows, (WIDTH, n, k), from one loop. With y = x less the first row, it sums y_i and y_i y_j."""
    size, dim = x.shape[1:]
    coordinates = jnp.unstack(x, axis=2)
    y = [c - c[:, :1] for c in coordinates]
    square = functools.reduce(operator.add, (c * c for c in coordinates))
    sums, anchor = sums_along_rows([*powers(y), abs(square - 1)], [c[:, :1] for c in coordinates])
    means = [total * (1 / size) for total in sums]
    _, spread, scatter = from_powers(means[:-1], dim)
    return jnp.stack([*anchor, *means[:dim], spread, *scatter.reshape(-1, WIDTH), means[-1]])
