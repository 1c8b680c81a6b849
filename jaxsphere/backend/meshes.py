"""Arrays on a mesh of devices, whose types say how they are spread.

JAX then wants both branches of a `cond`, and a loop's start and end, to be spread alike. Tiles and searches know
nothing of that, so they are traced without the mesh, and their results get their types afterwards.
"""

import contextlib
from collections.abc import Sequence

import jax
from jax import Array, lax
from jax.sharding import AbstractMesh, PartitionSpec, reshard


def is_on_mesh(arrays: Sequence[Array]) -> bool:
    return not all(jax.typeof(array).sharding.mesh.empty for array in arrays)


def without_mesh() -> contextlib.AbstractContextManager[object]:
    return jax.sharding.use_abstract_mesh(AbstractMesh((), ()))


def varying_as(arrays: Sequence[Array], results: Sequence[Array]) -> list[Array]:
    """Under `shard_map`: the results, marked as differing between devices wherever any of the arrays does."""
    axes = frozenset().union(*(jax.typeof(array).manual_axis_type.varying for array in arrays))
    return [lax.pcast(result, tuple(axes), to="varying") if axes else result for result in results]


def gathered(array: Array) -> Array:
    """The whole array on each device, where an explicit mesh spreads it. An axis that `vmap` hides stays spread."""
    sharding = jax.typeof(array).sharding
    return reshard(array, sharding.update(spec=PartitionSpec())) if any(tuple(sharding.spec)) else array


def spread_like(array: Array, model: Array) -> Array:
    """The array, with its first axis spread as the model's is."""
    sharding = jax.typeof(model).sharding
    first = tuple(sharding.spec)[:1]
    return reshard(array, sharding.update(spec=PartitionSpec(*first))) if any(first) else array
