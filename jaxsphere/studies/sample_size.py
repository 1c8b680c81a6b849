"""The group sizes that give a test a chosen power."""

import contextlib
import functools
from collections.abc import Sequence
from typing import Literal

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from ..analyses.design_checks import design_test
from ..analyses.factors import TermName
from ..arguments import probability, whole_number
from ..backend.settings import own_settings
from ..hints import Calibration, Floats, MethodName, QuestionName
from ..laws.drawing import one_a_group
from ..methods.axial import as_axial
from ..methods.catalogue import as_method
from ..methods.method import Method
from ..questions.in_studies import Question
from ..results.result import keeps_warnings
from ..theory.allocation import best_shares
from ..theory.efficacy import efficacies
from ..theory.local_power import check_power, dispersion
from ..theory.noncentral import chi_square_power, needed_noncentrality
from ..warning import warn
from .blueprint import Within, blueprint_of, is_design
from .design_size import DesignTrials
from .power_result import name_of, widest_angle
from .runner import warn_of_failures
from .sample import sample
from .sample_sizes import Evidence, SampleSizes
from .scenario import (
    LawLike,
    Laws,
    Scenario,
    check_laws,
    check_methods,
    check_poles,
    fewest_groups,
    poles_array,
    warn_of_methods,
)
from .size_search import Sizes, Trials, past_false_alarms, rejection_rate, smallest_sizes

Allocation = Literal["equal", "optimal"] | ArrayLike

# Theory is local and asymptotic. It is trusted from this many rows a group and up to this many degrees, and is kept
# elsewhere if simulation agrees with it to this much power: for small groups, and for large ones.
_TRUSTED_SIZE, _TRUSTED_ANGLE = 50, 30
_AGREEMENT, _AGREEMENT_OF_LARGE = 0.01, 0.03
_REPLICATIONS, _RESAMPLED_REPLICATIONS = 20_000, 4_000
_DRAWS_FOR_A_GUESS = 2048
# The other questions have no theory. Their search starts from groups of the first size, and stops at the second.
_FIRST_TRIED, _FEWEST_FOR_QUESTIONS = 30, 5


@keeps_warnings
def sample_size(
    laws: Laws,
    poles: ArrayLike,
    power: float = 0.8,
    method: Method | MethodName | QuestionName = "pseudo-fvml",
    alpha: float = 0.05,
    *,
    allocation: Allocation = "equal",
    refine: bool = False,
    n_replications: int | None = None,
    seed: int = 0,
    calibration: Calibration | None = None,
    n_resamples: int = 199,
    axial: bool = False,
    cluster_size: int = 1,
    cluster_law: LawLike | None = None,
    cell_law: LawLike | None = None,
    within: Within = False,
    factors: Sequence[str] | None = None,
    term: TermName | None = None,
) -> SampleSizes:
    """The smallest sizes, one a group, at which `method` has this `power` to tell the `poles` apart.

    They come from asymptotic theory where there is one. They are found by simulation for any other case, and
    checked by it if a group has under 50 rows or the poles are over 30° apart.

    Args:
        laws: one distribution, or one a group. `FvML.fit` and `Empirical` make one from pilot data.
        poles: (m, k). For angles or times give `poles_apart(degrees, dim=2)`: without `dim` it is the sphere.
        method: a test of mean directions, or the name of another question, such as "rayleigh" or "spread". Its effect
            may lie in the `laws`, and a test of one sample needs only one pole.
        allocation: "equal", one positive weight a group, or "optimal" for the smallest total. For a case
            without theory, that takes the proportions that are best for pseudo-FvML.
        refine: find the sizes by simulation even where theory is trusted.
        n_replications: of each simulation; by default 20,000, or 4,000 for a resampled test.
        seed, calibration, n_resamples, axial: as in `power`.
        cluster_size, cluster_law, cell_law, within, factors: as in `design_power`. With any of these the sizes are
            numbers of clusters, found by simulation; conditions within clusters share one number.
        term: the one to test, for several factors, whose poles have shape (a, b, ..., k).

    Returns:
        An integer array of the m sizes, with the `power` that they give and `to_pandas()`.

    Homing pigeons vanish with a concentration of about 20. To detect a turn of 5°, in 80 % of experiments:

    >>> import jaxsphere as js
    >>> js.sample_size(js.FvML(20), js.poles_apart(5, dim=2)).tolist()
    [106, 106]
    """
    check_power(power, alpha)
    if n_replications is not None:
        n_replications = whole_number(n_replications, "n_replications", 1)
    if is_design(cluster_size, within, cluster_law, cell_law, factors, term):
        if _is(allocation, "optimal"):
            raise ValueError("allocation='optimal' is for independent rows. Give 'equal', or one weight a group.")
        shape, weights = poles_array(poles).shape, None if _is(allocation, "equal") else allocation
        blueprint = blueprint_of(shape, factors, within, cluster_law, cell_law, weights)
        cells = _check_alternative(np.reshape(poles, (-1, shape[-1])))
        of_means = as_method(method)
        flips = design_test(as_axial(of_means) if axial else of_means, calibration, n_resamples)
        levels, seed = (probability(alpha, "alpha"),), whole_number(seed, "seed", 0)
        rows = Scenario(check_laws(laws, *cells.shape), (), cells[None], (flips,), levels, seed, "float64")
        length = n_replications or _RESAMPLED_REPLICATIONS
        return _design_result(DesignTrials(blueprint, cluster_size, blueprint.one_term(term), rows, power, length))
    (test,) = check_methods([method], calibration, n_resamples, axial)
    poles = _one_set(poles, fewest_groups([test])) if isinstance(test, Question) else _check_alternative(poles)
    scenario = Scenario(
        check_laws(laws, *poles.shape),
        (2,) * len(poles),
        poles[None],
        (test,),
        (probability(alpha, "alpha"),),
        whole_number(seed, "seed", 0),
        "float32",
    )
    if isinstance(test, Question):
        return _for_question(Trials(scenario, power, n_replications or _RESAMPLED_REPLICATIONS), allocation)
    with own_settings():
        exact = _efficacies(scenario)
        worth, targets = (exact, poles) if exact is not None else _rough_efficacies(scenario)
        shares = _shares(allocation, worth, targets)
        df = (len(poles) - 1) * (scenario.dim - 1)
        total = float(needed_noncentrality(float(power), df, float(alpha)) / _noncentrality(shares * worth, targets))
        if not total < 1e15:
            raise ValueError(
                "The test has next to no power here at any size: a distribution is uniform, or the scores do not suit "
                "it. For a distribution of axes, pass axial=True."
            )
        rounded = functools.partial(_rounded, scenario, allocation)
        sizes = rounded(shares * total)
        if exact is not None and not refine and min(sizes) >= _TRUSTED_SIZE and widest_angle(poles) <= _TRUSTED_ANGLE:
            reached = chi_square_power(_noncentrality(np.array(sizes) * worth, poles), df, float(alpha))
            return _result(scenario._replace(sizes=sizes), float(reached), float(alpha), 0)

    warn_of_methods(scenario._replace(sizes=sizes))
    has_limit_law = bool(test.degrees_of_freedom(sizes, scenario.dim))
    trials = Trials(scenario, power, n_replications or (_REPLICATIONS if has_limit_law else _RESAMPLED_REPLICATIONS))

    def sizes_at(largest: int) -> Sizes:
        return rounded(shares / shares.max() * largest)

    agreement = _AGREEMENT if min(sizes) < _TRUSTED_SIZE else _AGREEMENT_OF_LARGE
    if exact is None or refine or abs(trials.power(sizes) - power) > agreement:
        sizes = smallest_sizes(trials, sizes_at, max(sizes))
    return _simulated_result(trials, past_false_alarms(trials, sizes_at, sizes, _TRUSTED_SIZE))


def _for_question(trials: Trials, allocation: Allocation) -> SampleSizes:
    scenario, null = trials.scenario, trials.scenario.under_null()
    (test,), read = scenario.methods, slice(-1 if fewest_groups(scenario.methods) == 1 else None, None)
    if null.laws[read] == scenario.laws[read] and np.allclose(null.poles[0, read], scenario.poles[0, read], 0, 1e-12):
        raise ValueError(
            f"The hypothesis of the {test} test is true here, so no sample size gives more power than alpha. Give "
            "groups whose laws differ for a test of spreads, or else turn a pole with js.poles_apart."
        )
    if _is(allocation, "optimal"):
        raise ValueError(f"The {test} test has no optimal allocation. Give 'equal', or one weight a group.")
    shares = _shares(allocation, np.ones(len(scenario.laws)), scenario.poles[0])

    def sizes_at(largest: int) -> Sizes:
        return _rounded(scenario, allocation, np.maximum(shares / shares.max() * largest, _FEWEST_FOR_QUESTIONS))

    warn_of_methods(scenario._replace(sizes=sizes_at(_FIRST_TRIED)))
    return _simulated_result(trials, smallest_sizes(trials, sizes_at, _FIRST_TRIED))


def _one_set(poles: ArrayLike, fewest: int) -> Floats:
    shape = np.shape(poles)
    if len(shape) != 2 or shape[0] < fewest:
        raise ValueError(
            f"poles must be one alternative, of shape (m, k) for {'two' if fewest > 1 else 'one'} or more groups, not "
            f"{shape}. For several factors, give term=."
        )
    return check_poles(poles, shape[0])


def _check_alternative(poles: ArrayLike) -> Floats:
    poles = _one_set(poles, 2)
    if np.ptp(poles, axis=0).max() < 1e-12:
        raise ValueError("The poles are equal, so no sample size gives more power than alpha. Give poles that differ.")
    return poles


def _efficacies(scenario: Scenario) -> Floats | None:
    """None where theory refuses the request. If the fault lies elsewhere, simulation will raise it again."""
    with contextlib.suppress(ValueError, TypeError):
        return np.asarray(efficacies(scenario.methods[0], one_a_group(scenario.laws, len(scenario.laws)), scenario.dim))
    return None


def _rough_efficacies(scenario: Scenario) -> tuple[Floats, Floats]:
    """Pseudo-FvML's, from draws, as a place to start; and the poles, which for axes are turned to one side."""
    poles, is_axial = scenario.poles[0], scenario.methods[0]._is_axial
    cosines = [sample(law, pole, _DRAWS_FOR_A_GUESS) @ pole for law, pole in zip(scenario.laws, poles, strict=True)]
    mean, square = np.mean(np.abs(cosines) if is_axial else cosines, axis=1), 1 - np.mean(np.square(cosines), axis=1)
    if not (square > 0).all():
        raise ValueError("A distribution gave draws that are NaN or have no scatter. Check it with js.sample.")
    poles = poles * np.where(is_axial & (poles @ poles[0] < 0), -1, 1)[:, None]
    return (scenario.dim - 1) * mean**2 / square, _check_alternative(poles)


def _noncentrality(weights: Floats, poles: Floats) -> Array:
    return jnp.asarray(dispersion(weights, poles))  # type: ignore[arg-type]


def _is(allocation: Allocation, name: str) -> bool:
    return isinstance(allocation, str) and allocation == name


def _shares(allocation: Allocation, worth: Floats, poles: Floats) -> Floats:
    if _is(allocation, "optimal"):
        return np.asarray(best_shares(worth, poles))
    if _is(allocation, "equal"):
        allocation = np.ones(len(poles))
    weights = np.zeros(0) if isinstance(allocation, str) else np.asarray(allocation, dtype=np.float64)
    if weights.shape != (len(poles),) or not (np.isfinite(weights) & (weights > 0)).all():
        raise ValueError(f'allocation must be "equal", "optimal" or {len(poles)} positive weights, not {allocation!r}.')
    return weights / weights.sum()


def _rounded(scenario: Scenario, allocation: Allocation, sizes: Floats) -> Sizes:
    fewest = scenario.dim if scenario.methods[0]._holds_matrices else 2  # a covariance needs a row a coordinate
    whole = np.maximum(np.ceil(sizes - 1e-9), fewest).astype(np.int64)
    if _is(allocation, "optimal") and len(whole) > 2:
        # The optimum may starve a group, which the test's own approximation would not survive.
        whole = np.maximum(whole, min(10, whole.max()))
    return tuple(whole.tolist())


def _simulated_result(trials: Trials, sizes: Sizes) -> SampleSizes:
    scenario, tally, level = trials.at(sizes), trials.tally(sizes), trials.level(sizes)
    alpha, test = scenario.alphas[0], scenario.methods[0]
    if tally.failed.item() > _AGREEMENT * tally.done:
        warn(
            f"At sizes {sizes}, the statistic of {test} was undefined in {tally.failed.item():,} of {tally.done:,} "
            "data sets, which count as detecting nothing: a group had no spread, or a function gave NaN."
        )
    if trials.is_inflated(sizes):
        which, other = "whose poles are equal", "method='pseudo-fvml' with calibration='flip'"
        if isinstance(test, Question):
            which = "for which its hypothesis is true"
            other = "method='spread'" if test.name == "equal-kappa" else "larger groups"
        warn(
            f"At sizes {sizes}, {test} rejects {level:.2g} of data sets {which}, and not {alpha:g}, so part of its "
            f"power is false alarms. Plan for {other} instead."
        )
    return _result(scenario, rejection_rate(tally), level, tally.done)


def _design_result(trials: DesignTrials) -> SampleSizes:
    sizes = trials.fewest()
    scenario, tally = trials.at(sizes), trials.tally(sizes)
    assert scenario.population is not None
    warn_of_methods(scenario)
    warn_of_failures([scenario], [tally])
    trials.blueprint.warn_of_few_clusters(scenario.population, scenario.methods)
    laws = tuple(name_of([scenario.laws[cell] for cell in arm]) for arm in scenario.population.arms)
    about = (sizes, laws, scenario.methods[0], scenario.dim, round(float(widest_angle(scenario.poles[0])), 10))
    found = (rejection_rate(tally), trials.level(sizes), tally.done)
    return SampleSizes._of(Evidence(*about, scenario.alphas[0], *found, scenario.population.cluster_size))


def _result(scenario: Scenario, power: float, level: float, n_replications: int) -> SampleSizes:
    laws, angle = tuple(map(str, scenario.laws)), round(float(widest_angle(scenario.poles[0])), 10)
    about = (scenario.sizes, laws, scenario.methods[0], scenario.dim, angle, scenario.alphas[0])
    return SampleSizes._of(Evidence(*about, power, level, n_replications))
