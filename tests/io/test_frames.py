"""Data frames, and their columns given to `from_angles` and its relatives. All data here are synthetic."""

import datetime
import zoneinfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

from jaxsphere.data.coordinates import from_angles, from_dec_inc, from_lon_lat, to_angles, to_dec_inc
from jaxsphere.io import read_directions
from jaxsphere.warning import JaxsphereWarning

PARIS = zoneinfo.ZoneInfo("Europe/Paris")
MOMENTS = [datetime.datetime(2024, 1, 5, 6), datetime.datetime(2024, 7, 5, 18, 30)]
TIMES = {
    "datetimes": MOMENTS,
    "zoned": [moment.replace(tzinfo=PARIS) for moment in MOMENTS],
    "durations": [datetime.timedelta(hours=30), datetime.timedelta(hours=-5.5)],
    "clocks": [moment.time() for moment in MOMENTS],
    "text": ["06:00", "6:30 pm"],
}
LIBRARIES = pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])


@LIBRARIES
def test_a_frame_is_read_as_its_file_is(library, read):
    columns = {"unit": [1, 1, 2, 2], "lat": [1.0] * 4, "lon": [2.0] * 4, "Déc. (°)": [0.1 + 0.2, 350, None, 20]}
    frame = library.DataFrame(columns | {"Inc. (°)": [45.0, 50, 1, 3]})
    with pytest.warns(JaxsphereWarning, match=r"no direction \(row 2\)"):
        result = read_directions(frame, "unit", where="Inc. (°)<50")
    clean = read(f"unit,dec,inc\n1,{0.1 + 0.2},45\n2,20,3", "unit")
    np.testing.assert_array_equal(result.x, clean.x)
    assert result.groups.tolist() == clean.groups.tolist() == ["1", "2"]


@LIBRARIES
@pytest.mark.parametrize("form", TIMES)
def test_times_in_a_frame(library, form):
    frame = library.DataFrame({"bird": ["a", "b", "c"], "onset": [*TIMES[form], None]})
    with pytest.warns(JaxsphereWarning, match="skipped 1 row"):
        result = read_directions(frame, "bird")
    assert (result.kind, result.period) == ("time", 24)
    np.testing.assert_allclose(to_angles(result.x, 24), [6, 18.5])
    for column in (frame["onset"], [*TIMES[form], pd.NaT]):
        for period in (24, None, 360, 2 * np.pi, datetime.timedelta(days=1)):
            np.testing.assert_allclose(to_angles(from_angles(column, period), 24), [6, 18.5, np.nan])


@pytest.mark.parametrize("tick", ["m", "s", "ns"])
def test_numpy_times_are_not_their_ticks(tick):
    durations = np.array([360, 1110, "NaT"], "timedelta64[m]").astype(f"timedelta64[{tick}]")
    for times in (durations, list(durations), np.datetime64("2024-05-01") + durations, [durations, durations]):
        np.testing.assert_allclose(to_angles(from_angles(times, 24), 24).reshape(-1, 3)[-1], [6, 18.5, np.nan])
    np.testing.assert_allclose(to_angles(from_angles(durations, 12), 12), [6, 6.5, np.nan])


def test_pandas_labels_and_indexes():
    frame = pd.DataFrame({"heading": pd.array([30, 60, 90], "Int64"), "g": pd.Categorical(["a", None, "NA"])})
    with pytest.warns(JaxsphereWarning, match=r"no group in column 'g' \(row 1\)"):
        assert read_directions(frame.set_index("g"), "g").groups.tolist() == ["a", "NA"]
    assert read_directions([frame, frame["heading"]]).groups.tolist() == ["frame 1"] * 3 + ["frame 2"] * 3
    assert len(read_directions(frame.assign(track=list(np.eye(3)))).x) == 3
    unnamed = read_directions(pd.DataFrame([["a", 10.0, 50.0]]), 0)
    np.testing.assert_allclose(unnamed.x, from_dec_inc([10], [50]))


def test_dates_alone_are_no_times():
    dates = pd.to_datetime(["2024-05-01", "2024-11-01"])
    with pytest.raises(ValueError, match="row 0.*a date with no time of day"):
        read_directions(pd.DataFrame({"time": dates}))
    with pytest.raises(ValueError, match="dates with no time of day"):
        from_angles(dates, 24)
    first, second = from_angles(dates, period=datetime.timedelta(days=365.25))
    assert first @ second == pytest.approx(np.cos(2 * np.pi * 184 / 365.25))


@pytest.mark.parametrize(
    "angles",
    [
        [90, pd.NA],
        [90, None],
        [90, np.ma.masked],
        np.ma.array([90, 999], mask=[0, 1]),
        pd.Series([90, None], dtype="Int64"),
    ],
)
def test_missing_values(angles):
    np.testing.assert_allclose(from_angles(angles, 360), [[0, 1], [np.nan] * 2], atol=1e-15)
    assert np.isnan(from_dec_inc([10, 20], angles)).all(axis=1).tolist() == [False, True]
    assert np.isnan(to_dec_inc(np.ma.array([[1.0, 0, 0]], mask=[[0, 1, 0]]))).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: from_angles([10, 999, 350], 360), "row 1 is 999"),
        (lambda: from_angles([6, -99], 24), "row 1 is -99"),
        (lambda: from_dec_inc([10, 999.9], [5, 5]), "declination in row 1"),
        (lambda: from_angles([0.3, 2.9, 6.1], 360), r"period=2 \* np.pi"),
        (lambda: from_angles([30, 290, 61], 2 * np.pi), "period=360"),
        (lambda: from_lon_lat([0.3, 2.9, 6.1], [0.5, 1.2, -1]), "np.degrees"),
        (lambda: from_dec_inc(pd.Series([10, 20]), pd.Series([40, 30], index=[1, 0])), r"inc.loc\[dec.index\]"),
    ],
)
def test_doubts(call, message):
    with pytest.warns(JaxsphereWarning, match=message):
        call()


def test_deliberate_angles_raise_no_doubt():
    assert from_angles(np.arange(1080), 360).shape == (1080, 2)
    assert from_angles([0, 2, 5], 360).shape == (3, 2)
    assert from_dec_inc([0.3, 2.9, 6.1], [50, 55, 60]).shape == (3, 3)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: from_angles([10, 20]), TypeError, "need a period"),
        (lambda: from_angles(["06:00", 7], 24), ValueError, "mix times with plain numbers"),
        (lambda: from_angles(["06:00"], 168), ValueError, "period=24"),
        (lambda: from_angles(["NE"], 360), ValueError, "read_directions"),
        (lambda: from_dec_inc(TIMES["durations"], [1, 2]), TypeError, "are times"),
        (lambda: read_directions(pl.DataFrame({"angle": [30]}).lazy()), TypeError, "not LazyFrame"),
        (lambda: read_directions(pd.DataFrame({"angle": []})), ValueError, "no rows"),
        (lambda: read_directions(pd.DataFrame({"angle": [30]}), sheet=1), ValueError, "option for files"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_zoned_times_from_pyarrow_are_read_by_their_own_clock():
    pa = pytest.importorskip("pyarrow")
    times = pa.array([*TIMES["zoned"], None], pa.timestamp("us", "Europe/Paris"))
    for column in (times, pa.chunked_array([times]), pd.Series(times, dtype=pd.ArrowDtype(times.type))):
        np.testing.assert_allclose(to_angles(from_angles(column), 24), [6, 18.5, np.nan])
    table = pa.table({"onset": times[:2]})
    for frame in (table, table.to_pandas(), table.to_pandas(types_mapper=pd.ArrowDtype), pl.from_arrow(table)):
        np.testing.assert_allclose(to_angles(read_directions(frame).x, 24), [6, 18.5])
