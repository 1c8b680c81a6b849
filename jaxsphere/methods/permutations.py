"""Ways to deal the pooled rows out to the groups anew. Like those of `resampling`, they make a stream a batch."""

import dataclasses
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.dealing import dealt_order, dealt_words
from ..backend.fusion import stored
from ..backend.groups import Groups, Moments, from_slabs, group_sum
from ..backend.random import Stream
from ..backend.signed_sums import selected_sums
from ..backend.vectors import dot
from .patterns import seat_groups
from .resampling import Resampler


def permutation(groups: Groups) -> Resampler:
    """Deal the rows at random."""
    valid = _valid(groups)
    seat = jnp.maximum(jnp.cumsum(valid) - 1, 0)
    return lambda stream: _dealt(groups, dealt_order(stream, valid)[seat])


def every_permutation(groups: Groups, arrangements: Array | np.ndarray) -> Resampler:
    """Take each column of `patterns.every_arrangement` in turn."""
    return lambda stream: _dealt(groups, jnp.take(arrangements, stream.lanes, axis=1, mode="clip"))


def permuted_moments(groups: Groups, sizes: Sequence[int]) -> Resampler:
    """The resamples of `permutation`, for a test that reads only moments. It takes a data set a lane.

    A permutation keeps the pooled mean. So a group's moments about it are sums of fixed numbers over the rows that it
    is dealt: a product with a matrix of zeros and ones. The last group has what the others leave.
    """
    dim, valid, owners = groups.dim, _valid(groups), seat_groups(groups.layout, sizes)
    centre = group_sum(groups.sizes * groups.means) / groups.sizes.sum()
    residuals = jnp.where(valid[:, None], _pooled(groups) - centre, 0)
    first, second = np.triu_indices(dim)
    powers = stored(jnp.concatenate([residuals, *(residuals[c] * residuals[c:] for c in range(dim))]))[:, :, None]
    total, add = stored(powers.sum(axis=1)), selected_sums(powers)
    unread = tuple(jnp.full_like(x, jnp.nan) for x in groups.slabs)  # a test that did read rows would fail, not mislead
    inverse_sizes = stored(1 / groups.sizes)
    place = np.zeros((dim, dim), int)
    place[first, second] = place[second, first] = dim + np.arange(len(first))

    def resample(stream: Stream) -> Groups:
        sums = stored(add(dealt_words(stream, valid, owners[owners >= 0])))
        means = stored(jnp.concatenate([sums, total - group_sum(sums)], axis=1) * inverse_sizes)
        offset = means[:dim]
        scatter = jnp.stack([means[i] for i in place.ravel()]).reshape(dim, *offset.shape) - offset[:, None] * offset
        spread = sum(means[i] for i in place.diagonal()) - dot(offset, offset)
        return dataclasses.replace(groups, slabs=unread, moments=Moments(centre, offset, spread, scatter))

    return resample


def _valid(groups: Groups) -> Array:
    return jnp.concatenate([mask.ravel() for mask in groups.masks])


def _pooled(groups: Groups) -> Array:
    return jnp.concatenate([x.reshape(groups.dim, -1, x.shape[-1]) for x in groups.slabs], axis=1)


def _dealt(groups: Groups, sources: Array) -> Groups:
    """The groups in which each place of the flattened slabs holds the row from the place `sources`, (places, L)."""
    ends = np.cumsum([x.shape[1] * x.shape[2] for x in groups.slabs])[:-1]
    rows = _pooled(groups)[..., 0].at[:, sources].get(mode="promise_in_bounds", wrap_negative_indices=False)
    parts = zip(jnp.split(stored(rows), ends, axis=1), groups.slabs, strict=True)
    return from_slabs(groups.layout, [part.reshape(*x.shape[:3], -1) for part, x in parts], groups.sizes)
