"""How groups of unequal sizes are padded and stacked, so that few shapes are compiled."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array


class Layout(NamedTuple):
    """Groups are stacked in slabs: slab s holds the groups `members[s]`, each padded to `lengths[s]` rows."""

    members: tuple[tuple[int, ...], ...]
    lengths: tuple[int, ...]

    @property
    def rows(self) -> int:
        return sum(len(members) * length for members, length in zip(self.members, self.lengths, strict=True))

    def split(self, values: Array) -> list[Array]:
        """Values of shape (..., m, B) to one (..., g, B) array a slab. A value common to all groups stays so."""
        if values.shape[-2] == 1:
            return [values] * len(self.members)
        return [
            values[..., members[0] : members[-1] + 1, :]
            if members[-1] - members[0] + 1 == len(members)
            else values[..., np.array(members), :]
            for members in self.members
        ]

    def join(self, parts: Sequence[Array]) -> Array:
        """The inverse of `split`."""
        order = np.argsort(np.concatenate(self.members))
        joined = jnp.concatenate(list(parts), axis=-2)
        return joined if (np.diff(order) == 1).all() else joined[..., order, :]


def _stack(lengths: Sequence[int], slack: float) -> Layout:
    """Let a group join the slab of a longer one if that pads it by a factor of `slack` at most."""
    slabs: dict[int, list[int]] = {}
    for index in sorted(range(len(lengths)), key=lambda i: -lengths[i]):
        fits = [length for length in slabs if length <= slack * lengths[index]]
        slabs.setdefault(fits[0] if fits else lengths[index], []).append(index)
    ordered = sorted((tuple(sorted(members)), length) for length, members in slabs.items())
    return Layout(tuple(members for members, _ in ordered), tuple(length for _, length in ordered))


def snug_layout(sizes: Sequence[int], slack: float = 1.2, fine: bool = False) -> Layout:
    """For many replications, where padding costs time: eight lengths an octave, and seldom over three slabs.

    `fine` is for a program that serves these sizes alone, or runs long: from 128 rows on it has sixteen lengths.
    """
    steps = [max(2, 1 << max(int(n).bit_length() - 4 - (fine and n >= 128), 0)) for n in sizes]
    lengths = [-(-int(n) // step) * step for n, step in zip(sizes, steps, strict=True)]
    layout = _stack(lengths, slack)
    return layout if len(layout.lengths) <= 3 else _stack(lengths, 2)


def roomy_layout(sizes: Sequence[int]) -> Layout:
    """For one data set, where compiling costs more than padding: one slab of 512, 2048 or 8192 rows if it will do."""
    for length in (512, 2048, 8192):
        if max(sizes) <= length and length * len(sizes) <= 65536:
            return Layout((tuple(range(len(sizes))),), (length,))
    return snug_layout(sizes, slack=2)
