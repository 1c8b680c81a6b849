"""A reversal test on lava flows of the Azores (Johnson et al. 1998), from the file that PmagPy installs."""

import sys
from pathlib import Path

import jaxsphere as js

sites = js.read_directions(Path(sys.prefix, "data_files/revtest_magic/sites.txt"), "dir_polarity")
result = js.reversal_test(sites, calibration="flip")
print(result)
result.to_pandas().to_csv("sites.csv", index=False)
js.plot.reversal(sites).figure.savefig("sites.png")
laws = [js.FvML.fit(sites.x[sites.groups == polarity]) for polarity in result.labels]
print("Flows of each polarity, to find 5° with 80 % power:", js.sample_size(laws, js.poles_apart(5, dim=3)))
