"""Running a compiled program over the chunks of a batch, on all cores."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from .cores import on_all_cores
from .runtime import callers_settings, own_settings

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

    return on_all_cores(run, chunks)
