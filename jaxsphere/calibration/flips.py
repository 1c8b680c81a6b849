"""Sign flips: a calibration for small, elongated and high-dimensional groups.

Reflecting a row through the common direction flips its term of the central sequence, and keeps its angle, rank and
score. So a resample is a signed sum of fixed terms, and all that is assumed is that a group looks the same when turned
half round. docs/method.md has the steps and their measured levels.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..backend.layout import Layout
from ..backend.random import RESAMPLES, Stream
from ..backend.sign_patterns import random_words, signed_sums
from ..kernels.groups import Groups, each_in_stack
from ..kernels.polar import polar
from ..kernels.quadratic import common_shift
from ..kernels.vectors import FEW, dot, quotient, scaled, to_pole, total, unit
from ..methods.plan import Outcome, Plan
from .patterns import rows_before
from .resampler import Resampling, threshold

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


class Centred(NamedTuple):
    """A data set as seen from one direction."""

    terms: Array  # (N, ·)
    variance: Array  # their mean square, (m,)
    slope: Array  # (m,)
    opposition: Array
    leverage: Array  # h_i, each group's share of the precision, (m,)


class _State(NamedTuple):
    seen: Centred  # its terms end in a column that is one for the data and zero on the padding
    sizes: Array
    keys: Array
    statistic: Array  # the test's own
    unflipped: Array  # that of the pattern which flips nothing


class Flipped(Resampling):
    """Each resample flips the signs of the rows' terms."""

    _static = ("layout", "dim")
    plan: Plan
    layout: Layout
    dim: int
    searches: bool  # the plan's slopes come from a line search

    def start(self, data: Groups, stream: Stream) -> tuple[Outcome, _State]:
        outcome = self.plan.evaluate(data)
        seen, statistic = _centred(self.plan, data, outcome.location, self.searches), data.if_defined(outcome.statistic)
        # Under the null hypothesis no group points away, so only the data have that evidence.
        unflipped = self._of_sums(seen, data.sizes, data.sum(seen.terms)) + seen.opposition
        state = _State(seen, data.sizes, stream.branch(RESAMPLES), statistic, unflipped)
        return outcome._replace(statistic=statistic), state

    def statistics(self, state: _State, numbers: Array) -> Array:
        def of_group(terms: Array, key: Array, first_bit: Array) -> Array:
            words = (numbers >> first_bit)[None] if self.budget.enumerated else random_words(key, numbers, len(terms))
            return signed_sums(terms, words)

        by_group = map(self.layout.split, (state.keys, rows_before(state.sizes)))
        stacks = zip(self.layout.stacked(state.seen.terms), *by_group, strict=True)
        sums = self.layout.join([each_in_stack(of_group, *stack) for stack in stacks])
        flipped = jax.vmap(self._of_sums, (None, None, -1))(state.seen, state.sizes, sums)
        return on_scale_of(state.statistic, state.unflipped, flipped)

    def _of_sums(self, seen: Centred, sizes: Array, sums: Array) -> Array:
        form = flipped_form(sums[:, :-1], seen.variance, seen.slope, sizes)
        return (self.dim - 1) * stretched(form, sums[:, -1] / sizes, seen.leverage, _restored(self.dim))


def _centred(plan: Plan, groups: Groups, start: Array, searches: bool) -> Centred:
    """The rows' terms about the direction at which their precision-weighted sum vanishes, from the test's θ̂."""
    view = jax.jit(lambda theta: _seen_from(plan, groups, theta, searches))

    def step(_: Array, state: tuple[Array, Centred]) -> tuple[Array, Centred]:
        theta, seen = state
        central = groups.sum(seen.terms) / jnp.sqrt(groups.sizes)[:, None]
        theta = unit(
            theta + common_shift(central, seen.variance * _share_within(groups, theta), seen.slope, groups.sizes)
        )
        return theta, view(theta)

    # From slopes of zero the first step stays put. A view before the loop would compile the line search again.
    blank = jax.tree.map(jnp.zeros_like, view.eval_shape(start))
    theta, seen = lax.fori_loop(0, CENTRING_STEPS + 1, step, (start, blank._replace(variance=blank.variance + 1)))
    # In a basis of the tangent space there is one coordinate fewer to sum.
    seen = (
        _with_fitted_error(seen, groups) if groups.dim > FEW else seen._replace(terms=to_pole(seen.terms, theta)[:, 1:])
    )
    terms = groups.masked(jnp.pad(_in_few_columns(seen.terms), ((0, 0), (0, 1)), constant_values=1))
    return seen._replace(terms=terms)


def _in_few_columns(terms: Array) -> Array:
    """Rows with the same inner products, which are all that a statistic needs, and no more columns than rows."""
    if terms.shape[1] <= 2 * len(terms):
        return terms
    products = jnp.matmul(terms, terms.T, precision="highest")
    ridge = len(terms) * jnp.finfo(terms.dtype).eps * jnp.diagonal(products) + jnp.finfo(terms.dtype).tiny ** 0.5
    return jnp.linalg.cholesky(products + jnp.diag(ridge))


def _with_fitted_error(seen: Centred, groups: Groups) -> Centred:
    """Give the rows back, in a coordinate of its own, the common error that fitting their direction took from them.

    Without it they all point a little away from each other. In many dimensions that sets the patterns further apart
    than chance does: at k = 1,000, groups of ten would have a level of 0.01. Recentring removes it from the data's Q.
    """
    precision = groups.pooled(quotient(seen.slope**2, seen.variance))
    error = seen.slope * jnp.sqrt(_restored(groups.dim) / jnp.where(precision > 0, precision, 1))
    # A long row pulled the direction further.
    pull = 1 + OWN_LENGTH * (quotient(dot(seen.terms, seen.terms), groups.layout.by_row(seen.variance)) - 1)
    column = groups.layout.by_row(error) * pull
    terms = jnp.concatenate([seen.terms, groups.masked(column)[:, None]], axis=1)
    return seen._replace(terms=terms, variance=seen.variance + groups.mean(column**2))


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


def _seen_from(plan: Plan, groups: Groups, theta: Array, searches: bool) -> Centred:
    terms, _, slope = plan.scored(groups, theta)
    variance, slope = groups.mean(dot(terms, terms)), jnp.maximum(slope, 0)
    if searches:
        slope = _steadied(slope, terms, groups, theta)
    opposition = plan.opposition(groups, theta) if getattr(plan, "correction", True) else jnp.zeros_like(theta[0])
    precision = groups.sizes * quotient(slope**2, variance)
    return Centred(terms, variance, slope, opposition, quotient(precision, total(precision)))


def _steadied(slope: Array, terms: Array, groups: Groups, theta: Array) -> Array:
    """Searched slopes are erratic in a few rows, which costs level. Lean them towards the slopes under FvML."""
    products = groups.mean(dot(terms, polar(groups.rows, theta).tangent))
    fvml = jnp.maximum(dot(groups.means, theta) * products / groups.sine_square(theta), 0)
    share = TRUSTED_FREEDOM / (TRUSTED_FREEDOM + groups.sizes * (groups.dim - 1))
    return jnp.minimum(slope, STEEPEST * fvml) ** (1 - share) * fvml**share


def flipped_form(sums: Array, variance: Array, slope: Array, sizes: Array) -> Array:
    """Q / (k-1) of flipped sums S_i, (m, ·), with variances about the resample's own centre, as the data's are.

    That centre is d = Σ S_i / Σ n_i c_i, about which v_i becomes v_i - 2 c_i S_i'd / n_i + c_i² |d|².
    """
    centre = quotient(total(sums), total(sizes * slope))
    recentred = variance - 2 * slope * dot(sums, centre) / sizes + slope**2 * dot(centre, centre)
    precision = 1 / jnp.maximum(recentred, LEAST_VARIANCE * variance)
    common = total(scaled(slope * precision, sums))
    between = total(dot(sums, sums) * precision / sizes) - quotient(
        dot(common, common), total(sizes * slope**2 * precision)
    )
    return jnp.maximum(between, 0)


def stretched(form: Array, signs: Array, leverage: Array, restored: float) -> Array:
    """Widen the distribution of a pattern's Q / (k-1) by as much as fitting the common direction has narrowed it.

    A pattern that flips whole groups compares them along that direction's error, which the rows no longer hold. The
    share of its contrast that is lost is the variance of the groups' mean `signs`, (m,), and zero for the data.
    """
    contrasts = len(leverage) - 1
    lost = total(leverage * (signs - total(leverage * signs)) ** 2)
    stretch = jnp.minimum(STRETCH_A_SHARE * total(leverage * (1 - leverage)) / contrasts, MOST_STRETCH)
    return jnp.maximum(form + stretch * lost * (form / contrasts - restored), 0)


def on_scale_of(statistic: Array, unflipped: Array, flipped: Array) -> Array:
    """Map resamples, keeping their order, so that the unflipped pattern falls on the test's own statistic.

    The two differ by terms that vanish in large groups. After this a user can compare the resamples with the statistic.
    """
    below = jnp.minimum(
        flipped * statistic / jnp.where(unflipped > 0, unflipped, 1), jnp.nextafter(threshold(statistic), -1)
    )
    return jnp.where(flipped >= threshold(unflipped), statistic + jnp.maximum(flipped - unflipped, 0), below)
