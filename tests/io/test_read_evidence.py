"""A reading is silent only if names or options settle it, and the values fit. All data here are synthetic."""

import datetime

import numpy as np
import pytest
from following import attempt, suggestions, table

from jaxsphere.data.coordinates import circle_vectors, sphere_vectors
from jaxsphere.io import read_directions

RANDOM = np.random.default_rng(0)
N = 48
G = np.repeat(["a", "b"], N // 2)
HEADINGS = RANDOM.normal(np.repeat([20, 50], N // 2), 30).round(1) % 360
AXES = (RANDOM.normal(np.repeat([15, 85], N // 2), 18).round(1) + 90) % 180 - 90
STRIKES, DIPS = RANDOM.normal(140, 15, N).round(), RANDOM.normal(35, 8, N).round()
SPEEDS = RANDOM.gamma(9, 1, N).round(1)
EAST, NORTH = SPEEDS * circle_vectors(HEADINGS, 360).T[::-1]
SUBJECT = np.repeat(np.arange(1, 9), 6)
ALIKE = (np.repeat(RANDOM.normal(200, 35, 8), 6) + RANDOM.normal(0, 10, N)).round()
DAYS = RANDOM.normal(0, 30, N).round() % 365 + 1
TURNED = HEADINGS + 360 * (np.arange(N) // 8 - 2)
FLAT = np.arange(N) % 8 == 3
BINS = np.tile(np.arange(5.0, 360, 15), 2)
TALLIES = RANDOM.poisson(3 + 3 * np.cos(np.radians(BINS)))
HHMM = RANDOM.integers(0, 24, N) * 100 + RANDOM.integers(0, 60, N)
CIRCLE, DOUBLED, POLES = (
    circle_vectors(HEADINGS, 360),
    circle_vectors(AXES, 180),
    sphere_vectors(STRIKES - 90, 90 - DIPS),
)
HOURS, YEAR = circle_vectors(HHMM // 100 + HHMM % 100 / 60, 24), circle_vectors(DAYS, 365.25)
DATES = [datetime.date(2022, 12, 31) + datetime.timedelta(day) for day in DAYS]
MONTHS = np.array([date.month for date in DATES])
SHALLOW = RANDOM.normal(2, 10, N).round(1)
TRENDS, PLUNGES = STRIKES + 180 * (SHALLOW < 0), np.abs(SHALLOW)
SEXAGESIMAL = [f"{int(angle)}:{round(angle % 1 * 60):02}:00" for angle in HEADINGS]


def grouped(header, *columns):
    return table(f"g,{header}", G, *columns)


# The file, its options, what the message says, the option in it that is right, and the directions which that gives.
UNSETTLED = {
    "axes from -90": (grouped("angle", AXES), {}, "half a turn", {"kind": "axis"}, DOUBLED),
    "axes from 0": (grouped("azimuth", (AXES + 90) % 180), {}, "half a turn", {"kind": "axis"}, -DOUBLED),
    "axes in the north": (grouped("bearing", AXES % 360), {}, "half a turn", {"kind": "axis"}, DOUBLED),
    "axes in radians": (grouped("theta_rad", np.radians(AXES)), {}, "half a turn", {"kind": "axis"}, DOUBLED),
    "axes by any name": (grouped("fibre", AXES), {"columns": "fibre"}, "half a turn", {"kind": "axis"}, DOUBLED),
    "narrow orientations": (
        grouped("orientation", DIPS),
        {},
        "half a turn",
        {"kind": "axis"},
        circle_vectors(DIPS, 180),
    ),
    "shallow lineations": (
        grouped("trend,plunge", TRENDS, PLUNGES),
        {},
        "one hemisphere",
        {"axial": True},
        sphere_vectors(TRENDS, PLUNGES),
    ),
    "poles by name": (grouped("pole_trend,pole_plunge", STRIKES, DIPS), {}, "suggest axes", {"axial": True}, None),
    "strikes with no side": (grouped("strike,dip", (AXES + 90) % 180, DIPS), {}, "45SE", {"kind": "strike-dip"}, None),
    "numbered birds": (grouped("Bird No,heading", SUBJECT, ALIKE), {}, "alike", {"clusters": "Bird No"}, None),
    "nests by any name": (grouped("ruche,heading", SUBJECT + 70, ALIKE), {}, "alike", {"clusters": "ruche"}, None),
    "subjects in both groups": (
        grouped("participant,angle", np.tile(np.arange(6), 8), np.tile(ALIKE[::8], 8) + DIPS),
        {},
        "alike",
        {"clusters": "participant"},
        None,
    ),
    "cells of one animal": (
        grouped("cell,animal,heading", np.arange(N) // 2, SUBJECT, ALIKE),
        {"clusters": "cell"},
        "clusters as independent",
        {"clusters": "animal"},
        None,
    ),
    "small components": (
        grouped("a,b", EAST / 9, NORTH / 9),
        {"columns": [2, 3]},
        "2π",
        {"kind": "components"},
        CIRCLE,
    ),
    "three components": (grouped("u,v,w", EAST, NORTH, SHALLOW), {}, "vertical", {"kind": "components"}, CIRCLE),
    "flat ground as north": (
        grouped("aspect,slope", np.where(FLAT, 0, HEADINGS // 45 * 45), DIPS * ~FLAT),
        {},
        "flat ground",
        {"where": "slope>0"},
        circle_vectors(HEADINGS // 45 * 45, 360)[~FLAT],
    ),
    "zeros on the sphere": (
        grouped("dec,inc", STRIKES * ~FLAT, DIPS * ~FLAT),
        {},
        "missing value",
        {"where": "dec!=0.0"},
        sphere_vectors(STRIKES, DIPS)[~FLAT],
    ),
    "a code past 360": (
        grouped("aspect", np.where(FLAT, 361, HEADINGS)),
        {},
        "missing value",
        {"where": "aspect!=361.0"},
        CIRCLE[~FLAT],
    ),
    "sites on the sphere": (grouped("site,dec,inc", SUBJECT, ALIKE, DIPS), {}, "alike", {"clusters": "site"}, None),
    "components by any name": (
        grouped("a,b", EAST, NORTH),
        {"columns": ["a", "b"]},
        "east and north components",
        {"kind": "components"},
        CIRCLE,
    ),
    "components beside a place": (
        grouped("lat,lon,uo,vo", DIPS, STRIKES, EAST, NORTH),
        {},
        "could be meant",
        {"columns": ["uo", "vo"]},
        CIRCLE,
    ),
    "counts in bins": (
        grouped("direction,mm", BINS, TALLIES),
        {},
        "says how often",
        {"counts": "mm"},
        circle_vectors(BINS.repeat(TALLIES), 360),
    ),
    "a length by name": (grouped("length,theta", STRIKES, HEADINGS), {"columns": "length"}, "a length", None, None),
    "a lone major axis": (grouped("major_axis", STRIKES), {}, "a length", None, None),
    "planes as lines": (
        grouped("Azimuth,Inclination,Symbol", STRIKES, DIPS, 7),
        {},
        "strike and dip",
        {"columns": ["Azimuth", "Inclination"], "kind": "strike-dip"},
        POLES,
    ),
    "planes by any name": (
        grouped("DIR,ANG", STRIKES + 90, DIPS),
        {"columns": ["DIR", "ANG"]},
        "dip direction and dip",
        {"kind": "dipdir-dip"},
        POLES,
    ),
    **{
        f"the code {code}": (
            grouped("aspect", np.where(FLAT, code, HEADINGS)),
            {},
            "flat ground",
            {"where": f"aspect!={code:.1f}"},
            CIRCLE[~FLAT & (code != HEADINGS)],
        )
        for code in (-1, -9, -99, 0, 360)
    },
    "one code": (
        grouped("aspect", np.r_[-1, HEADINGS[1:]]),
        {},
        "flat ground",
        {"where": "aspect!=-1.0"},
        CIRCLE[1:],
    ),
    "calms beside a filter": (
        grouped("wdir,year", np.r_[0, 360, HEADINGS[2:]], 2020),
        {"where": "year=2020"},
        "both 0 and 360",
        None,
        None,
    ),
    "days below 360": (
        grouped("julian_day", DAYS % 360),
        {"columns": "julian_day"},
        "calendar",
        {"columns": ["julian_day"], "period": 365.25},
        circle_vectors(DAYS % 360, 365.25),
    ),
    "days by any name": (grouped("onset", np.r_[364, DAYS[1:]]), {"columns": 2}, "year", {"period": 365.25}, None),
    "days in days": (grouped("onset", DAYS), {"columns": 2, "unit": "days"}, "whole days", {"period": 365.25}, YEAR),
    "dates": (grouped("laid", DATES), {"columns": 2}, "time of year", {"period": 365.25}, YEAR),
    "months": (
        grouped("month", MONTHS),
        {},
        "cannot tell",
        {"columns": ["month"], "period": 12},
        circle_vectors(MONTHS, 12),
    ),
    "months by name": (
        grouped("born", [f"{date:%b}" for date in DATES]),
        {"columns": 2},
        "is a month",
        {"period": 12},
        circle_vectors(MONTHS, 12),
    ),
    "torsions": (
        grouped("chi1,chi2", HEADINGS, -DIPS),
        {"columns": [2, 3]},
        "torus",
        {"columns": ["chi1"]},
        CIRCLE,
    ),
    "torsions past 90": (
        grouped("Phi (deg),Psi (deg)", HEADINGS, STRIKES),
        {"columns": [2, 3]},
        "torus",
        {"columns": ["Phi (deg)"]},
        CIRCLE,
    ),
    "unwrapped": (grouped("heading", TURNED), {}, "whole turns", {"period": 360}, CIRCLE),
    "unwrapped radians": (grouped("heading_rad", np.radians(TURNED)), {}, "whole turns", {"period": 6.28319}, CIRCLE),
    "one value past a turn": (
        grouped("heading", HEADINGS + 720 * (np.arange(N) == 5)),
        {},
        "beyond the range",
        {"period": 360},
        CIRCLE,
    ),
    "times without a colon": (grouped("time", HHMM), {}, "18:30", {"unit": "hhmm"}, HOURS),
    "times with a point": (grouped("time", HHMM / 100), {}, "18:30", {"unit": "hhmm"}, HOURS),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "synthetic.csv"


@pytest.mark.parametrize("case", UNSETTLED)
def test_an_open_reading_is_named_and_its_option_settles_it(path, case):
    text, options, phrase, right, expected = UNSETTLED[case]
    path.write_text(text, encoding="utf-8")
    options = {"group": "g", **options}
    (message,) = (message for message in attempt(path, options)[1] if phrase in message)
    if right is None:
        return
    flags = next(flags for keywords, flags in suggestions(message) if keywords == right)
    for advice in (right, flags):
        x, messages = attempt(path, options | advice)
        assert x is not None and not messages
        np.testing.assert_allclose(x, x if expected is None else expected, atol=1e-9)
        assert len(x) == (N if expected is None else len(expected))


SETTLED = {
    "headings": (grouped("heading", HEADINGS), {}, CIRCLE),
    "headings in a narrow arc": (grouped("angle", STRIKES), {}, circle_vectors(STRIKES, 360)),
    "signed angles": (grouped("angle", (HEADINGS + 180) % 360 - 180), {}, CIRCLE),
    "subjects that do not differ": (grouped("animal,trial,heading", SUBJECT, np.arange(N) % 6, HEADINGS), {}, CIRCLE),
    "a sector beside its angle": (grouped("heading,zone", HEADINGS, HEADINGS // 30), {}, CIRCLE),
    "lengths beside the angle": (grouped("major_axis,minor_axis,Angle", STRIKES, DIPS, HEADINGS), {}, CIRCLE),
    "long and short axes": (grouped("long_axis,short_axis,theta", STRIKES, DIPS, HEADINGS), {}, CIRCLE),
    "level beds": (
        grouped("strike,dip", STRIKES * ~FLAT, DIPS * ~FLAT),
        {},
        sphere_vectors(STRIKES - 90, 90 - DIPS * ~FLAT),
    ),
    "axes beside their lengths": (grouped("axis_length,orientation", STRIKES, AXES), {"kind": "axis"}, DOUBLED),
    "axes by their period": (grouped("angle", AXES), {"period": 180}, DOUBLED),
    "a current": (grouped("u (m/s),v (m/s)", EAST, NORTH), {}, CIRCLE),
    "components in the other order": (grouped("dy,dx", NORTH, EAST), {"columns": [2, 3]}, CIRCLE),
    "a wind": (grouped("eastward_wind,northward_wind,t", EAST, NORTH, DIPS), {}, -CIRCLE),
    "a wind beside its direction": (grouped("wdir,uwnd,vwnd", HEADINGS, -EAST, -NORTH), {}, CIRCLE),
    "an azimuth above and below": (
        grouped("azimuth,inclination", STRIKES, SHALLOW),
        {},
        sphere_vectors(STRIKES, SHALLOW),
    ),
    "days of the year": (grouped("plant,height,doy", np.arange(N), DIPS, DAYS), {"period": 365.25}, YEAR),
    "moments in the year": (grouped("seen", [f"{d} 00:00" for d in DATES]), {"columns": 2, "period": 365.25}, YEAR),
    "hours of a tide": (grouped("time", STRIKES), {"unit": "hours", "period": 12.42}, circle_vectors(STRIKES, 12.42)),
    "unwrapped by name": (grouped("cumulative heading", TURNED), {}, CIRCLE),
    "hhmm by name": (grouped("start (hhmm)", HHMM), {"columns": 2}, HOURS),
    "hhmm as floats": (grouped("start", HHMM * 1.0), {"unit": "hhmm"}, HOURS),
    "degrees with colons": (grouped("azimuth", SEXAGESIMAL), {}, CIRCLE),
    "units in a row": (grouped("heading,t", HEADINGS, DIPS).replace(",t\n", ",t\n,degrees_true,degC\n"), {}, CIRCLE),
    "a logger's two rows": (
        grouped("WindDir,T", HEADINGS, DIPS).replace(",T\n", ",T\nTS,Deg,Deg C\n,Smp,Avg\n"),
        {"where": "WindDir>=0"},
        CIRCLE,
    ),
    "hours in the row of units": (
        grouped("heading,lag", np.radians(HEADINGS), DIPS).replace("lag\n", "lag\n-,rad,hours\n"),
        {},
        CIRCLE,
    ),
    "padded units": (
        grouped("WDIR,P", HEADINGS, DIPS).replace("P\n", "P\n#id,degT,hPa\n").replace(",", "  "),
        {},
        CIRCLE,
    ),
}


@pytest.mark.parametrize("case", SETTLED)
def test_a_settled_reading_is_silent(read, case):
    text, options, expected = SETTLED[case]
    np.testing.assert_allclose(read(text, "g", **options).x, expected, atol=1e-9)


@pytest.mark.parametrize("step", [1, 180 / 89, 10])
@pytest.mark.parametrize("name", ["Amount", "percent", "Intensity"])
def test_shares_in_bins_are_named(path, step, name):
    bins = np.arange(0, 360, step).round(2)
    shares = np.exp(np.cos(np.radians(np.r_[bins, bins - 60]))).round(4)
    path.write_text(table(f"g,direction,{name}", np.repeat(["a", "b"], len(bins)), np.tile(bins, 2), shares))
    (message,) = attempt(path, {"group": "g"})[1]
    assert f"ignored {name!r}" in message and "counts (--counts)" in message
    assert "not a count" in attempt(path, {"group": "g", "counts": name})[1][0]
    np.testing.assert_array_equal(read_directions(path, "g", weights=name).weights, shares)


def test_independent_rows_are_seldom_taken_for_clusters(path):
    """The check's level is 2 %, so 12 or more alarms in 200 files would come once in a thousand runs."""
    random, alarms = np.random.default_rng(1), 0
    for _ in range(200):
        path.write_text(grouped("animal,heading", SUBJECT, random.vonmises(3, np.repeat([2, 20], N // 2)) * 57.3 % 360))
        alarms += any("alike" in message for message in attempt(path, {"group": "g"})[1])
    assert alarms < 12


@pytest.mark.parametrize(
    ("header", "first", "labels"),
    [
        ("control,clock_shifted", [], ["control", "clock_shifted"]),
        ("day,night", [], ["day", "night"]),
        ("sham,10", [], ["sham", "10"]),
        ("bee,north,east", [np.arange(1, N // 2 + 1)], ["north", "east"]),
    ],
)
def test_wide_tables(path, header, first, labels):
    path.write_text(table(header, *first, HEADINGS[: N // 2], [*HEADINGS[N // 2 : -3], "", "", ""]))
    wide = read_directions(path, wide=True)
    np.testing.assert_allclose(wide.x, CIRCLE[:-3], atol=1e-12)
    assert wide.groups.tolist() == [labels[0]] * (N // 2) + [labels[1]] * (N // 2 - 3)


@pytest.mark.parametrize("options", [{}, {"columns": ["sham", "magnet"]}])
@pytest.mark.parametrize("second", [DIPS, STRIKES])
def test_a_wide_table_is_pointed_to_its_option(path, options, second):
    path.write_text(table("sham,magnet", HEADINGS, second))
    (message,) = attempt(path, options)[1]
    advice = next(keywords for keywords, _ in suggestions(message) if "wide" in keywords)
    x, messages = attempt(path, options | advice)
    np.testing.assert_allclose(x, circle_vectors(np.r_[HEADINGS, second], 360), atol=1e-12)
    assert not messages


def test_a_wide_table_s_empty_column_is_reported(path):
    path.write_text(table("sham,magnet,dark", HEADINGS, STRIKES, ""))
    assert "'dark' hold no direction" in attempt(path, {"wide": True})[1][0]


def test_a_histogram_is_no_wide_table(read):
    with pytest.raises(ValueError, match="bins of a histogram"):
        read(table("sector,sham,magnet", BINS[:24], DIPS[:24], DIPS[24:]), wide=True)


def test_a_header_of_unknown_names_is_found_above_an_incomplete_row(path):
    path.write_text(grouped("doy", ["", *DAYS[1:]]))
    x, (message,) = attempt(path, {"group": "g", "period": 365.25})
    np.testing.assert_allclose(x, YEAR[1:])
    assert "no direction (line 2)" in message


def test_groups_named_by_numbers_alone_get_a_warning(path):
    path.write_text(table("0,10", HEADINGS, STRIKES))
    assert "read line 1 as data" in attempt(path, {"wide": True})[1][0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (grouped("unwrapped angle", np.r_[TURNED[1:], 9999]), {}, "'9999.0'.*missing value"),
        (grouped("doy", np.r_[DAYS[1:], 999]), {"period": 365.25}, "'999.0'.*missing value"),
        ('g,unwrapped heading\na,740\na,"1,071"', {}, "thousands or decimals"),
        (grouped("dec,inc", STRIKES, DIPS), {"period": 360}, "for one angle or time"),
        (grouped("time", "06:30"), {"period": 12.42}, "do not say where each falls"),
        (grouped("date", "01/02/2023"), {"period": 365.25}, "year first"),
        (grouped("angle,share", HEADINGS, 0), {"weights": "share"}, "is not a weight"),
        (grouped("angle", HEADINGS), {"period": -1}, "must be positive"),
        (grouped("major_axis,minor_axis", STRIKES, DIPS), {}, r"cannot tell(?!.*pass)"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, "g", **options)
