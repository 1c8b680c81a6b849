"""Central sequences of axes. With t = x'θ, a row's term is t (x - tθ), Watson's score, or a scored sign."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from .axes import aligned_axes, mean_axes
from .groups import Groups
from .polar import polar
from .vectors import dot, invert, norm, outer, scaled, tangent_part, unit

# From a pilot slope, this many probes leave an error well inside the slope's own sampling noise.
_PROBES = 5
# Until a probe overshoots, each goes at most this many times as far as the last, and never to the equator.
_GROWTH, _FARTHEST = 4.0, 1.5
# At 90°, (k-1) c_i and d_i estimate one number. Widening the first keeps its noise from costing the second its power.
_LEEWAY = 4.0


class AxialView(NamedTuple):
    """The groups as seen from an axis θ."""

    terms: Array  # t (x - tθ), (N, k); zero on the padding
    variance: Array  # v_i = mean(t² (1 - t²)), (m,)
    slope: Array  # c_i = mean(t²) - mean(1 - t²) / (k-1): the gap between T_i's eigenvalues, if θ is its axis
    sine_square: Array  # mean(1 - t²)


def axial_view(groups: Groups, theta: Array) -> AxialView:
    view = polar(groups.rows, groups.seen_by_rows(theta))
    terms, sine_square = groups.masked(scaled(view.cosine, view.tangent)), groups.mean(dot(view.tangent, view.tangent))
    slope = 1 - groups.dim / (groups.dim - 1) * sine_square
    return AxialView(terms, groups.mean(dot(terms, terms)), slope, sine_square)


def axial_opposition(groups: Groups, theta: Array) -> Array:
    """The evidence that terms cannot show, since they vanish for a group at 90° from θ as they do at 0°.

    With e the direction from θ to a group's own axis, it is Σ n_i d_i² / var(t² - (x'e)²) over the groups whose
    d_i = mean(t² - (x'e)²) is negative. On the circle that is `opposition` of the doubled angles.
    """
    across = unit(tangent_part(mean_axes(groups), theta))
    contrasts = dot(groups.rows, groups.seen_by_rows(theta)) ** 2 - dot(groups.rows, groups.seen_by_rows(across)) ** 2
    contrast = groups.mean(contrasts)
    variance = groups.mean((contrasts - groups.layout.by_row(contrast)) ** 2)
    # e is chosen from the data, and in many dimensions finds noise. So c_i, which needs no e, must be negative too.
    bound = _LEEWAY * (groups.dim - 1) * axial_view(groups, theta).slope
    behind = jnp.minimum(jnp.maximum(contrast, bound), 0)
    variance = jnp.where(behind < 0, jnp.maximum(variance, jnp.finfo(behind.dtype).eps ** 2), 1)
    return groups.pooled(behind**2 / variance)


def secant_slope(mean_term: Callable[[Array], Array], theta: Array, start: Array, noise: Array, pilot: Array) -> Array:
    """How fast each group's mean term falls as θ turns towards it: the paper's line search, for axes.

    Rows that cross the equator on the way change sides, which a search for directions would miss. θ turns until the
    term has fallen to zero, or by its standard error if that is more, so that a short term gives no noisy slope.

    Args:
        mean_term: (m, k) from one axis a group.
        theta: (k,) or (m, k).
        start: `mean_term(theta)`.
        noise: the standard error of one of its coordinates, (m,).
        pilot: a rough slope, (m,). It is kept where the term is zero and leaves no line to search.
    """
    height, line = norm(start), unit(start)
    fall = jnp.maximum(height, noise)

    def probe(_: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        """Regula falsi on the fall less its target, between a turn that falls short and one that does not."""
        turn, near, short, far, excess = state
        miss = height - dot(mean_term(scaled(jnp.cos(turn), theta) + scaled(jnp.sin(turn), line)), line) - fall
        near, short = jnp.where(miss < 0, turn, near), jnp.where(miss < 0, miss, short)
        far, excess = jnp.where(miss < 0, far, turn), jnp.where(miss < 0, excess, miss)
        between = near + (far - near) * short / (short - excess)
        beyond = jnp.minimum(turn * fall / jnp.maximum(miss + fall, fall / _GROWTH), _FARTHEST)
        return jnp.where(far > 0, between, beyond), near, short, far, excess

    zero = jnp.zeros_like(fall)
    first = jnp.minimum(jnp.arctan2(fall, pilot), _FARTHEST)
    turn = lax.fori_loop(0, _PROBES, probe, (first, zero, -fall, zero, zero))[0]
    return jnp.where(height > 100 * jnp.finfo(height.dtype).eps * noise, fall / jnp.tan(turn), pilot)


def linearised(groups: Groups) -> Groups:
    """Each row as its group's mean axis plus its influence on that axis, (λ - T)⁺ t (x - tθ).

    These points have the axis as their mean and its sampling distribution as that of their mean, so a large-sample test
    of mean directions that reads only moments applies to them.
    """
    axes = aligned_axes(groups)
    view, identity = axial_view(groups, axes), jnp.eye(groups.dim, dtype=axes.dtype)
    # Filling in the axis itself makes the pseudo-inverse an inverse.
    gaps = (1 - view.sine_square)[:, None, None] * identity - groups.second_moments() + outer(axes, axes)
    parts = zip(groups.layout.split(invert(gaps)), groups.layout.stacked(view.terms), strict=True)
    influences = [jnp.einsum("gij,ngj->ngi", inverse, terms, precision="highest") for inverse, terms in parts]
    return groups.with_rows(groups.layout.by_row(axes) + groups.layout.flat(influences))
