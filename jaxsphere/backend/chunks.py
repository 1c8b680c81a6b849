"""Running a compiled program over the chunks of a batch, on all cores."""

import functools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from .runtime import callers_settings, core_count, own_settings

T = TypeVar("T")
R = TypeVar("R")

ALIGNED = 8
"""XLA reads a NumPy array where it lies if it begins at a multiple of this many float64, and otherwise copies it."""


def misalignment(array: np.ndarray) -> int:
    """How many float64 the array begins past an aligned address."""
    return array.__array_interface__["data"][0] // array.itemsize % ALIGNED


def aligned_empty(shape: tuple[int, ...]) -> np.ndarray:
    size = math.prod(shape)
    room = np.empty(size + ALIGNED)
    return room[-misalignment(room) % ALIGNED :][:size].reshape(shape)


def in_parallel(function: Callable[[T], R], chunks: Sequence[T]) -> list[R]:
    """`function` of each chunk, under the wrappers' settings."""
    callers = callers_settings()

    def run(chunk: T) -> R:
        with own_settings(callers=callers):
            return function(chunk)

    return [run(chunks[0])] if len(chunks) == 1 else list(_pool(core_count()).map(run, chunks))


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """Kept, since starting threads takes as long as reading a thousand data sets. An error cancels a call's chunks."""
    return ThreadPoolExecutor(threads, thread_name_prefix="jaxsphere")
