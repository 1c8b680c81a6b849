"""The centre of each group as a rank or parametric test sees it: the direction about which its scores balance.

Outliers pull a mean and hardly move such a centre, so an interval for the means would not be that of the test.
"""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.batches import Demand
from ..backend.layout import Layout, roomy_layout, snug_layout
from ..backend.pytree import Immutable
from ..backend.settings import own_settings
from ..data.grouped import Data
from ..estimates.axes import as_directions
from ..estimates.effects import Locator
from ..estimates.influence import Mean, mean_of
from ..kernels.groups import from_rows
from ..kernels.polar import polar
from ..kernels.vectors import dot, norm, scaled, to_pole, unit
from ..methods.axial import without_axial
from ..methods.method import COST_OF_ROWS, Method, prepare
from ..methods.plan import Outcome, Plan, Setting
from ..methods.pseudo_fvml import PseudoFvML
from ..models.weighted_groups import weighted
from .batch_runs import Task, run

_STEPS = 30
_SPAN = 2.0
"""The slope is a secant over this many standard errors either way, as far as an interval reaches."""
_MOST_WAYS = 3
"""The directions in which it is taken."""


def locator(data: Data, method: Method) -> Locator | None:
    """None for the methods that compare means."""
    plain = without_axial(method, double=False) if method._is_axial else method
    if not method._has_central_sequence or isinstance(plain, PseudoFvML):
        return None
    return functools.partial(_centres, as_directions(data, method)[1]._by_label(data.labels))


class _Shared(Immutable):
    _static = ("layout",)
    layout: Layout
    sizes: np.ndarray
    weights: np.ndarray | None  # (N,), with mean one in each group


def _centres(method: Method, data: Data) -> list[Mean]:
    total, sizes = len(data.samples[0]), data.sizes
    layout = roomy_layout(sizes, data.dim) if total == 1 else snug_layout(sizes, slack=2)
    with own_settings():
        plan = prepare(method, Setting(layout, sizes, data.dim, labels=data.labels, data_sets=total), np.float64)
    places, weights = layout.places(sizes), None
    if data.weights is not None:
        weights = np.zeros(layout.rows)
        weights[np.concatenate(places)] = np.concatenate([own / own.mean() for own in data.weights])

    def read(start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        samples, rows = [x[start:stop] for x in data.samples], np.zeros((stop - start, layout.rows, data.dim))
        rows[:, np.concatenate(places)] = np.concatenate(samples, axis=1)
        means = np.stack([mean_of(x, data.axial).direction for x in samples], axis=1)
        return rows, np.where(means.any(axis=2, keepdims=True), means, np.stack([x[:, 0] for x in samples], axis=1))

    demand = Demand(layout.rows * data.dim, COST_OF_ROWS, method._searches)
    found = run(
        Task(_balanced, plan, _Shared(layout, np.array(sizes, float), weights), read, total, demand), False
    ).outcome
    slopes, centres, terms = np.asarray(found.statistic), found.location, found.state
    means = []
    for group, own in enumerate(places):
        weight = 1 if weights is None else weights[own, None]
        influences = weight * (terms[:, own] - (weight * terms[:, own]).mean(axis=1, keepdims=True))
        means.append(Mean(centres[:, group], influences / (len(own) * slopes[:, group, None, None]), slopes[:, group]))
    return means


def _balanced(shared: tuple[Plan, _Shared], _: Array, own: tuple[Array, Array]) -> Outcome:
    """The groups' slopes as the statistic, their centres as the location, and the rows' terms as the state."""
    (plan, given), (rows, start) = shared, own
    groups = from_rows(given.layout, rows, jnp.asarray(given.sizes))
    groups = groups if given.weights is None else weighted(groups, jnp.asarray(given.weights))

    def view(centres: Array) -> tuple[Array, Array]:
        """The terms, and their mean length for each radian from the centre: the slope, or somewhat more."""
        terms, angle = plan.scored(groups, centres).terms, polar(rows, groups.seen_by_rows(centres)).angle
        # A row at the centre would hold it there.
        nearest = given.layout.by_row(groups.mean(angle) / groups.sizes)
        return terms, jnp.maximum(groups.mean(norm(terms) / jnp.maximum(angle, nearest + 1e-30)), 1e-12)

    def step(_: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        """Weiszfeld's, which is cautious enough for any scores."""
        centres, terms, pilot = state
        centres = unit(centres + scaled(1 / pilot, groups.mean(terms)))
        return centres, *view(centres)

    centres, terms, pilot = lax.fori_loop(0, _STEPS, step, (start, jnp.zeros_like(rows), jnp.ones_like(groups.sizes)))
    noise = jnp.sqrt(groups.mean(dot(terms, terms)) / ((groups.dim - 1) * groups.sizes))
    axes = np.eye(groups.dim)[1 : 1 + _MOST_WAYS]
    ways = to_pole(jnp.asarray(np.concatenate([axes, -axes]))[:, None], centres)

    def secant(_: Array, slope: Array) -> Array:
        turn = jnp.clip(_SPAN * noise / slope, 1e-12, np.pi / 4)

        def fall(way: Array) -> Array:
            moved = scaled(jnp.cos(turn), centres) + scaled(jnp.sin(turn), way)
            onward = scaled(jnp.cos(turn), way) - scaled(jnp.sin(turn), centres)
            return -dot(groups.mean(plan.scored(groups, moved).terms), onward)

        return jnp.maximum(lax.map(fall, ways).mean(axis=0) / turn, 1e-6 * pilot)

    return Outcome(lax.fori_loop(0, 3, secant, pilot), centres, state=terms)
