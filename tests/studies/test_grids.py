"""Grids that vary or grow, kept p-values, and the errors of differences and of size-adjusted power."""

import json
import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from scipy import stats

import jaxsphere as js
from jaxsphere.cli.main import main
from jaxsphere.plot.null import pvalues as plot_pvalues
from jaxsphere.studies import runner
from jaxsphere.studies.tally import count

LAW, METHODS = js.FvML(10), ["pseudo-fvml", "watson-williams"]
STORED = Path(__file__).parents[1] / "stored"


def study(path, sizes=((12, 12),), angles=(0, 20), methods=METHODS, n=2048, **options):
    return js.study(LAW, sizes, js.poles_apart(angles), methods, n, checkpoint=path, size_adjusted=True, **options)


def counts(result):
    return [(row["n_replications"], row["n_rejected"], row["adjusted_power"]) for row in result.rows]


@pytest.fixture
def cells_run(monkeypatch):
    cells, worker = [], runner.Worker

    def spy(scenario, *arguments):
        cells.append(len(scenario.poles) * len(scenario.methods))
        return worker(scenario, *arguments)

    monkeypatch.setattr(runner, "Worker", spy)
    return cells


def test_a_checkpoint_serves_a_grown_grid_and_only_new_cells_run(tmp_path, cells_run):
    path = tmp_path / "study.ckpt"
    study(path, methods=METHODS[1:])
    grown = {}
    for change, new_cells in ({}, [3]), ({"angles": (0, 10, 20)}, [2]), ({"sizes": [(11, 12), (12, 12)]}, [8]):
        grown |= change
        cells_run.clear()
        resumed = study(path, **grown)
        assert cells_run == new_cells
        assert counts(resumed) == counts(study(None, **grown))
    with pytest.warns(js.JaxsphereWarning, match="1,000 more replications"):
        unpaired = resumed.difference()
    extended = study(path, **grown, n=3048)
    assert counts(extended) == counts(study(None, **grown, n=3048))
    assert extended.difference().stderr[-1] < unpaired.stderr[-1] / 2
    with pytest.raises(ValueError, match="differ in their poles.*must keep all"):
        study(path, sizes=grown["sizes"], n=3048)


def test_a_grown_grid_stops_where_a_new_one_would(tmp_path):
    path, options = tmp_path / "study.ckpt", {"n": 10**5, "precision": 0.01}
    first = study(path, angles=(0, 60), **options)
    grown = study(path, angles=(0, 20, 60), **options)
    assert counts(grown) == counts(study(None, angles=(0, 20, 60), **options))
    assert first.rows[0]["n_replications"] < grown.rows[0]["n_replications"] < 10**5


def test_kept_pvalues_are_whole_and_give_the_counts():
    methods = ["pseudo-fvml", js.Resampled("pseudo-fvml", "flip", 39)]
    result = js.power(LAW, [12, 12], js.poles_apart([0, 25]), methods, 4000, keep="pvalues")
    np.testing.assert_array_equal((result.pvalues <= 0.05).sum(axis=1), result.n_rejected)
    np.testing.assert_allclose(result.pvalues[..., 0], stats.chi2.sf(result.statistics[..., 0], 2), rtol=1e-6)
    assert result.pvalues[0, :, 1].mean() == pytest.approx(20.5 / 40, abs=0.02)

    rejects = (result.pvalues <= 0.05).astype(int)
    paired, found = rejects[..., 0] - rejects[..., 1], result.difference("pseudo-fvml", methods[1])
    np.testing.assert_allclose([found.difference, found.stderr], [paired.mean(axis=1), stats.sem(paired, 1, ddof=0)])
    assert "less that of pseudo-fvml (flip)" in str(found) and found.to_pandas().angle.tolist() == [0, 25]
    with pytest.raises(ValueError, match="names none of this result's methods"):
        result.difference("rank")

    matplotlib.use("agg")
    levels, shares = plot_pvalues(result, upto=0.1).lines[1].get_data()
    assert np.interp(0.05, levels, shares) == pytest.approx(result.power[0, 0], abs=1e-3)
    with pytest.raises(ValueError, match='keep="pvalues"'):
        plot_pvalues(js.power(LAW, [12, 12], js.poles_apart([0, 25]), methods, 4000))


def test_the_error_of_size_adjusted_power_is_its_spread_over_studies():
    random, shifts = np.random.default_rng(0), np.array([0.5, 1.5, 3, 0])[:, None, None]
    statistics = (1.2 * (random.normal(size=4000) + shifts) ** 2 + 1.2 * random.chisquare(1, 4000) for _ in range(400))
    tallies = [count(each, np.array([[stats.chi2.isf(0.05, 2)]]), None, True) for each in statistics]
    spread = np.std([tally.size_adjusted(0.05, -1) for tally in tallies], axis=0)
    claimed = np.mean([tally.adjusted_stderr(0, 0.05) for tally in tallies], axis=0)
    np.testing.assert_allclose(claimed, spread, rtol=0.15, atol=1e-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"size_adjusted": js.poles_apart(0)}, "size_adjusted must be True or False"),
        ({"poles": [[1, 0, 0], [0, 1]]}, "form one array"),
        ({"poles": {"curve": js.poles_apart([0, 5])}}, r"one \(m, k\) array"),
        ({"poles": js.poles_apart(5, 3)}, r"must be \(..., 2, k\)"),
        ({"sizes": [[9, 9], [9, 9, 9]]}, r"js.poles_apart\(10, m\) for m in \[2, 3\]"),
    ],
)
def test_wrong_shapes(changes, message):
    with pytest.raises(ValueError, match=message):
        js.study(**{"laws": LAW, "sizes": [9, 9], "poles": js.poles_apart(5), "size_adjusted": True} | changes)


def test_a_study_file_varies_the_dimension_and_the_number_of_groups(tmp_path, capsys):
    path = Path(shutil.copy(STORED / "version1_shapes.toml", tmp_path))
    assert main(["power", str(path), "--json", "--plot", str(tmp_path / "power.png")]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [(row["n_groups"], row["dim"]) for row in rows] == [(2, 2), (2, 3), (3, 2), (3, 3)]
    for row in rows:
        alone = js.power(
            LAW, [12] * row["n_groups"], js.poles_apart(20, row["n_groups"], row["dim"]), n_replications=500
        )
        assert row["n_rejected"] == alone.n_rejected.item()


def test_a_failed_csv_leaves_the_older_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path, result = tmp_path / "power.csv", study(None)
    assert result.to_csv(path) == (saved := path.read_bytes()).decode()
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space left"):
        study(None, n=1024).to_csv(path)
    assert path.read_bytes() == saved and list(tmp_path.iterdir()) == [path]
