"""The base of distributions and methods: small immutable pytrees whose numbers can be traced."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike


class Shapes(NamedTuple):
    """What a user's code is about to be run on."""

    dim: int
    sizes: tuple[int, ...]
    dtype: DTypeLike

    def floats(self, *shape: int) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(shape, self.dtype)

    @property
    def samples(self) -> tuple[jax.ShapeDtypeStruct, ...]:
        return tuple(self.floats(n, self.dim) for n in self.sizes)


@dataclasses.dataclass(frozen=True)
class Stamp:
    """What a user's code computed on `shapes` when it was pinned; see `user_code`."""

    sha256: str
    is_complete: bool
    shapes: Shapes = dataclasses.field(compare=False)


Probe = tuple[Any, ...]
"""A function of an object and of arrays, followed by the shapes of those arrays."""


class _Function:
    """A function as part of a pytree's structure, which must be hashable where a dataclass that holds arrays is not."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        try:
            self._key: object = (hash(function), function)
        except TypeError:
            self._key = id(function)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Function) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


@dataclass_transform(frozen_default=True)
class Immutable:
    """A frozen dataclass and a pytree.

    Numbers and arrays are leaves. Strings, booleans, functions and the fields named in `_static` are structure, at any
    depth, so that a change of parameter compiles nothing. `__post_init__` runs for users but not for JAX, which
    rebuilds pytrees around placeholders.
    """

    _static: ClassVar[tuple[str, ...]] = ()
    _field_names: ClassVar[tuple[str, ...]] = ()  # of all fields
    _stamp: ClassVar[Stamp | None] = None  # set on the copies that `pinned` makes

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, eq=False, repr=False)(cls)
        cls._field_names = tuple(field.name for field in dataclasses.fields(cls))  # type: ignore[arg-type]
        jax.tree_util.register_pytree_node(cls, cls._flatten, cls._unflatten)

    def _flatten(self) -> tuple[list[Any], Any]:
        fields = {name: getattr(self, name) for name in self._field_names}
        static = tuple(fields.pop(name) for name in self._static)
        leaves, structure = jax.tree.flatten(fields)
        fixed = tuple(
            _Function(leaf) if callable(leaf) else leaf if isinstance(leaf, str | bool) else None for leaf in leaves
        )
        numbers = [leaf for leaf, known in zip(leaves, fixed, strict=True) if known is None]
        return numbers, (structure, fixed, static, self._stamp)

    @classmethod
    def _unflatten(cls, aux: Any, children: Any) -> Any:
        structure, fixed, static, stamp = aux
        fixed = [known.function if isinstance(known, _Function) else known for known in fixed]
        remaining = iter(children)
        self = object.__new__(cls)
        self.__dict__.update(structure.unflatten([next(remaining) if known is None else known for known in fixed]))
        self.__dict__.update(zip(cls._static, static, strict=True))
        if stamp is not None:
            self.__dict__["_stamp"] = stamp
        return self

    def _probes(self, shapes: Shapes) -> list[Probe]:
        """The calls that run any user's code of this object itself; its fields answer for theirs."""
        return []

    def _set(self, name: str, value: Any) -> None:
        """For `__post_init__` alone: store a field in its normal form."""
        object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        """The call that makes this object, less the arguments that have their defaults."""
        values = ((field, getattr(self, field.name)) for field in dataclasses.fields(self))  # type: ignore[arg-type]
        given = (
            f"{field.name}={_shown(value)}"
            for field, value in values
            if type(value) is not type(field.default) or value != field.default
        )
        return f"{type(self).__name__}({', '.join(given)})"

    def __eq__(self, other: object) -> bool:
        if type(self) is not type(other):
            return NotImplemented
        (ours, structure), (theirs, other_structure) = jax.tree.flatten(self), jax.tree.flatten(other)
        return bool(structure == other_structure) and all(  # type: ignore[operator]
            a is b or (not is_traced(a, b) and np.array_equal(a, b)) for a, b in zip(ours, theirs, strict=True)
        )

    def __hash__(self) -> int:
        return hash((type(self), *(value for value in vars(self).values() if isinstance(value, float | str))))


def _shown(value: Any) -> str:
    """`repr`, without the addresses of functions, which would differ from run to run."""
    if isinstance(value, tuple):
        return f"({', '.join(map(_shown, value))})"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_shown(item)}" for key, item in value.items()) + "}"
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    return repr(value.tolist() if isinstance(value, np.ndarray) else value)


def is_traced(*trees: Any) -> bool:
    """Whether any value is unknown until run time, and so cannot be checked."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def map_alike(function: Callable[[Any], Any], items: Sequence[Any]) -> Any:
    """Stack `function(item)` along a new first axis, tracing it once for all items of the same structure."""
    alike: dict[Any, list[int]] = {}
    for index, item in enumerate(items):
        alike.setdefault((jax.tree.structure(item), *map(np.shape, jax.tree.leaves(item))), []).append(index)
    results = [
        jax.vmap(function, axis_size=len(indices))(
            jax.tree.map(lambda *leaves: jnp.stack(leaves), *(items[i] for i in indices))
        )
        for indices in alike.values()
    ]
    if len(results) == 1:
        return results[0]
    order = np.argsort(np.concatenate(list(alike.values())))
    return jax.tree.map(lambda *parts: jnp.concatenate(parts)[order], *results)
