"""Synthetic data sets as pure JAX functions of a key."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..arguments import whole_number
from ..backend.layout import Layout
from ..backend.pytree import Immutable, is_traced
from ..backend.settings import numpy_rules
from ..laws.drawing import one_a_group
from ..laws.law import as_pole
from .blueprint import Within, blueprint_of
from .population import Population
from .scenario import LawLike, Laws


@numpy_rules()
def simulate(key: Array, laws: Laws, sizes: Sequence[int], poles: Any) -> tuple[Array, ...]:
    """Draw one data set. Pure JAX, for `jit`, `vmap` and `grad` in the poles and the distributions' parameters.

    Args:
        key: a `jax.random` key.
        laws: one distribution, or one a group.
        sizes: one Python number a group. For random sizes, draw the most and mask rows in `weighted_statistic`.
        poles: (m, k).

    Returns:
        One (n_i, k) array of unit vectors a group, in the poles' float type: what `Method.pvalue` takes.

    >>> import jax, jaxsphere as js
    >>> def experiment(key):
    ...     return js.PseudoFvML().pvalue(js.simulate(key, js.FvML(20), [50, 50], js.poles_apart(8)))
    >>> pvalues = jax.vmap(experiment)(jax.random.split(jax.random.key(0), 1000))
    >>> round(float((pvalues <= 0.05).mean()), 1)
    0.8
    """
    _refuse_traced(sizes=sizes)
    poles = as_floats(poles)
    if np.ndim(sizes) != 1 or poles.shape[:-1] != np.shape(sizes):
        raise ValueError(
            f"poles has shape {poles.shape} for the sizes {sizes!r}. Give one pole and one size a group, as in "
            "js.poles_apart(10) and [30, 50]; use jax.vmap for a curve."
        )
    counts = [whole_number(n, "Each size", 0) for n in np.asarray(sizes).tolist()]
    groups = zip(one_a_group(laws, len(counts), samplers=True), jax.random.split(key, len(counts)), strict=True)
    return tuple(law.sample(own, as_pole(poles[i]), counts[i]) for i, (law, own) in enumerate(groups))


class SimulatedDesign(Immutable):
    """The rows of a design, and their labels. Only `x` is traced, so the labels stay known under `jit` and `vmap`."""

    _static = ("population", "names")
    x: Array
    """(n, k) unit vectors."""
    population: Population
    names: tuple[str, ...]

    @property
    def groups(self) -> np.ndarray:
        """Each row's group; for several factors its cell, with the last factor varying fastest."""
        return self.population.design.cells

    @property
    def factors(self) -> dict[str, np.ndarray]:
        """Each row's level of each factor."""
        return dict(zip(self.names, np.unravel_index(self.groups, self.population.levels), strict=True))

    @property
    def clusters(self) -> np.ndarray:
        """Each row's site or subject."""
        return self.population.design.clusters


@numpy_rules()
def simulate_design(
    key: Array,
    laws: Laws,
    poles: Any,
    n_clusters: int | Sequence[int],
    cluster_size: int = 1,
    *,
    cluster_law: LawLike | None = None,
    cell_law: LawLike | None = None,
    within: Within = False,
    factors: Sequence[str] | None = None,
) -> SimulatedDesign:
    """Draw one data set of a clustered, paired or factorial design. Pure JAX, as `simulate` is.

    Args:
        poles: (m, k) for one factor, and (a, b, ..., k) for several.
        n_clusters: the sites or subjects in each group: one number, or one for each group that has its own clusters.

    The other arguments are those of `design_power`.

    Returns:
        An object with the rows `x`, (n, k), and their labels `groups`, `factors` and `clusters` as NumPy arrays: what
        `clustered_statistic`, `factorial_statistics`, `anova` and `factorial` take.

    >>> import jax, jaxsphere as js
    >>> pairs = js.simulate_design(jax.random.key(0), js.FvML(50), js.poles_apart(10), 3, within=True)
    >>> pairs.x.shape, pairs.groups.tolist(), pairs.clusters.tolist()
    ((6, 3), [0, 0, 0, 1, 1, 1], [0, 1, 2, 0, 1, 2])
    """
    _refuse_traced(n_clusters=n_clusters, cluster_size=cluster_size)
    poles = as_floats(poles)
    blueprint = blueprint_of(poles.shape, factors, within, cluster_law, cell_law)
    population = blueprint.population(blueprint.by_arm(n_clusters), cluster_size)
    x = design_rows(key, blueprint.group_laws(laws), population, poles)
    return SimulatedDesign(x, population, blueprint.factors.names)


def design_rows(key: Array, laws: Sequence[Any], population: Population, poles: Any) -> Array:
    """From the distributions of the population's groups, and the poles of its cells."""
    sizes, of_cells = population.group_sizes, poles.reshape(-1, poles.shape[-1])
    of_groups = jnp.stack([as_pole(of_cells[cell]) for cell in population.group_cells])
    one_after_another = Layout(tuple((group,) for group in range(len(sizes))), sizes)
    assembly = population.assembly(one_after_another, [law._is_axial for law in laws])
    return assembly.rows(jnp.concatenate(simulate(key, laws, sizes, of_groups)), of_groups)


def as_floats(poles: Any) -> Any:
    """Known numbers stay NumPy's, so that they can be checked under `jit` too."""
    return jnp.asarray(poles) if is_traced(poles) or isinstance(poles, Array) else np.asarray(poles, np.float64)


def _refuse_traced(**counts: object) -> None:
    for name, value in counts.items():
        if is_traced(value):
            raise TypeError(
                f"{name} sets the shape of the data, so it cannot be traced. Give Python numbers; for random sizes, "
                "draw the largest and leave rows out with js.weighted_statistic."
            )
