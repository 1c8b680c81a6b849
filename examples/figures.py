"""The gallery of docs/results.md. All the data are synthetic."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import jaxsphere as js


def main(path="figures.png"):
    random = np.random.default_rng(0)
    figure, ((a, b), (c, d), (e, f)) = plt.subplots(3, 2, figsize=(10, 8.4))

    js.plot.rose(js.read_directions(Path(__file__).parent / "data/synthetic_bedtimes.csv", "day"), ax=a)
    joints = {name: js.from_angles(random.normal(mean, 12, 30), 360) for name, mean in [("east", 30), ("west", 65)]}
    js.plot.circular(joints, axial=True, ax=b)
    flows = js.from_dec_inc(random.normal([0, 195], 13, (20, 2)), random.normal([50, -42], 8, (20, 2)))
    js.plot.reversal(flows.reshape(-1, 3), ax=c)

    birds = js.read_directions(Path(__file__).parent / "data/synthetic_headings.csv", "treatment")
    js.plot.differences(js.pairwise(birds, control="sham"), ax=d)
    bats = pd.DataFrame({"age": np.repeat(["adult", "young"], 30), "field": ["natural", "shifted"] * 30})
    bats["heading"] = random.normal(345 + 45 * ((bats.age == "adult") & (bats.field == "shifted")), 20) % 360
    js.plot.interaction(js.factorial(js.read_directions(bats, ["field", "age"])), ax=e)

    sizes, laws = [[n, n] for n in (40, 80, 120, 160)], {"von Mises": js.FvML(5)}
    js.plot.power_curves(js.study(laws, sizes, js.poles_apart([10], dim=2), n_replications=2000), ax=f)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main()
