"""How well do sample sizes from a pilot hold? Each is for 80 % power, and is tried under the law that drew the pilot.

The pilots are synthetic. Run `python examples/pilot.py` for the table in docs/power.md.
"""

import jaxsphere as js

LAW, DEGREES = js.FvML(20), 8
METHODS = ("pseudo-fvml", "rank", "watson-williams")


def planned(method, dim, pilot_rows=4000, n_replications=20_000):
    """The size of each group, and the power that it truly has."""
    poles = js.poles_apart(DEGREES, dim=dim)
    pilot = js.Empirical(js.sample(LAW, poles[0], pilot_rows, seed=1))
    sizes = js.sample_size(pilot, poles, method=method, n_replications=n_replications)
    return int(sizes[0]), float(js.power(LAW, sizes, poles, method, n_replications, seed=2).power[0])


if __name__ == "__main__":
    print("| test | circle: n | power | sphere: n | power |\n|---|---|---|---|---|")
    for method in METHODS:
        print(f"| {method} |", " | ".join("{} | {:.3f}".format(*planned(method, dim)) for dim in (2, 3)), "|")
