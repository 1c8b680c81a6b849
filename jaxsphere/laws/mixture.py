"""Mixtures whose components lie apart."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.typing import DTypeLike

from ..kernels.vectors import first_axis
from ..warning import warn
from .frame import OrientedLaw, listed_numbers, turned_along
from .law import Law
from .user_law import SampledLaw


class Mixture(OrientedLaw):
    """Several modes: each draw comes from one of `laws`, about a centre that is offset from the pole.

    The mean direction is the pole only if the offsets balance. Groups that share a mixture and a pole share their
    mean direction in any case. Draws have gradients in the pole, the offsets and the components' parameters, but not
    in the weights: a draw jumps from one component to another.

    Args:
        laws: one distribution a component, or one for all.
        weights: the components' shares; only their ratios count.
        offsets: degrees from the pole to each centre, along the way that `poles_apart` moves a pole.

    >>> import jaxsphere as js
    >>> homing = Mixture(js.FvML(20), weights=[0.8, 0.2], offsets=[0, 180])
    >>> round(float((js.sample(homing, [1, 0], 10_000)[:, 0] < 0).mean()), 1)
    0.2
    """

    laws: Any
    weights: Sequence[float | Array] | Array
    offsets: Sequence[float | Array] | Array

    def __post_init__(self) -> None:
        weights = listed_numbers(self, "weights", "[0.8, 0.2]")
        listed_numbers(self, "offsets", "[0, 40]")
        laws = tuple(self.laws) if isinstance(self.laws, list | tuple) else (self.laws,) * len(self.weights)
        if not all(isinstance(law, Law | SampledLaw) for law in laws):
            raise TypeError(f"Mixture takes distributions, such as [FvML(50), FvML(5)], not {self.laws!r}.")
        if not 0 < len(laws) == len(self.weights) == len(self.offsets):
            raise ValueError(
                f"Mixture has {len(laws)} distributions, {len(self.weights)} weights and {len(self.offsets)} offsets. "
                "Give one of each a component, as in Mixture([FvML(50), FvML(5)], [0.8, 0.2], [0, 40])."
            )
        if weights is not None and not ((weights >= 0).all() and weights.any()):
            raise ValueError(f"Mixture's weights must not be negative or all zero, as {weights.tolist()} are.")
        self._set("laws", laws)

    @property
    def _is_axial(self) -> bool:  # type: ignore[override]
        return all(law._is_axial for law in self.laws)

    def check_dimension(self, dim: int) -> None:
        """Raise `ValueError` unless every component exists in `dim` dimensions."""
        for law in self.laws:
            law.check_dimension(dim)

    def _about_first_axis(self, key: Array, n: int, dim: int, dtype: DTypeLike) -> Array:
        choice_key, *keys = jax.random.split(key, len(self.laws) + 1)
        edges = jnp.cumsum(_without_gradient(jnp.asarray(self.weights, dtype)))
        chosen = (jax.random.uniform(choice_key, (n, 1), dtype) * edges[-1] >= edges[:-1]).sum(axis=1)
        draws = [law.sample(own, first_axis(dim, dtype), n) for law, own in zip(self.laws, keys, strict=True)]
        x = jnp.select([(chosen == place)[:, None] for place in range(len(draws))], draws)
        return turned_along(x, jnp.radians(jnp.asarray(self.offsets, dtype))[chosen])


@jax.custom_jvp
def _without_gradient(weights: Array) -> Array:
    return weights


def _warn_of_gradient(primals: tuple[Array], tangents: tuple[Any]) -> tuple[Array, Array]:
    if not isinstance(tangents[0], SymbolicZero):
        warn(
            "A Mixture's draws jump when its weights change, so their gradient in the weights comes out as zero, which "
            "is not that of an expectation. Compare nearby weights with one key, and give the weights through "
            "jax.lax.stop_gradient to differentiate the other parameters alone."
        )
    return primals[0], jnp.zeros_like(primals[0])


_without_gradient.defjvp(_warn_of_gradient, symbolic_zeros=True)
