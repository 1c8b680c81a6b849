"""A first guess at a regression, for effects so wide that small steps from the mean direction would not find them.

It works on the circle, term by term, with rows as complex numbers. Beyond the circle it is given the rows' main plane.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.angles import cos_and_sin
from ..backend.pytree import Immutable

TURNS = np.array([0, *(sign * step / 4 for step in range(1, 17) for sign in (1, -1))])
"""The slopes that are tried, in turns over the covariate's range."""

GAIN = np.where(TURNS == 0, 0, 3 + 2 * np.log(np.maximum(abs(TURNS), 1)))
"""What each must add to R²/n. Some slope will fit a few scattered rows by chance, and there are more steep ones."""

_PASSES = 3


class Grouping(Immutable):
    _static = ("count",)
    codes: np.ndarray
    count: int


class Search(Immutable):
    """The columns that hold a covariate. Each has one slope in each group of cells."""

    values: np.ndarray  # (columns, n)
    sample: np.ndarray  # the rows on which slopes are tried
    cells: Grouping  # of the rows, by all factors together
    groups: Grouping  # of the cells, (columns, cells)
    slopes: np.ndarray  # to try, (columns, TURNS); zero in place of those that the values are too coarse to tell apart
    gains: np.ndarray  # that each must bring


class Guess(Immutable):
    search: Search
    factors: tuple[Grouping, ...]  # of the rows; one group of them all, if there is no factor
    interactions: tuple[Grouping, ...]


def guessed_angles(guess: Guess, z: Array, weights: Array) -> Array:
    """Angles, (n,), that follow the model and lie near those of z. They are not wrapped."""
    search, z = guess.search, z * weights
    slopes = _best_slopes(search, z[search.sample], weights[search.sample])
    angles = (slopes[:, search.cells.codes] * search.values).sum(axis=0)
    return _with_offsets(_with_offsets(angles, z, guess.factors), z, guess.interactions)


def _best_slopes(search: Search, z: Array, weights: Array) -> Array:
    """(columns, cells). Each cell has a direction of its own here, so that no factor's effect hides a slope."""
    search = jax.tree.map(jnp.asarray, search)
    values, cell, n_cells = search.values[:, search.sample], search.cells.codes[search.sample], search.cells.count
    noise = _sums(weights**2, cell, n_cells)
    # Only the choice among the slopes comes of these, and it needs few digits.
    waves = _back((values[:, :, None] * search.slopes[:, None]).astype(jnp.float32))

    def improve(step: Array, found: Array) -> Array:
        column = step % len(values)
        others, group = (found.at[column].set(0)[:, cell] * values).sum(axis=0), search.groups.codes[column]
        sums = _sums((z * _back(others)).astype(waves.dtype)[:, None] * waves[column], cell, n_cells)
        power = (sums.real**2 + sums.imag**2) / jnp.where(noise > 0, noise, 1)[:, None]
        best = jnp.argmax(_sums(power, group, search.groups.count) - search.gains[column], axis=1)
        return found.at[column].set(search.slopes[column, best[group]])

    nothing = jnp.zeros((len(values), n_cells), values.dtype)
    return jax.lax.fori_loop(0, _passes(len(values)) * len(values), improve, nothing)


def _with_offsets(angles: Array, z: Array, terms: Sequence[Grouping]) -> Array:
    """Each term adds its groups' angles, all within half a turn of their mean."""

    def offset_of(groups: Grouping, others: Array) -> Array:
        own = jnp.angle(_sums(z * _back(others), groups.codes, groups.count))
        mean = jnp.angle(jnp.exp(1j * own).sum())
        return (mean + (own - mean + np.pi) % (2 * np.pi) - np.pi)[groups.codes]

    def improve(_: Array, parts: list[Array]) -> list[Array]:
        for number, groups in enumerate(terms):
            parts[number] = offset_of(groups, sum(parts[:number] + parts[number + 1 :], angles))
        return parts

    return sum(jax.lax.fori_loop(0, _passes(len(terms)), improve, [jnp.zeros_like(angles)] * len(terms)), angles)


def _passes(n_terms: int) -> int:
    """One wide effect blurs the others until it has been found, so each is looked for several times."""
    return _PASSES if n_terms > 1 else 1


def _back(angles: Array) -> Array:
    """The factors that turn a complex number back by these angles."""
    return jax.lax.complex(*cos_and_sin(-angles))


def _sums(values: Array, codes: Array | np.ndarray, count: int) -> Array:
    return values.sum(axis=0, keepdims=True) if count == 1 else jax.ops.segment_sum(values, codes, count)
