"""Draws of rotationally symmetric groups, straight into the form that tests read."""

from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.cpu import draws as tuned
from ..backend.layout import Layout
from ..backend.random import Stream, word_and_sign
from ..backend.tuning import replaced_in_batches
from ..kernels.groups import Groups, from_rows
from ..kernels.moments import Moments
from ..kernels.vectors import dot, first_axis, pole_mirror, scaled, to_pole
from .law import Law, check_law
from .tabulation import angles_and_scores
from .user_law import SampledLaw, UserLaw

Angles = Callable[[int, Array], Sequence[Array]]
"""From the number of a stack and a random word for each of its rows, (n, g, ...), to 1 - cos α and sin α."""

# A tail probability from 2^-32 to 1/2 is cut into 128 cells an octave, so that its float32 bits index the table.
_CELL_BITS, _OCTAVES = 7, 31
_CELLS = _OCTAVES << _CELL_BITS
_EDGES = np.ldexp(1 + np.arange(_CELLS + 2) % 128 / 128, np.arange(_CELLS + 2) // 128 - 32)


def draw(layout: Layout, sizes: Array, dim: int, stream: Stream, angles: Angles) -> Groups:
    """Groups about the first axis, less that axis. `about` moves them, so one set of draws serves any poles."""
    words, signs = word_and_sign(layout.by_row(stream.keys), stream.number, layout.row_numbers(), dim, sizes.dtype)
    by_stack = [angles(stack, part) for stack, part in enumerate(layout.stacked(words))]
    versine, sine = map(layout.flat, zip(*by_stack, strict=True))
    return from_rows(layout, jnp.concatenate([-versine[:, None], scaled(sine, signs)], axis=1), sizes)


def about(draws: Groups, poles: Array | None) -> Groups:
    """What `draw` gave, moved to one pole a group, (m, k), or left at the first axis."""
    if poles is None:
        axis = first_axis(draws.dim, draws.sizes.dtype)
        moments = draws.moments._replace(anchor=jnp.broadcast_to(axis, draws.means.shape), offset=draws.means)
        return Groups(draws.layout, tuple(axis + y for y in draws.stacks), draws.sizes, moments)
    stacks = [
        _moved(y, pole, *pole_mirror(pole)) for y, pole in zip(draws.stacks, draws.layout.split(poles), strict=True)
    ]
    if draws.moments.scatter is None:
        offset, scatter = to_pole(draws.means, poles), None
    else:
        offset, scatter = _moved_moments(draws.means, draws.moments.scatter, poles, *pole_mirror(poles))
    moments = Moments(poles, offset, draws.moments.spread, scatter)
    return Groups(draws.layout, tuple(stacks), draws.sizes, moments)


@replaced_in_batches(tuned.moved)
def _moved(y: Array, pole: Array, mirror: Array, factor: Array, sign: Array) -> Array:
    """pole + `to_pole`(y), for a stack, (n, g, k), and the `pole_mirror` of its groups."""
    return pole + (scaled(factor * dot(y, mirror), mirror) - scaled(sign, y))


@replaced_in_batches(tuned.moved_moments)
def _moved_moments(mean: Array, scatter: Array, poles: Array, *_: Array) -> tuple[Array, Array]:
    return to_pole(mean, poles), to_pole(to_pole(scatter, poles[:, None]).mT, poles[:, None])


def versine_table(law: Law, dim: int) -> np.ndarray:
    """1 - cos α at the probabilities that `tabulated_versines` interpolates between. Call it with float64 enabled."""
    angles = angles_and_scores(law, np.concatenate([_EDGES, 1 - _EDGES]), dim)[0]
    return (2 * np.sin(angles / 2) ** 2).astype(np.float32)


def tabulated_versines(tables: Array, group: Array, word: Array) -> Array:
    """Draws of 1 - cos α from the rows `group` of (g, ·) tables, so that one program serves every distribution."""
    signed = lax.bitcast_convert_type(word, jnp.int32)
    tail = (jnp.where(signed < 0, ~signed, signed).astype(jnp.float32) + 1) * 2.0**-32
    bits = lax.bitcast_convert_type(tail, jnp.int32) - ((127 - 32) << 23)
    shift = 23 - _CELL_BITS
    cell = (bits >> shift) + jnp.where(signed < 0, len(_EDGES), 0) + group * tables.shape[1]
    left, right = (
        tables.ravel().at[i].get(mode="promise_in_bounds", wrap_negative_indices=False) for i in (cell, cell + 1)
    )
    return left + (right - left) * ((bits & ((1 << shift) - 1)).astype(jnp.float32) * 2.0**-shift)


def one_a_group(laws: Any, n_groups: int, *, samplers: bool = False) -> tuple[Any, ...]:
    """Laws as a tuple of one a group. With `samplers`, a `SampledLaw` or a bare sampler passes too."""
    listed = list(laws) if isinstance(laws, Sequence) and not isinstance(laws, str) else [laws] * n_groups
    if len(listed) != n_groups:
        raise ValueError(f"There are {len(listed)} laws for {n_groups} groups. Give one for all, or one a group.")
    for index, law in enumerate(listed):
        if samplers and callable(law) and not isinstance(law, type):
            listed[index] = UserLaw(law)
        elif not (samplers and isinstance(law, SampledLaw)):
            check_law(law)
    return tuple(listed)
