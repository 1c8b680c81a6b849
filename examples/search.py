"""A search for designs in which a test is wrong without a warning, on synthetic data.

python examples/search.py [layouts] [replications] [first layout]

Each seeded layout (sizes, dimension, clusters, factors, weights, method) is filled with five random populations
(spreads, skew, tails, rounding, large effects of other factors). A design is listed if, with no warning, it rejects a
true hypothesis in over 7.5 % of its data sets, or misses a large effect in over 10 %.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np

import jaxsphere as js

POPULATIONS, N_RESAMPLES = 5, 99
HIGHEST_LEVEL, MOST_MISSED = 0.075, 0.1
KINDS = ("groups", "sites", "repeated", "factorial", "within", "mixed")
SHAPES = ("normal", "normal", "skewed", "heavy tails", "outliers", "elongated")
METHODS = ("pseudo-fvml", "pseudo-fvml", "rank", js.Rank("sign"))


class Layout(NamedTuple):
    kind: str
    dim: int
    method: object
    a: np.ndarray  # each row's level of a factor that has an effect; all zero if there is none
    b: np.ndarray  # each row's level of the factor that is tested
    clusters: np.ndarray | None
    weights: np.ndarray | None

    @property
    def cells(self):
        return self.a * (self.b.max() + 1) + self.b

    def __str__(self):
        sizes = "/".join(map(str, np.bincount(self.cells)))
        clusters = "" if self.clusters is None else f" in {self.clusters.max() + 1} clusters"
        weighted = "" if self.weights is None else ", weighted"
        return f"{self.kind}, k = {self.dim}, {self.method}, {sizes} rows{clusters}{weighted}"


class Population(NamedTuple):
    shape: str
    spreads: np.ndarray  # of each cell's rows, in degrees
    cluster_spread: float
    step: float  # to which angles on the circle are rounded
    other_effects: np.ndarray  # of the levels of `a`
    effect: float  # of the second level of `b`, where power is measured

    def __str__(self):
        rounding = f", rounded to {self.step:g}°" if self.step else ""
        other = f", other effect {self.other_effects[1]:.0f}°" if len(self.other_effects) > 1 else ""
        return f"{self.shape}, spreads {'/'.join(f'{s:.0f}°' for s in self.spreads)}{rounding}{other}"


def random_layout(rng, kind):
    n_a, n_b = rng.integers(2, 5) if kind in KINDS[3:] else 1, rng.choice([2, 2, 3])
    if kind in ("groups", "factorial"):
        sizes = np.exp(rng.uniform(np.log(6), np.log(100 if kind == "groups" else 30), n_a * n_b)).astype(int)
        cells, clusters = np.repeat(np.arange(n_a * n_b), sizes), None
    elif kind == "sites":
        groups = np.repeat(np.arange(n_b), rng.integers(6, 16, n_b))
        clusters = np.repeat(np.arange(len(groups)), np.ceil(rng.lognormal(1, rng.uniform(), len(groups))).astype(int))
        cells = groups[clusters]
    else:
        arms = (
            np.repeat(np.arange(n_a), rng.integers(6, 13, n_a)) if kind == "mixed" else np.zeros(rng.integers(10, 25))
        )
        width = n_b if kind == "mixed" else n_a * n_b
        clusters, cells = np.divmod(np.arange(len(arms) * width), width)
        cells = cells + n_b * arms[clusters].astype(int)
        kept = rng.random(len(cells)) > rng.choice([0, 0.1])
        cells, clusters = cells[kept], clusters[kept]
    weights = rng.lognormal(0, 0.6, len(cells)) if rng.random() < 0.2 else None
    dim, method = rng.choice([2, 2, 3, 3, 6]), METHODS[rng.integers(len(METHODS))]
    return Layout(kind, dim, method, *np.divmod(cells, n_b), clusters, weights)


def random_population(rng, layout):
    spreads = rng.uniform(8, 30, layout.cells.max() + 1 if rng.random() < 0.6 else 1)
    anywhere = layout.dim == 2 and layout.kind in ("repeated", "within", "mixed") and rng.random() < 0.5
    return Population(
        shape=rng.choice(SHAPES),
        spreads=spreads,
        cluster_spread=400 if anywhere else rng.uniform(3, 20),
        step=rng.choice([0, 0, 5, 10]) if layout.dim == 2 else 0,
        other_effects=rng.uniform(0, 130) * np.arange(layout.a.max() + 1),
        effect=rng.uniform(90, 180),
    )


def noise(rng, shape, size):
    """Tangent vectors of about unit length."""
    values = rng.normal(size=size)
    if shape == "skewed":
        values[..., 0] = (rng.gamma(4, size=size[:-1]) - 4) / 2
    elif shape == "heavy tails":
        values *= np.sqrt(2 / rng.chisquare(3, (*size[:-1], 1)))
    elif shape == "outliers":
        values *= np.where(rng.random((*size[:-1], 1)) < 0.1, 5, 0.8)
    elif shape == "elongated":
        values[..., 1:] /= 3
    return values / np.sqrt(size[-1])


def wrapped(tangent):
    """The points that tangent vectors at the first axis lead to."""
    angle = np.linalg.norm(tangent, axis=-1, keepdims=True)
    return np.concatenate([np.cos(angle), np.sinc(angle / np.pi) * tangent], axis=-1)


def turned(x, degrees):
    """Rotate in the plane of the first two coordinates."""
    plane = (x[..., 0] + 1j * x[..., 1]) * np.exp(1j * np.radians(degrees))
    return np.concatenate([np.stack([plane.real, plane.imag], axis=-1), x[..., 2:]], axis=-1)


def carried(x, ends):
    """Apply the smallest rotation that takes the first axis to `ends`."""
    middle = ends + np.eye(x.shape[-1])[0]
    along = (x * middle).sum(axis=-1, keepdims=True) / np.maximum(middle[..., :1], 1e-12)
    return x - along * middle + 2 * x[..., :1] * ends


def draw(rng, layout, population, replications, effect):
    spreads = np.radians(np.resize(population.spreads, layout.cells.max() + 1))
    x = wrapped(
        noise(rng, population.shape, (replications, len(layout.a), layout.dim - 1)) * spreads[layout.cells, None]
    )
    if population.shape == "skewed":  # bring each cell's mean direction back to the first axis
        pilot = noise(np.random.default_rng(0), "skewed", (200_000, layout.dim - 1))
        means = np.array([wrapped(pilot * spread).mean(axis=0) for spread in spreads])
        x = turned(x, -np.degrees(np.arctan2(means[:, 1], means[:, 0]))[layout.cells])
    if layout.clusters is not None:
        offsets = noise(rng, "normal", (replications, layout.clusters.max() + 1, layout.dim - 1))
        x = carried(x, wrapped(offsets * np.radians(population.cluster_spread))[:, layout.clusters])
    x = turned(x, 33 + population.other_effects[layout.a] + effect * (layout.b == 1))
    if population.step:
        return js.from_angles(np.round(js.to_angles(x, 360) / population.step) * population.step, 360)
    return x


def unwarned_pvalues(x, layout):
    """(data sets, terms), with NaN where there was a warning. The terms are B and, with two factors, A:B."""
    options = {"method": layout.method, "weights": layout.weights, "n_resamples": N_RESAMPLES, "on_failure": "nan"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", js.JaxsphereWarning)
        if layout.a.any():
            pvalues = js.factorial(x, {"A": layout.a, "B": layout.b}, layout.clusters, ["B", "A:B"], **options).pvalues
        else:
            pvalues = js.anova(x, layout.b, clusters=layout.clusters, **options).pvalue[:, None]
    for warning in (w.message for w in caught if isinstance(w.message, js.JaxsphereWarning)):
        pvalues = np.where(True if warning.affected is None else warning.affected[:, None], np.nan, pvalues)
    return pvalues


def faults(number, replications):
    """For each population of one layout: its name, its shares of wrong answers by what was wrong, and of warnings."""
    rng = np.random.default_rng(number)
    layout = random_layout(rng, KINDS[number % len(KINDS)])
    for population in [random_population(rng, layout) for _ in range(POPULATIONS)]:
        null, shifted = (
            unwarned_pvalues(draw(rng, layout, population, replications, effect), layout)
            for effect in (0, population.effect)
        )
        found = {f"rejects {term}": (p <= 0.05).mean() for term, p in zip(("B", "A:B"), null.T, strict=False)}
        found[f"misses {population.effect:.0f}°"] = (shifted[:, 0] > 0.05).mean()
        if layout.dim == 2 and layout.a.any():  # on the circle the two effects add exactly
            found["rejects A:B beside B"] = (shifted[:, 1] <= 0.05).mean()
        yield f"{layout}; {population}", found, np.isnan(null[:, 0]).mean()


def main(layouts=42, replications=500, first=0):
    print("| layout | design | fault | share | standard errors over the bound |\n|---|---|---|---|---|")
    warned = []
    for number in range(first, first + layouts):
        for name, found, share_warned in faults(number, replications):
            warned.append(share_warned)
            for fault, share in found.items():
                bound = MOST_MISSED if fault.startswith("misses") else HIGHEST_LEVEL
                if share > bound:
                    excess = (share - bound) / np.sqrt(bound * (1 - bound) / replications)
                    print(f"| {number} | {name} | {fault} | {share:.3f} | {excess:.1f} |", flush=True)
    print(f"\n{len(warned)} designs, of which {np.sum(np.array(warned) > 0.5)} were mostly warned of")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:4]))
