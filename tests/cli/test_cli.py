import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from datasets import AZORES, COMMON_MEAN, MIXED, OSLER

import jaxsphere as js
from jaxsphere.cli.main import main

STUDY = 'version = 1\nlaws = ["FvML(10)"]\nsizes = [[12, 12]]\nangles = [0, 20]\nn_replications = 2000\n'


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, study=STUDY):
        Path("study.toml").write_text(study, encoding="utf-8")
        return main(list(map(str, arguments))), *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("arguments", "statistic", "sizes"),
    [
        ((AZORES, "--group", "dir_polarity", "--reversal"), 5.12087, [22, 13]),
        ((OSLER, "--group", "dir_polarity", "--reversal", "--where", "dir_tilt_correction=100"), 10.07100, [5, 25]),
        (COMMON_MEAN, 2.96147, [20, 20]),
        ((MIXED, "--reversal"), 1.18679, [47, 44]),
        ((*COMMON_MEAN, "--scores", "Linear(1.1), fvml(kappa=10)"), 3.47125, [20, 20]),
        (
            (*COMMON_MEAN, "--method", "embedding", "--calibration", "permutation", "--n-resamples", 99),
            1.45986,
            [20, 20],
        ),
    ],
)
def test_real_files(run, arguments, statistic, sizes):
    code, out, err = run("anova", *arguments, "--json")
    record = strict(out)
    assert (code, record["sizes"], round(record["statistic"], 5)) == (0, sizes, statistic)
    assert {"df", "pvalue", "labels"} < set(record)
    assert (
        ("skipped 30 rows" in err) == (OSLER in arguments) == ([entry["count"] for entry in record["skipped"]] == [30])
    )


@pytest.mark.filterwarnings("ignore:.*too few rows")
def test_table_pairs_and_picture_of_clock_times(run):
    times = {
        "owl": "23:10 23:40 00:20 01:00 00:05",
        "lark": "21:00 21:30 22:10 20:45 21:20",
        "bat": "22:00 23:30 23:00 22:40 00:10",
    }
    Path("sleep.csv").write_text(
        "bird,time\n" + "".join(f"{bird},{time}\n" for bird in times for time in times[bird].split())
    )
    code, out, _ = run("anova", "sleep.csv", "--group", "bird", "--pairwise", "--plot", "sleep.png")
    assert code == 0 and "mean time" in out and "adjusted p" in out and "21:21" in out
    assert Path("sleep.png").read_bytes().startswith(b"\x89PNG")
    pairs = strict(run("anova", "sleep.csv", "--group", "bird", "--pairwise", "--json")[1])["pairwise"]
    assert [pair["pvalue"] for pair in pairs] == js.pairwise(js.read_directions("sleep.csv", "bird")).pvalues.tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((OSLER, "--group", "dir_polarity", "--reversal"), "dir_tilt_correction"),
        (("absent.csv",), "absent.csv"),
        ((MIXED,), "--group"),
        ((MIXED, "--where", "x"), "COLUMN=VALUE"),
        ((*COMMON_MEAN, "--method", "rnak"), "Did you mean 'rank'"),
        ((*COMMON_MEAN, "--method", "watson", "--scores", "sign"), "belongs to the rank test"),
        ((*COMMON_MEAN, "--plot", "out.doc"), "must end in"),
    ],
)
def test_anova_errors(run, arguments, message):
    code, out, err = run("anova", *arguments)
    assert (code, out) == (1, "") and err.startswith("jaxsphere: error:") and message in err


def test_a_study(run):
    study = STUDY + '[methods]\n"=SUM(A1)" = "pseudo-fvml"\n'
    code, out, _ = run(
        "power", "study.toml", "--output", "out.csv", "--plot", "out.svg", "--checkpoint", "c", study=study
    )
    expected = js.power(js.FvML(10), [12, 12], js.poles_apart([0, 20]), n_replications=2000).power[:, 0].tolist()
    table = pd.read_csv("out.csv")
    assert code == 0 and f"{expected[1]:.4f}" in out and "<svg" in Path("out.svg").read_text(encoding="utf-8")
    assert table.power.tolist() == expected and set(table.method) == {"'=SUM(A1)"}
    rows = strict(run("power", "study.toml", "--json", "--checkpoint", "c", "--n-replications", 3000, study=study)[1])[
        "rows"
    ]
    assert [(row["method"], row["n_replications"]) for row in rows] == [("=SUM(A1)", 3000)] * 2


def test_a_version_1_study_file_opens(run):
    """Never change the file: it stands for what users have saved."""
    code, out, _ = run("power", Path(__file__).parents[1] / "stored" / "version1.toml", "--json")
    rows = strict(out)["rows"]
    assert code == 0 and len(rows) == 16 and {row["poles"] for row in rows} == {"apart"}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (STUDY + "aplha = 0.1", "Did you mean 'alpha'"),
        (STUDY + 'plot = "a.png"', "--plot"),
        (STUDY + 'seed = "one"', "seed must be a whole number"),
        (STUDY + "poles = [[1, 0], [0, 1]]", "either angles"),
        (STUDY + '[methods]\na = "rank"\nseed = 3', "Move it above"),
        (STUDY + "alpha = ", "not valid TOML"),
        (STUDY.replace("version = 1", "version = 2"), "reads version 1"),
        (STUDY.replace("version = 1", ""), "version = 1"),
        (STUDY.replace("FvML(10)", "FvLM(10)"), "Did you mean 'FvML'"),
        (STUDY.replace("FvML(10)", "FvML(-1)"), "above 0"),
        (STUDY.replace("FvML(10)", "FvML(k=1)"), "Cannot make"),
        (STUDY.replace("FvML(10)", "FvML(1).moments()"), "Cannot read"),
    ],
)
def test_study_file_errors(run, study, message):
    code, out, err = run("power", "study.toml", study=study)
    assert (code, out) == (1, "") and message in err


def test_a_missing_extra_is_one_line(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code, out, err = run("power", "study.toml", "--plot", "a.png")
    assert (code, out, err.count("\n")) == (1, "", 1) and 'pip install ".[cli]"' in err


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["anova", "--help"], ["power", "--help"]])
def test_help_does_not_load_jax(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "jaxsphere", *arguments], capture_output=True, text=True, check=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "jaxsphere" in done.stdout and "jaxsphere.cli" in loaded and not loaded & {"jax", "numpy"}
