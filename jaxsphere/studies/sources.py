"""Where a study's draws come from. Each source gives a function from poles, (k, m, 1), to groups."""

import functools
from collections.abc import Callable
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.fusion import stored
from ..backend.groups import Groups, from_samples, from_slabs
from ..backend.layout import Layout
from ..backend.pytree import Immutable, map_alike
from ..backend.random import Stream, uniform
from ..backend.vectors import turn
from ..laws.drawing import draw, fvml_versines, tabulated_versines, user_keys, versine_table
from ..laws.empirical import Empirical, at_hub
from ..laws.families import FvML
from ..laws.law import Law
from ..laws.user_law import SampledLaw, pinned_laws
from .design import Design

Sampler = Callable[[Array], Groups]


class Source(Immutable):
    def sampler(self, layout: Layout, sizes: Array, dim: int, stream: Stream) -> Sampler:
        raise NotImplementedError

    def cost(self, n_poles: int) -> float:
        """In the units of `Method.cost`. One set of draws serves all poles, unless a source says otherwise."""
        return 1


class Tabulated(Source):
    """Float32 draws through quantile tables, which are data: a change of law compiles nothing."""

    tables: tuple[Any, ...]
    fvml: tuple[Any, ...] | None  # on the sphere, exp(-2κ) and 1/κ, (2, g, 1) a slab; zero unless all of it is FvML

    def sampler(self, layout: Layout, sizes: Array, dim: int, stream: Stream) -> Sampler:
        def angles(slab: int, words: Array) -> tuple[Array, Array]:
            look_up = functools.partial(tabulated_versines, self.tables[slab])
            if self.fvml is None:
                versine = look_up(words)
            else:
                floor, scale = self.fvml[slab]
                versine = lax.cond(scale[0, 0] > 0, functools.partial(fvml_versines, floor, scale), look_up, words)
            return versine, jnp.sqrt(jnp.maximum(versine * (2 - versine), 0))

        return draw(layout, sizes, dim, stream, angles).about


class Inverted(Source):
    """Float64 draws, from the same random numbers, through each law's own quantile function."""

    laws: tuple[Any, ...]

    def sampler(self, layout: Layout, sizes: Array, dim: int, stream: Stream) -> Sampler:
        def angles(slab: int, words: Array) -> list[Array]:
            u = uniform(words, sizes.dtype)
            items = [(self.laws[i], u[:, g]) for g, i in enumerate(layout.members[slab])]
            quantiles = map_alike(lambda item: item[0]._versine_quantile(item[1], dim), items)
            return stored([part.swapaxes(0, 1) for part in quantiles])

        return draw(layout, sizes, dim, stream, angles).about


class Sampled(Source):
    """Draws from each law's `sample`, anew for each pole: a user's law need not rotate with it."""

    _static = ("sizes",)
    sizes: tuple[int, ...]
    laws: tuple[Any, ...]

    def sampler(self, layout: Layout, sizes: Array, dim: int, stream: Stream) -> Sampler:
        def sample(law: Any, keys: Array, pole: Array, n: int) -> Array:
            x = jax.vmap(lambda key: law.sample(key, pole, n))(keys).T.astype(sizes.dtype)
            length = jnp.sqrt((x * x).sum(axis=0))
            return jnp.where(jnp.abs(length - 1) < 1e-2, x / length, jnp.nan)

        keys = user_keys(stream.branch(0))
        return lambda poles: from_samples(layout, list(map(sample, self.laws, keys, poles[..., 0].T, self.sizes)))

    def cost(self, n_poles: int) -> float:
        return 1 + 4 * n_poles


class Picked(Source):
    """Rows of pilots, drawn with replacement. Sizes are data, so a search for a sample size compiles once."""

    rows: np.ndarray  # (k, all pilots' rows), each pilot at its hub
    hubs: np.ndarray  # (k, m, 1)
    spans: np.ndarray  # (2, m, 1): each group's first row, and how many it has

    def sampler(self, layout: Layout, sizes: Array, dim: int, stream: Stream) -> Sampler:
        parts = zip(layout.split(stream.keys), layout.split(jnp.asarray(self.spans)), layout.lengths, strict=True)
        places = [first + stream.words(keys, length)[0] % count for keys, (first, count), length in parts]
        drawn = [jnp.asarray(self.rows).at[:, place].get(mode="promise_in_bounds") for place in places]
        hubs = layout.split(jnp.asarray(self.hubs))
        return lambda poles: from_slabs(layout, list(map(turn, drawn, hubs, layout.split(poles))), sizes)

    def cost(self, n_poles: int) -> float:
        return 1 + n_poles


def _picked(pilots: list[Empirical], dtype: str) -> Picked:
    rows, hubs = zip(*(map(np.asarray, at_hub(pilot.x)) for pilot in pilots), strict=True)
    counts = np.array([part.shape[1] for part in rows])
    spans = np.array([np.cumsum(counts) - counts, counts], np.uint32)[..., None]
    return Picked(np.concatenate(rows, axis=1, dtype=dtype), np.stack(hubs, axis=1, dtype=dtype)[..., None], spans)


def source_of(design: Design, layout: Layout) -> tuple[Source, bool]:
    """The source, and whether its angles are distinct enough to be ranked on short keys. Call it in float64."""
    dim = design.poles.shape[-1]
    if len(pilots := [law for law in design.laws if isinstance(law, Empirical)]) == len(design.laws):
        return _picked(pilots, design.dtype), False
    if any(isinstance(law, SampledLaw) for law in design.laws):
        _try_samplers(design)
        return Sampled(design.sizes, pinned_laws(design.laws, design.sizes, dim, design.dtype)), False
    if design.dtype == "float64":
        return Inverted(pinned_laws(design.laws, design.sizes, dim, "float64")), False
    tables = {law: versine_table(cast(Law, law), dim) for law in dict.fromkeys(design.laws)}
    medians = np.array([np.sqrt(2 * tables[law][len(tables[law]) // 2 - 1]) for law in design.laws])
    # Float32 resolves a direction to 1e-7, which must be small beside the standard error of a group's mean.
    if (medians / np.sqrt(design.sizes)).min() < 3e-5:
        return Inverted(pinned_laws(design.laws, design.sizes, dim, "float64")), False
    slabs = [[design.laws[i] for i in members] for members in layout.members]
    fvml = tuple(map(_fvml_constants, slabs)) if dim == 3 else None
    return Tabulated(tuple(np.stack([tables[law] for law in laws]) for laws in slabs), fvml), medians.min() > 3e-3


def _fvml_constants(laws: list[Any]) -> np.ndarray:
    # For a small κ the logarithm's argument is too near one for float32.
    if not all(isinstance(law, FvML) and law.kappa >= 0.5 for law in laws):
        return np.zeros((2, len(laws), 1), np.float32)
    kappa = np.array([[law.kappa] for law in laws])
    return np.array([np.exp(-2 * kappa), 1 / kappa], np.float32)


def _try_samplers(design: Design) -> None:
    """Refuse a sampler that is wrong from the start. One that fails now and then has those replications counted."""
    for law, pole, n in zip(design.laws, design.poles[0], design.sizes, strict=True):
        if isinstance(law, SampledLaw):
            with jax.enable_x64(design.dtype == "float64"):
                x = np.asarray(law.sample(jax.random.key(0), jnp.asarray(pole, float), n))
            length = np.linalg.norm(x, axis=1)
            if (np.abs(length - 1) >= 1e-2).any():
                worst = length[np.nanargmax(np.abs(length - 1))]
                raise ValueError(f"The sampler {law} gave a row of length {worst:.4g}. Divide each row by its length.")
