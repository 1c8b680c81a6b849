"""The tables of docs/maps.md, as Markdown. Usage: python examples/map_levels.py [REPLICATIONS] [skew | regions]

The data are synthetic.
"""

import sys
import warnings

import numpy as np
from designs import smooth_field, turned

import jaxsphere as js

N_RESAMPLES, N_PLACES = 99, 200
UNEVEN, PAIRS = np.repeat([0, 1], [12, 28]), (np.tile([0, 1], 20), np.repeat(np.arange(20), 2))


def noise(rng, shape, kind):
    """With mean zero and, but for the heavy tails, variance one."""
    if kind == "normal":
        return rng.normal(size=shape)
    if kind == "heavy":
        return rng.standard_t(2, shape) / 2
    steps = {"exponential": 1, "gamma": 4}[kind]
    return (rng.gamma(steps, size=shape) - steps) / np.sqrt(steps)


def skewed_map(rng, kind, spreads, dim=2, places=N_PLACES, any_way=False):
    """Independent places whose mean directions lie anywhere. The skew points one way, or either way by place."""
    sines = noise(rng, (places, len(spreads), 1), kind) * np.radians(spreads)[:, None]
    sines *= rng.choice([-1, 1], (places, 1, 1)) if any_way else 1
    tangent = np.concatenate([sines, rng.normal(size=(places, len(spreads), dim - 2)) * 0.1], axis=2)
    tangent /= np.maximum(np.linalg.norm(tangent, axis=2, keepdims=True), 1)
    x = np.concatenate([np.sqrt(np.maximum(1 - (tangent**2).sum(axis=2, keepdims=True), 0)), tangent], axis=2)
    return turned(x, rng.uniform(0, 360, (places, 1)))


# The groups, the clusters, and the arguments of `skewed_map`. Of a pair, only the second row varies.
SKEW = {
    "12 and 28, normal": (UNEVEN, None, "normal", np.full(40, 8)),
    "12 and 28, heavy tails": (UNEVEN, None, "heavy", np.full(40, 8)),
    "12 and 28, skewness 1": (UNEVEN, None, "gamma", np.full(40, 8)),
    "12 and 28, skewness 2": (UNEVEN, None, "exponential", np.full(40, 8)),
    "the same, on the sphere": (UNEVEN, None, "exponential", np.full(40, 8), 3),
    "the same, skewed either way": (UNEVEN, None, "exponential", np.full(40, 8), 2, N_PLACES, True),
    "12 and 28, skewness 2, spreads of 8° and 3°": (UNEVEN, None, "exponential", np.where(UNEVEN, 3, 8)),
    "20 pairs, normal": (*PAIRS, "normal", 8 * PAIRS[0]),
    "20 pairs, differences of skewness 1": (*PAIRS, "gamma", 8 * PAIRS[0]),
    "20 pairs, differences of skewness 2": (*PAIRS, "exponential", 8 * PAIRS[0]),
}
# The calibrations that are tried besides flips.
ALSO = {
    "12 and 28, skewness 2": ["permutation"],
    "12 and 28, skewness 2, spreads of 8° and 3°": ["bootstrap"],
    "20 pairs, normal": ["bootstrap"],
    "20 pairs, differences of skewness 1": ["bootstrap"],
    "20 pairs, differences of skewness 2": ["bootstrap"],
}


def scan(x, groups, clusters, seed, **options):
    """The result, and whether it came with a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", js.JaxsphereWarning)
        return js.anova_map(x, groups, clusters, n_resamples=N_RESAMPLES, seed=seed, **options), bool(caught)


def skew_rates(name, calibration, replications, shift=0):
    """The shares of maps with a rejection and with a warning. With a shift at ten places, the share of those found."""
    (groups, clusters, *arguments), rng, found = SKEW[name], np.random.default_rng(0), []
    for seed in range(replications):
        x = skewed_map(rng, *arguments)
        x[:10] = turned(x[:10], shift * groups * np.resize([1, -1], (10, 1)))
        result, warned = scan(x, groups, clusters, seed, calibration=calibration)
        found.append([(result.pvalues[:10] <= 0.05).mean() if shift else (result.pvalues <= 0.05).any(), warned])
    return np.mean(found, axis=0)


def region_rate(adjust, dim, shift, replications, groups=UNEVEN, clusters=None):
    """The share of smooth 24 × 24 maps with a rejection, where a quarter are shifted by so many standard deviations."""
    rng, rejections = np.random.default_rng(0), 0
    for seed in range(replications):
        x = smooth_field(rng, (24, 24), np.full(len(groups), 0.2), dim)
        x[:12, :12] = turned(x[:12, :12], np.degrees(0.2 * shift) * groups)
        rejections += (scan(x, groups, clusters, seed, adjust=adjust)[0].pvalues <= 0.05).any()
    return rejections / replications


def skew(replications):
    print("| rows at each place | `calibration` | level | warned | power |\n" + "|---" * 5 + "|")
    for name in SKEW:
        for calibration in ("flip", *ALSO.get(name, ())):
            level, warned = skew_rates(name, calibration, replications)
            power = skew_rates(name, calibration, replications // 10, 12)[0]
            title = name * (calibration == "flip")
            print(f"| {title} | {calibration} | {level:.3f} | {warned:.0%} | {power:.2f} |", flush=True)


def regions(replications):
    print('| rows at each place | level, `"max"` | level, `"cluster"` | power, `"max"` | power, `"cluster"` |')
    print("|---" * 5 + "|")
    for name, dim, design in (
        ("circle: 12 and 28", 2, ()),
        ("sphere: 12 and 28", 3, ()),
        ("circle: 20 pairs", 2, PAIRS),
    ):
        runs = ((0, replications), (0.5, replications // 4))
        rates = [region_rate(adjust, dim, *run, *design) for run in runs for adjust in ("max", "cluster")]
        print(f"| {name} |", " | ".join(f"{rate:.3f}" for rate in rates), "|", flush=True)


def main(replications=2000, only=None):
    for table in (skew, regions):
        if only in (None, table.__name__):
            table(replications)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:3])
