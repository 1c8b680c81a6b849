import io
import itertools

import numpy as np
import pytest
from datasets import synthetic
from legibility import LONG, assert_nothing_is_clipped
from matplotlib.figure import Figure
from scipy import stats

import jaxsphere as js


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.add_subplot()
    figure.savefig(io.BytesIO())


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_equal_area(ax):
    assert js.plot.equal_area({"_$\\oops$": js.from_dec_inc([90, 0, 0], [30, 90, -30])}, ax=ax) is ax
    filled, hollow = (line for line in ax.lines if line.get_marker() == "o")
    np.testing.assert_allclose(filled.get_xydata(), [[0.5**0.5, 0], [0, 0]], atol=1e-12)
    np.testing.assert_allclose(hollow.get_xydata(), [[0, 0.5**0.5]], atol=1e-12)
    assert hollow.get_markerfacecolor() == "none" != filled.get_markerfacecolor()
    assert labels(ax)[0] == "_$\\oops$ (n = 3)"


def test_a_cone_about_the_vertical_is_a_circle_of_its_radius(ax):
    x = js.from_dec_inc([0, 90, 180, 270], 70)
    (rim,) = (
        line
        for line in js.plot.equal_area(x, ax=ax).lines
        if line.get_linewidth() == 1.5 and len(line.get_xydata()) > 300 and line.get_linestyle() == "-"
    )
    np.testing.assert_allclose(
        np.hypot(*rim.get_data()), 2**0.5 * np.sin(np.radians(js.confidence_cones(x).angles[0]) / 2)
    )


def test_circular(ax):
    assert js.plot.circular(js.from_angles([6, 6, 0], 24), ax=ax, period=24) is ax
    (points,) = (line.get_xydata() for line in ax.lines if line.get_marker() == "o")
    np.testing.assert_allclose(points, [[0, 1.05], [1.05, 0], [1.105, 0]], atol=1e-12)
    with pytest.raises(ValueError, match="equal_area on the sphere"):
        js.plot.circular(synthetic([5, 5]), ax=ax)


def test_power_curves(ax):
    design = (js.FvML(10), [12, 12], js.poles_apart([20, 0, 10]))
    result = js.power(*design, ["pseudo-fvml", "embedding"], 500)
    assert js.plot.power_curves(result, ax=ax) is ax
    np.testing.assert_allclose(ax.containers[0][0].get_ydata().astype(float), result.power[[1, 2, 0], 0])
    (theory,) = (line for line in ax.lines if line.get_linestyle() == "--")
    assert theory.get_ydata()[25] == pytest.approx(float(js.asymptotic_power(*design[:2], js.poles_apart(5))), abs=1e-5)
    assert labels(ax) == ["pseudo-fvml", "embedding", "asymptotic"]


def test_null_distribution(ax):
    result = js.anova(synthetic([30, 30, 30]), calibration="rotation", n_resamples=499)
    assert js.plot.null_distribution(result, ax=ax) is ax
    x, density = ax.lines[0].get_data()
    np.testing.assert_allclose(density, stats.chi2.pdf(x, 4), atol=1e-4)
    assert labels(ax)[:2] == ["499 statistics", "χ²(4)"]
    with pytest.raises(ValueError, match="equal poles"):
        js.plot.null_distribution(js.power(js.FvML(10), [12, 12], js.poles_apart(5), keep="statistics"), ax=ax)


def study(laws, sizes=([12, 12],), degrees=(20, 0, 10)):
    return js.study(laws, list(sizes), js.poles_apart(list(degrees)), ["pseudo-fvml", "embedding"], 500)


def test_power_against_sample_size(ax):
    sizes = [[12, 12], [10, 10]]
    result = study([js.FvML(10)], sizes, [20])
    js.plot.power_curves(result, ax=ax)
    by_size = sorted((row["sizes"], row["power"]) for row in result.rows if row["method"] == "pseudo-fvml")
    np.testing.assert_allclose(ax.containers[0][0].get_xydata(), [[int(size[:2]), power] for size, power in by_size])
    assert ax.get_xlabel() == "observations in each group"
    (theory,) = (line for line in ax.lines if line.get_linestyle() == "--")
    expected = js.asymptotic_power(js.FvML(10), [11, 11], js.poles_apart(20))
    assert theory.get_ydata()[50] == pytest.approx(float(expected), abs=1e-5)
    with pytest.raises(ValueError, match="several sizes"):
        js.plot.power_curves(study([js.FvML(10)]), against="size")


def test_a_panel_for_each_design():
    result = study({name: js.FvML(5 + place) for place, name in enumerate(LONG)})
    figure = js.plot.power_panels(result, figure=Figure(), asymptotic=False)
    assert_nothing_is_clipped(figure)
    for ax, name in zip(figure.axes, LONG, strict=True):
        assert " ".join(ax.get_title().split()).startswith(name)
        rows = sorted(
            (row["angle"], row["power"]) for row in result.rows if (row["laws"], row["method"]) == (name, "embedding")
        )
        np.testing.assert_allclose(ax.containers[1][0].get_xydata(), rows, atol=1e-9)
    boxes = [artist.get_tightbbox() for artist in (*figure.axes, *figure.legends)]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert_nothing_is_clipped(js.plot.power_curves(result, ax=Figure().add_subplot(), asymptotic=False).figure)
