"""Warm speed of power studies away from the rows of `ways_in`."""

from measure import race
from ways_in import Design, study

import jaxsphere as js


def curve():
    """A pseudo-FvML curve of 21 angles against one angle."""
    design = Design()
    grids = {"one": design.poles, "curve": js.poles_apart(list(range(21)))}
    best, _ = race(
        {
            name: lambda poles=poles: js.power(design.laws, design.sizes, poles, n_replications=400_000)
            for name, poles in grids.items()
        }
    )
    print(f"  21 angles cost {best['curve'] / best['one']:.2f}x one")


def elsewhere():
    """Rank tests on other designs, against batched NumPy."""
    designs = {
        "10 a group": (100_000, {"sizes": (10, 10), "degrees": 25.0}),
        "1,000 a group": (2048, {"sizes": (1000, 1000), "degrees": 3.0}),
        "m = 20": (2048, {"kappas": (15.0, 2.0) * 10, "sizes": (100,) * 20, "degrees": 15.0}),
    }
    for name, (count, changes) in designs.items():
        _, rivals, check = study(count, True, **changes)
        best, powers = race({rival: rivals[rival] for rival in ("jaxsphere", "NumPy")}, rounds=4)
        check(list(powers.values()))
        ours, theirs = (1e6 * seconds / count for seconds in best.values())
        print(f"  {name:15} {ours:8.1f} us against {theirs:8.1f} us: {theirs / ours:.1f}x")
