"""The table of docs/regression.md, as Markdown. Usage: python examples/regression.py [REPLICATIONS] [PART OF A NAME]

The data are synthetic. The classical test is MANOVA of the vectors' coordinates, by Wilks' lambda and Rao's F.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
from designs import turned
from scipy import stats
from scipy.spatial.transform import Rotation

import jaxsphere as js

N_RESAMPLES, CLUSTER_SPREAD = 199, 0.3


class Case(NamedTuple):
    name: str
    dose: np.ndarray
    effect: float  # for the power: degrees over the range of the dose, or between the groups
    spread: float | np.ndarray = 0.35  # of normal noise in each coordinate, about a unit vector
    term: str = "dose"
    group: np.ndarray | None = None
    nuisance: float | np.ndarray = 0.0  # degrees that the other terms add
    clusters: np.ndarray | None = None
    compare: str | None = None
    weights: str | None = None
    tails: float = np.inf  # the degrees of freedom of the noise
    aside: float = 0.0  # degrees over the range of a second covariate, across the turn; on the sphere alone


def cases():
    def even(n):
        return np.linspace(0, 1, n)

    def skewed(n, shape=1.0):
        values = stats.gamma.ppf((np.arange(n) + 0.5) / n, shape)
        return values / np.ptp(values)

    yield Case("30 rows", even(30), 40)
    yield Case("10 rows", even(10), 70)
    yield Case("20 rows, a skewed covariate", skewed(20), 70)
    yield Case("20 rows, two far out", skewed(20, 0.15), 90)
    yield Case("40 rows, Cauchy tails", even(40), 40, 0.15, tails=1)
    yield Case("60 rows, the spread grows sixfold", even(60), 40, 0.15 + 0.75 * even(60))
    yield Case("15 rows, it grows fourfold", even(15), 70, 0.15 * 4 ** even(15))
    yield Case("30 rows, it grows along a skewed covariate", skewed(30), 80, 0.2 * 4 ** skewed(30))
    yield Case("30 rows, it shrinks along one", skewed(30), 50, 0.7 / 4 ** skewed(30))
    yield Case("40 rows, it is least in the middle", even(40), 50, 0.15 + 2 * (even(40) - 0.5) ** 2)
    yield Case("1,000 rows, it grows sixfold", even(1000), 8, 0.15 + 0.75 * even(1000))
    yield Case("60 rows, R-bar about 0.5", even(60), 90, 1.1)
    yield Case("40 rows, nearly uniform", even(40), 120, 5.0)
    yield Case("30 rows, a turn of 300°", even(30), 300)
    yield Case("30 rows, two turns", even(30), 720)
    group = np.repeat([0, 1], [14, 30])
    dose, spread = np.concatenate([0.6 * even(14), 0.3 + 0.7 * even(30)]), np.where(group, 0.25, 0.45)
    yield Case("a factor confounded with a turn of 200°, 14 and 30", dose, 30, spread, "group", group, 200 * dose)
    yield Case("the same, groups 180° apart", dose, 180, spread, "group", group, 200 * dose)
    yield Case("confounded with a turn of 300°", dose, 30, spread, "group", group, 300 * dose)
    crossed = Case("the same, and 60° across it by a second covariate", dose, 30, spread, "group", group, 300 * dose)
    yield crossed._replace(aside=60)
    yield crossed._replace(name="the same, and 160° across it", aside=160)
    yield Case("factor × covariate, 14 and 30", dose, 130, spread, "dose:group", group, 60 * dose + 70 * group)
    sites = np.repeat(np.arange(16), np.resize([3, 9, 5, 7], 16))
    yield Case("16 sites, the covariate between them", even(16)[sites], 50, clusters=sites)
    subjects = np.repeat(np.arange(12), 6)
    yield Case("12 subjects, the covariate within them", np.tile(even(6), 12), 25, clusters=subjects)
    turns = {"clusters": subjects, "compare": "turns"}
    yield Case('12 subjects all round the circle, `compare="turns"`', np.tile(even(6), 12), 25, **turns)
    yield Case("the same, a turn of 300°", np.tile(even(6), 12), 300, **turns)
    sites = np.repeat(np.arange(20), [200] + [3] * 19)
    uneven = Case("20 sites of 3 rows, one of 200", even(20)[(sites + 2) % 20], 50, clusters=sites)
    yield uneven
    yield uneven._replace(name='those sites with `weights="clusters"`', weights="clusters")


def draw(case, dim, effect, replications, seed=0):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(replications, len(case.dose), dim)) * np.reshape(case.spread, (-1, 1))
    if np.isfinite(case.tails):
        noise /= np.sqrt(rng.chisquare(case.tails, (*noise.shape[:2], 1)) / case.tails)
    offsets = rng.uniform(0, 360, noise.shape[:2])[:, case.clusters if case.compare else [0]]
    if case.clusters is not None and not case.compare:
        noise += CLUSTER_SPREAD * rng.normal(size=noise.shape)[:, case.clusters]
    x, angles = np.eye(dim)[0] + noise, effect * columns(case)[case.term] + case.nuisance
    if case.aside:
        shifts = np.radians([angles - angles.mean(), case.aside * columns(case)["second"]])
        x, angles = (
            Rotation.from_rotvec(np.column_stack([0 * angles, -shifts[1], shifts[0]])).as_matrix() @ x[..., None],
            0,
        )
    x = x.reshape(noise.shape)
    return turned(x / np.linalg.norm(x, axis=2, keepdims=True), angles + offsets)


def columns(case):
    found = {"dose": case.dose - case.dose.mean()}
    if case.aside:
        second = np.random.default_rng(0).permutation(np.linspace(-0.5, 0.5, len(case.dose)))
        found |= {"second": second}
    found |= {} if case.group is None else {"group": case.group - 0.5}
    return found | ({case.term: found["dose"] * found["group"]} if ":" in case.term else {})


def fit(case, x):
    """The result, and which data sets came with a warning."""
    factors, interactions = {} if case.group is None else {"group": case.group}, [case.term] * (":" in case.term)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", js.JaxsphereWarning)
        options = {"compare": case.compare, "weights": case.weights, "n_resamples": N_RESAMPLES}
        covariates = {name: own for name, own in columns(case).items() if name in ("dose", "second")}
        result = js.regression(x, covariates, factors, case.clusters, interactions, **options)
    flags = [True if found.message.affected is None else found.message.affected for found in caught]
    return result, np.any([np.broadcast_to(flag, len(x)) for flag in [False, *flags]], axis=0)


def manova(case, x):
    """P-values. For one column, Rao's F is exact under normality."""

    def determinant(names):
        matrix = np.column_stack([np.ones(x.shape[1]), *(columns(case)[name] for name in names)])
        residuals = x - matrix @ (np.linalg.pinv(matrix) @ x)
        return np.linalg.det(residuals.mT @ residuals)

    names, dim = list(columns(case)), x.shape[2]
    ratio, df = determinant([name for name in names if name != case.term]) / determinant(names), x.shape[1] - len(names)
    return stats.f.sf((ratio - 1) * (df - dim) / dim, dim, df - dim)


def rates(case, dim, replications):
    """Level, share warned, MANOVA's level, power, MANOVA's power, and the coverage of the slope's interval."""
    null, shifted = (draw(case, dim, effect, replications, seed) for seed, effect in enumerate((0, case.effect)))
    (plain, warned), (result, _) = fit(case, null), fit(case, shifted)
    term, (low, high) = result.terms.index(case.term), result.intervals["dose"]
    slope = (
        case.effect if case.term == "dose" else (case.nuisance[1] - case.nuisance[0]) / (case.dose[1] - case.dose[0])
    )
    pvalues = plain.pvalues[:, term], manova(case, null), result.pvalues[:, term], manova(case, shifted)
    level, *others = np.mean(np.array(pvalues) <= 0.05, axis=1)
    return level, warned.mean(), *others, np.mean((low <= slope) & (slope <= high))


def main(replications=4000, only=""):
    for dim, space in ((2, "circle"), (3, "sphere")):
        print(f"\n| {space} | level | warned | MANOVA's level | effect | power | MANOVA's power | coverage |")
        print("|---" * 8 + "|")
        for case in (case for case in cases() if only in case.name and not (case.aside if dim == 2 else case.compare)):
            level, warned, classical, *others = rates(case, dim, replications)
            cells = [f"{level:.3f}", f"{warned:.0%}", f"{classical:.3f}", f"{case.effect}°"]
            print("|", " | ".join([case.name, *cells, *(f"{rate:.2f}" for rate in others)]), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:3])
