"""Where a study's draws come from. A sampler draws one replication, as a function from poles, (m, k), to groups."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.cpu import draws as tuned
from ..backend.layout import Layout
from ..backend.pytree import Immutable, map_alike
from ..backend.random import SAMPLERS, Stream, as_jax_key, threefry, uniform
from ..backend.tuning import replaced_in_batches
from ..kernels.groups import Groups, from_rows, from_samples
from ..kernels.line import COARSE, Accuracy
from ..kernels.moments import Moments
from ..kernels.vectors import norm, turn
from ..laws.drawing import about, draw, tabulated_versines, versine_table
from ..laws.empirical import Empirical, at_hub
from ..laws.families import FvML
from ..laws.law import Law
from ..laws.user_law import SampledLaw, pinned_laws
from .scenario import GroupLaw

AboutPoles = Callable[[Array], Groups]

_FINE = Accuracy(1e-6)
_LEAST_DISTINCT, _WIDEST_SMOOTH = 3e-3, 0.9
"""Median chords from the pole: below the first, float32 angles may tie; beyond the second, h is flat and rough."""


class Sampler(Immutable):
    def draw(self, layout: Layout, sizes: Array, dim: int, stream: Stream) -> AboutPoles:
        raise NotImplementedError

    def cost(self, n_poles: int) -> float:
        """In the units of `Method.cost`. One set of draws serves all poles, unless a sampler says otherwise."""
        return 1


def _select(is_first: Array, first: Callable[[], Array], second: Callable[[], Array]) -> Array:
    return jnp.where(is_first, first(), second())


def _minus_log(x: Array) -> Array:
    return -jnp.log(x)


class Symmetric(Sampler):
    """An angle from the pole by its quantile function, and a uniform sign."""

    def angles(self, stack: int, words: Array, either: Any = _select, minus_log: Any = _minus_log) -> Sequence[Array]:
        """1 - cos α and sin α, from a stack's words, (n, g, ...). The tuning brings its own branch and logarithm."""
        raise NotImplementedError

    def draw(self, layout: Layout, sizes: Array, dim: int, stream: Stream) -> AboutPoles:
        stacks, moments = _draws(self, layout, sizes, dim, stream)
        return functools.partial(about, Groups(layout, stacks, sizes, Moments(*moments)))


@replaced_in_batches(tuned.draws)
def _draws(sampler: Symmetric, layout: Layout, sizes: Array, dim: int, stream: Stream) -> tuple[Any, ...]:
    groups = draw(layout, sizes, dim, stream, sampler.angles)
    return groups.stacks, tuple(groups.moments)


class Tabulated(Symmetric):
    """Float32 draws through quantile tables, which are data: a change of distribution compiles nothing."""

    tables: tuple[Any, ...]
    fvml: tuple[Any, ...] | None  # on the sphere, exp(-2κ) and 1/κ, (2, g) a stack; zero unless all of it is FvML

    def angles(self, stack: int, words: Array, either: Any = _select, minus_log: Any = _minus_log) -> Sequence[Array]:
        def looked_up() -> Array:
            return tabulated_versines(self.tables[stack], lax.broadcasted_iota(jnp.int32, words.shape, 1), words)

        def in_closed_form() -> Array:
            assert self.fvml is not None
            floor, scale = self.fvml[stack].reshape(2, -1, *[1] * (words.ndim - 2))
            upper = ((~words >> 1).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-31
            return minus_log(floor + upper * (1 - floor)) * scale

        versine = looked_up() if self.fvml is None else either(self.fvml[stack][1, 0] > 0, in_closed_form, looked_up)
        return versine, jnp.sqrt(jnp.maximum(versine * (2 - versine), 0))


class Inverted(Symmetric):
    """Float64 draws, from the same random numbers, through each distribution's own quantile function."""

    _static = ("dim",)
    dim: int
    laws: tuple[tuple[Any, ...], ...]  # by stack

    def angles(self, stack: int, words: Array, either: Any = _select, minus_log: Any = _minus_log) -> Sequence[Array]:
        items = list(zip(self.laws[stack], jnp.unstack(uniform(words, jnp.float64), axis=1), strict=True))
        return [x.swapaxes(0, 1) for x in map_alike(lambda item: item[0]._versine_quantile(item[1], self.dim), items)]


class Sampled(Sampler):
    """Draws from each distribution's `sample`, anew for each pole: a user's distribution need not rotate with it."""

    _static = ("sizes",)
    sizes: tuple[int, ...]
    laws: tuple[Any, ...]

    def draw(self, layout: Layout, sizes: Array, dim: int, stream: Stream) -> AboutPoles:
        def sample(law: Any, key: Array, pole: Array, n: int) -> Array:
            x = law.sample(key, pole, n).astype(sizes.dtype)
            length = norm(x)[:, None]
            return jnp.where(jnp.abs(length - 1) < 1e-2, x / length, jnp.nan)

        keys = as_jax_key(stream.branch(SAMPLERS))
        return lambda poles: from_samples(layout, list(map(sample, self.laws, keys, poles, self.sizes)))

    def cost(self, n_poles: int) -> float:
        return 1 + 4 * n_poles


class Picked(Sampler):
    """Rows of pilots, drawn with replacement. Sizes are data, so a search for a sample size compiles once."""

    rows: Any  # (all pilots' rows, k), each pilot at its hub
    hubs: Any  # (m, k)
    spans: Any  # (m, 2): each group's first row, and how many it has

    def draw(self, layout: Layout, sizes: Array, dim: int, stream: Stream) -> AboutPoles:
        first, count = layout.by_row(self.spans).T
        words, _ = threefry(layout.by_row(stream.keys), stream.number, layout.row_numbers())
        drawn = self.rows.at[first + words % count].get(mode="promise_in_bounds")
        return lambda poles: from_rows(layout, turn(drawn, layout.by_row(self.hubs), layout.by_row(poles)), sizes)

    def cost(self, n_poles: int) -> float:
        return 1 + n_poles


def sampler_of(
    laws: Sequence[GroupLaw], sizes: tuple[int, ...], poles: np.ndarray, dtype: str, layout: Layout
) -> tuple[Sampler, Accuracy]:
    """The sampler, and the accuracy that ranks of its draws need. Call it in float64.

    `poles`, (m, k), are any at which a user's sampler can be tried.
    """
    dim, accuracy = poles.shape[-1], _FINE if dtype == "float64" else Accuracy(COARSE)
    if len(pilots := [law for law in laws if isinstance(law, Empirical)]) == len(laws):
        return _picked(pilots, dtype), accuracy
    if any(isinstance(law, SampledLaw) for law in laws):
        _try_samplers(laws, sizes, poles, dtype)
        return Sampled(sizes, pinned_laws(laws, sizes, dim, dtype)), accuracy
    tables = {law: versine_table(cast(Law, law), dim) for law in dict.fromkeys(laws)}
    medians = np.array([np.sqrt(2 * tables[law][len(tables[law]) // 2 - 1]) for law in laws])
    # Float32 resolves a direction to 1e-7, which must be small beside the standard error of a group's mean.
    if dtype == "float64" or (medians / np.sqrt(sizes)).min() < 3e-5:
        pinned = pinned_laws(laws, sizes, dim, "float64")
        return Inverted(dim, tuple(tuple(pinned[i] for i in members) for members in layout.members)), _FINE
    stacks = [[laws[i] for i in members] for members in layout.members]
    fvml = tuple(map(_fvml_constants, stacks)) if dim == 3 else None
    is_continuous = bool(medians.min() > _LEAST_DISTINCT)
    is_smooth = is_continuous and bool(medians.max() < _WIDEST_SMOOTH)
    sampler = Tabulated(tuple(np.stack([tables[law] for law in stack]) for stack in stacks), fvml)
    return sampler, Accuracy(COARSE, ties=not is_continuous, is_smooth=is_smooth)


def _picked(pilots: list[Empirical], dtype: str) -> Picked:
    rows, hubs = zip(*(map(np.asarray, at_hub(pilot.x)) for pilot in pilots), strict=True)
    counts = np.array(list(map(len, rows)))
    spans = np.array([np.cumsum(counts) - counts, counts], np.uint32).T
    return Picked(np.concatenate(rows, dtype=dtype), np.stack(hubs, dtype=dtype), spans)


def _fvml_constants(laws: list[Any]) -> np.ndarray:
    # For a small κ the logarithm's argument is too near one for float32.
    if not all(isinstance(law, FvML) and law.kappa >= 0.5 for law in laws):
        return np.zeros((2, len(laws)), np.float32)
    kappa = np.array([law.kappa for law in laws])
    return np.array([np.exp(-2 * kappa), 1 / kappa], np.float32)


def _try_samplers(laws: Sequence[GroupLaw], sizes: Sequence[int], poles: np.ndarray, dtype: str) -> None:
    """Refuse a sampler that is wrong from the start. One that fails now and then has those replications counted."""
    for law, pole, n in zip(laws, poles, sizes, strict=True):
        if isinstance(law, SampledLaw):
            with jax.enable_x64(dtype == "float64"):
                x = np.asarray(law.sample(jax.random.key(0), jnp.asarray(pole, float), n))
            length = np.linalg.norm(x, axis=1)
            if (np.abs(length - 1) >= 1e-2).any():
                worst = length[np.nanargmax(np.abs(length - 1))]
                raise ValueError(f"The sampler {law} gave a row of length {worst:.4g}. Divide each row by its length.")
