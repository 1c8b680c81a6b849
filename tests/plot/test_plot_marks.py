"""Rounded bearings, uncertain means, legends and reference directions. All data here are synthetic."""

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest

import jaxsphere as js

RANDOM = np.random.default_rng(0)
CIRCLE = js.from_angles(RANDOM.normal(40, 20, 32), 360)
SPHERE = js.from_dec_inc(RANDOM.normal(40, 10, 32), RANDOM.normal(-45, 8, 32))
FACTORS = {"age": ["old"] * 16 + ["young"] * 16, "light": (["off"] * 8 + ["on"] * 8) * 2}


@pytest.fixture
def ax():
    return matplotlib.figure.Figure().add_subplot()


def legend(ax):
    return [" ".join(text.get_text().split()) for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("bins", [None, 24, 10])
@pytest.mark.parametrize(("step", "first"), [(10, 0), (10, 5), (2, 0), (22.5, 0), (45, 0)])
def test_evenly_spread_rounded_bearings_give_an_even_rose(ax, bins, step, first):
    bearings = np.tile(np.arange(first, 360, step), 3)
    petals = js.plot.rose(js.from_angles(bearings, 360), bins=bins, ax=ax).patches
    assert sum(petal.theta2 - petal.theta1 for petal in petals) == pytest.approx(360)
    assert [petal.r for petal in petals] == pytest.approx([1] * len(petals))


def test_a_petal_is_centred_on_its_compass_point(ax):
    x = js.from_angles([0] * 6 + [45, 45, 90, 135, 315, 315], 360)
    longest = max(js.plot.rose(x, ax=ax).patches, key=lambda petal: petal.r)
    assert ((longest.theta1 + longest.theta2) / 2 % 360, longest.theta2 - longest.theta1) == pytest.approx((90, 45))


@pytest.mark.filterwarnings("ignore:.*no clear mean direction")
def test_a_cell_whose_interval_is_the_whole_circle_is_marked(ax):
    x = np.r_[CIRCLE[:24], js.from_angles([0, 80, 170, 260, 50, 120, 200, 20], 360)]
    js.plot.interaction(js.factorial(x, FACTORS, n_resamples=99), ax=ax)
    (bar,) = (line for line in ax.lines if line.get_linestyle() == ":")
    assert bar.get_xdata()[0] == pytest.approx(1, abs=0.15) and "interval is the whole circle" in legend(ax)


def test_an_upper_mean_is_outlined(ax):
    (mean,) = js.plot.equal_area(SPHERE, ax=ax).collections
    assert mean.get_path_effects() and mean.get_linewidths()[0] >= 2


@pytest.mark.parametrize("draw", [js.plot.rose, js.plot.circular])
@pytest.mark.parametrize(("home", "period"), [(90, None), (6, 24), ("06:00", 24), ([0, 1], None)])
def test_a_reference_on_the_circle(ax, draw, home, period):
    draw(CIRCLE, reference={"home": home}, period=period, ax=ax)
    (mark,) = (line for line in ax.lines if line.get_linestyle() == "--")
    np.testing.assert_allclose(mark.get_xydata(), [[0, 0], [1, 0]], atol=1e-12)
    assert legend(ax)[-1] == "home"


def test_a_reference_on_the_net_is_given_as_the_data_were(ax):
    beds = js.read_directions(pd.DataFrame({"strike": [25, 35, 30, 30], "dip": [40, 40, 45, 35]}))
    strike, dip = js.confidence_cones(beds).to_pandas().loc[0, ["strike", "dip"]]
    mean, mark = js.plot.equal_area(beds, reference=(strike, dip), ax=ax).collections
    np.testing.assert_allclose(mark.get_offsets(), mean.get_offsets(), atol=1e-9)
    with pytest.raises(ValueError, match="two angles"):
        js.plot.equal_area(beds, reference=40, ax=ax)


@pytest.mark.parametrize(
    ("draw", "x"), [(js.plot.rose, CIRCLE), (js.plot.circular, CIRCLE), (js.plot.equal_area, SPHERE)]
)
def test_the_legend_can_be_left_out_or_placed(ax, draw, x):
    assert draw(x, legend=False, ax=ax).get_legend() is None
    assert ax.bbox.contains(*draw(x, legend="lower left", ax=ax).get_legend().get_window_extent().p0)
    with pytest.raises(ValueError, match="Unknown legend"):
        draw(x, legend="beside", ax=ax)
