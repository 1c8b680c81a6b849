"""What a user's function computes at this moment: its jaxpr, and a digest of that.

JAX 0.10 converts a NumPy array once, and hands out that conversion, in whichever precision it was made, for as long as
any jaxpr holds it. The wrappers switch precision, so no program of theirs may hold the conversion of a user's array.
"""

import contextlib
import hashlib
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np
from jax.extend import core

from .pytree import is_traced

T = TypeVar("T")

_LABELS = ("name", "debug_info")  # parameters of a primitive that do not bear on its result


class Digest(NamedTuple):
    sha256: str
    is_complete: bool  # False if the program calls back into Python, where anything may happen


def isolated(function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)`, in a way that leaves the NumPy arrays that it reads fit for use in either precision."""
    if isinstance(function, jax.stages.Wrapped):
        # Its `jit` would remember the constants of its first call, and ours compiles it anyway.
        function = getattr(function, "__wrapped__", function)
    if not is_traced(arguments):
        # On known values it need not be a JAX function, and any fault of its own shows in the call below.
        with contextlib.suppress(Exception):
            trace(lambda: function(*arguments))
        return function(*arguments)
    program, shapes = trace(lambda: function(*arguments))
    return jax.tree.unflatten(jax.tree.structure(shapes), core.jaxpr_as_fun(program)())


def trace(function: Callable[..., Any], *arguments: Any) -> tuple[core.ClosedJaxpr, Any]:
    """A jaxpr that is made anew and owns its constants, and the shapes of what the function returns."""

    def attempt() -> tuple[core.ClosedJaxpr, Any]:
        # JAX remembers a function that it has traced, but has not seen this lambda.
        return jax.make_jaxpr(lambda *given: function(*given), return_shape=True)(*arguments)

    program, shapes = attempt()
    if _mixes_precisions(program):
        # A program of the user's own holds a conversion in the other precision, and there is no other way to drop it.
        del program
        jax.clear_caches()
        program, shapes = attempt()
    for part in _programs(program):
        _copy_constants(part)
    return program, shapes


def digest(program: core.ClosedJaxpr) -> Digest:
    """Of the operations and constants. It is the same in any process with this JAX, whatever things are named."""
    sha256, is_complete = hashlib.sha256(), True
    for part in _programs(program):
        for constant in getattr(part, "consts", ()):
            sha256.update(_value(constant).encode())
        sha256.update("\n".join(_lines(_open(part))).encode())
        is_complete &= not any(map(_calls_back, _open(part).eqns))
    return Digest(sha256.hexdigest(), is_complete)


def _open(program: Any) -> core.Jaxpr:
    return getattr(program, "jaxpr", program)


def _programs(value: object) -> Iterator[Any]:
    """Every jaxpr in `value`, with those of its loops, branches and calls."""
    if isinstance(value, core.ClosedJaxpr | core.Jaxpr):
        yield value
        for equation in _open(value).eqns:
            yield from _programs(tuple(equation.params.values()))
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _programs(item)


def _mixes_precisions(program: core.ClosedJaxpr) -> bool:
    constants = [constant for part in _programs(program) for constant in getattr(part, "consts", ())]
    defaults = [jax.dtypes.canonicalize_dtype(kind) for kind in (float, int, bool)]
    if all(constant.dtype in defaults for constant in constants if isinstance(constant, np.ndarray)):
        return False
    try:
        core.check_jaxpr(program.jaxpr)
    except (core.JaxprTypeError, TypeError):
        return True
    return False


def _copy_constants(program: Any) -> None:
    """In place, since the jaxpr of a helper under the user's own `jit` lives on in JAX's cache."""
    constants = getattr(program, "consts", None)
    if isinstance(constants, list):
        constants[:] = [item.copy() if isinstance(item, np.ndarray) else item for item in constants]
    for atom in (atom for equation in _open(program).eqns for atom in equation.invars):
        if isinstance(atom, core.Literal) and isinstance(atom.val, np.ndarray):
            atom.val = atom.val.copy()


def _calls_back(equation: core.JaxprEqn) -> bool:
    """A callback without results, such as a print, changes nothing."""
    return equation.primitive.name.endswith("callback") and bool(equation.outvars)


def _lines(jaxpr: core.Jaxpr) -> Iterator[str]:
    numbers: dict[core.Var, int] = {}

    def listed(atoms: Any) -> str:
        return " ".join(
            f"{_value(atom.val) if isinstance(atom, core.Literal) else numbers.setdefault(atom, len(numbers))}"
            f":{getattr(atom.aval, 'dtype', '')}{getattr(atom.aval, 'shape', '')}"
            for atom in atoms
        )

    yield listed([*jaxpr.constvars, *jaxpr.invars])
    for equation in jaxpr.eqns:
        options = [f"{key}={_option(value)}" for key, value in sorted(equation.params.items()) if key not in _LABELS]
        yield f"{equation.primitive.name} {options} {listed(equation.invars)} -> {listed(equation.outvars)}"
    yield listed(jaxpr.outvars)


def _option(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"({','.join(map(_option, value))})"
    if isinstance(value, np.ndarray | jax.Array):
        return _value(value)
    if isinstance(value, core.ClosedJaxpr | core.Jaxpr) or callable(value) or hasattr(value, "call_wrapped"):
        return "code"  # a jaxpr has its own turn, and a rule for derivatives is not part of the value
    return re.sub(r"0x[0-9a-fA-F]+", "", repr(value))


def _value(constant: Any) -> str:
    if isinstance(constant, jax.core.Tracer):
        return f"traced {id(constant)}"
    if isinstance(constant, jax.Array) and jax.dtypes.issubdtype(constant.dtype, jax.dtypes.prng_key):
        with jax.ensure_compile_time_eval():
            constant = jax.random.key_data(constant)
    return hashlib.sha256(np.asarray(constant).tobytes()).hexdigest()
