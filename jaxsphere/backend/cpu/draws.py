"""A study's draws and their moments for a tile of replications, each coordinate an array (n, g, B) of its own."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..layout import Layout
from ..random import Stream, on_circle, sign_of_word, threefry, uniform
from .fusion import VECTORISED_LANES, stored, together
from .logarithm import minus_log
from .moments import from_powers, powers
from .sums import column_sums, dot_by_coordinate, wide_dot

_MOST_WRITTEN_OUT = 4
"""The dimensions in which `Moments` has a scatter matrix."""


def draws(sampler: Any, layout: Layout, sizes: Array, dim: int, stream: Stream) -> tuple[Any, ...]:
    """The tuned `studies.samplers._draws`. Only the stream's number differs between the replications."""
    sampler, sizes, keys = jax.tree.map(lambda x: x[0], (sampler, sizes, stream.keys))
    words, signs = (_in_few_dimensions if dim <= 3 else _in_many)(layout, keys, stream.number, dim, sizes.dtype)
    stacks, moments = [], list[Any]()
    for stack, (word, sign, size) in enumerate(zip(words, signs, layout.split(sizes[:, None]), strict=True)):
        is_data = jnp.arange(len(word), dtype=jnp.int32)[:, None, None] < size.astype(jnp.int32)
        versine, sine = (jnp.where(is_data, x, 0) for x in sampler.angles(stack, word, _either, minus_log))
        if dim <= _MOST_WRITTEN_OUT:
            y = together(-versine, *(sine * c for c in sign))
            sums = column_sums(powers(y))
            moments.append(from_powers(together(*(x / size for x in sums)), dim))
            stacks.append(jnp.stack(y))
        else:
            stacks.append(rows := stored(jnp.concatenate([-versine[None], stored(sine) * sign])))
            offset = stored(rows.sum(axis=1)) / size
            # A unit vector's squared distance from the first axis is twice its versine.
            moments.append((offset, -2 * offset[0] - (offset * offset).sum(axis=0), None))
    offset, spread, scatter = jax.tree.map(lambda x: x.T, layout.join(moments, axis=-2))
    return tuple(x.transpose(3, 1, 2, 0) for x in stacks), (jnp.zeros_like(offset), offset, spread, scatter)


def moved(y: Array, pole: Array, mirror: Array, factor: Array, sign: Array) -> Array:
    """The tuned `laws.drawing._moved`, for rows (B, n, g, k) that `draws` made."""
    y, (pole, mirror, factor, sign) = y.transpose(3, 1, 2, 0), stored([x.T for x in (pole, mirror, factor, sign)])
    if len(y) <= _MOST_WRITTEN_OUT:
        along = factor * dot_by_coordinate(y, mirror)
        x = jnp.stack(together(*(p + (along * v - sign * c) for c, p, v in zip(y, pole, mirror, strict=True))))
    else:
        along = stored(factor * wide_dot(y, mirror))
        x = stored(pole[:, None] + (along * mirror[:, None] - sign * y))
    return x.transpose(3, 1, 2, 0)


def moved_moments(mean: Array, scatter: Array, _: Array, *reflection: Array) -> tuple[Array, Array]:
    """The tuned `laws.drawing._moved_moments`."""
    (mirror, factor, sign), dim = stored([x.T for x in reflection]), mean.shape[2]

    def reflected(y: Sequence[Array] | Array) -> list[Array]:
        along = factor * dot_by_coordinate(y, mirror)
        return [along * v - sign * c for c, v in zip(y, mirror, strict=True)]

    columns = zip(*map(reflected, scatter.T), strict=True)
    moved = together(*reflected(mean.T), *itertools.chain.from_iterable(map(reflected, columns)))
    return jnp.stack(moved[:dim]).T, jnp.stack(moved[dim:]).reshape(scatter.T.shape).T


def _either(is_first: Array, first: Callable[[], Array], second: Callable[[], Array]) -> Array:
    return lax.cond(is_first, first, second)


def _words(keys: Array, numbers: Array, counters: Array) -> tuple[Array, Array]:
    """Each round of Threefry waits for the one before, and a CPU works on several rows at once only in a short loop."""
    return threefry(keys, numbers, counters, together if len(numbers) >= VECTORISED_LANES else None)


def _in_few_dimensions(
    layout: Layout, keys: Array, numbers: Array, dim: int, dtype: np.dtype
) -> tuple[Sequence[Array], Any]:
    """Each stack's words and signs. The loops of Threefry are slow to compile, so the stacks share them."""
    keys, rows = stored((layout.by_row(keys), layout.row_numbers()))
    words = list(map(stored, layout.stacked(_words(keys[:, None], numbers, rows[:, None])[0])))
    return words, [sign_of_word(word, dim, dtype) for word in words]


def _in_many(layout: Layout, keys: Array, numbers: Array, dim: int, dtype: np.dtype) -> tuple[Sequence[Array], Any]:
    words, signs = [], []
    for own_keys, length in zip(layout.split(keys), layout.lengths, strict=True):
        counters = jnp.arange(length * (dim // 2 + 1), dtype=jnp.uint32).reshape(length, -1).T[:, :, None, None]
        first, second = stored(_words(own_keys[:, None], numbers, counters))
        radius = stored(jnp.sqrt(minus_log(uniform(first[1:], dtype))))
        normal = stored(jnp.concatenate(stored([radius * c for c in on_circle(second[1:], dtype)]))[: dim - 1])
        words.append(first[0])
        signs.append(stored(normal * stored(1 / jnp.sqrt(wide_dot(normal, normal)))))
    return words, signs
