"""Two more ways to resample a term, for maps of skewed data. Like flips, they treat all places alike.

Flips take each cluster's deviation to be as likely one way as the other. One test forgives skew, but the largest of
many statistics lies far out in the tail, and does not.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.pytree import Immutable
from ..backend.random import Stream, threefry
from ..calibration.resampler import Resampling, budget_of
from ..kernels.vectors import Numbers, dot, total
from ..methods.plan import Outcome
from . import wald
from .algebra import less_fit, product, shares, solve
from .design import Design, references
from .residuals import Model, residuals
from .terms import Term

_NUMBERS_A_ROW = 4
"""Roughly how many copies of the rows a whole test holds."""


class _State(NamedTuple):
    residuals: Array
    drawn_from: Array


class Blocks(NamedTuple):
    """Sets of rows that move as one, and may change places with those of their stratum."""

    block: np.ndarray  # of each of the design's rows, (n,), as is the next
    position: np.ndarray  # within its block
    stratum: np.ndarray  # of each block, in rising order


def blocks_of(design: Design, term: Term) -> Blocks:
    """For a main effect: the rows of one cluster if it varies within clusters, and otherwise whole clusters.

    Rows keep their levels of the other factors, so clusters change places only with others of the same size and shape.
    """
    levels = np.array(np.unravel_index(design.cells, design.levels))
    levels[term[0]] = 0
    others = np.ravel_multi_index(tuple(levels), design.levels)
    if design.is_within(term):
        block, shape = np.arange(len(others)), np.column_stack([design.clusters, others])
    else:
        block = np.unique(design.clusters, return_inverse=True)[1]
        shape = np.zeros((block.max() + 1, others.max() + 1), int)
        np.add.at(shape, (block, others), 1)
    stratum = np.unique(shape, axis=0, return_inverse=True)[1].ravel()
    block = np.argsort(np.argsort(stratum, kind="stable"))[block]
    order = np.lexsort((others, block))
    position = (np.arange(len(block)) - np.searchsorted(block[order], block[order]))[np.argsort(order)]
    return Blocks(block, position, np.sort(stratum))


def log_arrangements(design: Design, term: Term) -> float:
    """The logarithm of the number of ways to deal the blocks to the levels."""
    blocks = blocks_of(design, term)
    level = np.zeros(len(blocks.stratum), int)
    level[blocks.block] = np.unravel_index(design.cells, design.levels)[term[0]]
    alike = np.bincount(blocks.stratum * design.levels[term[0]] + level)
    return sum(math.lgamma(n + 1) for n in np.bincount(blocks.stratum)) - sum(math.lgamma(n + 1) for n in alike)


class _Dealing(Immutable):
    """`Blocks` at the comparison's N places. All arrays have one length, so that like designs share a program."""

    block: np.ndarray  # at each place, as is the next
    position: np.ndarray
    stratum: np.ndarray  # of each block, as are the next two
    name: np.ndarray  # the number of its first row in the whole map, which draws its lot
    start: np.ndarray  # where its rows begin in `places`
    places: np.ndarray  # a place of each row, block after block


class PermutedTerm(Resampling):
    """Each resample deals the rows out anew and repeats the whole test, so it is exact for exchangeable rows."""

    model: Model
    dealing: _Dealing
    key: Any

    def start(self, x: Array, stream: Stream) -> tuple[Outcome, _State]:
        outcome, values = _tested(self.model, x)
        return outcome, _State(values, x)

    def statistics(self, state: _State, numbers: Array) -> Array:
        dealing = jax.tree.map(jnp.asarray, self.dealing)

        def statistic(number: Array) -> Array:
            lots, _ = threefry(jnp.asarray(self.key), number, dealing.name)
            donor = jnp.lexsort((lots, dealing.stratum))[dealing.block]
            rows = state.drawn_from[dealing.places[dealing.start[donor] + dealing.position]]
            return _tested(self.model, rows)[0].statistic

        return jax.vmap(statistic)(numbers)

    def threshold(self, observed: Numbers) -> Numbers:
        return wald.threshold(observed)


def permuted_term(
    model: Model, blocks: Blocks, source: np.ndarray, names: np.ndarray, dim: int, n_resamples: int, key: np.ndarray
) -> PermutedTerm:
    """`source`, (N,), is the design's row at each place, and `names`, (n,), are the rows' numbers in the whole map."""
    rows, first_places = np.unique(source, return_index=True)
    place = np.zeros(len(blocks.block), np.intp)
    place[rows] = first_places
    by_block, length = np.lexsort((blocks.position, blocks.block)), max(len(source), len(place))
    start = np.flatnonzero(blocks.position[by_block] == 0)

    def padded(values: np.ndarray, fill: int = 0) -> np.ndarray:
        return np.pad(values, (0, length - len(values)), constant_values=fill).astype(np.int32)

    dealing = _Dealing(
        blocks.block[source].astype(np.int32),
        blocks.position[source].astype(np.int32),
        padded(blocks.stratum, length),
        padded(names[by_block[start]]).astype(np.uint32),
        padded(start),
        padded(place[by_block]),
    )
    return PermutedTerm(budget_of(n_resamples, _NUMBERS_A_ROW * len(source) * dim, False, None), model, dealing, key)


class BootstrappedTerm(Resampling):
    """Each resample draws clusters with replacement, each from its own stratum, and studentises their shares anew."""

    _static = ("n_strata",)
    model: Model
    stratum: np.ndarray  # of each of the map's clusters
    key: Any
    n_strata: int

    def start(self, x: Array, stream: Stream) -> tuple[Outcome, _State]:
        outcome, values = _tested(self.model, x)
        kinds = self.model.comparison.kinds
        errors = less_fit(kinds, values, product(kinds.hat, values.sum(axis=1), 2))
        own = shares(self.model.comparison.own, errors)
        own, belongs = own.reshape(len(own), -1, own.shape[-1]), self._belongs(own.dtype)
        means = jnp.einsum("su,qud->qsd", belongs, own, precision="highest") / _at_least_one(belongs.sum(1))[:, None]
        return outcome, _State(values, own - jnp.einsum("su,qsd->qud", belongs, means, precision="highest"))

    def statistics(self, state: _State, numbers: Array) -> Array:
        own, belongs = state.drawn_from, self._belongs(state.drawn_from.dtype)
        times = self._times_drawn(numbers).astype(own.dtype)[self.model.comparison.kinds.members.ravel()]
        sizes = _at_least_one(jnp.matmul(belongs, times, precision="highest"))
        sums = jnp.einsum("sqdu,ul->lsqd", belongs[:, None, None] * own.swapaxes(1, 2), times, precision="highest")
        squares = jnp.einsum("qru,ul->lqr", dot(own[:, None], own), times, precision="highest")
        variance = squares - total(dot(sums[:, :, :, None], sums[:, :, None]) / sizes.T[..., None, None], 1)
        effect = total(sums, 1)
        values = effect.shape[2] * total(dot(effect, solve(variance, effect)), 1)
        return jnp.where(values >= 0, values, jnp.inf)

    def threshold(self, observed: Numbers) -> Numbers:
        return wald.threshold(observed)

    def _belongs(self, dtype: np.dtype) -> Array:
        """(strata, kinds × members): one where a cluster is in a stratum."""
        kinds = self.model.comparison.kinds
        stratum = jnp.asarray(self.stratum)[kinds.members.ravel()]
        return (stratum == jnp.arange(self.n_strata)[:, None]) * kinds.present.ravel().astype(dtype)

    def _times_drawn(self, numbers: Array) -> Array:
        """(the map's clusters, L)."""
        order, sizes = jnp.argsort(self.stratum), jnp.bincount(self.stratum, length=self.n_strata)
        words, _ = threefry(jnp.asarray(self.key), numbers, jnp.arange(len(order), dtype=jnp.uint32)[:, None])
        first, size = (jnp.cumsum(sizes) - sizes)[self.stratum, None], sizes[self.stratum, None]
        drawn = order[first + words % size.astype(jnp.uint32)]
        return jax.vmap(lambda column: jnp.bincount(column, length=len(order)), 1, 1)(drawn)


def bootstrapped_term(
    model: Model, stratum: np.ndarray, dim: int, n_resamples: int, key: np.ndarray
) -> BootstrappedTerm:
    n_strata, n_contrasts = int(stratum.max()) + 1, len(model.comparison.contrast)
    numbers = (n_strata + 1) * n_contrasts * (n_contrasts + dim - 1) + len(stratum) // 16
    budget = budget_of(n_resamples, numbers, False, None)
    return BootstrappedTerm(budget, model, stratum.astype(np.int32), key, n_strata)


def strata_of(counts: np.ndarray) -> np.ndarray:
    """Each cluster's group, numbered from zero, from its rows in each cell. Cells that share clusters are one group."""
    return np.unique(references(counts)[counts.argmax(axis=1)], return_inverse=True)[1]


def _tested(model: Model, x: Array) -> tuple[Outcome, Array]:
    found = residuals(model, x)
    return Outcome(wald.statistic(model.comparison, found.values), None, diffuse=found.diffuse), found.values


def _at_least_one(counts: Array) -> Array:
    return jnp.maximum(counts, 1)
