"""A digest of all that the user's functions compute in a scenario: every operation and every constant."""

import hashlib
from collections.abc import Iterator

import jax
import numpy as np

from ..backend.pytree import Immutable, Shapes
from ..backend.settings import callers_settings
from ..backend.tracing import isolated
from ..backend.user_code import fields_of, parts, pinned
from ..laws.user_law import pinned_laws
from ..methods.scores import NODES
from .scenario import Scenario


def code_digest(scenario: Scenario) -> str:
    """Call it under `own_settings`. It holds for one version of JAX and of jaxsphere."""
    laws = pinned_laws(scenario.laws, scenario.sizes, scenario.dim, scenario.dtype)
    methods = pinned(scenario.methods, Shapes(scenario.dim, scenario.sizes, scenario.dtype))
    sha256 = hashlib.sha256()
    for part in parts((laws, methods)):
        for piece in _score_values(part, scenario.sizes) if part._stamp is None else _program(part):
            sha256.update(piece)
    return sha256.hexdigest()


def _program(part: Immutable) -> Iterator[bytes]:
    assert part._stamp is not None
    if not part._stamp.is_complete:
        raise ValueError(
            f"{part} calls back into Python, so a checkpoint cannot tell whether it has changed. Write it in pure JAX, "
            "or run without a checkpoint."
        )
    yield f"{part._stamp.sha256} {callers_settings()}".encode()
    # The numbers of a pytree are the program's arguments, and not its constants.
    yield from (np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(part))


def _score_values(part: Immutable, sizes: tuple[int, ...]) -> Iterator[bytes]:
    """A score function need not be JAX's. It is known by its values wherever a table may take them."""
    u = np.concatenate([NODES[1:-1], *(np.arange(1, n + 1) / (n + 1) for n in sizes)])
    for leaf in jax.tree.leaves(fields_of(part), is_leaf=lambda leaf: isinstance(leaf, Immutable) or callable(leaf)):
        if callable(leaf):
            # In float32, since NumPy's last digit depends on the processor.
            with np.errstate(all="ignore"):
                yield np.asarray(isolated(leaf, u), np.float32).tobytes()
