"""Does each group have a direction at all?"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import one_of
from ..data.grouped import Data
from ..diagnostics.doubts import warn_of
from ..diagnostics.weights import check_weights_of_uniformity
from ..estimates.influence import cluster_sums
from ..estimates.principal import canonical, doubled, principal_axes
from ..hints import DirectionsLike, Floats, Labels, NanPolicy
from ..questions.uniformity import any_departure, one_mode, worth
from ..results.result import Block, Columns, keeps_warnings
from .asking import (
    cells_with,
    checked,
    counted,
    each_group,
    given_direction,
    given_weights,
    padded,
    resample_count,
    run_plan,
)
from .question_results import OneSampleResult, shared_fields

_CANCELLED = 1e-9
"""A mean vector this short, or a gap between eigenvalues this small, is rounding error."""
_MOST_FROM_TIES = 0.15
"""What rounded directions may add to the energy statistic, whose null mean is one and whose 5 % point is near 2.4."""
_CLEARLY_AXIAL, _FEWEST_FOR_FORMULA = 0.001, 5
_LEAST_WORTH = 2.5
"""If weights make many rows `worth` less, one of them outweighs the rest, and the formulas hardly ever reject."""


@dataclass(frozen=True, eq=False, kw_only=True)
class UniformityResult(OneSampleResult):
    """`statistics` and `pvalues` have one entry a group, after the axes of any batch.

    With clusters, the directions and resultant lengths are those of the clusters' means, which is what was tested.
    """

    method: str
    """"rayleigh" (the statistic is z = n R̄²), "bingham" (χ²), "v-test" (u = V √(k/n)) or "any" (the energy)."""
    resultant_lengths: Floats
    """R̄. For axes it is that of the rows turned to one side, or on the circle of the doubled angles."""
    toward: Floats | None
    n_resamples: int

    def _blocks(self) -> list[Block]:
        toward = "" if self.toward is None else self.units.direction_text(self.toward)
        title, statistic = {
            "rayleigh": ("Rayleigh's test of uniformity", "z"),
            "bingham": ("Bingham's test of uniformity", "chi-square"),
            "v-test": (f"V test of uniformity, against a pull toward {toward}", "u"),
            "any": (f"Energy test of uniformity, against any departure ({self.n_resamples} simulations)", "energy"),
        }[self.method]
        lines = [title + ", for axes" * (self.units.axial or self.units.doubled)]
        lines += ["each cluster counts once, by its mean"] * (self.cluster_counts is not None)
        return self._report(lines, statistic, {"R-bar": self.resultant_lengths}, "{:.3f}".format)

    def _columns(self) -> Columns:
        return self._tidy({"resultant_length": self.resultant_lengths, "method": self.method})


@keeps_warnings
def uniformity_test(
    x: DirectionsLike,
    groups: Labels | None = None,
    method: Literal["rayleigh", "any"] = "rayleigh",
    toward: ArrayLike | None = None,
    *,
    clusters: Labels | None = None,
    weights: ArrayLike | Literal["clusters"] | None = None,
    axial: bool = False,
    order: Labels | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
) -> UniformityResult:
    """Test each group against the uniform distribution, which prefers no direction.

    Args:
        method: "rayleigh" looks for one mode; for axes beyond the circle it is Bingham's test. "any" looks for any
            departure, such as several modes, with a p-value from `n_resamples` simulations.
        toward: a direction that was expected before the data were seen, such as home. It gives the V test. A unit
            vector; or, for what `read_directions` returns, one or two angles as the file has them.
        clusters: n labels of the sites or subjects. Each cluster then counts once, by its mean direction.

    The other arguments are those of `anova`; one group will do.

    Returns:
        Each group's statistic and p-value. A small p-value says that the group is not uniform.

    Zar's (2010) example 27.1:

    >>> import jaxsphere as js
    >>> result = js.uniformity_test(js.from_angles([45, 55, 81, 96, 110, 117, 132, 154], period=360))
    >>> result.statistics.round(3).tolist(), result.pvalues.round(5).tolist()
    ([5.448], [0.00185])
    """
    one_of(method, "method", ("rayleigh", "any"))
    if method == "any" and toward is not None:
        raise ValueError("toward gives the V test, and method='any' looks in no one direction. Leave out one of them.")
    data = checked(x, groups, 1, clusters, weights, axial, order, counts, normalize, nan_policy)
    target, n_resamples = (
        None if toward is None else given_direction(toward, "toward", data),
        resample_count(n_resamples),
    )
    samples, outcomes = _independent_rows(data), []
    for place, rows in enumerate(map(padded, samples)):
        plan = one_mode(data.dim, data.axial, target)
        plan = any_departure(rows.shape[1], data.dim, data.axial, n_resamples) if method == "any" else plan
        outcomes.append(run_plan(plan, rows, data, seed, place).outcome)
    pvalues = np.stack([np.asarray(outcome.pvalue) for outcome in outcomes], axis=1)
    name = "v-test" if target is not None else "bingham" if method != "any" and data.axial and data.dim > 2 else method
    if name == "any":
        _check_ties(data, samples)
    else:
        _check_sizes(data, samples)
    check_weights_of_uniformity(data, pvalues)
    if name == "rayleigh" and not (data.axial or data.units.doubled):
        _check_opposite_modes(data, samples, pvalues)
    directions, lengths = zip(*(_mean(rows, data.axial) for rows in samples), strict=True)
    return UniformityResult(
        **shared_fields(data),
        statistics=data.shaped(np.stack([outcome.statistic for outcome in outcomes], axis=1)),
        pvalues=data.shaped(pvalues),
        directions=data.shaped(np.stack(directions, axis=1)),
        resultant_lengths=data.shaped(np.stack(lengths, axis=1)),
        method=name,
        toward=target,
        n_resamples=n_resamples if name == "any" else 0,
    )


def _independent_rows(data: Data) -> list[Floats]:
    """Each group's rows, or its clusters' means, as long as their weights.

    If a cluster is as likely to face any way, its mean is uniform.
    """
    cells_with(data, 2, "test of uniformity")
    weights = given_weights(data)
    if data.clusters is None:
        return (
            data.samples
            if weights is None
            else [x * own[:, None] for x, own in zip(data.samples, weights, strict=True)]
        )
    samples = [
        _cluster_means(x, codes, np.ones(len(codes)) if weights is None else weights[place], data.axial)
        for place, x, codes in each_group(data)
        if codes is not None
    ]
    kept = np.stack([x.any(axis=2).sum(axis=1) for x in samples], axis=1)
    for data_set, group in np.argwhere(kept < 2)[:1]:
        raise ValueError(
            f"In group {data.labels[group]!r}{data.where(data_set)}, the rows of nearly every cluster cancel, and "
            "leave no mean direction to test. If signs mean nothing, pass axial=True."
        )
    warn_of(
        data,
        kept < [x.shape[1] for x in samples],
        "{group} has a cluster whose rows cancel exactly{others}. It has no mean direction, and was left out of the "
        "test, which stays valid for the other clusters.",
    )
    return samples


def _cluster_means(x: Floats, codes: np.ndarray, weights: Floats, axial: bool) -> Floats:
    """(data sets, clusters, k), as long as each one's mean weight, and zeros for a cluster that has no mean."""
    lengths = np.bincount(codes, weights) / np.bincount(codes)
    x = x * (weights / lengths[codes])[:, None]
    if not axial:
        return lengths[:, None] * _direction(cluster_sums(x, codes)[1])
    parts = np.split(x[:, np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1], axis=1)
    return lengths[:, None] * np.stack([_axis(part) for part in parts], axis=1)


def _direction(total: Floats) -> Floats:
    length = np.linalg.norm(total, axis=-1, keepdims=True)
    return np.where(length > _CANCELLED, total / np.maximum(length, _CANCELLED), 0)


def _axis(x: Floats) -> Floats:
    values, vectors = principal_axes(np.sqrt(_lengths(x))[..., None] * _unit(x))
    return canonical(vectors[:, 0]) * (values[:, :1] - values[:, 1:2].sum(axis=1, keepdims=True) > _CANCELLED)


def _mean(x: Floats, axial: bool) -> tuple[Floats, Floats]:
    """A sample's mean direction or axis, and R̄."""
    size, direction = _lengths(x).sum(axis=1), _axis(x) if axial else _direction(x.sum(axis=1))
    if axial and x.shape[2] > 2:
        return direction, np.abs(x @ direction[..., None]).sum(axis=(1, 2)) / size
    x = _lengths(x)[..., None] * doubled(_unit(x)) if axial else x
    return direction, _lengths(x.sum(axis=1)) / size


def _lengths(x: Floats) -> Floats:
    return np.linalg.norm(x, axis=-1)


def _unit(x: Floats) -> Floats:
    return x / np.maximum(_lengths(x), 1e-300)[..., None]


def _check_sizes(data: Data, samples: list[Floats]) -> None:
    what = counted(data)
    warn_of(
        data,
        np.stack([(x.any(axis=2).sum(axis=1) < _FEWEST_FOR_FORMULA) | (worth(x) < _LEAST_WORTH) for x in samples], 1),
        f"{{group}} has fewer than {_FEWEST_FOR_FORMULA} {what}{{others}}, too few for this test's p-value to be "
        "accurate. Use method='any', without toward: its p-value is simulated, and right at any size.",
    )


def _check_opposite_modes(data: Data, samples: list[Floats], pvalues: Floats) -> None:
    flagged = pvalues > 0.05
    for place in np.flatnonzero(flagged.any(axis=0)):
        as_axes = run_plan(one_mode(data.dim, True, None), padded(samples[place]), data).outcome.pvalue
        flagged[:, place] &= np.asarray(as_axes) < _CLEARLY_AXIAL
    warn_of(
        data,
        flagged,
        "{group} has rows that gather on opposite sides{others}. They cancel in Rayleigh's test, whose large p-value "
        "is therefore no sign of uniformity. Use method='any', or if signs mean nothing pass axial=True.",
    )


def _check_ties(data: Data, samples: list[Floats]) -> None:
    """Rows in b equal sectors add about n / b^(k/(k-1)) to the statistic, and 1/b of all pairs are then tied."""

    def excess(x: Floats) -> float:
        repeats = np.unique(_unit(canonical(x) if data.axial else x).round(9) + 0.0, axis=0, return_counts=True)[1]
        share = (repeats * (repeats - 1)).sum() / (len(x) * (len(x) - 1))
        return len(x) * share ** (data.dim / (data.dim - 1))

    warn_of(
        data,
        np.array([list(map(excess, x)) for x in samples]).T > _MOST_FROM_TIES,
        "{group} repeats the same few directions{others}, as data in sectors do. That alone is a departure from "
        "uniformity, so the p-value may be too small. Use method='rayleigh', which equal sectors do not mislead.",
    )
