"""How often small synthetic null groups give a tiny p-value with no warning, as a table of docs/method.md.

Usage: python examples/far_tail.py [REPLICATIONS]
"""

import sys
import warnings

import numpy as np
from flip_levels import Design, null_samples

import jaxsphere as js

TINY, N_RESAMPLES = 0.002, 999
TESTS = [("pseudo-fvml", "rotation"), ("pseudo-fvml", "flip"), ("rank", "flip")]
DESIGNS = [
    Design(2, (3, 3), (0.2,)),
    Design(2, (6, 6), (0.1, 0.4)),
    Design(2, (4, 5, 6), (0.4, 0.2, 0.1)),
    Design(3, (3, 3), (0.1, 0.45)),
    Design(3, (6, 6), (0.2,), "axis ratio 6"),
    Design(3, (3, 6, 6), (0.45, 0.1, 0.1)),
    Design(3, (4,) * 6, (0.2,)),
    Design(50, (6, 6), (0.3, 0.6)),
]


def unwarned_share(samples, method, calibration):
    """Of data sets with p ≤ `TINY` and no warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", js.JaxsphereWarning)
        is_tiny = js.anova(samples, method=method, calibration=calibration, n_resamples=N_RESAMPLES).pvalue <= TINY
    for record in caught:
        if record.category is js.JaxsphereWarning:
            is_tiny &= ~record.message.affected
    return is_tiny.mean()


def main(n_replications=8000, designs=DESIGNS, tests=TESTS):
    print("| k | sizes | spreads | shape |", " | ".join(map(", ".join, tests)), "|\n" + "|---" * (4 + len(tests)) + "|")
    for design in designs:
        samples = null_samples(np.random.default_rng(0), design, int(n_replications))
        shares = [f"{100 * unwarned_share(samples, *test):.2f} %" for test in tests]
        print(f"| {design} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
