"""Level, power and warnings where data are hard on a test, on synthetic data: tables of designs.md and choosing.md.

python examples/hard_cases.py [replications] [name of a table]
"""

import sys
import warnings

import numpy as np
from designs import repeated

import jaxsphere as js

N_RESAMPLES = 199


def rates(function, degrees, *args, **options):
    """The shares of data sets of angles with p ≤ 0.05, with a warning, and with the first but not the second."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", js.JaxsphereWarning)
        result = function(js.from_angles(degrees, 360), *args, n_resamples=N_RESAMPLES, **options)
    rejected = (result.pvalue if function is js.anova else result.pvalues[:, 0]) <= 0.05
    warned = np.zeros_like(rejected)
    for warning in (w.message for w in caught if isinstance(w.message, js.JaxsphereWarning)):
        warned |= True if warning.affected is None else warning.affected
    return rejected.mean(), warned.mean(), (rejected & ~warned).mean()


def subjects(rng, count, subject, noise):
    return rng.uniform(0, 360, (count, subject.max() + 1))[:, subject] + rng.normal(0, noise, (count, len(subject)))


def wide_turns(rng, count):
    turns = (0, 30, 60, 90, 120, 150, 180)
    yield "conditions", *(f"{turn}°" for turn in turns), "unrelated rows"
    for conditions in (2, 3):
        condition, subject = repeated(12, conditions)
        angles = [subjects(rng, count, subject, 35) + turn * condition for turn in turns]
        angles.append(rng.uniform(0, 360, angles[0].shape))
        yield conditions, *(rates(js.anova, each, condition, clusters=subject)[0] for each in angles)


def wide_interactions(rng, count):
    yield "noise", "level", "power"
    cell, subject = repeated(16, 8)
    a, b = np.divmod(cell, 2)
    for noise in (20, 45, 65):
        angles = [subjects(rng, count, subject, noise) + 90 * a + 120 * b + more * (cell == 3) for more in (0, 45)]
        yield f"{noise}°", *(rates(js.factorial, each, {"A": a, "B": b}, subject, ["A:B"])[0] for each in angles)


def turns_or_means(rng, count):
    yield "20 pairs", "turn", "turns", "warned", "means"
    condition, subject = repeated(20, 2)
    for name, shift, noise in (
        ("unrelated, κ = 1", 90, np.degrees(rng.vonmises(0, 1, (count, 40)))),
        ("all round the circle, noise 20°", 20, subjects(rng, count, subject, 20)),
    ):
        for turn in (0, shift):
            turns, means = (
                rates(js.anova, noise + turn * condition, condition, clusters=subject, compare=compare)
                for compare in (None, "means")
            )
            yield name, f"{turn}°", *turns[:2], means[0]


def uneven_clusters(rng, count):
    yield "sites", "level", "warned", 'level with `"clusters"`', "its power for 20°"
    graded = np.tile([2, 4, 12, 18], 5)
    for name, sizes, trend in (
        ("of 3 rows, and one of 200", np.array([200] + [3] * 19), np.zeros(20)),
        ("of 2 to 18 rows; in one group, 3° more for each row", graded, 3 * (graded - 9) * (np.arange(20) >= 12)),
    ):
        site = np.repeat(np.arange(20), sizes)
        group = (site >= (12 if trend.any() else 10)) * 1
        angles = (trend + rng.normal(0, 10, (count, 20)))[:, site] + rng.normal(0, 10, (count, len(site)))
        once = (rates(js.anova, angles + turn * group, group, clusters=site, weights="clusters")[0] for turn in (0, 20))
        yield name, *rates(js.anova, angles, group, clusters=site)[:2], *once


def weights(rng, count):
    yield "weights", "level", "power for 12°"
    group, spreads = np.repeat([0, 1], [25, 35]), np.tile([8.0, 30.0], 30)
    angles = rng.normal(0, spreads, (count, 60))
    for name, given in (("none", None), ("1 / variance", spreads**-2), ("lognormal", rng.lognormal(0, 0.6, 60))):
        yield name, *(rates(js.anova, angles + turn * group, group, weights=given)[0] for turn in (0, 12))


def skew(rng, count):
    yield "skewness", "method", "rejected", "warned", "rejected unwarned"
    group = np.repeat([0, 1], 100)
    for shape in (1, 4, 16):
        scale = np.radians(np.where(group, 30, 8)) / np.sqrt(shape)
        angles = np.degrees(rng.gamma(shape, scale, (count, 200)) - shape * np.arctan(scale))  # equal mean directions
        yield f"{2 / np.sqrt(shape):g}", "signs", *rates(js.anova, angles, group, js.Rank("sign"))
        yield "", "adaptive scores", *rates(js.anova, angles, group, js.Rank("adaptive"))
        yield "", "pseudo-FvML, flips", *rates(js.anova, angles, group, calibration="flip")


def rounding(rng, count):
    yield "rounded to", "level", "power for 6°"
    group = np.repeat([0, 1], 30)
    angles = rng.normal(rng.uniform(0, 30, (count, 1)), 9, (count, 60))
    for step in (0.001, 5, 10, 15):
        rounded = (np.round((angles + turn * group) / step) * step for turn in (0, 6))
        yield f"{step:g}°", *(rates(js.anova, each, group, "rank")[0] for each in rounded)


def main(replications=2000, only=""):
    for table in (wide_turns, wide_interactions, turns_or_means, uneven_clusters, weights, skew, rounding):
        if only in table.__name__:
            header, *rows = table(np.random.default_rng(1), replications)
            for row in (header, ["---"] * len(header), *rows):
                print("|", " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row), "|")
            print(flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:3])
