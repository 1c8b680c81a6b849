"""Running kernels on checked data: pad, cut a batch into chunks, compute in float64, return NumPy arrays."""

from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.groups import from_slabs
from ..backend.layout import Layout, roomy_layout, snug_layout
from ..backend.random import Stream, group_keys
from ..backend.runtime import compiled, core_count, require_memory
from ..methods.method import Method, Outcome, Plan, Setting, prepare
from ..methods.resampled import Resampled
from .data import Data


def evaluate(method: Method, data: Data, seed: int = 0) -> Outcome:
    """The method's outcome, with data sets along the first axis. Each has random numbers of its own, by its place."""
    total, on_cpu = len(data.samples[0]), jax.default_backend() == "cpu"
    resamples = method.n_resamples if isinstance(method, Resampled) else 0
    require_memory(16.0 * resamples * total, "The resampled statistics", "Lower n_resamples.")
    layout = snug_layout(data.sizes, slack=2) if resamples or total > 1 else roomy_layout(data.sizes)
    with jax.enable_x64(True):
        plan = prepare(method, Setting(layout, data.sizes, data.dim, labels=data.labels), np.float64)
    numbers = layout.rows * data.dim + 8 * resamples + data.dim**2
    most = max(1, min(256, 2**17 // numbers) if on_cpu else 2**24 // numbers)
    width = min(1 << (most.bit_length() - 1), 1 << (total - 1).bit_length())
    sizes, keys = np.array(data.sizes, np.float64)[:, None], group_keys(seed, len(data.sizes))

    def chunk(start: int) -> Outcome:
        chosen = np.minimum(np.arange(start, start + width), total - 1)
        slabs = []
        for members, length in zip(*layout, strict=True):
            slabs.append(np.zeros((data.dim, length, len(members), width)))
            for g, i in enumerate(members):
                slabs[-1][:, : data.sizes[i], g] = data.samples[i][chosen].T
        with jax.enable_x64(True):
            outcome = compiled(on_slabs, 0)(layout, plan, slabs, sizes, keys, np.uint32(start))
            return jax.tree.map(lambda a: np.asarray(a).T, outcome)

    chunks = [chunk(0)]
    if total > width:
        pool = ThreadPoolExecutor(core_count())
        try:
            chunks += pool.map(chunk, range(width, total, width))
        finally:
            pool.shutdown(cancel_futures=True)
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:total], *chunks)


def on_slabs(
    layout: Layout, plan: Plan, slabs: list[Array], sizes: Array, keys: Array, first: Array | int = 0
) -> Outcome:
    """The outcome of a chunk whose data sets are numbered from `first`; a number selects the random numbers."""
    numbers = first + jnp.arange(slabs[0].shape[-1], dtype=jnp.uint32)
    return plan._evaluate(from_slabs(layout, slabs, sizes), Stream(keys, numbers))
