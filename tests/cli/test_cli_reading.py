"""What the command line says that it read, and the files that it writes. All data here are synthetic."""

import errno
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxsphere as js
from jaxsphere.cli.main import main

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {"g": ["a", "b"] * 20, "h": ["x"] * 20 + ["y"] * 20, "heading": RANDOM.normal(200, 20, 40).round()}
)
LINE = "Read {} from 'heading' (angle), in degrees; {}."


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, frame=FRAME):
        frame.to_csv("synthetic.csv", index=False)
        return main(["anova", "synthetic.csv", *arguments]), *capsys.readouterr()

    return run


def test_the_report_and_the_json_say_once_what_was_read(run):
    flags, frame = ["--group", "g", "--where", "h=x", "--pairwise", "--axial"], FRAME.copy()
    frame.loc[0, "heading"] = None
    line = LINE.format("axes", "21 rows left out, 20 of them by the filter")
    assert run(*flags, frame=frame)[1].count(line) == 1
    assert json.loads(run(*flags, "--json", frame=frame)[1])["reading"] == line


@pytest.mark.parametrize("axial", [False, True])
def test_every_result_says_what_was_read(axial):
    one, two = js.read_directions(FRAME, "g"), js.read_directions(FRAME, ["g", "h"])
    results = [analyse(one, axial=axial) for analyse in (js.anova, js.pairwise, js.confidence_cones, js.symmetry_test)]
    line = LINE.format("axes" if axial else "directions", "0 rows left out")
    for result in (*results, js.factorial(two, axial=axial, n_resamples=99)):
        assert str(result).endswith(f"\n{line}") and "0 rows left out" in result._repr_html_()
    assert results[0].to_text(24).endswith(line) and "Read" not in str(js.anova(*one))


def test_days_of_the_year_are_reported_as_days(run):
    days = FRAME.assign(heading=(FRAME.heading + 160) % 365).rename(columns={"heading": "doy"})
    code, out, err = run("--group", "g", "--period", "365.25", frame=days)
    mean = js.to_angles(js.from_angles(days.doy[::2], 365.25).mean(axis=0), 365.25)
    assert (code, err) == (0, "") and f" {mean:.1f} " in out and "in days, with period 365.25" in out


def test_weights_leave_the_sizes_alone_and_counts_do_not(run):
    frame = FRAME.assign(birds=[1, 2, 3, 1] * 10)
    for flag, sizes in (("--weights", [20, 20]), ("--counts", [40, 30])):
        assert json.loads(run("--group", "g", flag, "birds", "--json", frame=frame)[1])["sizes"] == sizes


def test_two_peaks_in_a_day_are_tested_one_at_a_time(run):
    minutes = RANDOM.normal(np.repeat([360, 1080], 20), 40).astype(int)
    frame = FRAME[["g"]].assign(time=[f"{minute // 60}:{minute % 60:02}" for minute in minutes])
    err = run("--group", "g", frame=frame)[2]
    assert "two peaks" in err and "--where" in err and "axial" not in err
    code, out, err = run("--group", "g", "--where", "time<12:00", "--calibration", "flip", "--json", frame=frame)
    assert (code, err) == (0, "") and all(abs(group["mean"] - 6) < 0.5 for group in json.loads(out)["groups"])


@pytest.mark.parametrize("x", [FRAME, "synthetic.csv"], ids=["frame", "file"])
def test_a_table_given_to_a_test_is_pointed_to_the_reader(run, x):
    expected = json.loads(run("--group", "g", "--json")[1])["pvalue"]
    with pytest.raises(TypeError, match="js.read_directions") as refusal:
        js.anova(x, "g")
    read = eval(str(refusal.value).rpartition(": ")[2].removesuffix("."), {"js": js, "frame": FRAME})
    assert js.anova(read).pvalue == expected


def test_the_false_discovery_rate_has_the_same_names_everywhere():
    x, groups = js.read_directions(FRAME, ["g", "h"])
    places = np.stack([x, x[::-1]])
    pairs = [js.pairwise(x, groups, adjust=name, calibration="flip", n_resamples=99) for name in ("fdr", "bh")]
    maps = [js.anova_map(places, FRAME.g, adjust=name, n_resamples=99) for name in ("fdr", "bh")]
    assert str(pairs[0]) == str(pairs[1]) and pairs[0].adjust == "benjamini-hochberg"
    assert str(maps[0]) == str(maps[1]) and maps[1].adjust == "fdr"


@pytest.mark.parametrize("name", ["old.csv", "old.json", "old.xlsx", "old.png"])
def test_a_full_disk_leaves_the_old_file(run, monkeypatch, name):
    def fail(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    flags = ["--group", "g", "--plot" if name.endswith("png") else "--output", name]
    Path(name).write_text("earlier results")
    Path(name).chmod(0o640)
    with monkeypatch.context() as full:
        full.setattr(os, "fsync", fail)
        code, _, err = run(*flags)
    assert code == 1 and f"Could not write {name}: No space" in err and Path(name).read_text() == "earlier results"
    assert run(*flags)[0] == 0 and Path(name).stat().st_size > 100 and Path(name).stat().st_mode & 0o777 == 0o640
    assert sorted(os.listdir()) == [name, "synthetic.csv"]


def test_inferred_polarities_can_be_ordered(run):
    frame = pd.DataFrame(
        {"dec": (FRAME.heading + 180 * (FRAME.g == "a")) % 360, "inc": np.where(FRAME.g == "a", 40, -40)}
    )
    flags = ["--reversal", "--order", "reversed,normal", "--n-resamples", "99", "--json"]
    record = json.loads(run(*flags, frame=frame.assign(inc=frame.inc + np.arange(40) % 7))[1])
    assert (record["labels"], record["flipped"]) == (["reversed", "normal"], "normal")


def test_a_period_gives_plain_vectors_their_unit_back():
    hours = js.read_directions(FRAME.assign(heading=FRAME.heading / 15), ["g", "h"], unit="hours")
    factors = {"factors": hours.factors, "n_resamples": 99}
    for analyse, options in ((js.pairwise, {"groups": hours.factors["g"]}), (js.factorial, factors)):
        plain = analyse(hours.x, **options).to_text(period=24)
        assert "(hours)" in plain and str(analyse(hours, **options)).startswith(plain)
