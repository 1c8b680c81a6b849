import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from datasets import PMAGPY
from pycircstat2 import load_data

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
        (["anova", HEADINGS, "--covariate", "dose", "--pairwise"], "does not take --pairwise"),
        (["fold", HEADINGS], "--bedding dip_direction,dip"),
        (["anova", HEADINGS, "--group", "treatment", "--method", "spread"], "`jaxsphere spread`"),
    ],
)
def test_errors(arguments, message, run):
    status, out, error = run(*arguments)
    assert status == 1 and message in error and not out


def test_the_periwinkles_turn_with_distance(run):
    """Fisher (1993), set B.20."""
    frame = load_data("B20", source="fisher").set_axis(["distance", "direction"], axis=1)
    frame.to_csv("snails.csv", index=False)
    status, out, _ = run("anova", "snails.csv", "--covariate", "distance", "--json", "--plot", "fit.png")
    expected, found = js.regression(js.from_angles(frame["direction"], 360), frame[["distance"]]), json.loads(out)
    assert status == 0 and found["terms"][0]["pvalue"] == expected.pvalues[0] and Path("fit.png").stat().st_size > 5000
    assert found["slopes"][0]["slope"] == pytest.approx(expected.slopes["distance"]) and expected.slopes["distance"] < 0


@pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
@pytest.mark.parametrize("option", [{"compare": "means"}, {"weights": "clusters"}, {"weights": "share"}], ids=str)
def test_the_flags_of_a_design_reach_anova(option, run):
    frame = pd.read_csv(HEADINGS).query("treatment != 'magnet'")
    frame = frame.assign(animal=np.arange(len(frame)) ** 2 % 23, share=1 + np.arange(len(frame)) % 5)
    frame.to_csv("birds.csv", index=False)
    ((name, value),) = option.items()
    _, out, _ = run("anova", "birds.csv", "--group", "treatment", "--clusters", "animal", f"--{name}", value, "--json")
    birds = js.read_directions(frame, "treatment", clusters="animal")
    expected = js.anova(birds, **{name: frame["share"] if value == "share" else value}).statistic
    assert json.loads(out)["statistic"] == pytest.approx(expected) != js.anova(birds).statistic


def test_a_margin_is_in_the_data_s_unit(run):
    path = HEADINGS.with_name("synthetic_bedtimes.csv")
    group = pd.read_csv(path).columns[0]
    _, out, _ = run("anova", path, "--group", group, "--margin", 2, "--json")
    expected = js.pairwise(js.read_directions(path, group), margin=30).equivalence_pvalues
    assert [pair["equivalence_pvalue"] for pair in json.loads(out)["pairwise"]] == pytest.approx(expected)


def test_a_factorial_is_followed_up_as_in_python(run):
    frame = pd.read_csv(HEADINGS)[["heading", "treatment"]].assign(age=np.resize(["old", "young"], 90))
    frame.to_csv("birds.csv", index=False)
    flags = "anova", "birds.csv", "--group", "treatment", "--group", "age", "--n-resamples", 99, "--follow-up"
    found = json.loads(run(*flags, "treatment", "--by", "age", "--control", "sham", "--json")[1])
    result = js.factorial(js.read_directions(frame, ["treatment", "age"]), n_resamples=99)
    assert [row["cone"] for row in found["marginal_means"]] == list(result.marginal_means("treatment", "age").angles)
    assert [row["pvalue"] for row in found["simple_effects"]] == list(result.simple_effects("treatment", "age").pvalues)
    pairs = result.pairwise("treatment", "age", control="sham")
    assert [row["difference"] for row in found["pairwise"]] == list(pairs.differences)
    assert "averaged equally over age" in run(*flags, "treatment", "--output", "all.xlsx")[1]
    assert "For a single factor, use --pairwise" in run(*flags[:4], "--follow-up", "treatment")[2]


def test_a_map_of_a_long_table_with_a_file_of_neighbours(run):
    levels = [["Fz", "Cz", "Oz", "Pz"], range(12), ["rest", "task"]]
    table = pd.MultiIndex.from_product(levels, names=["electrode", "subject", "state"]).to_frame(index=False)
    shifted = table.electrode.isin(["Fz", "Pz"]) & (table.state == "task")
    table["angle"] = (200 + np.random.default_rng(0).normal(0, 10, len(table)) + 60 * shifted).round(2)
    table.to_csv("eeg.csv", index=False)
    flags = "map", "eeg.csv", "--group", "state", "--place", "electrode", "--clusters", "subject", "--n-resamples", 99
    found = json.loads(run(*flags, "--json", "--plot", "map.png")[1])
    read = js.read_directions(table, ["state", "electrode"], clusters="subject")
    expected = js.anova_map(read, places="electrode", n_resamples=99)
    assert [place["pvalue"] for place in found["places"]] == list(expected.pvalues) and Path("map.png").exists()

    assert "long table" in run(*flags, "--wide")[2] and "leave it out" in run(*flags, "--term", "state")[2]
    assert "--neighbours FILE" in run(*flags, "--adjust", "cluster")[2]
    Path("near.csv").write_text("Fz,Pz\nCz,Oz\n", encoding="utf-8")
    regions = json.loads(run(*flags, "--adjust", "cluster", "--neighbours", "near.csv", "--json")[1])["regions"]
    assert (regions[0]["size"], regions[0]["pvalue"]) == (2, 0.01) and regions[0]["peak"] in ("Fz", "Pz")
    Path("near.csv").write_text("Fz,T7\n", encoding="utf-8")
    assert "Line 1 of near.csv" in run(*flags, "--adjust", "cluster", "--neighbours", "near.csv")[2]
