import json
from pathlib import Path

import pandas as pd
import pytest
from datasets import PMAGPY

import jaxsphere as js
from jaxsphere.cli.main import main

HEADINGS = Path(__file__).parents[2] / "examples" / "data" / "synthetic_headings.csv"
FOLD = PMAGPY / "foldtest" / "foldtest_example.dat"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (main(list(map(str, arguments))), *capsys.readouterr())


@pytest.mark.parametrize(
    ("flags", "call"),
    [
        (["uniformity"], js.uniformity_test),
        (["uniformity", "--toward", "-90"], lambda birds: js.uniformity_test(birds, toward=270)),
        (["direction", "--toward", 40, "--seed", 3], lambda birds: js.direction_test(birds, 40, seed=3)),
        (["spread"], js.spread_test),
        (["spread", "--method", "equal-kappa"], lambda birds: js.spread_test(birds, method="equal-kappa")),
        (["distribution", "--n-resamples", 99], lambda birds: js.distribution_test(birds, n_resamples=99)),
    ],
    ids=lambda value: "" if callable(value) else " ".join(map(str, value)),
)
def test_each_question_gives_what_python_does(flags, call, run):
    status, out, _ = run(*flags, HEADINGS, "--group", "treatment", "--json", "--output", "result.csv")
    expected, found = call(js.read_directions(HEADINGS, "treatment")).to_pandas()["pvalue"].tolist(), json.loads(out)
    assert status == 0 and found["warnings"] == [] and found["labels"] == ["darkness", "magnet", "sham"]
    assert [part["pvalue"] for part in ([found] if "pvalue" in found else found["groups"])][0] == expected[0]
    assert pd.read_csv("result.csv")["pvalue"].tolist() == pytest.approx(expected)


def test_the_fold_test_reads_pmagpy_s_file_and_draws(run):
    status, out, _ = run("fold", FOLD, "--kind", "dec-inc", "--n-resamples", 999, "--json", "--plot", "fold.png")
    found = json.loads(out)
    assert status == 0 and round(found["unfolding"]) == 100 and found["verdict"] == "positive"
    assert [limb["n"] for limb in found["after"]] == [40, 40] and Path("fold.png").stat().st_size > 5000


def test_a_warning_s_advice_is_in_flags_and_works(run):
    pd.DataFrame({"heading": [*range(0, 24, 2), *range(181, 205, 2)]}).to_csv("modes.csv", index=False)
    _, out, error = run("uniformity", "modes.csv", "--json")
    assert "Use --method any, or if signs mean nothing pass --axial" in error and len(json.loads(out)["warnings"]) == 1
    for flags in (["--method", "any", "--n-resamples", 999], ["--axial"]):
        _, out, error = run("uniformity", "modes.csv", "--json", *flags)
        assert json.loads(out)["groups"][0]["pvalue"] < 0.01 and not error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["direction", HEADINGS, "--toward", "10,20"], "such as 90"),
        (["direction", HEADINGS, "--toward", "home"], "such as 90"),
        (["spread", HEADINGS], "--group"),
        (["fold", HEADINGS], "--bedding dip_direction,dip"),
        (["anova", HEADINGS, "--group", "treatment", "--method", "spread"], "`jaxsphere spread`"),
    ],
)
def test_errors(arguments, message, run):
    status, out, error = run(*arguments)
    assert status == 1 and message in error and not out
