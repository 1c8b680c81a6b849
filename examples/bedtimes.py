"""Times of day, from a file to a table, a figure and a sample size. The data are synthetic, one person a row."""

from pathlib import Path

import jaxsphere as js

nights = js.read_directions(Path(__file__).parent / "data/synthetic_bedtimes.csv", "day")
order = ["workday", "weekend"]
result = js.anova(nights, order=order)
print(result, js.pairwise(nights, order=order), sep="\n\n")
result.cones.to_pandas().to_csv("bedtimes.csv", index=False)
js.plot.rose(nights, order=order, bins=48).figure.savefig("bedtimes.png")
laws = [js.FvML.fit(nights.x[nights.groups == day]) for day in order]
half_an_hour = js.poles_apart(0.5 * 360 / 24, dim=2)
print("People a group, to find half an hour with 80 % power:", js.sample_size(laws, half_an_hour))
