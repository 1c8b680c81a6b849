"""The tables of level and power in docs/questions.md: python examples/questions.py [uniformity direction ...].

All data are synthetic, and drawn with NumPy. The classical tests take every row as independent.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
from designs import turned
from scipy import stats

import jaxsphere as js

REPLICATIONS, RESAMPLES, FOLDS = 4000, 199, 2000


class Group(NamedTuple):
    """Normal noise about a pole, scaled to unit length."""

    n: int
    scale: float = 0.3  # the noise's standard deviation, in radians; infinite for uniform data
    tails: str = "normal"  # "cauchy"; "outliers", where a tenth are uniform; or "von Mises", unturned
    turn: float = 0  # degrees
    stretch: float = 1  # of the last coordinate
    modes: int = 1  # evenly round the first two coordinates
    rows: int = 1  # in each of n clusters, whose centres carry most of the noise


def draw(rng, group, dim, count, shared=None):
    """(count, n × rows, dim). `shared` is noise that the clusters have in every group."""
    shape = (count, group.n, 1)
    if group.tails == "von Mises":
        return stats.vonmises_fisher(np.eye(dim)[0], group.scale**-2).rvs(shape[:2], random_state=rng)
    noise = rng.normal(size=(*shape, dim)) if shared is None else shared
    if group.rows > 1 or shared is not None:
        noise = 0.8 * noise + 0.6 * rng.normal(size=(count, group.n, group.rows, dim))
    size = {"normal": 1, "cauchy": 1 / abs(rng.normal(size=shape)), "outliers": 1e6 ** (rng.random(shape) < 0.1)}
    x = (
        noise
        * np.multiply(min(group.scale, 1e9), size[group.tails])[..., None]
        * np.r_[np.ones(dim - 1), group.stretch]
    )
    x[..., 0] += 1
    turned = (x[..., 0] + 1j * x[..., 1]) * np.exp(
        1j * np.radians(group.turn + 360 * rng.integers(group.modes, size=shape) / group.modes)
    )
    x[..., 0], x[..., 1] = turned.real, turned.imag
    return (x / np.linalg.norm(x, axis=-1, keepdims=True)).reshape(count, -1, dim)


def data_of(groups, dim, count, paired=False, seed=0):
    """The samples, and the keyword for their clusters."""
    rng = np.random.default_rng(seed)
    shared = rng.normal(size=(count, groups[0].n, 1, dim)) if paired else None
    samples = [draw(rng, group, dim, count, shared) for group in groups]
    clusters = [np.repeat(np.arange(g.n), g.rows) + 10**6 * i * (not paired) for i, g in enumerate(groups)]
    return samples, {"clusters": clusters} if paired or any(group.rows > 1 for group in groups) else {}


def lognormal(n):
    """Weights whose logarithms have a standard deviation of one."""
    return np.exp(stats.norm.ppf((np.random.default_rng(0).permutation(n) + 0.5) / n))


def pvalues(test, *arguments, **options):
    """Each data set's p-value, and whether it was warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = test(*arguments, **options)
    found = np.ravel(result.pvalues if hasattr(result, "pvalues") else result.pvalue)
    warned = np.zeros(len(found), bool)
    for warning in caught:
        warned |= True if warning.message.affected is None else warning.message.affected
    return found, warned


def rate(found, warned=np.False_):
    """The share of rejections, with that of the warnings if it is large."""
    return f"{np.mean(found <= 0.05):.3f}" + f" (warned {np.mean(warned):.0%})" * bool(np.mean(warned) > 0.3)


def line(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def heading(*cells):
    print()
    line(*cells)
    print("|---" * len(cells) + "|")


def uniformity(count=REPLICATIONS):
    heading("design", "default", "`toward=`", '`"any"`', "Rayleigh's χ² on the rows")
    flat = np.inf
    for name, group, dim, axial in [
        ("level: circle, 5 rows", Group(5, flat), 2, False),
        ("level: circle, 30 rows", Group(30, flat), 2, False),
        ("level: sphere, 5 rows", Group(5, flat), 3, False),
        ("level: sphere, 150 rows", Group(150, flat), 3, False),
        ("level: k = 30, 10 rows", Group(10, flat), 30, False),
        ("level: axes on the sphere, 10 rows", Group(10, flat), 3, True),
        ("level: circle, 10 clusters of 6", Group(10, flat, rows=6), 2, False),
        ("level: axes on the sphere, 10 clusters of 6", Group(10, flat, rows=6), 3, True),
        ("power: circle, 30 rows, one weak mode", Group(30, 1.6), 2, False),
        ("power: circle, 5 rows, one tight mode", Group(5, 0.2), 2, False),
        ("power: circle, 40 rows, two modes", Group(40, modes=2), 2, False),
        ("power: circle, 40 rows, three modes", Group(40, modes=3), 2, False),
        ("power: axes on the sphere, 20 rows", Group(20, 0.6, modes=2), 3, True),
        ("power: circle, 10 clusters of 6", Group(10, 1, rows=6), 2, False),
    ]:
        samples, options = data_of([group], dim, count)
        ways = ({}, {"toward": np.eye(dim)[0]}, {"method": "any", "n_resamples": RESAMPLES})
        ours = [rate(*pvalues(js.uniformity_test, samples, axial=axial, **options, **way)) for way in ways]
        line(
            name, *ours, rate(stats.chi2.sf(dim * (samples[0].sum(axis=1) ** 2).sum(axis=1) / samples[0].shape[1], dim))
        )


def watsons_f(x, direction):
    """The classical test of a given direction, whose inverse is Fisher's α95."""
    (n, dim), total = x.shape[1:], x.sum(axis=1)
    length = np.linalg.norm(total, axis=1)
    return stats.f.sf((n - 1) * (length - total @ direction) / (n - length), dim - 1, (n - 1) * (dim - 1))


def direction(count=REPLICATIONS):
    heading("design", "level", "power", "Watson's F: level", "power")
    for name, group, dim, axial, turn in [
        ("circle, 20 rows; 10°", Group(20), 2, False, 10),
        ("circle, 20 rows; 180°", Group(20), 2, False, 180),
        ("circle, 20 diffuse rows; 45°", Group(20, 1.2), 2, False, 45),
        ("circle, 20 rows, Cauchy tails; 20°", Group(20, 0.2, "cauchy"), 2, False, 20),
        ("sphere, 4 rows; 30°", Group(4), 3, False, 30),
        ("sphere, 7 rows, Cauchy tails; 30°", Group(7, 0.1, "cauchy"), 3, False, 30),
        ("sphere, 8 rows; 90°", Group(8), 3, False, 90),
        ("sphere, 20 rows, 10 % outliers; 15°", Group(20, 0.1, "outliers"), 3, False, 15),
        ("sphere, 6 rows, axis ratio 3; 25°", Group(6, 0.1, stretch=3), 3, False, 25),
        ("sphere, 20 rows, axis ratio 3; 10°", Group(20, 0.1, stretch=3), 3, False, 10),
        ("sphere, 10 clusters of 6; 15°", Group(10, rows=6), 3, False, 15),
        ("k = 30, 10 rows; 15°", Group(10, 0.15), 30, False, 15),
        ("axes on the sphere, 20 rows; 90°", Group(20, modes=2), 3, True, 90),
    ]:
        ours, classical, pole = [], [], np.eye(dim)[0]
        for angle in (0, turn):
            samples, options = data_of([group._replace(turn=angle)], dim, count)
            ours.append(rate(*pvalues(js.direction_test, samples, pole, axial=axial, n_resamples=RESAMPLES, **options)))
            classical.append("" if axial else rate(watsons_f(samples[0], pole)))
        line(name, *ours, *classical)


def spread(count=REPLICATIONS):
    heading("design", "level", "power", "interval covers", "equal κ: level", "power")
    for name, groups, dim, options in [
        ("circle, 20 + 20, von Mises", [Group(20, tails="von Mises")] * 2, 2, {}),
        ("circle, 20 + 20, means 120° apart", [Group(20), Group(20, turn=120)], 2, {}),
        ("circle, 20 + 20, Cauchy tails", [Group(20, 0.1, "cauchy")] * 2, 2, {}),
        ("circle, 3 groups of 6", [Group(6)] * 3, 2, {}),
        ("circle, 20 + 20, uniform", [Group(20, np.inf)] * 2, 2, {}),
        ("sphere, 8 + 40", [Group(8), Group(40)], 3, {}),
        ("sphere, 10 + 10", [Group(10)] * 2, 3, {}),
        ("sphere, 40 + 40, 10 % outliers", [Group(40, 0.1, "outliers")] * 2, 3, {}),
        ("sphere, 20 + 20, axis ratio 3", [Group(20, 0.1, stretch=3)] * 2, 3, {}),
        ("k = 30, 10 + 10", [Group(10, 0.1)] * 2, 30, {}),
        ("axes on the sphere, 20 + 20", [Group(20, 0.2, modes=2)] * 2, 3, {"axial": True}),
        ("circle, 12 + 12 clusters of 4", [Group(12, rows=4)] * 2, 2, {}),
        ("circle, 10 single rows + 20 clusters of 4", [Group(10), Group(20, rows=4)], 2, {}),
        ("circle, 15 subjects in 3 conditions", [Group(15)] * 3, 2, {"paired": True}),
    ]:
        ours, classical, paired = [], [], options.pop("paired", False)
        for factor in (1, 2):
            samples, clusters = data_of(
                [groups[0]._replace(scale=groups[0].scale * factor), *groups[1:]], dim, count, paired
            )
            ours.append(rate(*pvalues(js.spread_test, samples, **clusters, **options)))
            classical.append("" if options else rate(pvalues(js.spread_test, samples, method="equal-kappa")[0]))
        with warnings.catch_warnings(action="ignore"):
            result = js.spread_test(samples, **clusters, **options)
        one, other = (draw(np.random.default_rng(s), groups[-1]._replace(n=1), dim, 10**5)[:, 0] for s in (1, 2))
        cosines = (one * other).sum(axis=1)
        true = (
            np.arcsin(np.sqrt(1 - cosines**2).mean()) if options else 2 * np.arcsin(np.sqrt(0.5 - cosines / 2).mean())
        )
        covers = (result.low[:, -1] <= np.degrees(true)) & (np.degrees(true) <= result.high[:, -1])
        if np.isinf(groups[0].scale):  # which cannot be doubled
            ours[1] = classical[1] = ""
        line(name, *ours, f"{covers.mean():.2f}", *classical)


def uniform_scores(samples):
    """The classical test on the circle, of Mardia, Watson and Wheeler."""
    x, sizes = np.concatenate(samples, axis=1), [sample.shape[1] for sample in samples]
    scores = np.exp(2j * np.pi * stats.rankdata(np.arctan2(x[..., 1], x[..., 0]), axis=1) / sum(sizes))
    sums = np.add.reduceat(scores, np.cumsum([0, *sizes[:-1]]), axis=1)
    return stats.chi2.sf(2 * (abs(sums) ** 2 / sizes).sum(axis=1), 2 * len(sizes) - 2)


def distribution(count=REPLICATIONS):
    heading("design; how the first group differs", "level", "power", "uniform scores: level", "power")
    for name, groups, dim, change, options in [
        ("circle, 20 + 20; turned 15°", [Group(20)] * 2, 2, {"turn": 15}, {}),
        ("circle, 20 + 20; twice the spread", [Group(20)] * 2, 2, {"scale": 0.6}, {}),
        ("circle, 30 + 30, two modes; turned 60°", [Group(30, modes=2)] * 2, 2, {"turn": 60}, {}),
        ("circle, 5 + 6; turned 180°", [Group(5), Group(6)], 2, {"turn": 180}, {}),
        ("circle, 8 + 40, Cauchy tails; turned 20°", [Group(n, 0.1, "cauchy") for n in (8, 40)], 2, {"turn": 20}, {}),
        ("sphere, 30 + 30; axis ratio 3", [Group(30, 0.1)] * 2, 3, {"stretch": 3}, {}),
        ("axes on the sphere, 20 + 20; turned 15°", [Group(20, modes=2)] * 2, 3, {"turn": 15}, {"axial": True}),
        ("circle, 8 + 8 clusters of 4; turned 25°", [Group(8, rows=4)] * 2, 2, {"turn": 25}, {}),
        ("circle, 10 single rows + 20 clusters of 4; turned 20°", [Group(10), Group(20, rows=4)], 2, {"turn": 20}, {}),
        ("circle, 15 subjects in 3 conditions; turned 10°", [Group(15)] * 3, 2, {"turn": 10}, {"paired": True}),
    ]:
        ours, classical, paired = [], [], options.pop("paired", False)
        for first in (groups[0], groups[0]._replace(**change)):
            samples, clusters = data_of([first, *groups[1:]], dim, count, paired)
            ours.append(rate(*pvalues(js.distribution_test, samples, n_resamples=RESAMPLES, **clusters, **options)))
            classical.append(rate(uniform_scores(samples)) if dim == 2 else "")
        line(name, *ours, *classical)


def fold(count=FOLDS):
    heading(
        "two limbs, dipping 30° each way",
        "bounds miss 100 %",
        "exclude 0 %",
        "limbs differ after",
        "before",
        "F test: after",
        "before",
    )
    for name, groups in [
        ("20 + 20 sites", [Group(20, 0.2)] * 2),
        ("6 + 6 sites", [Group(6, 0.2)] * 2),
        ("20 + 20 sites, 10 % outliers", [Group(20, 0.2, "outliers")] * 2),
        ("8 scattered + 30 tight sites", [Group(8, 0.3), Group(30, 0.1)]),
        ("6 + 40 sites", [Group(6, 0.2), Group(40, 0.2)]),
        ("4 + 30 sites", [Group(4, 0.2), Group(30, 0.2)]),
        ("8 + 8 sites of 5 specimens", [Group(8, 0.2, rows=5)] * 2),
        ("20 + 20 sites, log-normal weights", [Group(20, 0.2)] * 2),
    ]:
        samples, options = data_of(groups, 3, count)
        limb = np.repeat([0, 1], [sample.shape[1] for sample in samples])
        dip_direction, options = 90 + 180 * limb, {name: np.concatenate(value) for name, value in options.items()}
        options |= {"weights": lognormal(len(limb))} if "weights" in name else {}
        # Untilting by 60° towards the south gives the field an inclination of 60°.
        flat = js.untilt(np.concatenate(samples, axis=1), 180, 60)
        tilted = js.untilt(flat, dip_direction, 30, -100)
        with warnings.catch_warnings(action="ignore"):
            found = [
                js.fold_test(x, dip_direction, 30, n_resamples=999, seed=i, **options) for i, x in enumerate(tilted)
            ]
        bounds = np.mean([(not r.low <= 100 <= r.high, r.low > 0) for r in found], axis=0)
        ours = [rate(np.array([getattr(r, when).pvalue for r in found])) for when in ("after", "before")]
        classical = [rate(pvalues(js.anova, x, limb, "watson-williams")[0]) for x in (flat, tilted)]
        line(name, *(f"{share:.3f}" for share in bounds), *ours, *classical)


class Weighted(NamedTuple):
    """A design with weights, for one group or each of two."""

    name: str
    dim: int
    weights: np.ndarray  # of the first group's rows
    others: np.ndarray | None = None  # of the second's, if they differ
    kind: str = "unrelated"  # "precision": the variance is 1 / weight. "survey": heavy rows lie to one side.
    rows: int = 1


def weighted_designs():
    two_kinds = np.resize([0.2, 1.8], 30)
    yield Weighted("circle, 30 rows, log-normal weights", 2, lognormal(30))
    yield Weighted("sphere, 30 rows, the same", 3, lognormal(30))
    yield Weighted("circle, 12 rows, the same", 2, lognormal(12))
    yield Weighted("circle, 15 clusters of 4, the same", 2, lognormal(60), rows=4)
    yield Weighted("circle, 20 such rows against 40 alike", 2, lognormal(20), np.ones(40))
    yield Weighted("circle, 40 such rows against 10 alike", 2, lognormal(40), np.ones(10))
    yield Weighted("circle, 30 rows, precisions of 1 and 9", 2, two_kinds, kind="precision")
    yield Weighted("sphere, 30 rows, the same", 3, two_kinds, kind="precision")
    yield Weighted(
        "circle, a survey of 30 rows from one side and 10 from the other",
        2,
        np.resize([1, 1, 1, 3], 40),
        np.ones(40),
        "survey",
    )
    yield Weighted("circle, 20 rows, one with half the weight", 2, np.r_[19, np.ones(19)])
    yield Weighted("circle, those against 40 alike", 2, np.r_[19, np.ones(19)], np.ones(40))


def draw_weighted(design, weights, scale, turn, count, seed):
    rng, group = np.random.default_rng(seed), Group(len(weights) // design.rows, scale, rows=design.rows)
    x = draw(rng, group, design.dim, count)
    for weight in np.unique(weights) if design.kind == "precision" else ():
        x[:, weights == weight] = draw(rng, group._replace(scale=scale / weight**0.5), design.dim, count)[
            :, weights == weight
        ]
    if design.kind == "survey" and np.ptp(weights):
        x[..., 1] = np.where(weights > 1, 1, -1) * abs(x[..., 1])
    return turned(x, turn)


def weighted_rates(design, count, effect):
    """Of the uniformity, V, energy, direction, spread and distribution tests. With `effect`, their powers."""
    weights = [design.weights, design.weights if design.others is None else design.others]
    clusters = [np.arange(len(own)) // design.rows + 1000 * i for i, own in enumerate(weights)]
    pole, size = np.eye(design.dim)[0], (30 / len(design.weights)) ** 0.5

    def run(test, scale, turn=0, n_groups=1, **options):
        shapes = [(scale, turn), (0.3, 0)][:n_groups]
        samples = [draw_weighted(design, weights[i], *shape, count, i) for i, shape in enumerate(shapes)]
        options |= {"clusters": clusters[:n_groups]} if design.rows > 1 else {}
        return pvalues(test, samples, weights=weights[:n_groups], **options)

    diffuse, few = 1.2 / size if effect else np.inf, {"n_resamples": RESAMPLES}
    return [
        run(js.uniformity_test, diffuse),
        run(js.uniformity_test, diffuse, toward=turned(pole, 45)),
        run(js.uniformity_test, diffuse, method="any", **few),
        run(js.direction_test, 0.3, 12 * size * effect, direction=pole, **few),
        run(js.spread_test, 0.3 * 2 ** (size * effect), n_groups=2),
        run(js.distribution_test, 0.3, 20 * size * effect, n_groups=2, **few),
    ]


def weights(count=REPLICATIONS):
    heading("level / power", "Rayleigh", "`toward=`", '`"any"`', "direction", "spread", "distribution")
    for design in weighted_designs():
        levels, powers = (weighted_rates(design, count, effect) for effect in (0, 1))
        cells = (
            f"{rate(*level)} / {np.mean(power <= 0.05):.2f}" for level, (power, _) in zip(levels, powers, strict=True)
        )
        line(design.name, *cells)


if __name__ == "__main__":
    for table in sys.argv[1:] or ("uniformity", "direction", "spread", "distribution", "fold", "weights"):
        globals()[table]()
