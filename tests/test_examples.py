import re
import runpy
from pathlib import Path

import allocation
import choosing
import far_tail
import influence
import learn_scores
import matplotlib
import numpy as np
import pandas as pd
import pytest
import table1
import table2


@pytest.mark.parametrize(
    ("name", "column", "values", "shown", "size"),
    [
        ("headings", "difference", [-7.97, 49.66], "sham   magnet", 40),
        ("bedtimes", "time", [22.90, 0.34], " 22:54 ", 49),
        ("sites", "angle", [8.81], "positive, class B", 88),
    ],
)
def test_from_data_to_a_table_a_figure_and_a_sample_size(
    name, column, values, shown, size, tmp_path, monkeypatch, capsys
):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    script = Path(__file__).parents[1] / "examples" / f"{name}.py"
    assert len(script.read_text(encoding="utf-8").splitlines()) <= 15
    runpy.run_path(str(script))
    printed = capsys.readouterr().out
    assert shown in printed and int(re.findall(r"(\d+)\]", printed)[-1]) == pytest.approx(size, rel=0.08)
    assert pd.read_csv(f"{name}.csv")[column].tolist() == pytest.approx(values, abs=0.01)
    assert Path(f"{name}.png").stat().st_size > 5000


def test_table_1():
    table, printed = table1.main()
    assert table.shape == (9, 7)
    np.testing.assert_allclose(table, printed, atol=1.5e-4, rtol=0)


def test_table_2(capsys):
    ours, printed, errors = table2.main()
    assert ours.size == 80 and capsys.readouterr().out.count("(0.") == 80
    assert np.abs(errors[:, 0]).max() < 3
    np.testing.assert_allclose(ours[:, 1:], printed[:, 1:], atol=0.06, rtol=0)


def test_allocation():
    found, exact = allocation.main()
    assert found == pytest.approx(exact, rel=0.01)


def test_learned_scores():
    start, learned, optimal = learn_scores.main()
    assert start < 0.99 * optimal <= learned <= optimal * (1 + 1e-5)


def test_influence():
    moments, signs = influence.main()
    assert (moments > 0).all()
    # A sign hardly turns when a distant observation moves.
    assert signs[0] < np.median(signs)


def test_the_tables_for_choosing(capsys):
    choosing.main(designs={"FvML": choosing.DESIGNS["FvML"]}, methods={"embedding": "embedding"})
    level, power = (float(line.split("|")[2]) for line in capsys.readouterr().out.splitlines() if "embedding" in line)
    manual = (Path(__file__).parents[1] / "docs" / "choosing.md").read_text(encoding="utf-8")
    assert [level, power] == pytest.approx(list(map(float, re.findall(r"\| embedding \| (\S+)", manual))), abs=0.0015)


def test_the_far_tail_of_flips(capsys):
    far_tail.main(4000, far_tail.DESIGNS[4:5], [("pseudo-fvml", "flip")])
    (percent,) = re.findall(r"(\S+) %", capsys.readouterr().out)
    assert 0 < float(percent) <= 0.5
