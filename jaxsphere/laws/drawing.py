"""Draws for a batch of replications, straight into the form that statistics read."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.fusion import stored
from ..backend.groups import Groups, Moments, moments_about, row_masks
from ..backend.layout import Layout
from ..backend.logarithm import minus_log
from ..backend.pytree import Immutable
from ..backend.random import Stream
from ..backend.vectors import coordinatewise, to_pole
from .law import Law, check_law
from .tabulation import angles_and_scores
from .user_law import SampledLaw, UserLaw

# A tail probability from 2^-32 to 1/2 is cut into 128 cells an octave, so that its float32 bits index the table.
_CELL_BITS, _OCTAVES = 7, 31
_CELLS = _OCTAVES << _CELL_BITS
_EDGES = np.ldexp(1 + np.arange(_CELLS + 2) % 128 / 128, np.arange(_CELLS + 2) // 128 - 32)


class Draws(Immutable):
    """Groups drawn about the first axis. Moments rotate, so one set of draws serves any number of poles."""

    _static = ("layout",)
    layout: Layout
    residuals: tuple[Array, ...]  # the rows less the first axis
    sizes: Array
    moments: Moments

    def about(self, poles: Array | None) -> Groups:
        """The groups, moved to poles of shape (k, m or 1, B or 1), or left at the first axis."""
        if poles is None:
            slabs = [coordinatewise(jnp.add, y, self.moments.anchor) for y in self.residuals]
            return Groups(self.layout, tuple(slabs), self.sizes, self.moments)
        parts = zip(self.residuals, self.layout.split(poles), strict=True)
        slabs = [stored(coordinatewise(jnp.add, to_pole(y, pole), pole)) for y, pole in parts]
        return Groups(self.layout, tuple(slabs), self.sizes, self.moments.to_poles(poles))


def draw(
    layout: Layout, sizes: Array, dim: int, stream: Stream, angles: Callable[[int, Array], Sequence[Array]]
) -> Draws:
    """Draw uniform signs, and take `angles(slab, words)` for each row's versine and sine."""
    residuals, draws = [], stream.polar_draws(layout, dim, sizes.dtype)
    for slab, ((word, sign), mask) in enumerate(zip(draws, row_masks(layout, sizes), strict=True)):
        versine, sine = (jnp.where(mask, part, 0) for part in angles(slab, word))
        residuals.append(_residuals(versine, sine, sign))
    axis = jnp.asarray(np.eye(dim, 1)[..., None], sizes.dtype)
    return Draws(layout, tuple(residuals), sizes, moments_about(layout, residuals, sizes, axis))


def _residuals(versine: Array, sine: Array, sign: Array) -> Array:
    tangent = coordinatewise(lambda c: c * sine, sign)
    return jnp.concatenate([-jnp.broadcast_to(versine, tangent.shape[1:])[None], tangent])


def versine_table(law: Law, dim: int) -> np.ndarray:
    """1 - cos α at the probabilities that `tabulated_versines` interpolates between. Call it with float64 enabled."""
    return (2 * np.sin(angles_and_scores(law, np.concatenate([_EDGES, 1 - _EDGES]), dim)[0] / 2) ** 2).astype(
        np.float32
    )


def tabulated_versines(tables: Array, word: Array) -> Array:
    """Draws of 1 - cos α from (g, ·) tables, so that one program serves every law."""
    signed = lax.bitcast_convert_type(word, jnp.int32)
    tail = (jnp.where(signed < 0, ~signed, signed).astype(jnp.float32) + 1) * 2.0**-32
    bits = lax.bitcast_convert_type(tail, jnp.int32) - ((127 - 32) << 23)
    shift = 23 - _CELL_BITS
    start = jnp.arange(len(tables), dtype=jnp.int32)[:, None] * tables.shape[1]
    cell = (bits >> shift) + jnp.where(signed < 0, len(_EDGES), 0) + start
    left, right = (
        tables.ravel().at[i].get(mode="promise_in_bounds", wrap_negative_indices=False) for i in (cell, cell + 1)
    )
    return left + (right - left) * ((bits & ((1 << shift) - 1)).astype(jnp.float32) * 2.0**-shift)


def fvml_versines(floor: Array, scale: Array, word: Array) -> Array:
    """The same draws for FvML on the sphere, from exp(-2κ) and 1/κ: one logarithm is cheaper than two look-ups."""
    upper = ((~word >> 1).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-31
    return minus_log(floor + upper * (1 - floor)) * scale


def one_a_group(laws: Any, n_groups: int, *, samplers: bool = False) -> tuple[Any, ...]:
    """Laws as a tuple of one a group. With `samplers`, a `SampledLaw` or a bare sampler passes too."""
    listed = list(laws) if isinstance(laws, Sequence) and not isinstance(laws, str) else [laws] * n_groups
    if len(listed) != n_groups:
        raise ValueError(f"There are {len(listed)} laws for {n_groups} groups. Give one law, or one a group.")
    for index, law in enumerate(listed):
        if samplers and callable(law) and not isinstance(law, type):
            listed[index] = UserLaw(law)
        elif not (samplers and isinstance(law, SampledLaw)):
            check_law(law)
    return tuple(listed)


def user_keys(keys: Array) -> Array:
    """`jax.random` keys, (m, B), from words of shape (2, m, B)."""
    return jax.random.wrap_key_data(jnp.moveaxis(keys, 0, -1), impl="threefry2x32")
