"""The test of a common mean direction where rows have weights, or come in clusters such as sites or subjects."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..data.grouped import Compare, Data, source_of
from ..diagnostics.weights import check_strata, sideways
from ..estimates.cones import cones_of
from ..estimates.description import Description
from ..estimates.dispersion import between_share
from ..hints import DirectionsLike, Labels
from ..methods.method import Method
from ..models.design import Design, one_factor
from ..results.result import Columns
from .anova_result import AnovaResult
from .design_checks import check_clusters, check_defined, doubt_clusters, doubt_rows, unwrapped
from .design_runs import run_term

_TERM, _NAME = (0,), "the groups"


@dataclass(frozen=True, eq=False)
class ClusteredResult(AnovaResult):
    """What `anova` returns with clusters or weights. Its `location` is the pooled mean direction."""

    cluster_counts: tuple[int, ...] = field(kw_only=True)
    """How many clusters each group has rows in."""
    within: bool = field(kw_only=True)
    """Whether the groups were compared within clusters, as pairs are."""
    n_compared: int = field(kw_only=True)
    """The clusters that count: within clusters, those with rows in more than one group."""

    @property
    def compare(self) -> Compare:
        """The question that was answered: "turns" within clusters, or the groups' "means"."""
        return "turns" if self.within else "means"

    def _summary(self) -> list[str]:
        if self.n_clusters is None:
            return super()._summary()
        lone = self.n_clusters - self.n_compared
        note = f"; {lone} with rows in only one group add{'s' * (lone == 1)} nothing" if lone else ""
        lines = [*super()._summary(), f"groups compared {'within' if self.within else 'between'} clusters{note}"]
        if self.within:
            lines.append("compare = turns: do the clusters turn alike from one group to another?")
        elif sum(self.cluster_counts) > self.n_clusters:
            lines.append("compare = means: do the groups' mean directions differ?")
        return lines

    def _columns(self) -> Columns:
        columns = super()._columns()
        return columns | ({} if self.n_clusters is None else {"compare": [self.compare] * len(columns["pvalue"])})


def columns_of(x: DirectionsLike, clusters: Labels | None) -> dict[str, Labels | None]:
    """For `gather`: the clusters that were given, or else those that were read with x."""
    return {"clusters": getattr(source_of(x), "clusters", None) if clusters is None else clusters}


def design_of(data: Data, levels: tuple[int, ...] | None = None) -> Design:
    """The design of the data's rows, group after group. With `levels`, the groups are the cells of several factors."""
    design = one_factor(data.sizes, None if data.clusters is None else np.concatenate(data.clusters))
    weights = data.weights
    return replace(
        design,
        levels=levels or design.levels,
        weights=None if weights is None else np.concatenate(weights),
        compares_means=data.compare == "means",
    )


def analyse_clustered(data: Data, described: Description, test: Method, seed: int) -> AnovaResult:
    """Test the groups and warn of their faults, with a test from `design_test`."""
    result = conclude_clustered(data, described, test, seed)
    doubt_rows(data, described, design_of(data), [_TERM], unwrapped(test))
    if not result.within:
        check_strata(data, sideways, np.ravel(result.pvalue))
    return result


def conclude_clustered(data: Data, described: Description, test: Method, seed: int) -> ClusteredResult:
    design, parts = design_of(data), unwrapped(test)
    check_clusters(design, _TERM, _NAME, data.labels, data.dim)
    verdict = run_term(np.concatenate(data.samples, axis=1), design, _TERM, data.labels, parts, seed, keep=True)
    check_defined(data, verdict, _NAME)
    doubt_clusters(design, _TERM, _NAME, parts)
    cones, is_in = cones_of(data, described, 0.95), design.counts > 0
    return ClusteredResult(
        statistic=data.tested(verdict.statistic),
        pvalue=data.tested(verdict.pvalue),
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
        pvalue_stderr=data.tested(verdict.stderr),
        null_distribution=None if verdict.resampled is None else data.tested(verdict.resampled),
        n_clusters=None if data.clusters is None else int(is_in.any(axis=1).sum()),
        effect_size=data.tested(between_share(data, described)),
        units=data.units,
        cluster_counts=tuple(is_in.sum(axis=0).tolist()),
        within=design.is_within(_TERM),
        n_compared=len(design.clusters_for(_TERM)),
    )
