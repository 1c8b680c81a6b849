"""Results speak in the data's units, as text, HTML and data frames, and never print a p-value of 0."""

import dataclasses
import pydoc
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from datasets import synthetic

import jaxsphere as js
from jaxsphere.data.units import Units
from jaxsphere.results.tables import Table

pytestmark = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
SPREAD = np.array([-2.0, -1, -0.5, 0, 0.5, 1, 2])


def read(tmp_path, column, first, second, **options):
    frame = pd.DataFrame({"group": ["a"] * len(first) + ["b"] * len(second), column: [*first, *second]})
    frame.to_csv(tmp_path / "data.csv", index=False)
    return js.read_directions(tmp_path / "data.csv", "group", **options)


def clock(minutes):
    return [f"{int(m) // 60 % 24:02}:{int(m) % 60:02}" for m in minutes]


def test_times_of_day(tmp_path):
    data = read(tmp_path, "time", clock(23 * 60 + 5 + 40 * SPREAD), clock(35 + 40 * SPREAD))
    result, pairs = js.anova(data), js.pairwise(data)
    assert re.search(r"^a +7 +23:05 ", str(result), re.MULTILINE) and ">00:35<" in result._repr_html_()
    assert pairs.differences == pytest.approx([22.5]) and pairs.angles == pytest.approx([22.5])
    (row,) = pairs.to_pandas().itertuples()
    assert (row.difference, row.unit) == (pytest.approx(1.5), "hours") and row.low == pytest.approx(pairs.low[0] / 15)
    assert "(hours)" in str(pairs) and " 1.50 " in str(pairs)
    assert js.plot.differences(pairs).lines[0].get_xdata() == pytest.approx([1.5])


def test_axes_30_degrees_apart_are_not_60(tmp_path):
    first, second = (170 + 4 * SPREAD) % 180, 20 + 4 * SPREAD
    doubled = read(tmp_path, "azimuth", first, second, kind="axis")
    plain = js.from_angles([*first, *second], 360)
    results = js.pairwise(doubled), js.pairwise(plain, doubled.groups, axial=True)
    for pairs in results:
        assert [*pairs.angles, *pairs.differences, *pairs.to_pandas().difference] == pytest.approx([30] * 3)
        assert " 30.0 " in str(pairs)
    assert results[0].low == pytest.approx(results[1].low) and 20 < results[0].low[0] < 30
    for result in js.anova(doubled), js.anova(plain, doubled.groups, axial=True):
        assert re.search(r"^a +7 +170.0 ", str(result), re.MULTILINE)


def test_radians(tmp_path):
    data = read(tmp_path, "angle", 1 + SPREAD / 9, 1.25 + SPREAD / 9, unit="radians")
    assert " 1.250 " in str(js.anova(data)) and " 0.250 " in str(js.pairwise(data))
    assert js.pairwise(data).differences == pytest.approx([np.degrees(0.25)])


def test_a_period_still_names_the_unit_of_plain_arrays():
    result = js.anova(js.from_angles([*(23 + SPREAD), *(2 + SPREAD)], 24), list("a" * 7 + "b" * 7))
    assert " 345.0 " in str(result) and " 23:00 " in result.to_text(24)


@pytest.mark.parametrize(
    ("units", "direction", "shown"),
    [
        (Units(), js.from_angles(359.98, 360), "0.0"),
        (Units("time", 24, "hours"), js.from_angles(23.999, 24), "00:00"),
        (Units("time", 1, "days"), js.from_angles(0.75, 1), "18:00"),
        (Units(axial=True), js.from_angles(200, 360), "20.0"),
        (Units("dec-inc"), js.from_dec_inc(359.99, -40), "0.0, -40.0"),
        (Units("trend-plunge", axial=True), js.from_dec_inc(10, -40), "190.0,  40.0"),
        (Units("lon-colat"), js.from_lon_lat(10, 70), "10.0,  20.0"),
        # A plane that strikes north and dips 30° east has a pole that plunges 60° west.
        (Units("strike-dip", axial=True), js.from_dec_inc(270, 60), "0.0,  30.0"),
        (Units("dipdir-dip", axial=True), -js.from_dec_inc(270, 60), "90.0,  30.0"),
        (Units("xyz"), np.array([0.6, 0, -0.8]), "[ 0.600  0.000 -0.800]"),
        (Units(), np.zeros(2), "none"),
    ],
)
def test_a_direction_is_shown_as_it_was_given(units, direction, shown):
    assert units.direction_text(direction) == shown


def every_result(labels):
    first, second = synthetic([12, 12], kappas=[40, 40])
    samples = dict(zip(labels, (first, second), strict=True))
    x, groups = np.concatenate([first, second]), np.repeat(labels, 12)
    named = js.UserMethod(lambda samples: (samples[0].mean(0) ** 2).sum(), df=2, name=labels[0])
    design = (js.FvML(10), [12, 12], js.poles_apart([20, 0, 10]))
    return [
        js.anova(samples),
        js.pairwise(samples),
        js.confidence_cones(samples),
        js.symmetry_test(samples),
        js.reversal_test({labels[0]: first, labels[1]: -second}, n_resamples=99),
        js.factorial(x, {labels[0]: groups, "other": ["p", "q"] * 12}, terms=["other"], n_resamples=99),
        js.power(*design, named, 100),
        js.study({labels[0]: design[0]}, *design[1:], named, 100),
    ]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_every_result_is_a_table_whose_labels_stay_text():
    label = "<b>R&D</b> 5 < 6"
    for result in every_result([label, "plain"]):
        page = Page(result._repr_html_())
        assert label in page.text and label in str(result)
        assert "table" in page.tags and "b" not in page.tags
        frame = result.to_pandas()
        assert len(frame) and frame.columns.is_unique


def test_columns_line_up_under_wide_and_accented_letters():
    assert str(Table(["group", "n"], [["对照", 1], ["e\u0301", 2]])).splitlines() == [
        "group  n",
        "对照   1",
        "e\u0301      2",
    ]


def test_every_public_result_has_a_frame_and_a_display():
    results = [getattr(js, name) for name in js.__all__ if name.endswith("Result") or name in ("Cones", "Directions")]
    assert len(results) >= 11
    assert all(hasattr(result, "to_pandas") and hasattr(result, "_repr_html_") for result in results)


def test_frames_hold_the_unrounded_numbers_and_a_batch_s_places():
    first, second, third = (x.reshape(2, 3, 12, 3) for x in synthetic([72] * 3))
    result, pairs = js.anova([first, second, third], method="embedding"), js.pairwise([first, second, third])
    frame = result.to_pandas().set_index(["data_set_0", "data_set_1"])
    assert frame.pvalue.tolist() == result.pvalue.ravel().tolist()
    assert frame.loc[(1, 2), ["df", "df2", "n", "effect_size"]].tolist() == [4, 66, 36, result.effect_size[1, 2]]
    frame = pairs.to_pandas().set_index(["data_set_0", "data_set_1", "first", "second"])
    expected = [pairs.pvalues[1, 0, 1], pairs.high[1, 0, 1]]
    assert len(frame) == 18 and frame.loc[(1, 0, 0, 2), ["pvalue", "high"]].tolist() == expected


def test_no_pvalue_prints_as_zero():
    samples = synthetic([12, 12])
    result, pairs = js.anova(samples), js.pairwise(samples)
    zeros = {"pvalues": np.zeros(1), "unadjusted": np.zeros(1)}
    assert "p < 1e-300" in str(dataclasses.replace(result, pvalue=0.0))
    assert str(dataclasses.replace(pairs, **zeros)).count("< 1e-300") == 2
    assert "&lt; 1e-300" in dataclasses.replace(js.symmetry_test(samples), pvalue=np.zeros(2))._repr_html_()
    assert "p = 3.2e-09" in str(dataclasses.replace(result, pvalue=3.2e-9))


def test_optional_packages_are_loaded_late_and_a_missing_one_names_its_command():
    program = """
import sys
import jaxsphere as js

assert not {"jax", "scipy", "charset_normalizer"} & set(sys.modules)
for name in js.__all__:
    getattr(js, name)
x = js.from_angles([1, 9, 20], 360)
result = js.symmetry_test(x)
str(result), result._repr_html_()
optional = {"pandas", "polars", "matplotlib", "openpyxl", "xlrd", "odf", "dask", "distributed", "numba"}
assert not optional & set(sys.modules), optional & set(sys.modules)
sys.modules.update(pandas=None, matplotlib=None)
for call in (result.to_pandas, lambda: js.plot.rose(x)):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert re.findall(r'needs (\w+).*pip install "\.\[cli\]"', done.stdout) == ["pandas", "matplotlib"]


def test_a_summary_shows_the_mean_resultant_length():
    header, row = str(js.confidence_cones(js.from_angles([0, 90], 360))).splitlines()
    assert header.endswith("R-bar") and row.endswith(" 0.707")


def test_help_shows_short_type_names():
    publics = [getattr(js, name) for name in js.__all__ if name != "kernels"]
    assert not [public for public in publics if "_array_like" in pydoc.render_doc(public)]
    assert "anova(x: DirectionsLike, groups: Labels | None = None," in pydoc.plain(pydoc.render_doc(js.anova))
