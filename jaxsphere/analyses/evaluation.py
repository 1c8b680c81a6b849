"""Running kernels on checked data: pad, cut a batch into chunks, compute in float64, return NumPy arrays."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.chunks import aligned_empty, in_parallel
from ..backend.fusion import stored, transposed
from ..backend.groups import Groups, Moments, from_slabs, without_rows
from ..backend.lanes import TILE
from ..backend.layout import Layout, roomy_layout, snug_layout
from ..backend.random import Stream, group_keys
from ..backend.runtime import compiled, own_settings, require_memory
from ..backend.survey import Survey, survey
from ..backend.tiles import power_of_two_below
from ..backend.user_code import holds_users_code
from ..backend.vectors import FEW, is_by_coordinate, kept
from ..data.grouped import Data
from ..methods.method import Method, Outcome, Plan, Setting, prepare
from ..methods.resampled import Resampled

_CPU_NUMBERS, _DEVICE_NUMBERS = 2**17, 2**24
"""The coordinates in a chunk of rows."""
_WIDEST, _WIDEST_OF_MOMENTS = 256, 2048
"""The data sets in a chunk on a CPU."""
_SEARCH_NUMBERS = 2**21
"""Ranking needs a whole `TILE` to be vectorised, which is worth leaving the cache for, up to this many coordinates."""
_BRIEF_NUMBERS = 2**13
"""One data set of up to this many coordinates, with its padding, takes milliseconds even in unoptimised code."""
_TILES_A_CALL = 8
"""Each call maps its buffers afresh, and the page faults cost as much as one tile's work."""
_MANY = 4096
"""From this many data sets on, a program is likely to run for longer than it compiles."""


def evaluate(method: Method, data: Data, seed: int = 0) -> Outcome:
    """The method's outcome, with data sets along the first axis. Each has random numbers of its own, by its place."""
    total = len(data.samples[0])
    resamples = method.n_resamples if isinstance(method, Resampled) else 0
    require_memory(16.0 * resamples * total, "The resampled statistics", "Lower n_resamples.")
    layout = _layout(data.sizes, total, resamples)
    with own_settings():
        setting = Setting(layout, data.sizes, data.dim, labels=data.labels, data_sets=total)
        plan = prepare(method, setting, np.float64)
    sizes, keys = np.array(data.sizes, np.float64)[:, None], group_keys(seed, len(data.sizes))
    is_plain = not holds_users_code(plan)
    if method._reads_moments_alone and not resamples and (data.dim <= FEW or data.survey):
        return _of_moments(plan, data, sizes)
    width = _chunk_width(layout.rows * data.dim + 8 * resamples + data.dim**2, total, method._searches)
    is_brief = is_plain and total == 1 and not resamples and layout.rows * data.dim <= _BRIEF_NUMBERS

    tiles = _TILES_A_CALL if total >= _MANY and not resamples and width > 1 else 1
    if total > width:
        with own_settings():
            plan, sizes, keys = jax.device_put((plan, sizes, keys))

    # A search takes long to compile as it is, and need not find the moments too.
    found = _survey_of(data) if method._searches and not resamples and data.dim <= FEW else None

    def of_rows(start: int) -> Outcome:
        blocks = _blocks(layout, [x[start : start + tiles * width] for x in data.samples], tiles * width)
        moments = found and found.moments(start, tiles * width)
        if width == 1:  # NumPy turns one data set faster than XLA compiles the turn
            program = compiled(on_slabs, 0, wide=is_plain and resamples > 0, brief=is_brief)
            blocks = [block.T for block in blocks]
        else:
            program = compiled(on_blocks, 0, wide=is_plain)
            blocks = [block.reshape(tiles, width, *block.shape[1:]) for block in blocks]
        return jax.tree.map(np.asarray, program(layout, plan, blocks, sizes, keys, np.uint32(start), moments))

    return _joined(in_parallel(of_rows, range(0, total, tiles * width)), total)


def on_slabs(
    layout: Layout,
    plan: Plan,
    slabs: list[Array],
    sizes: Array,
    keys: Array,
    first: Array | int = 0,
    moments: Moments | None = None,
) -> Outcome:
    """The outcome of a chunk whose data sets are numbered from `first`; a number selects the random numbers."""
    numbers = first + jnp.arange(slabs[0].shape[-1], dtype=jnp.uint32)
    groups = from_slabs(layout, slabs, sizes) if moments is None else Groups(layout, tuple(slabs), sizes, moments)
    return plan._evaluate(groups, Stream(keys, numbers))


def on_blocks(
    layout: Layout, plan: Plan, blocks: list[Array], sizes: Array, keys: Array, first: Array, moments: Moments | None
) -> Outcome:
    """The same for slabs whose axes are reversed, (tiles, B, g, n, k), as rows lie in the user's arrays."""
    tiles, width = blocks[0].shape[:2]

    def tile(part: tuple[list[Array], Array]) -> Outcome:
        rows, start = part
        own = stored(jax.tree.map(lambda field: lax.dynamic_slice_in_dim(field, start, width, -1), moments))
        return on_slabs(layout, plan, list(map(_by_lanes, rows)), sizes, keys, first + start, own)

    outcomes = lax.map(tile, (blocks, width * jnp.arange(tiles, dtype=jnp.uint32)))
    return jax.tree.map(lambda values: jnp.moveaxis(values, 0, -2).reshape(*values.shape[1:-1], -1), outcomes)


def _by_lanes(block: Array) -> Array:
    return kept(block.T)[0] if is_by_coordinate(block.T) else transposed(block)


def on_moments(plan: Plan, moments: Moments, sizes: Array) -> Outcome:
    """The outcome of a test that reads no rows, from a survey's moments."""
    return plan._evaluate(without_rows(sizes, moments))


def _layout(sizes: tuple[int, ...], total: int, resamples: int) -> Layout:
    """Padding costs time to run, and each slab time to compile."""
    if total >= _MANY and not resamples:
        return snug_layout(sizes, fine=True)
    return snug_layout(sizes, slack=2) if resamples or total > 1 else roomy_layout(sizes)


def _survey_of(data: Data) -> Survey:
    return data.survey or survey(data.samples)


@own_settings()
def _of_moments(plan: Plan, data: Data, sizes: np.ndarray) -> Outcome:
    """One small program serves groups of any sizes, and one more any batch."""
    found, total = _survey_of(data), len(data.samples[0])
    width = 1 if total == 1 else min(_WIDEST_OF_MOMENTS, power_of_two_below(_CPU_NUMBERS / found.scatter[..., 0].size))
    program = compiled(on_moments, wide=total > 1, brief=total == 1)
    return _joined([program(plan, found.moments(start, width), sizes) for start in range(0, total, width)], total)


def _chunk_width(numbers: int, total: int, searches: bool) -> int:
    """A power of two, so that few shapes are compiled. `numbers` is the size of one data set."""
    most = _DEVICE_NUMBERS / numbers
    if jax.default_backend() == "cpu":
        most = min(TILE, _SEARCH_NUMBERS / numbers) if searches else min(_WIDEST, _CPU_NUMBERS / numbers)
    return min(power_of_two_below(most), 1 << (total - 1).bit_length())


def _joined(outcomes: list[Outcome], total: int) -> Outcome:
    return jax.tree.map(lambda *parts: np.concatenate(parts, axis=-1)[..., :total].T, *outcomes)


def _blocks(layout: Layout, samples: list[np.ndarray], width: int) -> list[np.ndarray]:
    """(width, g, n, k) a slab. Rows are padded with zeros, and the chunk with copies of its last data set."""
    blocks = []
    for members, length in zip(*layout, strict=True):
        count, _, dim = samples[0].shape
        block = aligned_empty((width, len(members), length, dim))
        for g, i in enumerate(members):
            size = samples[i].shape[1]
            block[:count, g, :size], block[:count, g, size:] = samples[i], 0
        block[count:] = block[count - 1]
        blocks.append(block)
    return blocks
