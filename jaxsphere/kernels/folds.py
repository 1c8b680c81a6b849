"""Unfolding: turning each site's direction back about the strike of its bed. Coordinates are north, east and down."""

import jax.numpy as jnp
from jax import Array

from .vectors import Numbers, dot, safe_sqrt, trace


def untilted(x: Numbers, dip_direction: Numbers, angle: Numbers) -> Numbers:
    """Rows, (..., 3), once the down-dip side of their beds is raised by `angle`. Both angles are in radians."""
    xp = x.__array_namespace__()
    north, east, down = x[..., 0], x[..., 1], x[..., 2]
    cosine, sine = xp.cos(dip_direction), xp.sin(dip_direction)
    down_dip, along_strike = north * cosine + east * sine, east * cosine - north * sine
    level, down = down_dip * xp.cos(angle) + down * xp.sin(angle), down * xp.cos(angle) - down_dip * xp.sin(angle)
    return xp.stack([level * cosine - along_strike * sine, level * sine + along_strike * cosine, down], axis=-1)


def largest_eigenvalue(matrix: Array) -> Array:
    """Of symmetric matrices, (..., 3, 3), as the largest root of their cubic. Unlike a solver, that is elementwise."""
    mean = trace(matrix) / 3
    a, b, c = jnp.unstack(matrix - mean[..., None, None] * jnp.eye(3, dtype=matrix.dtype), axis=-2)
    radius = safe_sqrt((dot(a, a) + dot(b, b) + dot(c, c)) / 6)
    cosine = dot(a, jnp.cross(b, c)) / jnp.where(radius > 0, 2 * radius**3, 1)
    return mean + 2 * radius * jnp.cos(jnp.arccos(jnp.clip(cosine, -1, 1)) / 3)


def peak(grid: Array, values: Array) -> Array:
    """Where values on an even grid are largest: the top of the parabola through the highest one and its neighbours."""
    middle = jnp.clip(jnp.argmax(values), 1, len(grid) - 2)
    left, centre, right = values[middle - 1], values[middle], values[middle + 1]
    bend = 2 * centre - left - right
    steps = jnp.where(bend > 0, (right - left) / jnp.where(bend > 0, 2 * bend, 1), jnp.sign(right - left))
    return grid[middle] + jnp.clip(steps, -1, 1) * (grid[1] - grid[0])
