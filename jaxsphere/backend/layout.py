"""How groups of unequal sizes are padded and stacked, so that few shapes are compiled."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

T = TypeVar("T")

_ROOMY_NUMBERS = 2**15
"""The most coordinates that one data set is padded to, for the sake of a program that other sizes can share."""


class Layout(NamedTuple):
    """Stack s holds the groups `members[s]`, each padded to `lengths[s]` rows, as an array (n, g, ...).

    Flattened and joined, the stacks give all N = `rows` places, padding included.
    """

    members: tuple[tuple[int, ...], ...]
    lengths: tuple[int, ...]

    @property
    def rows(self) -> int:
        return sum(len(members) * length for members, length in zip(*self, strict=True))

    def split(self, values: Array) -> list[Array]:
        """Values of the groups, (m, ...), as one (g, ...) array a stack."""
        return [
            values[members[0] : members[-1] + 1]
            if members[-1] - members[0] + 1 == len(members)
            else values[np.array(members)]
            for members in self.members
        ]

    def join(self, parts: Sequence[T], axis: int = 0) -> T:
        """The inverse of `split`, for arrays or pytrees of them."""
        order = np.argsort(np.concatenate(self.members))
        joined = jax.tree.map(lambda *arrays: jnp.concatenate(arrays, axis), *parts)
        return (
            joined
            if (np.diff(order) == 1).all()
            else jax.tree.map(lambda x: jnp.take(x, order, axis, mode="clip"), joined)
        )

    def stacked(self, values: Array) -> list[Array]:
        """Values of the places, (N, ...), as one (n, g, ...) array a stack."""
        shapes = [(length, len(members)) for members, length in zip(*self, strict=True)]
        parts = jnp.split(values, np.cumsum(np.prod(shapes, axis=1))[:-1])
        return [part.reshape(*shape, *values.shape[1:]) for part, shape in zip(parts, shapes, strict=True)]

    def flat(self, stacks: Sequence[Array]) -> Array:
        """The inverse of `stacked`."""
        return jnp.concatenate([x.reshape(x.shape[0] * x.shape[1], *x.shape[2:]) for x in stacks])

    def by_row(self, values: Array) -> Array:
        """Values of the groups, (m, ...), at each of their places, (N, ...)."""
        return self.flat(
            [jnp.broadcast_to(x, (n, *x.shape)) for x, n in zip(self.split(values), self.lengths, strict=True)]
        )

    def row_numbers(self) -> Array:
        """(N,): each place's number within its group."""
        stacks = zip(*self, strict=True)
        return self.flat([jax.lax.broadcasted_iota(jnp.uint32, (n, len(members)), 0) for members, n in stacks])

    def places(self, sizes: Sequence[int]) -> list[np.ndarray]:
        """Where each group's rows are among the N places."""
        found, start = dict[int, np.ndarray](), 0
        for members, length in zip(*self, strict=True):
            found |= {i: start + g + len(members) * np.arange(sizes[i]) for g, i in enumerate(members)}
            start += length * len(members)
        return [found[i] for i in range(len(sizes))]


def _stack(lengths: Sequence[int], slack: float) -> Layout:
    """Let a group join the stack of a longer one if that pads it by a factor of `slack` at most."""
    stacks: dict[int, list[int]] = {}
    for index in sorted(range(len(lengths)), key=lambda i: -lengths[i]):
        fits = [length for length in stacks if length <= slack * lengths[index]]
        stacks.setdefault(fits[0] if fits else lengths[index], []).append(index)
    ordered = sorted((tuple(sorted(members)), length) for length, members in stacks.items())
    return Layout(tuple(members for members, _ in ordered), tuple(length for _, length in ordered))


def snug_layout(sizes: Sequence[int], slack: float = 1.2, exact: bool = False) -> Layout:
    """For many data sets, where padding costs time: eight lengths an octave, and seldom over three stacks.

    `exact` is for a program that serves these sizes alone: its lengths are only made even.
    """
    steps = [2 if exact else max(2, 1 << max(int(n).bit_length() - 4, 0)) for n in sizes]
    lengths = [-(-int(n) // step) * step for n, step in zip(sizes, steps, strict=True)]
    layout = _stack(lengths, slack)
    return layout if len(layout.lengths) <= 3 else _stack(lengths, 2)


def roomy_layout(sizes: Sequence[int], dim: int) -> Layout:
    """For one data set, where compiling costs more than padding: one stack of 256, 1024 or 4096 rows if it will do."""
    for length in (256, 1024, 4096):
        if max(sizes) <= length and length * len(sizes) * dim <= _ROOMY_NUMBERS:
            return Layout((tuple(range(len(sizes))),), (length,))
    return snug_layout(sizes, slack=2)
