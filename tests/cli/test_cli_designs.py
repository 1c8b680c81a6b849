"""`jaxsphere anova` with designs, units and output files. All data here are synthetic."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import jaxsphere as js
from jaxsphere.cli.main import main
from jaxsphere.cli.wording import reworded

pytestmark = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")

N = 24
NOISE = np.random.default_rng(0).normal(size=(2, N))
GROUP = np.repeat([0, 1], N // 2)
FEW = ("--n-resamples", 199)
PYTHON = re.compile(r"js\.|\b(?:unit|kind|columns|where|counts|method|calibration|axial|clusters|order)=|\(--")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(columns, *flags, first=""):
        table = pd.DataFrame({"g": np.array(["a", "b"])[GROUP]} | columns)
        Path("data.txt").write_text(first + table.to_csv(index=False, sep="\t"), encoding="utf-8")
        code, out, err = main(["anova", "data.txt", *map(str, flags)]), *capsys.readouterr()
        assert not PYTHON.search(out + err)
        return json.loads(out, parse_constant=pytest.fail) if "--json" in flags and not code else out, err

    return run


def headings(apart=30):
    return {"angle": (100 + 8 * NOISE[0] + apart * GROUP) % 360}


def sphere(turned=False):
    dec, inc = 120 + 6 * NOISE[0], -60 + 3 * NOISE[1] + 9 * GROUP
    return {"dec": (dec + 180 * turned) % 360, "inc": np.where(turned, -inc, inc)}


def advised(err, phrase):
    """The flags in the message that holds `phrase`."""
    (message,) = (line for line in err.splitlines() if phrase in line)
    return shlex.split(" ".join(re.findall(r"--(?:axial|reversal)|--[a-z-]+ (?:'[^']*'|[\w=!-]+)", message)))


def test_flips_and_clusters(run):
    columns = headings(5) | {"bird": np.tile(np.arange(N // 2), 2)}
    x = js.from_angles(columns["angle"], 360)
    flipped, _ = run(columns, "--group", "g", "--calibration", "flip", *FEW, "--json")
    assert flipped["pvalue"] == js.anova(x, GROUP, calibration="flip", n_resamples=199).pvalue
    paired, _ = run(columns, "--group", "g", "--clusters", "bird", *FEW, "--json")
    expected = js.anova(x, GROUP, clusters=columns["bird"].astype(str), n_resamples=199)
    assert (paired["pvalue"], paired["n_clusters"]) == (expected.pvalue, N // 2)
    assert 0 < paired["effect_size"] == pytest.approx(expected.effect_size)


def test_several_factors(run):
    columns = headings() | {"dose": np.tile(["low", "high"], N // 2)}
    flags = ("--group", "g", "--group", "dose", "--order", "low,high", *FEW)
    record, _ = run(columns, *flags, "--json", "--control", "a:low", "--plot", "a.svg", "--output", "a.xlsx")
    factors = {"g": GROUP, "dose": columns["dose"]}
    expected = js.factorial(js.from_angles(columns["angle"], 360), factors, n_resamples=199)
    assert [term["term"] for term in record["terms"]] == ["g", "dose", "g:dose"]
    np.testing.assert_allclose([term["statistic"] for term in record["terms"]], expected.statistics)
    assert record["labels"] == ["a:low", "a:high", "b:low", "b:high"] and len(record["pairwise"]) == 3
    assert pd.read_excel("a.xlsx", "groups", engine="openpyxl")["group"].tolist() == record["labels"]
    assert "dose" in Path("a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "scale", "flags", "unit"),
    [("time (h)", 15, (), "hours"), ("angle", 1, ("--kind", "axis"), "degrees"), ("angle", 1, ("--axial",), "degrees")],
)
def test_pairs_and_cones_keep_the_unit(run, name, scale, flags, unit):
    degrees = headings()["angle"]
    record, _ = run({name: degrees / scale}, "--group", "g", "--pairwise", "--order", "b,a", "--json", *flags)
    (pair,), apart = record["pairwise"], degrees[GROUP == 1].mean() - degrees[GROUP == 0].mean()
    assert (record["unit"], record["axial"], pair["pair"]) == (unit, bool(flags), ["b", "a"])
    assert record["effect_size"] == pytest.approx(np.corrcoef(degrees, GROUP)[0, 1] ** 2, abs=0.03)
    assert pair["angle"] == pytest.approx(apart / scale, rel=0.01) == -pair["difference"]
    assert pair["low"] < pair["difference"] < pair["high"] < 0
    # A concentrated group's cone is close to the t interval of its angles.
    interval = 2.2 * degrees[GROUP == 1].std(ddof=1) / np.sqrt(N / 2)
    assert record["groups"][0]["cone95"] == pytest.approx(interval / scale, rel=0.1)


def test_output_files_keep_labels_as_text(run):
    columns = headings() | {"g": np.array(["=1+1", "@b\x07"])[GROUP]}
    record, _ = run(columns, "--group", "g", "--pairwise", "--json", "--output", "a.json")
    assert json.loads(Path("a.json").read_text(encoding="utf-8")) == record
    for name in ("a.csv", "a.xlsx"):
        assert "adjusted p" in run(columns, "--group", "g", "--pairwise", "--output", name)[0]
    table = pd.read_csv("a.csv")
    assert table["table"].tolist() == ["test", "groups", "groups", "pairwise"]
    assert (
        table["pvalue"][0] == pytest.approx(record["pvalue"], rel=1e-9, abs=0)
        and table["group"][1] == table["first"][3] == "'=1+1"
    )
    book = openpyxl.load_workbook("a.xlsx")
    assert book.sheetnames == ["test", "groups", "pairwise"] and book["groups"]["A2"].value == "=1+1"
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)


def test_no_pvalue_is_zero(run):
    columns = {"angle": 100 + 0.01 * NOISE[0] + 30 * GROUP}
    flags = ("--group", "g", "--method", "heterogeneous", "--pairwise")
    assert "p < 1e-300" in run(columns, *flags)[0]
    record, _ = run(columns, *flags, "--json")
    assert record["pvalue"] == record["pairwise"][0]["pvalue"] == 1e-300


def test_a_message_is_printed_once(run):
    columns = sphere(np.arange(N) >= N - 3) | {"count": 1, "g": np.array(["a", "b"])[GROUP].tolist()}
    out, err = run(columns, "--group", "g", "--pairwise", "--plot", "a.png")
    assert [(out + err).count(phrase) for phrase in ("--counts count", "minority of reversed")] == [1, 1]


def test_advice_recovers_a_difference_that_reversed_rows_hide(run):
    mixed = sphere(np.arange(N) >= N - 3)
    hidden, err = run(mixed, "--group", "g", "--json")
    found, err = run(mixed, "--group", "g", "--json", *advised(err, "minority of reversed"))
    assert found["pvalue"] < hidden["pvalue"] / 10 and "reversed" not in err
    assert found["statistic"] == pytest.approx(run(sphere(), "--group", "g", "--json", "--axial")[0]["statistic"])


def test_advice_recovers_axes_that_were_read_as_directions(run):
    lines = {"angle": headings()["angle"] + 180 * (np.arange(N) % 2)}
    hidden, err = run(lines, "--group", "g", "--json")
    found, err = run(lines, "--group", "g", "--json", *advised(err, "two opposite lobes"))
    assert hidden["pvalue"] > 0.05 > 0.001 > found["pvalue"] and not err


def test_advice_for_opposite_groups(run):
    _, err = run(sphere(GROUP == 1), "--group", "g")
    record, err = run(sphere(GROUP == 1), "--group", "g", "--json", *FEW, *advised(err, "points away"))
    assert record["flipped"] == "b" and record["angle"] < 15 and "points away" not in err


def test_advice_for_a_group_of_one_row(run):
    columns = {"g": [*np.array(["a", "b"])[GROUP], "the sill"], "angle": [*headings()["angle"], 5]}
    record, _ = run(columns, "--group", "g", "--json", *advised(run(columns, "--group", "g")[1], "only one row"))
    assert record["statistic"] == run(headings(), "--group", "g", "--json")[0]["statistic"]


def test_magic_samples_need_their_sites(run):
    dec, inc = sphere().values()
    columns = {"sample": np.arange(N), "site": np.arange(N) // 2, "dir_dec": dec, "dir_inc": inc}
    _, err = run(columns, "--group", "g", first="tab\tsamples\n")
    flags = advised(err, "not independent")
    record, err = run(columns, "--group", "g", "--json", *FEW, *flags, first="tab\tsamples\n")
    assert flags == ["--clusters", "site"] and record["n_clusters"] == N // 2 and "not independent" not in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--order", "a,c"), "--order names 'c'"),
        (("--order", "a,b", "--order", "b,a"), "once for each --group"),
        (("--control", "c"), "--control"),
        (("--reversal", "--axial"), "no polarity"),
        (("--group", "g"), "one column twice"),
        (("--clusters", "g"), "one cluster"),
        (("--method", "embedding", "--calibration", "flip"), "Use --method pseudo-fvml or --method rank, or --calib"),
        (("--method", "parametric"), "--method 'Parametric(FvML(10))'"),
        (("--calibration", "flip", "--n-resamples", 0), "--n-resamples must be"),
        (("--output", "a.doc"), "must end in"),
    ],
)
def test_errors_name_flags(run, flags, message):
    out, err = run(headings(), "--group", "g", *flags)
    assert not out and message in err


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Group 'axial=True' has two lobes: pass axial=True.", "Group 'axial=True' has two lobes: pass --axial."),
        ("""Pass where="a (b)>0" (--where 'a (b)>0').""", "Pass --where 'a (b)>0'."),
        ("""Pass columns=["it's", "b"] (--columns 'it'"'"'s,b').""", """Pass --columns 'it'"'"'s,b'."""),
        ("Name it with unit (--unit).", "Name it with --unit."),
        ("Use n_resamples=9999. Lower n_resamples.", "Use --n-resamples 9999. Lower --n-resamples."),
    ],
)
def test_wording(message, expected):
    assert reworded(message, "anova") == expected
