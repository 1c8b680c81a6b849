"""The level and power of the tests for clusters, pairs and factors, on synthetic data: the tables of docs/designs.md.

python examples/designs.py [replications] [words of a design's name]
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
from scipy import ndimage, stats

import jaxsphere as js

METHODS = ("pseudo-fvml", "rank")
N_RESAMPLES = 199


class Case(NamedTuple):
    """A design, and the terms that are null in it. Power is for `shift` degrees more of the first of those."""

    name: str
    dim: int
    factors: dict[str, np.ndarray]  # levels from 0
    terms: tuple[str, ...]
    shift: float
    kappa: float | np.ndarray  # of the rows about their cluster
    clusters: np.ndarray | None = None
    cluster_kappa: float = 0.0
    angles: float | np.ndarray = 0.0  # each row's true direction along one great circle, in degrees
    axial: bool = False


def scatter(rng, poles, kappa):
    """FvML draws about each of the poles, (..., k), on the circle or the sphere."""
    if poles.shape[-1] == 2:
        return turned(poles, np.degrees(rng.vonmises(0, kappa, poles.shape[:-1])))
    u = rng.random(poles.shape[:-1])
    cosine = (1 + np.log(u + (1 - u) * np.exp(-2 * kappa)) / kappa)[..., None]
    sideways = np.cross(poles, rng.normal(size=poles.shape))
    return cosine * poles + np.sqrt(1 - cosine**2) * sideways / np.linalg.norm(sideways, axis=-1, keepdims=True)


def turned(x, degrees):
    """Rotate in the plane of the first two coordinates."""
    plane = (x[..., 0] + 1j * x[..., 1]) * np.exp(1j * np.radians(degrees))
    return np.concatenate([np.stack([plane.real, plane.imag], axis=-1), x[..., 2:]], axis=-1)


def draw(case, replications, shift, seed):
    rng, n = np.random.default_rng(seed), len(case.factors["A"])
    poles = np.broadcast_to(np.eye(case.dim)[0], (replications, n, case.dim))
    if case.clusters is not None:
        poles = scatter(rng, poles[:, : case.clusters.max() + 1], case.cluster_kappa)[:, case.clusters]
    moved = np.all([case.factors[name] == 1 for name in case.terms[0].split(":")], axis=0)
    x = turned(scatter(rng, poles, case.kappa), case.angles + shift * moved)
    return x * rng.choice([-1, 1], (replications, n, 1)) if case.axial else x


def rates(case, method, replications, shift=0.0, seed=1):
    """The share of rejections at 0.05, for each of the case's terms."""
    x = draw(case, replications, shift, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", js.JaxsphereWarning)  # diffuse and distant cells are there on purpose
        result = js.factorial(
            x, case.factors, case.clusters, case.terms, method, axial=case.axial, n_resamples=N_RESAMPLES
        )
    return (result.pvalues <= 0.05).mean(axis=0)


def two_by_two(sizes):
    cells = np.repeat(np.arange(4), sizes)
    return {"A": cells // 2, "B": cells % 2}, cells


def repeated(subjects, conditions):
    return np.tile(np.arange(conditions), subjects), np.repeat(np.arange(subjects), conditions)


def cases():
    sites = np.repeat(np.arange(16), [3, 9, 5, 7, 4, 8, 6, 3, 9, 5, 7, 4, 8, 6, 3, 9])
    nested = {"A": (sites >= 6) * 1}
    yield Case("sphere: 6 and 10 sites of 3 to 9 specimens", 3, nested, ("A",), 15, 60, sites, 50)
    few = np.repeat(np.arange(13), 4)
    yield Case("sphere: 3 and 10 sites, which gives a warning", 3, {"A": (few >= 3) * 1}, ("A",), 15, 60, few, 50)
    condition, subject = repeated(12, 4)
    yield Case("sphere: 12 subjects × 4 conditions", 3, {"A": condition}, ("A",), 12, 60, subject, 10)
    condition, subject = repeated(20, 2)
    mixed, angles = {"A": (subject >= 8) * 1, "B": condition}, 30 * (subject >= 8) + 20 * condition
    yield Case("circle: 8 and 12 subjects, between × within", 2, mixed, ("A:B",), 25, 30, subject, 5, angles)

    unbalanced, cell = two_by_two([24, 6, 6, 24])
    angles = unbalanced["A"]
    yield Case("circle: cells of 24, 6, 6, 24; A is 40°", 2, unbalanced, ("B",), 20, 8, angles=40 * angles)
    for dim, space in ((2, "circle"), (3, "sphere")):
        name = f"{space}: cells of 24, 6, 6, 24, unequal spreads; A is 75°"
        yield Case(name, dim, unbalanced, ("B", "A:B"), 75, np.array([20, 8, 30, 5])[cell], angles=75 * angles)
    factors, cell = two_by_two([12, 20, 16, 10])
    kappa, a, b = np.array([30, 6, 12, 50])[cell], factors["A"], factors["B"]
    yield Case("circle: unequal spreads; A is 70°, B is 50°", 2, factors, ("A:B",), 25, kappa, angles=70 * a + 50 * b)
    yield Case("sphere: unequal spreads; A is 100°", 3, factors, ("B", "A:B"), 15, kappa, angles=100 * a)
    factors, _ = two_by_two([15] * 4)
    yield Case("circle: 15 a cell, κ = 1", 2, factors, ("A:B",), 120, 1.0)

    condition, subject = repeated(14, 2)
    yield Case("circle: 14 pairs all round it", 2, {"A": condition}, ("A",), 20, 16, subject, 0)
    yield Case("sphere: 14 pairs", 3, {"A": condition}, ("A",), 15, 30, subject, 5)
    yield Case("sphere: 14 pairs of axes", 3, {"A": condition}, ("A",), 15, 30, subject, 10, axial=True)
    yield Case("sphere: 6 and 10 sites of axes", 3, nested, ("A",), 15, 60, sites, 50, axial=True)
    for name, dim, pairs, lone in (("circle", 2, 12, 4), ("sphere", 3, 12, 4), ("sphere", 3, 4, 10)):
        condition, subject = repeated(pairs + 2 * lone, 2)
        kept = (subject < pairs) | (subject % 2 == condition)
        name = f"{name}: {pairs} pairs and {2 * lone} lone rows"
        yield Case(name, dim, {"A": condition[kept]}, ("A",), 15, 30, subject[kept], 10)
    condition, subject = repeated(16, 4)
    kept = np.random.default_rng(0).random(64) > 0.25
    factors = {"A": condition[kept] // 2, "B": condition[kept] % 2}
    name = "circle: 16 subjects all round it, 2 × 2 within, a quarter missing; A is 75°"
    yield Case(name, 2, factors, ("B", "A:B"), 15, 16, subject[kept], 0, 75 * factors["A"])


def t_test_power(case, replications, shift, seed=1):
    """Of a t test on the pairs' differences, for the same draws as `rates`."""
    angles = js.to_angles(draw(case, replications, shift, seed), 360)
    differences = (angles[:, 1::2] - angles[:, ::2] + 180) % 360 - 180
    return (stats.ttest_1samp(differences, 0, axis=1).pvalue <= 0.05).mean()


def smooth_field(rng, shape, spreads, dim):
    """Rows, (*shape, n, k), whose noise is alike at nearby places. The true direction turns across the map."""
    noise = ndimage.gaussian_filter(rng.normal(size=(*shape, len(spreads), dim)), 1.5, mode="wrap", axes=(0, 1))
    x = np.eye(dim)[0] + noise / noise.std() * spreads[:, None]
    return turned(x / np.linalg.norm(x, axis=-1, keepdims=True), 30 * np.arange(shape[1])[:, None])


def family_wise_level(groups, clusters, spreads, dim, replications, shape=(10, 10), method="pseudo-fvml"):
    """The share of null maps with a rejection anywhere."""
    rng, rejections = np.random.default_rng(1), 0
    for seed in range(replications):
        x = smooth_field(rng, shape, spreads, dim)
        result = js.anova_map(x, groups, clusters, method=method, n_resamples=N_RESAMPLES, seed=seed)
        rejections += (result.pvalues <= 0.05).any()
    return rejections / replications


def maps(replications):
    print("\n| rows at each place | spreads | circle | sphere |\n|---|---|---|---|")
    for name, groups, clusters, spreads in (
        ("groups of 20 and 20", np.repeat([0, 1], 20), None, (0.2, 0.5)),
        ("groups of 12 and 28", np.repeat([0, 1], [12, 28]), None, (0.5, 0.2)),
        ("groups of 12 and 28", np.repeat([0, 1], [12, 28]), None, (0.2, 0.5)),
        ("20 pairs", *repeated(20, 2), (0.2, 0.5)),
    ):
        levels = [
            family_wise_level(groups, clusters, np.take(spreads, groups), d, replications, (16, 16)) for d in (2, 3)
        ]
        print(f"| {name} | {spreads[0]} and {spreads[1]} | {levels[0]:.3f} | {levels[1]:.3f} |", flush=True)


def main(replications=3000, only=""):
    print("| design | term | level, pseudo-FvML | level, rank | shift | power, pseudo-FvML | power, rank |")
    print("|---|---|---|---|---|---|---|")
    for case in (case for case in cases() if only in case.name):
        levels = np.transpose([rates(case, method, replications) for method in METHODS])
        power = [f"{rates(case, method, replications, case.shift)[0]:.3f}" for method in METHODS]
        for place, (term, level) in enumerate(zip(case.terms, levels, strict=True)):
            name, rest = ("", ["", "", ""]) if place else (case.name, [f"{case.shift}°", *power])
            print("|", " | ".join([name, term, *(f"{rate:.3f}" for rate in level), *rest]), "|", flush=True)
        if "pairs all round" in case.name:
            level, power = (t_test_power(case, replications, shift) for shift in (0, case.shift))
            print(f"| a t test on their differences | A | {level:.3f} | | {case.shift}° | {power:.3f} | |")
    if only in "maps":
        maps(replications // 2)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:3])
