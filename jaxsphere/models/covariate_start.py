"""A first guess at a regression, for effects so wide that small steps from the mean direction would not find them.

It works on the circle, term by term, with rows as complex numbers. Beyond the circle it is given the rows' main plane.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.pytree import Immutable

T = TypeVar("T")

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
    """A covariate that has one slope in each group of cells."""

    values: np.ndarray  # (n,)
    groups: Grouping  # of the cells
    slopes: np.ndarray  # to try; zero in place of those that the values are too coarse to tell apart
    gains: np.ndarray  # that each must bring


class Guess(Immutable):
    cells: Grouping  # of the rows, by all factors together
    sample: np.ndarray  # the rows on which slopes are tried
    searches: tuple[Search, ...]
    factors: tuple[Grouping, ...]  # of the rows; one group of them all, if there is no factor
    interactions: tuple[Grouping, ...]


def guessed_angles(guess: Guess, z: Array, weights: Array) -> Array:
    """Angles, (n,), that follow the model and lie near those of z. They are not wrapped."""
    z, sample, cells = z * weights, guess.sample, guess.cells
    noise = _sums(weights[sample] ** 2, cells.codes[sample], cells.count)

    def slope_of(trial: tuple[Search, Array], rest: Array) -> Array:
        """Each cell has a direction of its own here, so that no factor's effect hides a slope."""
        search, waves = trial
        sums = _sums((z[sample] * _back(rest[sample]))[:, None] * waves, cells.codes[sample], cells.count)
        power = (sums.real**2 + sums.imag**2) / jnp.where(noise > 0, noise, 1)[:, None]
        best = jnp.argmax(_sums(power, search.groups.codes, search.groups.count) - search.gains, axis=1)
        return search.slopes[best][search.groups.codes][cells.codes] * search.values

    def offset_of(groups: Grouping, rest: Array) -> Array:
        """The groups' angles, all within half a turn of their mean."""
        angles = jnp.angle(_sums(z * _back(rest), groups.codes, groups.count))
        mean = jnp.angle(jnp.exp(1j * angles).sum())
        return (mean + (angles - mean + np.pi) % (2 * np.pi) - np.pi)[groups.codes]

    trials = [(search, _back(search.values[sample, None] * search.slopes)) for search in guess.searches]
    angles = _add_terms(jnp.zeros_like(weights), slope_of, trials)
    return _add_terms(_add_terms(angles, offset_of, guess.factors), offset_of, guess.interactions)


def _add_terms(angles: Array, part_of: Callable[[T, Array], Array], terms: Sequence[T]) -> Array:
    """One wide effect blurs the others until it has been found, so each is looked for several times."""

    def improve(_: Array, parts: Array) -> Array:
        for number, term in enumerate(terms):
            parts = parts.at[number].set(part_of(term, angles + parts.sum(axis=0) - parts[number]))
        return parts

    parts = jnp.zeros((len(terms), len(angles)), angles.dtype)
    return angles + jax.lax.fori_loop(0, _PASSES if len(terms) > 1 else 1, improve, parts).sum(axis=0)


def _back(angles: Array | np.ndarray) -> Array:
    """The factors that turn a complex number back by these angles."""
    return jax.lax.complex(jnp.cos(angles), -jnp.sin(angles))


def _sums(values: Array, codes: np.ndarray, count: int) -> Array:
    return values.sum(axis=0, keepdims=True) if count == 1 else jax.ops.segment_sum(values, codes, count)
