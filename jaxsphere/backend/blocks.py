"""NumPy formulas of rows on a large batch: a block of data sets at a time, in the cache and on all cores."""

from collections.abc import Callable
from typing import TypeVar, cast

import jax
import numpy as np

from .cores import in_threads

R = TypeVar("R")

NUMBERS_A_BLOCK = 2**18
"""A larger block leaves the cache, and with smaller ones the threads wait for Python. `bench/tuning.py` measures it."""
WIDEST_TURNED = 32
"""Up to this many coordinates a row, NumPy's loops are so short that turning the rows pays."""


def by_blocks(function: Callable[..., R], *arguments: object) -> R:
    """`function(*arguments)`, for one that takes each data set by itself.

    The arguments and the result are arrays whose first axis runs over the data sets, or lists and tuples of them.
    """
    arrays, structure = jax.tree.flatten(arguments)
    total, numbers = len(arrays[0]), sum(array.size for array in arrays)
    if total <= 1 or numbers <= NUMBERS_A_BLOCK:
        return function(*arguments)
    count = max(NUMBERS_A_BLOCK * total // numbers, 1)

    def of_part(part: slice) -> R:
        return function(*jax.tree.unflatten(structure, [array[part] for array in arrays]))

    models, result_structure = jax.tree.flatten(of_part(slice(1)))
    results = [np.empty((total, *model.shape[1:]), model.dtype) for model in models]

    def fill(start: int) -> None:
        part = slice(start, start + count)
        for result, values in zip(results, jax.tree.leaves(of_part(part)), strict=True):
            result[part] = values

    in_threads(fill, range(0, total, count))
    return cast(R, jax.tree.unflatten(result_structure, results))


def by_coordinate(x: np.ndarray) -> np.ndarray:
    """The same (data sets, n, k) array, laid out for NumPy's loops, which are slow along an axis of a few numbers."""
    return np.ascontiguousarray(x.mT).mT if x.shape[2] <= min(WIDEST_TURNED, x.shape[1]) else x
