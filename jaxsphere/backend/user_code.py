"""Keeping compiled programs true to the user's functions.

JAX knows a function by its identity, so a program goes stale when a global, an attribute or an array that the function
reads is changed. Before a distribution or a plan meets a cache it is therefore *pinned*: each object that holds a
user's code has that code traced anew, and carries the digest in its pytree structure. The same computation finds the
same program, and any other compiles its own. An object says what to trace in `_probes`.
"""

import copy
import functools
import hashlib
import inspect
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import jax
import numpy as np

from .pytree import Immutable, Shapes, Stamp
from .tracing import digest, isolated, trace

T = TypeVar("T")


def pinned(tree: T, shapes: Shapes) -> T:
    """A copy for one call's use, in which each holder of a user's code has a stamp. Stamps that it has are kept."""
    if not holds_users_code(tree):
        return tree
    with jax.enable_x64(np.dtype(shapes.dtype) == np.float64):
        return _pinned(tree, shapes)


def _pinned(value: Any, shapes: Shapes) -> Any:
    def pin(part: Immutable) -> Immutable:
        if part._stamp is not None:
            return part
        part = copy.copy(part)
        for name, field in fields_of(part).items():
            if holds_users_code(field):
                part._set(name, _pinned(field, shapes))
        return _stamped(part, shapes)

    return jax.tree.map(lambda part: pin(part) if _is_ours(part) else part, value, is_leaf=_is_ours)


def _stamped(part: Immutable, shapes: Shapes) -> Immutable:
    """Each probe sees the stamp of those before it, so that one may rest on programs that are compiled from another."""
    for function, *inputs in part._probes(shapes):
        latest = digest(trace(function, part, *inputs)[0])
        before = part._stamp or Stamp("", True, shapes)
        sha256 = hashlib.sha256((before.sha256 + latest.sha256).encode()).hexdigest()
        part._set("_stamp", Stamp(sha256, before.is_complete and latest.is_complete, shapes))
    return part


def stamps(tree: object) -> list[Stamp]:
    """Those of a pinned tree, in order."""
    return [part._stamp for part in parts(tree) if part._stamp is not None]


def changed_part(tree: object) -> Immutable | None:
    """The first holder in a pinned tree whose code, here and now, computes something else than when it was pinned."""
    for part in parts(tree):
        if part._stamp is not None:
            bare = copy.copy(part)
            bare._set("_stamp", None)
            if pinned(bare, part._stamp.shapes)._stamp != part._stamp:
                return part
    return None


def holds_users_code(tree: object) -> bool:
    """Whether a function, or an object of a class from outside the package, is anywhere in a pytree."""

    def holds(leaf: object) -> bool:
        if isinstance(leaf, Immutable):
            return is_users_class(type(leaf)) or holds_users_code(fields_of(leaf))
        return callable(leaf)

    return any(map(holds, jax.tree.leaves(tree, is_leaf=lambda leaf: _is_ours(leaf) or callable(leaf))))


def is_users_class(cls: type) -> bool:
    return not cls.__module__.startswith("jaxsphere.")


def users_methods(cls: type) -> set[str]:
    """The names that a class, or a base of it from outside the package, defines."""
    return {name for base in cls.__mro__ if is_users_class(base) for name in vars(base)}


def isolate_methods(cls: type, *names: str) -> None:
    """For `__init_subclass__`: have those of these methods that a user's class defines called through `isolated`."""

    def wrapped(method: Callable[..., T]) -> Callable[..., T]:
        return functools.wraps(method)(lambda *given, **named: isolated(functools.partial(method, **named), *given))

    for name in names:
        if is_users_class(cls) and inspect.isfunction(vars(cls).get(name)):
            setattr(cls, name, wrapped(vars(cls)[name]))


def _is_ours(value: object) -> bool:
    return isinstance(value, Immutable)


def fields_of(part: Immutable) -> dict[str, object]:
    """Those that may hold other objects."""
    return {name: getattr(part, name) for name in part._field_names if name not in part._static}


def parts(tree: object) -> Iterator[Immutable]:
    """Every distribution, method and plan in a pytree, each after those that it holds."""
    for leaf in jax.tree.leaves(tree, is_leaf=_is_ours):
        if isinstance(leaf, Immutable):
            yield from parts(fields_of(leaf))
            yield leaf
