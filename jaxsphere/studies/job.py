"""A design in compiled form: draw, move to each pole and apply every test, all in one program."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.fusion import stored
from ..backend.groups import defined
from ..backend.layout import Layout
from ..backend.pytree import Immutable
from ..backend.random import Stream, group_keys
from ..backend.search_effort import COARSE, Accuracy
from ..methods.method import Plan, Setting, prepare
from ..methods.rank import merge, sharing_key
from .design import Design
from .sources import Inverted, Source, source_of


class Block(NamedTuple):
    """Results of consecutive replications, which run along the last axis."""

    statistics: Any  # (P, methods, ·)
    pvalues: Any  # (P, methods that give a p-value, ·), or None
    no_crossing: Any  # (P, methods, ·), or None
    slabs: Any  # (P, k, n, g, ·) each, or None


class Job(Immutable):
    _static = ("layout", "columns")
    layout: Layout
    columns: tuple[tuple[int, ...], ...]  # which methods each plan stands for
    plans: tuple[Plan, ...]
    source: Source
    sizes: Any
    poles: Any  # (P, k, m, 1)
    keys: Any
    keep_samples: bool

    def tile(self, lanes: Array) -> Block:
        stream = Stream(self.keys, lanes)
        sampler = self.source.sampler(self.layout, self.sizes, self.poles.shape[1], stream)

        def at(poles: Array) -> Block:
            # With the slicing of the poles fused into them, the loops that use them are not vectorised.
            groups = sampler(stored(poles))
            statistics: dict[int, Array] = {}
            pvalues: dict[int, Array] = {}
            lost: dict[int, Array] = {}
            for columns, plan in zip(self.columns, self.plans, strict=True):
                outcome = plan._evaluate(groups, stream)
                statistics.update(
                    zip(columns, defined(groups, outcome.statistic).reshape(len(columns), -1), strict=True)
                )
                if outcome.pvalue is not None:
                    pvalues[columns[0]] = outcome.pvalue
                if outcome.no_crossing is not None:
                    lost.update(zip(columns, outcome.no_crossing.any(axis=-2).reshape(len(columns), -1), strict=True))
            if lost:
                lost = dict.fromkeys(statistics, jnp.zeros(len(lanes), bool)) | lost
            stacked = (
                jnp.stack([d[column] for column in sorted(d)]) if d else None for d in (statistics, pvalues, lost)
            )
            return Block(*stacked, groups.slabs if self.keep_samples else None)  # type: ignore[call-arg]

        return lax.map(at, self.poles) if len(self.poles) > 1 else jax.tree.map(lambda a: a[None], at(self.poles[0]))


def simulate(width: int, capacity: int, job: Job, first: Array, count: Array) -> Block:
    """`count` tiles of `width` replications from number `first`, in buffers for `capacity` tiles.

    The count is data, so the number of replications compiles nothing. A tile is small enough to stay in cache.
    """
    tile = jax.jit(Job.tile)
    lanes = jnp.arange(width, dtype=jnp.uint32)
    shapes = tile.eval_shape(job, lanes)
    buffers = jax.tree.map(lambda s: jnp.zeros((*s.shape[:-1], capacity * width), s.dtype), shapes)

    def fill(index: Array, buffers: Block) -> Block:
        block = tile(job, first + (index * width).astype(jnp.uint32) + lanes)
        return jax.tree.map(lambda b, a: lax.dynamic_update_slice_in_dim(b, a, index * width, -1), buffers, block)

    return lax.fori_loop(jnp.int32(0), count, fill, buffers)


def build(design: Design) -> Job:
    """Tables are made in float64, and the job holds them as NumPy arrays of the type that it will run in."""
    layout, dim = design.layout, design.poles.shape[-1]
    with jax.enable_x64(True):
        source, distinct = source_of(design, layout)
        dtype = "float64" if isinstance(source, Inverted) else design.dtype
        accuracy = Accuracy(1e-6 if dtype == "float64" else COARSE, ties=not distinct)
        # Of a p-value above every level only that fact is counted, unless a histogram is kept.
        settled_above = 1.0 if design.histogram else max(design.alphas)
        setting = Setting(layout, design.sizes, dim, accuracy, settled_above=settled_above)
        plans = [prepare(method, setting, dtype) for method in design.methods]
    shared: dict[Any, list[int]] = {}
    for column, plan in enumerate(plans):
        shared.setdefault(sharing_key(plan) or column, []).append(column)
    return Job(
        layout,
        tuple(map(tuple, shared.values())),
        tuple(merge([plans[c] for c in columns]) if columns[1:] else plans[columns[0]] for columns in shared.values()),
        source,
        np.array(design.sizes, dtype)[:, None],
        design.poles.swapaxes(1, 2)[..., None].astype(dtype),
        group_keys(design.seed, len(design.sizes)),
        design.keep == "samples",
    )
