"""The level and power tables of docs/axes.md, as Markdown. Usage: python examples/axes.py [REPLICATIONS]"""

import sys

import numpy as np
from choosing import elongated

import jaxsphere as js

Watson = js.DimrothWatson

# Laws, sizes and the dimension.
DESIGNS = {
    "sphere": ([Watson(5), Watson(20)], (25, 40), 3),
    "circle": ([Watson(3), Watson(12)], (25, 40), 2),
    "diffuse": ([Watson(3), Watson(10)], (25, 40), 3),
    "small": ([Watson(50), Watson(10)], (5, 8), 3),
    "elongated": (elongated, (25, 40), 3),
    "k = 20": ([Watson(40), Watson(120)], (25, 40), 20),
}
METHODS = {
    "pseudo-fvml": js.Axial("pseudo-fvml"),
    "pseudo-fvml, flip": js.Resampled(js.Axial("pseudo-fvml"), "flip"),
    "rank": js.Axial("rank"),
    "rank, flip": js.Resampled(js.Axial("rank"), "flip"),
    "watson-williams": js.Axial("watson-williams"),
}
DEGREES = (0, 45, 90)


def main(n_replications=5000, designs=DESIGNS, methods=METHODS):
    """Returns the rejection rates, (designs, DEGREES, methods)."""
    rates = np.array(
        [
            js.power(laws, sizes, js.poles_apart(DEGREES, dim=dim), methods.values(), n_replications).power
            for laws, sizes, dim in designs.values()
        ]
    )
    for degrees, table in zip(DEGREES, rates.transpose(1, 2, 0), strict=True):
        print(f"| {f'power at {degrees}°' if degrees else 'level'} |", " | ".join(designs), "|")
        print("|---" * (len(designs) + 1) + "|")
        for name, row in zip(methods, table, strict=True):
            print(f"| {name} |", " | ".join(f"{rate:.3f}" for rate in row), "|")
        print()
    return rates


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
