"""The level and power tables of docs/choosing.md, as Markdown. Usage: python examples/choosing.py [REPLICATIONS]"""

import sys

import jax
import jax.numpy as jnp

import jaxsphere as js


def elongated(key, pole, n):
    """Three times as wide in z as across, for poles in the plane z = 0."""
    x = pole + jax.random.normal(key, (n, 3)) * jnp.array([0.07, 0.07, 0.21])
    return x / jnp.linalg.norm(x, axis=1, keepdims=True)


# Laws, sizes, and the degrees between the poles under the alternative.
DESIGNS = {
    "FvML": (js.FvML(20), (50, 50), 7),
    "unequal": ([js.FvML(5), js.FvML(50)], (25, 75), 14),
    "small": ([js.FvML(100), js.FvML(20)], (5, 8), 15),
    "outliers": (js.Contaminated(js.FvML(100), 0.1), (50, 50), 4),
    "elongated": (elongated, (50, 50), 2.5),
}
METHODS = {
    "pseudo-fvml": "pseudo-fvml",
    "pseudo-fvml, flip": js.Resampled("pseudo-fvml", "flip"),
    "pseudo-fvml, rotation": js.Resampled("pseudo-fvml", "rotation"),
    "rank": "rank",
    "rank, adaptive": js.Rank("adaptive"),
    **{
        name: name
        for name in ("watson-williams", "likelihood-ratio", "embedding", "heterogeneous", "watson-v", "watson")
    },
    "anisotropic": "anisotropic",
    "anisotropic, bootstrap": js.Resampled("anisotropic", "bootstrap"),
}


def main(n_replications=10_000, designs=DESIGNS, methods=METHODS):
    columns = [
        js.study([laws], sizes, js.poles_apart([0, degrees]), methods, n_replications, size_adjusted=True).rows
        for laws, sizes, degrees in designs.values()
    ]
    for title, pole, field in (("level", 0, "power"), ("size-adjusted power", 1, "adjusted_power")):
        print(f"| {title} |", " | ".join(designs), "|")
        print("|---" * (len(designs) + 1) + "|")
        for index, name in enumerate(methods):
            print(f"| {name} |", " | ".join(f"{rows[2 * index + pole][field]:.3f}" for rows in columns), "|")
        print()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
