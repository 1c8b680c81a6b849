"""Headings with a control, from a data frame to a table, a figure and a sample size. The data are synthetic."""

from pathlib import Path

import pandas as pd

import jaxsphere as js

birds = js.read_directions(pd.read_csv(Path(__file__).parent / "data/synthetic_headings.csv"), "treatment")
pairs = js.pairwise(birds, control="sham")
print(pairs)
pairs.to_pandas().to_csv("headings.csv", index=False)
js.plot.differences(pairs).figure.savefig("headings.png")
pilot = js.Empirical(birds.x[birds.groups == "sham"])
print("Birds a group, to find 20° with 80 % power:", js.sample_size(pilot, js.poles_apart(20, dim=2)))
