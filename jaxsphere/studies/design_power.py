"""The power of clustered, paired and factorial designs, by simulation: how many clusters, and how large?"""

import dataclasses
import itertools
import string
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..analyses.design_checks import check_clusters, design_test, doubt_clusters, unwrapped
from ..analyses.design_runs import DesignTest, runner_of, verdict_of
from ..analyses.factors import Factors, TermName
from ..analyses.map_scan import progress_bar
from ..arguments import probability, whole_number
from ..backend.runtime import require_memory
from ..backend.search_effort import COARSE, Accuracy
from ..designs.terms import Term
from ..hints import Floats, MethodName
from ..methods.axial import as_axial
from ..methods.method import Method
from ..warning import warn
from .design import LawLike, Laws, check_laws, check_poles
from .design_draws import Population
from .design_power_result import DesignPowerResult

# Each block of replications has flips of its own, so that no one set of them colours the result.
_BLOCK, _NUMBERS_A_BLOCK = 256, 2**22


def design_power(
    laws: Laws,
    poles: ArrayLike,
    n_clusters: int | Sequence[int],
    cluster_size: int | Sequence[int] = 1,
    *,
    cluster_law: LawLike | None = None,
    within: bool | str | Sequence[str] = False,
    factors: Sequence[str] | None = None,
    terms: Iterable[TermName] | None = None,
    allocation: ArrayLike | None = None,
    method: Method | MethodName = "pseudo-fvml",
    axial: bool = False,
    n_replications: int = 2000,
    alpha: float = 0.05,
    n_resamples: int = 199,
    seed: int = 0,
    progress: bool | None = None,
) -> DesignPowerResult:
    """Simulate the power of `anova` with clusters, or of `factorial`, for every number and size of clusters given.

    Args:
        laws: the scatter of rows about their cluster's direction: one law, or one a cell.
        poles: the true directions, (m, k) for one factor and (a, b, ..., k) for several. A curve of poles, as
            for `power`, would be read as another factor.
        n_clusters: the sites or subjects in each group or cell: a number, or several to compare.
        cluster_size: a cluster's rows in each of its cells: a number, or several. With 1 and nothing `within`, the
            rows are independent.
        cluster_law: the scatter of the clusters' own directions. All of a cluster's rows turn with it.
        within: the names of the factors that vary within a cluster, as for pairs; True for all.
        factors: the factors' names; by default "group" for one, and "A", "B", ... for several.
        terms: which to test; by default, all.
        allocation: for unequal groups, a multiplier of `n_clusters` for each combination of the other factors.
        n_resamples: the flips in each replication.

    The other arguments are those of `power`.

    Returns:
        The power of each term, for each number and size of clusters. `print` it for a table.

    For groups 15° apart, six sites each, of three specimens, fall short of a power of 0.8:

    >>> import jaxsphere as js
    >>> result = js.design_power(js.FvML(100), js.poles_apart(15), 6, 3, cluster_law=js.FvML(50))
    >>> result.power.round(1).tolist()
    [0.7]
    """
    directions, named = _checked_poles(poles, factors)
    n_cells, dim = int(np.prod(named.shape)), directions.shape[-1]
    own = None if cluster_law is None else check_laws([cluster_law], 1, dim)[0]
    population = Population(directions, _within(within, named), check_laws(laws, n_cells, dim), own)
    test = unwrapped(design_test(as_axial(method) if axial else method, None, n_resamples))
    if any(law is not None and law._is_axial for law in (*population.laws, own)) and not test.method._is_axial:
        warn("A law of axes has no mean direction, and this test is one of directions. Pass axial=True.")
    counts, sizes = _grid(n_clusters, "n_clusters"), _grid(cluster_size, "cluster_size")
    shares, tested = _shares(allocation, len(population.arms)), named.terms(terms)
    total, alpha = whole_number(n_replications, "n_replications", 1), probability(alpha, "alpha")
    seed = whole_number(seed, "seed", 0)

    plans = [(np.ceil(count * shares - 1e-9).astype(int).tolist(), size) for count in counts for size in sizes]
    n_rows = [sum(by_arm) * size * population.arms.shape[1] for by_arm, size in plans]
    require_memory(400.0 * max(n_rows) * n_cells * dim, f"{max(n_rows):,} rows", "Lower n_clusters or cluster_size.")
    for plan, term in itertools.product(plans, tested):
        design, name = population.design(*plan), repr(named.name(term))
        check_clusters(design, term, name, list(np.ndindex(named.shape)), dim)
        doubt_clusters(design, term, name, test)

    rejected, failed = np.zeros((2, len(plans), len(tested)), np.intp)
    with progress_bar(total * len(plans), "rep", progress) as bar:
        for place, plan in enumerate(plans):
            for pvalues in _simulate(population, *plan, tested, test, total, seed):
                rejected[place] += (pvalues <= alpha).sum(axis=0)
                failed[place] += np.isnan(pvalues).sum(axis=0)
                bar.update(len(pvalues))
    if failed.any():
        warn(f"Up to {failed.max()} of {total} replications had no statistic, and are left out. Check the laws.")
    shape = (*np.shape(n_clusters), *np.shape(cluster_size))
    return DesignPowerResult(
        n_rejected=rejected.reshape(*shape, -1),
        n_failed=failed.reshape(*shape, -1),
        n_rows=np.reshape(n_rows, shape),
        terms=tuple(map(named.name, tested)),
        n_clusters=counts,
        cluster_sizes=sizes,
        n_replications=total,
        alpha=alpha,
        method=test.method,
    )


def _simulate(
    population: Population,
    n_clusters: list[int],
    cluster_size: int,
    terms: list[Term],
    test: DesignTest,
    total: int,
    seed: int,
) -> Iterable[Floats]:
    """The p-values of one design, (replications, terms), block by block. Other designs in the grid change nothing."""
    design, rng = population.design(n_clusters, cluster_size), np.random.default_rng(seed)
    numbers = len(design.cells) * population.poles.shape[-1]
    shape = (min(_BLOCK, max(_NUMBERS_A_BLOCK // numbers, 2)), len(design.cells), population.poles.shape[-1])
    accuracy = Accuracy(COARSE, ties=True)
    runners = [runner_of(design.compare(t), test, shape, None, len(design.clusters_for(t)), 0, accuracy) for t in terms]
    for start in range(0, total, shape[0]):
        x, key = population.draw(n_clusters, cluster_size, shape[0], rng), rng.integers(2**32, size=2, dtype=np.uint32)
        keyed = (runner._replace(flips=dataclasses.replace(runner.flips, key=key)) for runner in runners)
        yield np.stack([verdict_of(runner, x, test).pvalue for runner in keyed], axis=1)[: total - start]


def _checked_poles(poles: ArrayLike, names: Sequence[str] | None) -> tuple[Floats, Factors]:
    shape = np.shape(poles)
    if len(shape) < 2 or min(shape) < 2:
        raise ValueError(f"poles must have shape (m, k), or (a, b, ..., k) for several factors, not {shape}.")
    if names is None:
        names = ["group"] if len(shape) == 2 else string.ascii_uppercase[: len(shape) - 1]
    elif isinstance(names, str) or len(set(names)) != len(names) or len(names) != len(shape) - 1:
        raise ValueError(f"factors must list {len(shape) - 1} different names, for poles of shape {shape}: {names!r}.")
    return check_poles(poles, shape[-2]), Factors(tuple(map(str, names)), tuple(tuple(range(n)) for n in shape[:-1]))


def _within(within: bool | str | Sequence[str], factors: Factors) -> tuple[int, ...]:
    if isinstance(within, bool | np.bool_):
        return tuple(range(len(factors.names))) if within else ()
    names = list(within) if isinstance(within, Iterable) and not isinstance(within, str) else [within]
    if not set(names) <= set(factors.names):
        raise ValueError(f"within must be True, or name some of the factors {list(factors.names)}, not {within!r}.")
    return tuple(place for place, name in enumerate(factors.names) if name in names)


def _grid(values: int | Sequence[int], name: str) -> tuple[int, ...]:
    if np.ndim(values) > 1 or not np.size(values):
        raise ValueError(f"{name} must be a whole number or a list of them, not {values!r}.")
    return tuple(whole_number(value, name, 1) for value in np.ravel(values).tolist())


def _shares(allocation: ArrayLike | None, n_arms: int) -> Floats:
    shares = np.ones(n_arms) if allocation is None else np.asarray(allocation, np.float64).ravel()
    if len(shares) != n_arms or not (np.isfinite(shares) & (shares > 0)).all():
        raise ValueError(f"allocation must hold {n_arms} positive multipliers of n_clusters, not {allocation!r}.")
    return shares
