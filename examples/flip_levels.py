"""Levels and powers of sign flips on synthetic groups: python examples/flip_levels.py [REPLICATIONS [SHAPE]].

Prints the tables of docs/method.md, or the rows whose shape has that word. A group is a pole plus noise in its tangent
space, scaled to unit length, and its spread is the root mean square length of that noise.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np

import jaxsphere as js

ALPHA, N_RESAMPLES = 0.05, 199
NUMBERS_A_CALL = 4_000_000


class Design(NamedTuple):
    dim: int
    sizes: tuple[int, ...]
    spreads: tuple[float, ...]
    shape: str = "round"

    def __str__(self):
        sizes = f"{len(self.sizes)} groups of {self.sizes[0]}" if len(self.sizes) > 3 else str(self.sizes)[1:-1]
        return f"{self.dim} | {sizes} | {', '.join(map(str, self.spreads))} | {self.shape}"


DESIGNS = [
    Design(3, (5, 5), (0.2,)),
    Design(3, (4, 12), (0.1, 0.45)),
    Design(3, (4,) * 12, (0.2,)),
    Design(3, (10, 12), (0.3, 0.15), "axis ratio 4"),
    Design(3, (15, 40), (0.1, 0.05), "skewed"),
    Design(3, (15, 40), (0.1, 0.05), "one axis skewed"),
    Design(50, (10, 10), (0.5,)),
    Design(384, (20, 20), (0.6,)),
    Design(384, (10, 40), (1.2, 0.8), "decaying"),
    Design(1000, (4, 6), (0.6,)),
    Design(3, (4, 12), (0.3,)),
    Design(384, (4, 12), (0.6,)),
    Design(384, (10, 10), (0.6,), "uneven rows"),
    Design(3, (7, 9), (0.2,), "axis ratio 6"),
    Design(3, (10, 12), (0.1, 0.05), "heavy tails"),
    Design(2, (5, 5), (0.2,)),
    Design(2, (4, 12), (0.1, 0.45)),
    Design(2, (4,) * 12, (0.2,)),
    Design(2, (15, 40), (0.1, 0.2), "heavy tails"),
]


def noise(rng, shape, size):
    """Tangent noise of `size`, (replications, n, k - 1), whose mean square length is one before any row is scaled."""
    values = rng.exponential(size=size) - 1 if shape == "skewed" else rng.standard_normal(size)
    if shape == "one axis skewed":
        values[..., 0] = rng.exponential(size=size[:2]) - 1
    if shape == "heavy tails":  # Student's law with three degrees of freedom
        values /= np.sqrt(rng.chisquare(3, (*size[:2], 1)))
    if shape == "uneven rows":
        values *= rng.lognormal(0, 0.3, (*size[:2], 1))
    scales = np.ones(size[2])
    if shape == "decaying":
        scales = 1 / np.sqrt(np.arange(1, size[2] + 1))
    elif shape.startswith("axis ratio"):
        scales[0] = float(shape.split()[-1])
    return values * (scales / np.linalg.norm(scales))


def null_samples(rng, design, n_replications):
    """One (replications, n, k) array a group, all about the first axis."""
    samples = []
    for n, spread in zip(design.sizes, np.broadcast_to(design.spreads, len(design.sizes)), strict=True):
        x = np.insert(spread * noise(rng, design.shape, (n_replications, n, design.dim - 1)), 0, 1, axis=2)
        samples.append(x / np.linalg.norm(x, axis=2, keepdims=True))
    return samples


def levels(design, n_replications, tests):
    """The share of null data sets that each (method, calibration) rejects."""
    rng, rejected = np.random.default_rng(0), np.zeros(len(tests))
    n_calls = -(-n_replications * sum(design.sizes) * design.dim // NUMBERS_A_CALL)
    for seed, part in enumerate(np.array_split(range(n_replications), n_calls)):
        samples = null_samples(rng, design, len(part))
        for column, (method, calibration) in enumerate(tests):
            with warnings.catch_warnings(action="ignore", category=js.JaxsphereWarning):
                result = js.anova(samples, method=method, calibration=calibration, n_resamples=N_RESAMPLES, seed=seed)
            rejected[column] += np.sum(result.pvalue <= ALPHA)
    return rejected / n_replications


def powers(degrees, n_replications, methods):
    """(angles, methods × (χ², flips)) for two round groups of 30 from FvML(20)."""
    tests = [js.Resampled(method, c, N_RESAMPLES) for method in methods for c in ("asymptotic", "flip")]
    return js.power(js.FvML(20), [30, 30], js.poles_apart(degrees), tests, n_replications).power


def row(name, rates):
    return f"| {name} | {' | '.join(f'{rate:.3f}' for rate in rates)} |"


def main(replications=4000, shape=""):
    print("| k | sizes | spreads | shape | pseudo-FvML, χ² | pseudo-FvML, flips | ranks, flips |\n" + "|---" * 7 + "|")
    tests = [("pseudo-fvml", None), ("pseudo-fvml", "flip"), ("rank", "flip")]
    for design in DESIGNS:
        if shape in design.shape:
            print(row(design, levels(design, int(replications), tests)), flush=True)
    if shape in "round":
        print("\n| degrees apart | pseudo-FvML, χ² | flips | ranks, χ² | flips |\n" + "|---" * 5 + "|")
        angles = [0, 5, 8, 11, 14, 90, 175, 180]
        for angle, rates in zip(angles, powers(angles, int(replications), ["pseudo-fvml", "rank"]), strict=True):
            print(row(angle, rates))


if __name__ == "__main__":
    main(*sys.argv[1:])
