"""The types of arguments and fields that several public functions share, so that an editor can check them."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Calibration = Literal["asymptotic", "rotation", "flip", "bootstrap", "permutation", "simulation"]
MethodName = Literal[
    "pseudo-fvml",
    "rank",
    "watson-williams",
    "likelihood-ratio",
    "embedding",
    "heterogeneous",
    "watson-v",
    "watson",
    "anisotropic",
]
NanPolicy = Literal["raise", "omit"]
FalseDiscoveryRate = Literal["fdr", "bh", "benjamini-hochberg", "fdr_bh"]
"""The names of Benjamini and Hochberg's adjustment."""
Adjustment = Literal["holm", "bonferroni", FalseDiscoveryRate, "none"]

Floats = NDArray[np.float64]
PerDataSet = float | Floats
"""A Python float for one data set, and an array in the shape of the batch for several."""

Label = Hashable
Labels = Iterable[Label]
"""One label a row: a list, an array, or a column of a frame."""


class HoldsDirections(Protocol):
    """What `read_directions` returns."""

    @property
    def x(self) -> Floats: ...

    @property
    def notes(self) -> tuple[str, ...]: ...


# Not `Mapping`, whose key is invariant: a dict by str would be no mapping by Hashable.
class _SamplesByLabel(Protocol):
    def keys(self) -> Iterable[object]: ...

    def values(self) -> Iterable[ArrayLike]: ...


DirectionsLike = ArrayLike | Sequence[ArrayLike] | _SamplesByLabel | HoldsDirections
"""Unit vectors in rows; a list or mapping of one such array a group; or what `read_directions` returns."""
