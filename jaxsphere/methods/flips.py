"""Sign flips: a calibration for small, elongated and high-dimensional groups.

Reflecting a row through the common direction flips its term of the central sequence, and keeps its angle, rank and
score. So a resample is a signed sum of fixed terms, and all that is assumed is that a group looks the same when turned
half round. docs/method.md has the steps and their measured levels.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..backend.fusion import stored
from ..backend.groups import Groups, group_sum, row_sum
from ..backend.layout import Layout
from ..backend.random import Stream
from ..backend.resampling_loops import Statistics, threshold
from ..backend.sign_patterns import counted_words, mean_signs, random_words
from ..backend.signed_sums import Sums, signed_sums
from ..backend.vectors import FEW, dot, to_pole, unit
from ..kernels.polar import polar
from ..kernels.quadratic import common_shift
from .plan import Plan

CENTRING_STEPS = 3
"""Newton steps from the test's own θ̂ towards the precision-weighted direction. Two leave a level of 0.07 for a
scattered group of four against a tight one, and each further step costs small groups some power."""
CLEARLY_APART = 0.02
"""A bound on the tail probability at which a group counts as lying elsewhere. 0.05 adds up to 0.01 to the level."""
TRUSTED_FREEDOM = 10
"""At this many tangent coordinates in a group, n (k-1), its searched slope and its FvML slope weigh the same."""
STEEPEST = 1e4
"""The most times its FvML slope that a searched one is believed. A row at θ or -θ can make it all but infinite."""
RESTORED, HALF_RESTORED = 0.96, 30
"""The share of the common direction's squared error that is given back to the rows in very many dimensions, and the
tangent dimension at which half of that is. All of it leaves a level of 0.065 for groups of four and six."""
OWN_LENGTH = 0.75
"""How far a row's part of that error follows its own squared length. With none, rows of uneven lengths have a level of
0.03 in hundreds of dimensions."""
MOST_STRETCH, STRETCH_A_SHARE = 0.38, 2.2
"""How much of the variation that fitting took from a pattern is given back: this multiple of Σ h (1 - h) / (m - 1), up
to that bound. With none, 4 rows against 12 of one spread have a level of 0.07. Where one group sets the direction
alone, any would make the test too cautious."""
LEAST_VARIANCE = 1e-6
"""The share of its variance that a recentred group keeps at least, so that rounding cannot make it negative."""


class Flippable(NamedTuple):
    """A batch of data sets, seen from their precision-weighted directions."""

    terms: tuple[Array, ...]  # (·, n, g, B) a slab
    variance: Array  # their mean square, (m, B)
    slope: Array  # (m, B)
    opposition: Array  # (B,)
    leverage: Array  # h_i, each group's share of the precision, (m, B)


def flippable(plan: Plan, groups: Groups, start: Array, searches: bool) -> Flippable:
    """The rows' terms about the direction at which their precision-weighted sum vanishes.

    Args:
        start: the test's own θ̂, (k, 1, B).
        searches: whether the plan's slopes come from a line search.
    """
    view = jax.jit(lambda theta: _seen_from(plan, groups, theta, searches))

    def step(_: Array, state: tuple[Array, Flippable]) -> tuple[Array, Flippable]:
        theta, seen = state
        variance = seen.variance * _share_within(groups, theta)
        central = groups.layout.join([row_sum(part) for part in seen.terms]) / jnp.sqrt(groups.sizes)
        theta = unit(theta + common_shift(central, variance, seen.slope, groups.sizes))
        return theta, view(theta)

    # From slopes of zero the first step stays put. A view before the loop would compile the line search again.
    blank = jax.tree.map(jnp.zeros_like, view.eval_shape(start))
    blank = blank._replace(variance=jnp.ones_like(blank.variance))
    theta, seen = lax.fori_loop(0, CENTRING_STEPS + 1, step, (start, blank))
    if groups.dim > FEW:
        return _with_fitted_error(seen, groups)
    # In a basis of the tangent space there is one coordinate fewer to sum.
    terms = tuple(to_pole(terms, theta)[1:] for terms in seen.terms)
    return seen._replace(terms=terms)


def _with_fitted_error(seen: Flippable, groups: Groups) -> Flippable:
    """Give the rows back, in a coordinate of its own, the common error that fitting their direction took from them.

    Without it they all point a little away from each other. In many dimensions that sets the patterns further apart
    than chance does: at k = 1,000, groups of ten would have a level of 0.01. Recentring removes it from the data's Q.
    """
    layout, precision = groups.layout, group_sum(groups.sizes * _share(seen.slope**2, seen.variance))
    error = seen.slope * jnp.sqrt(_restored(groups.dim) * _share(jnp.ones_like(precision), precision))

    def extended(terms: Array, mask: Array, error: Array, variance: Array) -> Array:
        # A long row pulled the direction further.
        pull = 1 + OWN_LENGTH * (_share(dot(terms, terms), variance) - 1)
        return jnp.concatenate([terms, jnp.where(mask, error * pull, 0)[None]])

    terms = tuple(map(extended, seen.terms, groups.masks, layout.split(error), layout.split(seen.variance)))
    added = layout.join([row_sum(part[-1] ** 2) for part in terms]) / groups.sizes
    return seen._replace(terms=terms, variance=seen.variance + added)


def _restored(dim: int) -> float:
    return RESTORED * (dim - 1) / (dim - 1 + HALF_RESTORED) if dim > FEW else 0.0


def _share_within(groups: Groups, theta: Array) -> Array:
    """For a group that clearly lies away from θ, the share of its variance about θ that is its own; for others, one.

    Its distance must not pass for imprecision. θ would then run to the other groups, and against a group of four that
    lies all to one side, flips have no p-value below 1/16.
    """
    offset = groups.tangent_means(theta)
    within = jnp.maximum(1 - dot(offset, offset) / groups.sine_square(theta), LEAST_VARIANCE)
    # This power of the share bounds the tail of Student's t, which is the heaviest that any shape of group gives.
    return jnp.where(within ** ((groups.sizes - 1) / 2) < CLEARLY_APART, within, 1)


def _seen_from(plan: Plan, groups: Groups, theta: Array, searches: bool) -> Flippable:
    layout, (terms, _, slope) = groups.layout, plan._scored(groups, theta)
    variance = layout.join([row_sum(dot(part, part)) for part in terms]) / groups.sizes
    slope = jnp.maximum(slope, 0)
    if searches:
        slope = _steadied(slope, terms, groups, theta)
    opposition = plan._opposition(groups, theta) if getattr(plan, "correction", True) else jnp.zeros_like(theta[0, 0])
    precision = groups.sizes * _share(slope**2, variance)
    return Flippable(terms, variance, slope, opposition, _share(precision, group_sum(precision)))


def _steadied(slope: Array, terms: tuple[Array, ...], groups: Groups, theta: Array) -> Array:
    """Searched slopes are erratic in a few rows, which costs level. Lean them towards the slopes under FvML."""
    products = [row_sum(dot(part, polar(x, theta).tangent)) for part, x in zip(terms, groups.slabs, strict=True)]
    fvml = dot(groups.means, theta) * groups.layout.join(products) / (groups.sizes * groups.sine_square(theta))
    fvml = jnp.maximum(fvml, 0)
    share = TRUSTED_FREEDOM / (TRUSTED_FREEDOM + groups.sizes * (groups.dim - 1))
    return jnp.minimum(slope, STEEPEST * fvml) ** (1 - share) * fvml**share


def flipped_form(sums: Sums, variance: Array, slope: Array, sizes: Array) -> Array:
    """Q / (k-1) of flipped sums S_i, with variances about the resample's own centre, as the data's are.

    That centre is d = Σ S_i / Σ n_i c_i, about which v_i becomes v_i - 2 c_i S_i'd / n_i + c_i² |d|².
    """
    share = _share(slope, group_sum(sizes * slope))
    along = sums.along(1.0)
    recentred = variance - 2 * share / sizes * along + share**2 * group_sum(along)
    precision = stored(1 / jnp.maximum(recentred, LEAST_VARIANCE * variance))
    weights = slope * precision
    common = _share(group_sum(weights * sums.along(weights)), group_sum(sizes * slope * weights))
    return jnp.maximum(group_sum(sums.squares() * precision / sizes) - common, 0)[0]


def stretched(form: Array, signs: Array, leverage: Array, restored: float) -> Array:
    """Widen the law of a pattern's Q / (k-1) by as much as fitting the common direction has narrowed it.

    A pattern that flips whole groups compares them along that direction's error, which the rows no longer hold. The
    share of its contrast that is lost is the variance of the groups' mean `signs`, (m, L), and zero for the data.
    """
    contrasts = len(leverage) - 1
    lost = group_sum(leverage * (signs - group_sum(leverage * signs)) ** 2)[0]
    stretch = jnp.minimum(STRETCH_A_SHARE * group_sum(leverage * (1 - leverage))[0] / contrasts, MOST_STRETCH)
    return jnp.maximum(form + stretch * lost * (form / contrasts - restored), 0)


def _share(part: Array, whole: Array) -> Array:
    """Zero where every slope is."""
    return part / jnp.where(whole > 0, whole, 1)


def flip_statistics(
    layout: Layout, sizes: Array, dim: int, enumerated: bool, width: int, seen: Flippable
) -> Statistics:
    """The function from a stream of `width` resamples of one data set to their statistics."""
    add = signed_sums(layout, seen.terms, width)

    def statistics(stream: Stream) -> tuple[Array, None]:
        if enumerated:
            words = layout.split(counted_words(stream.lanes, sizes))
        else:
            keys = layout.split(stream.keys)
            words = [random_words(Stream(key, stream.lanes), n) for key, n in zip(keys, layout.lengths, strict=True)]
        form = flipped_form(add(words), seen.variance, seen.slope, sizes)
        signs = layout.join(list(map(mean_signs, words, layout.split(sizes))))
        form = (dim - 1) * stretched(form, signs, seen.leverage, _restored(dim))
        # Under the null hypothesis no group points away, so only the data have that evidence.
        return form + jnp.where(stream.lanes == 0, seen.opposition, 0), None

    return statistics


def on_scale_of(statistic: Array, unflipped: Array, flipped: Array) -> Array:
    """Map resamples, (L, B), keeping their order, so that the unflipped pattern falls on the test's own statistic.

    The two differ by terms that vanish in large groups. After this a user can compare the resamples with the statistic.
    """
    below = flipped * statistic / jnp.where(unflipped > 0, unflipped, 1)
    return jnp.where(flipped >= threshold(unflipped), statistic + jnp.maximum(flipped - unflipped, 0), below)
