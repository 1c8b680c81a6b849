"""The examples of whole experiments and robustness studies in the manual."""

import json
import re
from pathlib import Path

import pytest
import sequential_trial
import sites_and_specimens

from jaxsphere.cli.main import main
from jaxsphere.methods.catalogue import NAMED

ROOT = Path(__file__).parents[1]


def test_the_sequential_trial_holds_its_level_and_stops_early():
    found = sequential_trial.main(4000)
    assert found[0][0] == pytest.approx(0.05, abs=0.01)
    assert found[12][0] > 0.7 and found[12][1] < 215 < found[0][1]


@pytest.mark.slow
def test_the_split_by_gradient_is_the_optimum_and_simulation_confirms_it():
    best, powers = sites_and_specimens.main(2000)
    # A site's mean has κ = 100s / (s + 2) and is worth κ - 1. Over its cost s + 8, that peaks where 99s² = 4s + 1604.
    assert best == pytest.approx((2 + (4 + 99 * 1604) ** 0.5) / 99, rel=1e-3)
    assert max(powers, key=powers.get) == 4


@pytest.mark.slow
def test_levels_under_elongated_and_skewed_distributions(capsys):
    assert main(["power", str(ROOT / "examples" / "robustness.toml"), "--json", "--n-replications", "1000"]) == 0
    rows, manual = json.loads(capsys.readouterr().out)["rows"], (ROOT / "docs" / "power.md").read_text(encoding="utf-8")
    methods = {row["method"] for row in rows}
    assert {method.split()[0] for method in methods} == set(NAMED)
    for method in methods:
        printed = re.findall(rf"^\| {re.escape(method)} \| (0\..*) \|$", manual, re.MULTILINE)[0].split(" | ")
        levels = [row["power"] for row in rows if row["method"] == method]
        # Three standard errors of 1,000 replications.
        assert levels == pytest.approx(list(map(float, printed)), abs=0.024)
