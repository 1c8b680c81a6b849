"""A term's test on a batch of data sets, x of shape (B, n, k)."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike, DTypeLike

from ..backend.fusion import stored
from ..backend.pytree import Immutable
from ..backend.search_effort import EXACT, Accuracy
from ..backend.sign_patterns import WORD, count_patterns, sign_matrix
from ..methods.axial import without_axial
from ..methods.method import Method, Setting, prepare
from . import wald
from .comparison import Comparison
from .geometry import Axes, Directional
from .residuals import Model, residuals


class Flips(Immutable):
    """The sign patterns numbered from 1 to `count`, in blocks. Number 0 is the data."""

    _static = ("n_clusters", "enumerated", "blocks", "width", "dtype")
    n_clusters: int  # at least
    enumerated: bool
    blocks: int
    width: int
    count: int
    key: ArrayLike
    dtype: str = "float64"  # of the flips' sums and statistics
    first: ArrayLike | None = None  # the number of the batch's first data set; None gives them all the same flips


class Tally(NamedTuple):
    statistic: Array  # (B,)
    extreme: Array  # (B,): how many flips were at least as extreme
    maxima: Array  # of each flip over the data sets that have a statistic, (blocks × width,)
    diffuse: Array  # (B,): whether a cell has no clear direction


def model_of(
    comparison: Comparison,
    method: Method,
    dim: int,
    labels: tuple[Hashable, ...] | None,
    dtype: DTypeLike,
    accuracy: Accuracy = EXACT,
    data_sets: int = 1,
) -> Model:
    """Prepare a method for a comparison. Axes on the circle are directions at twice the angle."""
    doubles = method._is_axial and dim == 2
    method = without_axial(method, double=True) if doubles else method
    sizes = tuple(int(size) for size in comparison.rows.sizes[:, 0])
    plan = prepare(method, Setting(comparison.rows.layout, sizes, dim, accuracy, labels, data_sets=data_sets), dtype)
    if plan._is_anchored:
        raise ValueError(
            f"{method} cannot take a design, which estimates a direction for each cell. Leave out location."
        )
    comparison = jax.tree.map(lambda a: a.astype(dtype if a.dtype.kind == "f" else np.int32), comparison)
    return Model(comparison, plan, Axes() if method._is_axial else Directional(), doubles)


def flips_of(n_clusters: int, n_resamples: int, seed: int, widest: int) -> Flips:
    """Every pattern if there are at most `n_resamples`, or else that many at random, in blocks of up to `widest`."""
    enumerated = n_clusters <= WORD and count_patterns(n_clusters) <= n_resamples + 1
    count = count_patterns(n_clusters) - 1 if enumerated else n_resamples
    blocks = -(-count // widest)
    width = -(-count // blocks)
    key = np.random.SeedSequence(seed).generate_state(2)
    return Flips(max(WORD, 1 << (n_clusters - 1).bit_length()), enumerated, blocks, width + -width % 8, count, key)


def statistics(model: Model, x: Array) -> Array:
    """(B,)."""
    return wald.statistic(model.comparison, residuals(model, x.T).values)


def distributions(model: Model, x: Array, flips: Flips) -> tuple[Array, Array]:
    """The statistics, (B,), and those of the flips, (B, blocks × width)."""
    observed, _, flipped = _prepared(model, x, flips)
    return observed, lax.map(flipped, _numbers(flips)).swapaxes(0, 1).reshape(len(x), -1)


def tallies(model: Model, x: Array, flips: Flips) -> Tally:
    """What p-values need of `distributions`, with one block in memory at a time."""
    observed, diffuse, flipped = _prepared(model, x, flips)
    threshold = stored(wald.threshold(observed)[:, None].astype(flips.dtype))

    def add(extreme: Array, numbers: Array) -> tuple[Array, Array]:
        values = stored(flipped(numbers))
        return extreme + (values >= threshold), values.max(axis=0)

    extreme, maxima = lax.scan(add, jnp.zeros((len(x), flips.width), jnp.int32), _numbers(flips))
    # The padding of the last block gives zeros, which reach only a statistic that every flip reaches.
    return Tally(observed, jnp.minimum(extreme.sum(axis=1), flips.count), maxima.ravel(), diffuse)


def _prepared(model: Model, x: Array, flips: Flips) -> tuple[Array, Array, Callable[[Array], Array]]:
    """The statistics, which data sets are diffuse, and the function from a block's numbers to its statistics."""
    comparison, (errors, diffuse) = model.comparison, stored(residuals(model, x.T))
    observed = stored(wald.statistic(comparison, errors))
    key = jnp.asarray(flips.key)
    if flips.first is not None and not flips.enumerated:
        # Each data set flips its clusters once by a pattern of its own, so one matrix of signs gives each other flips.
        numbers = jnp.arange(len(x), dtype=jnp.uint32) + flips.first
        own = sign_matrix(~key, numbers, flips.n_clusters, errors.dtype)
        errors = errors * own[comparison.kinds.members][:, :, None]
    data = stored(wald.flippable(comparison, errors, observed, flips.dtype))

    def flipped(numbers: Array) -> Array:
        signs = stored(sign_matrix(key, numbers, flips.n_clusters, flips.dtype, enumerated=flips.enumerated))
        signs = jnp.where(numbers <= flips.count, signs, 0)[comparison.kinds.members.T]
        return wald.flipped(comparison, data, signs)

    return observed, diffuse, flipped


def _numbers(flips: Flips) -> Array:
    return 1 + jnp.arange(flips.blocks * flips.width, dtype=jnp.uint32).reshape(flips.blocks, flips.width)
