"""The default test's level on synthetic null designs, with its warnings ignored and followed, as a Markdown table.

Usage: python examples/levels.py [REPLICATIONS [METHOD]]
"""

import re
import sys
import warnings
from typing import NamedTuple

import numpy as np

import jaxsphere as js

ALPHA, RESAMPLES = 0.05, 199
NUMBERS_A_BATCH = 2**23


class Design(NamedTuple):
    """Gaussian tangent noise about one pole. Spreads are its root mean square, and repeat over the groups."""

    dim: int
    sizes: tuple[int, ...]
    spreads: tuple[float, ...]
    shape: str = "round"
    """Or "ratio r", with one axis r times the others; "crossed r", where that axis differs from group to group; or
    "decay d", with coordinate j scaled by j^-d."""

    def scales(self, group):
        kind, _, number = self.shape.partition(" ")
        scales = np.ones(self.dim - 1)
        if kind == "decay":
            scales = np.arange(1.0, self.dim) ** -float(number)
        elif kind != "round":
            scales[group % len(scales) if kind == "crossed" else 0] = float(number)
        return scales * self.spreads[group % len(self.spreads)] / np.linalg.norm(scales)

    def draw(self, rng, count):
        """One (count, n, k) array a group."""
        samples = []
        for group, n in enumerate(self.sizes):
            x = rng.standard_normal((count, n, self.dim)) * np.append(0, self.scales(group))
            x[..., 0] = 1
            samples.append(x / np.linalg.norm(x, axis=2, keepdims=True))
        return samples

    def cells(self):
        same = len(set(self.sizes)) == 1 and len(self.sizes) > 2
        sizes = f"{len(self.sizes)} × {self.sizes[0]}" if same else ", ".join(map(str, self.sizes))
        return [f"{self.dim:,}", sizes, ", ".join(map(str, self.spreads)), self.shape]


DESIGNS = [
    Design(2, (4, 4), (0.3,)),
    Design(2, (4, 12), (0.1, 0.45)),
    Design(2, (4, 12), (0.45, 0.1)),
    Design(2, (4,) * 12, (0.2,)),
    Design(2, (10,) * 6, (0.2, 0.6)),
    Design(2, (25, 25), (0.2, 0.8)),
    Design(3, (5, 5), (0.2,)),
    Design(3, (4, 12), (0.1, 0.45)),
    Design(3, (4, 12), (0.3,)),
    Design(3, (4, 200), (0.3,)),
    Design(3, (4,) * 12, (0.2,)),
    Design(3, (7, 9), (0.2,), "ratio 6"),
    Design(3, (10, 12), (0.2,)),
    Design(3, (10, 12), (0.2,), "ratio 2"),
    Design(3, (10, 12), (0.2,), "ratio 3"),
    Design(3, (10, 12), (0.3, 0.15), "ratio 4"),
    Design(3, (10, 12), (0.2,), "ratio 6"),
    Design(3, (10,) * 6, (0.2, 0.4), "crossed 3"),
    Design(3, (12, 200), (0.1, 0.4)),
    Design(3, (12, 200), (0.4, 0.1), "ratio 4"),
    Design(3, (25, 25), (0.1, 0.4)),
    Design(3, (25, 25), (0.3,), "ratio 2"),
    Design(3, (25,) * 12, (0.1, 0.2, 0.4)),
    Design(3, (25,) * 12, (0.3,), "ratio 1.5"),
    Design(3, (200, 200), (0.6,)),
    Design(3, (200, 200), (0.3,), "ratio 6"),
    Design(5, (10, 12), (0.3,), "ratio 3"),
    Design(5, (25, 25), (0.2, 0.6)),
    Design(5, (25, 25), (0.4,), "decay 0.5"),
    Design(10, (15, 15, 15), (0.5,)),
    Design(10, (15, 15, 15), (0.5,), "ratio 2"),
    Design(10, (15, 15, 15), (0.5,), "decay 1"),
    Design(50, (10, 10), (0.5,)),
    Design(50, (4,) * 12, (0.3, 0.6)),
    Design(50, (50, 50), (0.8,)),
    Design(50, (50, 50), (0.8,), "ratio 3"),
    Design(384, (4, 12), (0.6,)),
    Design(384, (20, 20), (0.6,)),
    Design(384, (10, 40), (0.4, 0.8)),
    Design(384, (10, 40), (1.2, 0.8), "decay 0.5"),
    Design(1000, (4, 6), (0.6,)),
    Design(1000, (10, 10), (1.0,)),
    Design(1000, (10, 10), (1.0,), "decay 1"),
]


def outcomes(samples, method):
    """For each data set: whether it is rejected, whether it is warned of, and whether the advice then rejects it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", js.JaxsphereWarning)
        rejected = js.anova(samples, method=method).pvalue <= ALPHA
        doubts = [record.message for record in caught if record.category is js.JaxsphereWarning]
        warned, followed, advised = np.zeros_like(rejected), rejected.copy(), {}
        for doubt in doubts:
            warned |= doubt.affected
            # The first calibration that the warning names, if it names one.
            for calibration in re.findall(r"calibration='(\w+)'", str(doubt))[:1]:
                if calibration not in advised:
                    result = js.anova(samples, method=method, calibration=calibration, n_resamples=RESAMPLES)
                    advised[calibration] = result.pvalue <= ALPHA
                followed = np.where(doubt.affected, advised[calibration], followed)
    return rejected, warned, followed


def rates(design, n_replications, method="pseudo-fvml"):
    """The shares that are rejected; warned of; rejected with no warning; and rejected when the advice is followed."""
    rng = np.random.default_rng(0)
    batches = -(-n_replications * sum(design.sizes) * design.dim // NUMBERS_A_BATCH)
    parts = [outcomes(design.draw(rng, -(-n_replications // batches)), method) for _ in range(batches)]
    rejected, warned, followed = np.concatenate(parts, axis=1)
    return rejected.mean(), warned.mean(), (rejected & ~warned).mean(), followed.mean()


def main(n_replications=4000, method="pseudo-fvml", designs=DESIGNS):
    print("| k | sizes | spreads | shape | level | warned | rejected unwarned | level with the advice |")
    print("|---" * 8 + "|")
    for design in designs:
        figures = [f"{rate:.3f}" for rate in rates(design, int(n_replications), method)]
        print("|", " | ".join(design.cells() + figures), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
