"""What a journal asks of a figure: true areas, the data's own units, nothing clipped, and no two groups alike."""

import dataclasses
import itertools

import matplotlib
import numpy as np
import pytest
from datasets import synthetic
from legibility import LONG, assert_nothing_is_clipped
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.text import Annotation, Text

import jaxsphere as js

pytestmark = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")


@pytest.fixture(autouse=True)
def _no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def groups(dim, labels=LONG):
    return dict(zip(labels, synthetic([12] * len(labels), dim, shift=0.4), strict=True))


def read(angles, kind, period, unit):
    return js.Directions(js.from_angles(angles, period), None, kind, period, (), (), unit=unit)


def two_by_two():
    x = js.from_angles(np.add.outer([350, 5, 20, 40], [-9, -3, 3, 9]).ravel(), 360)
    return js.factorial(
        x, {"age": np.repeat(list("aajj"), 4), "field": np.repeat(list("cmcm"), 4)}, terms=["age"], n_resamples=99
    )


def factorial(dim, *levels):
    """The plot reads the cells alone, so other cells stand in for a test that would have to be compiled."""
    cones = js.confidence_cones(groups(dim, list(itertools.product(*levels))))
    return dataclasses.replace(two_by_two(), levels=levels, cones=cones)


def shown(ax):
    return [text.get_text() for text in ax.findobj(Text) if text.get_text()]


FIGURES = {
    "circular": lambda ax: js.plot.circular(groups(2), ax=ax),
    "rose": lambda ax: js.plot.rose(groups(2), ax=ax),
    "equal_area": lambda ax: js.plot.equal_area(groups(3), ax=ax),
    "reversal": lambda ax: js.plot.reversal(groups(3, LONG[:2]), ax=ax),
    "differences": lambda ax: js.plot.differences(js.pairwise(groups(2), control=LONG[0]), ax=ax),
    "interaction": lambda ax: js.plot.interaction(factorial(2, LONG[:2], LONG), ax=ax),
    "interaction on the net": lambda ax: js.plot.interaction(factorial(3, LONG[:2], LONG), ax=ax),
}


@pytest.mark.parametrize("given", [False, True], ids=["new axes", "the caller's axes"])
@pytest.mark.parametrize("name", FIGURES)
def test_a_plain_savefig_clips_nothing(name, given):
    ax = FIGURES[name](pyplot.subplots()[1] if given else None)
    assert_nothing_is_clipped(ax.figure)
    assert any(LONG[1] in " ".join(text.split()) for text in shown(ax))


def test_a_layout_of_the_caller_s_own_is_kept():
    figure, ax = pyplot.subplots()
    figure.subplots_adjust(right=0.6)
    js.plot.rose(groups(2, "ab"), ax=ax)
    assert figure.get_layout_engine() is None and figure.get_size_inches().tolist() == [6.4, 4.8]


def test_polar_axes_and_results_in_place_of_data_are_refused():
    with pytest.raises(TypeError, match="without a projection"):
        js.plot.rose(groups(2, "ab"), ax=pyplot.figure().add_subplot(projection="polar"))
    with pytest.raises(TypeError, match="x and groups"):
        js.plot.reversal(js.confidence_cones(groups(3, "ab")))


@pytest.mark.parametrize("count", [8, 20])
def test_no_two_groups_look_alike(count):
    handles = js.plot.equal_area(groups(3, range(count))).get_legend().legend_handles[:count]
    assert len({(line.get_color(), line.get_marker()) for line in handles}) == count
    assert len({line.get_color() for line in handles}) == len({line.get_marker() for line in handles}) == 8
    handles = js.plot.rose(groups(2, range(count))).get_legend().legend_handles[:count]
    assert len({(patch.get_facecolor(), patch.get_hatch()) for patch in handles}) == count


def petals(ax):
    """Each petal's area by its colour and the bearing at which it starts."""
    return {
        (to_hex(petal.get_facecolor()), round(90 - petal.theta2)): petal.r**2 - (petal.r - petal.width) ** 2
        for petal in ax.patches
    }


def test_a_petal_s_area_is_its_count():
    x = js.from_angles([10, 30, 60, 40, 359], 360)
    areas = petals(js.plot.rose(x, list("aaabb"), counts=[1, 4, 2, 5, 3], bins=12))
    first, second = "#0072b2", "#d55e00"
    counts = {(first, 0): 1, (first, 30): 4, (first, 60): 2, (second, 30): 5, (second, 330): 3}
    assert areas == pytest.approx({place: count / 9 for place, count in counts.items()})


def test_axes_on_the_circle_are_drawn_at_both_ends_as_measured():
    doubled, plain = read([20, 35, 220], "axis", 180, "degrees"), js.from_angles([20, 35, 220], 360)
    for data, options in [(doubled, {}), (doubled.x, {"period": 180}), (plain, {"axial": True})]:
        assert sorted(start for _, start in petals(js.plot.rose(data, bins=12, **options))) == [0, 30, 180, 210]
        (arrow,) = js.plot.circular(data, **options).findobj(Annotation)
        assert np.degrees(np.arctan2(*arrow.xy)) % 180 == pytest.approx(31.7, abs=0.1)
        np.testing.assert_allclose(arrow.xyann, np.negative(arrow.xy))
    with pytest.raises(ValueError, match="Use 10"):
        js.plot.rose(plain, axial=True, bins=9)


def test_the_dial_is_labelled_as_the_data_were():
    assert {"00:00", "06:00", "12:00", "18:00"} < set(shown(js.plot.rose(read([23, 0.5, 22], "time", 24, "hours"))))
    assert "π/2" in shown(js.plot.circular(read([0.1, 0.4, 0.2], "angle", 2 * np.pi, "radians")))
    assert "270°" in shown(js.plot.circular(read([20, 35, 40], "axis", 180, "degrees")))


def test_axes_on_the_net_are_drawn_by_their_lower_ends_and_a_cone_crosses_the_rim():
    ax = js.plot.equal_area(js.from_dec_inc([85, 90, 275, 270, 95], [10, -12, 8, -5, 3]), axial=True)
    lower, upper = (line.get_xydata() for line in ax.lines if line.get_marker() == "o")
    assert not len(upper) and np.sign(lower[:, 0]).tolist() == [1, -1, -1, 1, 1]
    rims = [line.get_xdata() for line in ax.lines if line.get_zorder() == 3]
    assert sorted(np.sign(np.nanmean(rim)) for rim in rims) == [-1, 1] and "upper hemisphere" not in shown(ax)


def test_differences_are_drawn_with_their_intervals():
    result = js.pairwise(groups(2, "abc"))
    ax = js.plot.differences(result)
    np.testing.assert_allclose(np.array(ax.collections[0].get_segments())[..., 0].T, [result.low, result.high])
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b − a", "c − a", "c − b"]
    with pytest.raises(TypeError, match="js.pairwise"):
        js.plot.differences(js.anova(groups(2, "ab")))


def test_an_interaction_plot_does_not_break_at_north():
    result = two_by_two()
    for across, expected in [(None, [[-10, 20], [5, 40]]), ("field", [[-10, 5], [20, 40]])]:
        ax = js.plot.interaction(result, across)
        np.testing.assert_allclose([line[0].get_ydata().astype(float) for line in ax.containers], expected)
    assert ax.yaxis.get_major_formatter()(-10, 0) == "350"
    with pytest.raises(ValueError, match="no factor"):
        js.plot.interaction(result, "sex")


def test_a_reversal_shows_the_flipped_mean():
    x = js.from_dec_inc([350, 0, 10, 260, 270, 280], [50, 45, 50, -30, -30, -30])
    ax = js.plot.reversal(x, list("nnnrrr"))
    flipped = -js.confidence_cones(x[3:]).directions[0]
    np.testing.assert_allclose(ax.collections[-1].get_offsets()[0], [(1 - flipped[2]) ** 0.5, 0], atol=1e-12)
    assert "mean of r, flipped" in shown(ax)
    arrows = js.plot.reversal(js.from_angles([5, 15, 195, 205], 360)).findobj(Annotation)
    assert [np.degrees(np.arctan2(*arrow.xy)) for arrow in arrows] == pytest.approx([10, -160, 20])
