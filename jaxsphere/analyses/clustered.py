"""The test of a common mean direction where rows come in clusters: sites, pairs or repeated measures."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..data.grouped import Data, source_of
from ..estimates.cones import cones_of
from ..estimates.description import Description
from ..estimates.effects import between_share
from ..hints import DirectionsLike, Labels
from ..methods.method import Method
from ..models.design import Design, one_factor
from .anova_result import AnovaResult
from .design_checks import check_clusters, check_defined, doubt_cells, doubt_clusters, unwrapped
from .design_runs import run_term

_TERM, _NAME = (0,), "the groups"


@dataclass(frozen=True, eq=False)
class ClusteredResult(AnovaResult):
    """What `anova` returns with clusters. Its `location` is the pooled mean direction."""

    cluster_counts: tuple[int, ...] = field(kw_only=True)
    """How many clusters each group has rows in."""
    within: bool = field(kw_only=True)
    """Whether the groups were compared within clusters, as pairs are."""
    n_compared: int = field(kw_only=True)
    """The clusters that count: within clusters, those with rows in more than one group."""

    def _summary(self) -> list[str]:
        assert self.n_clusters is not None
        lone = self.n_clusters - self.n_compared
        note = f"; {lone} with rows in only one group add{'s' * (lone == 1)} nothing" if lone else ""
        return [*super()._summary(), f"groups compared {'within' if self.within else 'between'} clusters{note}"]


def columns_of(x: DirectionsLike, clusters: Labels | None) -> dict[str, Labels | None]:
    """For `gather`: the clusters that were given, or else those that were read with x."""
    return {"clusters": getattr(source_of(x), "clusters", None) if clusters is None else clusters}


def design_of(data: Data, levels: tuple[int, ...] | None = None) -> Design:
    """The design of the data's rows, group after group. With `levels`, the groups are the cells of several factors."""
    design = one_factor(data.sizes, None if data.clusters is None else np.concatenate(data.clusters))
    return design if levels is None else replace(design, levels=levels)


def analyse_clustered(data: Data, described: Description, test: Method, seed: int) -> AnovaResult:
    """Doubt the groups and test them, with a test from `design_test`."""
    result = conclude_clustered(data, described, test, seed)
    if not result.within:
        doubt_cells(data, described)
    return result


def conclude_clustered(data: Data, described: Description, test: Method, seed: int) -> ClusteredResult:
    design, parts = design_of(data), unwrapped(test)
    check_clusters(design, _TERM, _NAME, data.labels, data.dim)
    verdict = run_term(np.concatenate(data.samples, axis=1), design, _TERM, data.labels, parts, seed, keep=True)
    check_defined(data, verdict, _NAME)
    doubt_clusters(design, _TERM, _NAME, parts)
    cones, is_in = cones_of(data, described, 0.95), design.counts > 0
    return ClusteredResult(
        statistic=data.shaped(verdict.statistic),
        pvalue=data.shaped(verdict.pvalue),
        df=verdict.df,
        location=cones.common_direction,
        labels=data.labels,
        sizes=data.sizes,
        method=parts.method,
        calibration=parts.calibration,
        cones=cones,
        n_omitted=data.n_omitted,
        n_resamples=verdict.n_resamples,
        n_degenerate=data.shaped(np.zeros(len(verdict.pvalue), np.intp)),
        pvalue_stderr=data.shaped(verdict.stderr),
        null_distribution=None if verdict.resampled is None else data.shaped(verdict.resampled),
        n_clusters=int(is_in.any(axis=1).sum()),
        effect_size=data.shaped(between_share(data, described)),
        units=data.units,
        cluster_counts=tuple(is_in.sum(axis=0).tolist()),
        within=design.is_within(_TERM),
        n_compared=len(design.clusters_for(_TERM)),
    )
