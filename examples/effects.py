"""The coverage tables of docs/effects.md, as Markdown. Usage: python examples/effects.py [REPLICATIONS]

The data are synthetic. Each design draws two groups about the first axis, and the second is then turned.
"""

import functools
import sys
import warnings

import numpy as np

import jaxsphere as js

SITES = ([3, 9, 5, 7, 4, 8], [6, 3, 9, 4, 8, 5, 7, 3, 9, 6])  # the specimens in each site of each group


def draws(law, dim, rng, *shape):
    return js.sample(law, np.eye(dim)[0], int(np.prod(shape)), int(rng.integers(2**31))).reshape(*shape, dim)


def scattered(centres, spread, rng):
    """Each centre with normal noise, which has this standard deviation in each coordinate."""
    x = centres + spread * rng.normal(size=centres.shape)
    return x / np.linalg.norm(x, axis=-1, keepdims=True)


def independent(laws, sizes, dim, rng, count):
    return [draws(law, dim, rng, count, n) for law, n in zip(laws, sizes, strict=True)], None


def elongated(dim, rng, count):
    """Three times as wide along the turn as across it."""
    pole, shape = np.eye(dim)[0], np.array([0, 3, 1])
    return [scattered(np.tile(pole, (count, n, 1)), s * shape, rng) for n, s in ((25, 0.1), (40, 0.05))], None


def sites(dim, rng, count):
    """Sites differ more than their specimens do, and the groups have unequal spreads."""
    codes = [np.repeat(np.arange(len(specimens)), specimens) for specimens in SITES]
    means = [draws(js.FvML(kappa), dim, rng, count, len(n)) for kappa, n in zip((25, 80), SITES, strict=True)]
    samples = [scattered(mean[:, site], 0.1, rng) for mean, site in zip(means, codes, strict=True)]
    return samples, [codes[0], codes[1] + len(SITES[0])]


def pairs(dim, rng, count, lost=0):
    """14 subjects, who lie all round the circle, or loosely about a pole. Each group lacks `lost` of them."""
    subjects = draws(js.FvML(1e-3 if dim == 2 else 10), dim, rng, count, 14)
    codes = [np.arange(14 - lost), np.arange(lost, 14)]
    return [scattered(subjects[:, kept], spread, rng) for kept, spread in zip(codes, (0.1, 0.2), strict=True)], codes


def groups_of(sizes, *laws):
    return functools.partial(independent, laws, sizes)


# How to draw the groups, and whether they are axes.
DESIGNS = {
    "25 and 40": (groups_of((25, 40), js.FvML(5), js.FvML(30)), False),
    "25 and 40, diffuse": (groups_of((25, 40), js.FvML(15), js.FvML(2)), False),
    "25 and 40, outliers": (groups_of((25, 40), js.Contaminated(js.FvML(50), 0.1), js.FvML(20)), False),
    "8 and 8": (groups_of((8, 8), js.FvML(10), js.FvML(50)), False),
    "sites": (sites, False),
    "pairs": (pairs, False),
    "incomplete pairs": (functools.partial(pairs, lost=2), False),
    "axes, 25 and 40": (groups_of((25, 40), js.DimrothWatson(5), js.DimrothWatson(20)), True),
    "axes, 8 and 8": (groups_of((8, 8), js.DimrothWatson(10), js.DimrothWatson(40)), True),
    "axes in sites": (sites, True),
    "axes in pairs": (pairs, True),
}
TABLES = {
    "circle": (2, DESIGNS, (0, 20, 90)),
    "sphere": (3, DESIGNS | {"25 and 40, elongated": (elongated, False)}, (0, 2, 5, 10, 20, 45, 90)),
}


def turned(x, degrees):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    rotation = np.eye(x.shape[-1])
    rotation[:2, :2] = [[cosine, sine], [-sine, cosine]]
    return x @ rotation


def coverage(samples, clusters, axial, degrees):
    """The share of the 95 % intervals that hold the true difference."""
    with warnings.catch_warnings():
        # The tests are beside the point here, and their warnings with them.
        warnings.simplefilter("ignore", js.JaxsphereWarning)
        groups = [samples[0], turned(samples[1], degrees)]
        result = js.pairwise(groups, clusters=clusters, axial=axial, calibration="asymptotic")
    beyond_low = degrees - result.low
    if samples[0].shape[-1] == 2:
        beyond_low %= 180 if axial else 360
    return np.mean((beyond_low >= 0) & (beyond_low <= result.high - result.low))


RANK_DESIGNS = {
    "40 and 40, 15 % outliers": (groups_of((40, 40), *[js.Contaminated(js.FvML(100), 0.15)] * 2), False),
    **{name: DESIGNS[name] for name in ("8 and 8", "pairs")},
}


def compared(draw, axial, dim, degrees, n_replications, **options):
    samples, clusters = draw(dim, np.random.default_rng(0), n_replications)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", js.JaxsphereWarning)
        groups = [samples[0], turned(samples[1], degrees)]
        return js.pairwise(groups, clusters=clusters, axial=axial, n_resamples=199, **options)


def ranks(n_replications=2000):
    """The coverage of the rank test's intervals, and their median length over that of the means' intervals."""
    print("| rank | circle: 0° | 20° | length | sphere: 0° | 20° | length |\n" + "|---" * 7 + "|")
    for name, design in RANK_DESIGNS.items():
        cells = []
        for dim in (2, 3):
            for degrees in (0, 20):
                result = compared(*design, dim, degrees, n_replications, method="rank")
                cells.append(f"{100 * np.mean((result.low <= degrees) & (degrees <= result.high)):.1f}")
            means = compared(*design, dim, degrees, n_replications, calibration="asymptotic")
            cells.append(f"{np.median((result.high - result.low) / (means.high - means.low)):.2f}")
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


def equivalence(n_replications=2000, margin=15):
    """How often equivalence is claimed at 0.05: for groups that differ by the margin, and for equal ones."""
    print("\n| equivalence | circle: level | power | sphere: level | power |\n" + "|---" * 5 + "|")
    for name in ("25 and 40", "25 and 40, outliers", "8 and 8", "sites", "pairs", "axes, 25 and 40"):
        options = {"margin": margin, "calibration": "asymptotic"}
        results = [compared(*DESIGNS[name], k, d, n_replications, **options) for k in (2, 3) for d in (margin, 0)]
        print(f"| {name} |", " | ".join(f"{np.mean(r.equivalence_pvalues <= 0.05):.3f}" for r in results), "|")


def main(n_replications=2000, tables=TABLES):
    """Returns each table's coverages by design."""
    rng, found = np.random.default_rng(0), {}
    for title, (dim, designs, differences) in tables.items():
        print(f"| {title} |", " | ".join(f"{degrees}°" for degrees in differences), "|")
        print("|---" * (len(differences) + 1) + "|")
        for name, (draw, axial) in designs.items():
            found[title, name] = [coverage(*draw(dim, rng, n_replications), axial, degrees) for degrees in differences]
            print(f"| {name} |", " | ".join(f"{100 * share:.1f}" for share in found[title, name]), "|", flush=True)
        print()
    return found


if __name__ == "__main__":
    for table in (main, ranks, equivalence):
        table(*map(int, sys.argv[1:]))
