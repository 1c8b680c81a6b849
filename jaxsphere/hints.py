"""The types of arguments and fields that several public functions share, so that an editor can check them."""

import inspect
from collections.abc import Hashable, Iterable, Sequence
from types import NoneType, UnionType
from typing import Literal, Protocol, Union, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

QuestionName = Literal["rayleigh", "v-test", "any-departure", "direction", "spread", "equal-kappa", "distribution"]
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

# Python spells an alias out in full, which for NumPy's `ArrayLike` takes a screen. Larger unions come first.
_SHORT_NAMES = {
    "DirectionsLike": DirectionsLike,
    "ArrayLike": ArrayLike,
    "DTypeLike": DTypeLike,
    "MethodName": MethodName,
    "Calibration": Calibration,
    "Labels": Labels,
    "Floats": Floats,
}


class _Shown(str):
    """A type's name, which a signature shows without quotation marks."""

    __repr__ = str.__str__


def shorten_help(public: object) -> None:
    """Make `help` show short type names for a function, or for a class's methods. Its annotations stay as they are."""
    members = [m for base in public.__mro__ for m in vars(base).values()] if isinstance(public, type) else [public]
    for function in filter(inspect.isfunction, (getattr(member, "__func__", member) for member in members)):
        if function.__module__.startswith(__package__) and not hasattr(function, "__signature__"):
            signature = inspect.signature(function)
            parameters = [one.replace(annotation=_shown(one.annotation)) for one in signature.parameters.values()]
            short = signature.replace(parameters=parameters, return_annotation=_shown(signature.return_annotation))
            vars(function)["__signature__"] = short


def _shown(hint: object) -> object:
    return hint if hint is inspect.Signature.empty or hint is None else _Shown(_type_name(hint))


def _type_name(hint: object) -> str:
    origin, parts = get_origin(hint), list(get_args(hint))
    if name := next((name for name, alias in _SHORT_NAMES.items() if hint == alias), None):
        return name
    if origin in (Union, UnionType):
        for name, alias in _SHORT_NAMES.items():
            members = get_args(alias) if get_origin(alias) in (Union, UnionType) else ()
            if members and all(member in parts for member in members):
                parts = [name, *(part for part in parts if part not in members)]
        return " | ".join(map(_type_name, parts))
    if origin is np.ndarray:
        return "ndarray"
    if origin is not None:
        return f"{_type_name(origin)}[{', '.join(map(repr if origin is Literal else _type_name, parts))}]"
    if isinstance(hint, list):  # the arguments of a callable
        return f"[{', '.join(map(_type_name, hint))}]"
    own = getattr(hint, "__forward_arg__", None) or getattr(hint, "__name__", hint)
    return "None" if hint is NoneType else "..." if hint is ... else str(own).rpartition(".")[2]
