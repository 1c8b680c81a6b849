"""The power of clustered, paired and factorial designs, by simulation: how many clusters, and how large?"""

import itertools
import string
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from ..analyses.design_checks import check_clusters, design_test, doubt_clusters, unwrapped
from ..analyses.design_runs import DesignTest
from ..analyses.factors import Factors, TermName
from ..arguments import probability, whole_number
from ..backend.devices import require_memory
from ..hints import Floats, MethodName
from ..methods.axial import as_axial
from ..methods.method import Method
from ..warning import warn
from .checkpoint import FilePath
from .design_power_result import DesignPowerResult
from .dispatch import Client
from .population import Population, arms_of
from .runner import run
from .scenario import LawLike, Laws, Scenario, check_laws, check_poles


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
    cell_law: LawLike | None = None,
    precision: float | None = None,
    executor: Executor | Client | None = None,
    checkpoint: FilePath | None = None,
    block_size: int | None = None,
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
        cell_law: the scatter of a cluster's direction from one of its cells to another, such as a subject's own
            response to each condition. Without it, a design with several rows a cell `within` looks too powerful.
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
    row_laws, varied = check_laws(laws, n_cells, dim), _within(within, named)
    of_clusters, of_cells = (() if law is None else check_laws([law], 1, dim) for law in (cluster_law, cell_law))
    n_arms = len(arms_of(named.shape, varied))
    group_laws = row_laws + of_clusters * n_arms + of_cells * n_cells
    flips = design_test(as_axial(method) if axial else method, None, n_resamples)
    test = unwrapped(flips)
    if any(law._is_axial for law in group_laws) and not test.method._is_axial:
        warn("A law of axes has no mean direction, and this test is one of directions. Pass axial=True.")
    counts, sizes = _grid(n_clusters, "n_clusters"), _grid(cluster_size, "cluster_size")
    shares, tested = _shares(allocation, n_arms), tuple(named.terms(terms))
    alpha, seed = probability(alpha, "alpha"), whole_number(seed, "seed", 0)

    scenarios, n_rows = [], []
    for count, size in itertools.product(counts, sizes):
        by_arm = tuple(np.ceil(count * shares - 1e-9).astype(int).tolist())
        n_rows.append(sum(by_arm) * size * n_cells // n_arms)
        require_memory(400.0 * n_rows[-1] * n_cells * dim, f"{n_rows[-1]:,} rows", "Lower n_clusters or cluster_size.")
        population = Population(named.shape, varied, by_arm, size, tested, bool(of_clusters), bool(of_cells))
        _check_design(population, named, test, dim)
        group_poles = directions.reshape(1, n_cells, dim)[:, population.group_cells]
        drawn = (group_laws, population.group_sizes, group_poles)
        scenarios.append(Scenario(*drawn, (flips,), (alpha,), seed, "float64", population=population))
    options = {"executor": executor, "checkpoint": checkpoint, "progress": progress, "block_size": block_size}
    tallies = run(scenarios, n_replications, precision=precision, **options).tallies  # type: ignore[arg-type]

    shape = (*np.shape(n_clusters), *np.shape(cluster_size))
    rejected, failed = (
        np.reshape([getattr(t, name) for t in tallies], (*shape, -1)) for name in ("rejected", "failed")
    )
    done = np.reshape([tally.done for tally in tallies], (*shape, 1))
    if failed.any():
        warn(f"Up to {failed.max()} of {done.max()} replications had no statistic, and are left out. Check the laws.")
    return DesignPowerResult(
        n_rejected=rejected,
        n_failed=failed,
        n_rows=np.reshape(n_rows, shape),
        terms=tuple(map(named.name, tested)),
        n_clusters=counts,
        cluster_sizes=sizes,
        n_replications=int(done.max()),
        alpha=alpha,
        method=test.method,
        n_done=np.broadcast_to(done, rejected.shape),
    )


def _check_design(population: Population, factors: Factors, test: DesignTest, dim: int) -> None:
    design = population.design
    for term in population.terms:
        check_clusters(design, term, repr(factors.name(term)), list(np.ndindex(factors.shape)), dim)
        doubt_clusters(design, term, repr(factors.name(term)), test)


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
