"""The examples of whole experiments and robustness studies in the manual."""

import json
from pathlib import Path

import pytest
import sequential_trial
import sites_and_specimens

from jaxsphere.cli.main import main
from jaxsphere.methods.catalogue import NAMED


def test_the_sequential_trial_holds_its_level_and_stops_early():
    found = sequential_trial.main(8000)
    assert found[0][0] == pytest.approx(0.05, abs=0.008)
    assert found[12][0] > 0.7 and found[12][1] < 215 < found[0][1]


@pytest.mark.slow
def test_the_split_by_gradient_is_cochran_s_and_simulation_confirms_it():
    best, powers = sites_and_specimens.main(2000)
    assert best == pytest.approx((8 * 100 / 50) ** 0.5, rel=0.01)
    assert max(powers, key=powers.get) == 4


@pytest.mark.slow
def test_levels_under_elongated_and_skewed_distributions(capsys):
    study = Path(__file__).parents[1] / "examples" / "robustness.toml"
    assert main(["power", str(study), "--json", "--n-replications", "2000"]) == 0
    levels = {(row["laws"], row["method"]): row["power"] for row in json.loads(capsys.readouterr().out)["rows"]}
    assert {method for _, method in levels} == set(NAMED)
    assert all(0.03 < level < 0.075 for (law, _), level in levels.items() if law == "round")
    assert levels["elongated", "anisotropic"] < levels["elongated", "pseudo-fvml"]
