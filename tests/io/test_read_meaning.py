"""Names, units, notations and filters give the right directions, with no warning. All data here are synthetic."""

import numpy as np
import pytest

from jaxsphere.data.coordinates import sphere_vectors, to_angles
from jaxsphere.warning import JaxsphereWarning

SPELLINGS = (str, str.upper, str.lower)


def lines(header, cells):
    return "\n".join([f"g;{header}", *(f"a;{cell}" for cell in cells)])


def turns(directions):
    return to_angles(directions.x, 1.0)


def vectors(*pairs):
    return sphere_vectors(*np.array(pairs, float).T)


@pytest.mark.parametrize(
    ("header", "turn"),
    [
        *((name, 2 * np.pi) for name in ("Time (rad)", "time [radians]", "hour_rad", "Direction (rad)")),
        *((name, 86400) for name in ("Time (s)", "time_sec", "Time in seconds", "seconds since midnight", "Zeit [s]")),
        *((name, 1440) for name in ("Time (min)", "time_minutes", "minute of day", "Heure (minutes)")),
        ("Wind Dir (10s deg)", 36),
        *((name, 400) for name in ("Azimuth (gon)", "bearing_gons", "Richtung [gon]", "Azimut (grades)")),
        *((name, 1) for name in ("Time (days)", "Time (fraction of day)", "day fraction", "time [d]")),
        *((name, 24) for name in ("time of day", "Time (h)", "bedtime", "Uhrzeit", "Hora", "Direction (hours)")),
        *((name, 360) for name in ("Time (deg)", "heading_min", "Second heading", "Richtung (Grad)", "Wdir", "WD")),
        *((name, 360) for name in ("WindDir", "Windrichtung (°)", "Direction du vent", "Dirección del viento", "DD")),
        *((name, 360) for name in ("drct", "Ángulo (grados)", "Flugrichtung", "orientation", "Direction day 1")),
    ],
)
def test_units_and_names_on_the_circle(read, header, turn):
    expected = np.array([0.1, 0.333, 0.62, 0.95])
    for spell in SPELLINGS:
        result = read(lines(spell(header), expected * turn), "g")
        np.testing.assert_allclose(turns(result), expected)
        assert result.period == turn


@pytest.mark.parametrize(
    "header",
    [
        *("Déc. (°);Inc. (°)", "Déclinaison;Inclinaison", "Deklination;Inklination", "Declinación;Inclinación"),
        *("Dg;Ig", "Ds;Is", "Dtc;Itc", "DecGeo;IncGeo", "Dec (s);Inc (s)", "Gdec;Ginc", "Dm;Im", "Azimuth;Inclination"),
        *("Azimuth;Elevation", "az;el", "Azimuth angle;Elevation angle", "Direction;Plongement", "Plong;Plat"),
        *("Länge;Breite", "Longitud;Latitud"),
    ],
)
def test_names_on_the_sphere(read, header):
    for spell in SPELLINGS:
        for encoding in ("utf-8", "cp1252", "utf-16"):
            result = read(lines(spell(header), ["10;20", "350;-45"]).encode(encoding), "g")
            np.testing.assert_allclose(result.x, vectors((10, 20), (350, -45)))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("strike;dip", ["30;45", "200;10"]),
        ("Strike (RHR);Dip angle", ["30;45", "200;10"]),
        ("strike;dip", ["N30E;45SE", "N20E;10NW"]),
        ("strike;dip", ["S 30° W;45 E", "020;10°W"]),
        ("strike;dip;dip direction", ["210;45;SE", "20;10;W"]),
        ("strike;dip;dipdir", ["210;45;120", "20;10;290"]),
        ("dip;Dip Direction", ["45;120", "10;290"]),
        ("dip_azimuth;dip", ["S60E;45", "N70W;10NW"]),
        ("Streichen;Fallen", ["30;45SO", "20;10NW"]),
        ("Fallrichtung;Fallwinkel", ["120;45", "290;10"]),
        ("Direction;Pendage", ["N30;45SE", "N020;10NO"]),
        ("Dirección de buzamiento;Buzamiento", ["120;45", "290;10"]),
        ("Rumbo;Buzamiento;lat;lon", ["30;45;1;2", "200;10;3;4"]),
    ],
)
def test_planes_are_their_poles(read, header, cells):
    for spell in SPELLINGS:
        result = read(spell(lines(header, cells)), "g")
        np.testing.assert_allclose(result.x, vectors((300, 45), (110, 80)), atol=1e-12)
        assert result.axial


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("lon;lat", ["25W;30.5 N", "E 10°30';12°15′36″S"], [(-25, 30.5), (10.5, -12.26)]),
        ("lon;lat", ["-0°30';12 30 36", "12d30m36s;-45:30"], [(-0.5, 12.51), (12.51, -45.5)]),
        ("Lon (°W);Lat (°S)", ["25;30", "10;-5"], [(-25, -30), (-10, 5)]),
        ("lat_deg;min;N/S;lon_deg;min;E/W", ["10;30;S;25;15;W", "0;30;N;40;0;E"], [(-25.25, -10.5), (40, 0.5)]),
        ("dec;inc", ["5W;60°30'", "N30E;-10"], [(-5, 60.5), (30, -10)]),
        ("trend;plunge", ["N30E;20SW", "S10E;15"], [(210, 20), (170, 15)]),
        ("lat;lon;Dg;Ig;strike;dip", ["1;2;10;20;5;6", "1;2;30;40;5;6"], [(10, 20), (30, 40)]),
        ("strike;dip;pole_trend;pole_plunge", ["30;45;300;45"], [(300, 45)]),
        ("vgp_lon;vgp_lat;A95;N;k;age", ["10;80;30;5;100;45", "50;70;8;40;200;90"], [(10, 80), (50, 70)]),
    ],
)
def test_notations_on_the_sphere(read, header, cells, expected):
    for delimiter in ";,\t":
        result = read(lines(header, cells).replace(";", delimiter), "g")
        np.testing.assert_allclose(result.x, vectors(*expected), atol=1e-12)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("direction", ["NNE", "SW", "E"]),
        ("direction", ["north-north-east", "South West", "90"]),
        ("direction", ["N22.5E", "S45W", "N 90 E"]),
        ("direction", ["22°30'", "225°", "90°00'00\""]),
        ("Windrichtung", ["NNO", "SW", "O"]),
        ("Direction du vent", ["NNE", "SO", "Est"]),
    ],
)
def test_bearings(read, header, cells):
    for delimiter in ";,\t":
        for spell in SPELLINGS:
            result = read(spell(lines(header, cells)).replace(";", delimiter), "g")
            np.testing.assert_allclose(turns(result) * 360, [22.5, 225, 90])


@pytest.mark.parametrize(
    "spelling",
    [
        *("01-May-2024 23:03", "1 May 2024 23:03:00", "May 1, 2024 11:03 PM", "5/1/24 11:03 p.m.", "01.05.2024 23.03"),
        *("2024-05-01T23:03:00Z", "2024-05-01 23:03:00+02:00", "2024-05-01T23:03:00.000-0500", "20240501T230300"),
        *("Wed, 01 May 2024 23:03:00 GMT", "Wed May 1 23:03:00 2024", "2024/05/01 23:03 CEST", "01MAY2024:23:03:00"),
        *("1 août 2024 à 23h03", "1. März 2024, 23:03 Uhr", "1 de mayo de 2024 23:03", "23:03 01/05/2024", "23:03Z"),
        *("2024:05:01 23:03:00", "0 days 23:03:00", "May 1st, 2024 at 11:03pm", "Wednesday, May 1, 2024 11:03:00 PM"),
    ],
)
def test_dates_with_times(read, spelling):
    cell = f'"{spelling}"' if "," in spelling else spelling
    for text in (lines("time", [cell] * 3).replace(";", ","), lines("seen", [spelling] * 3), f"time\n{cell}\n{cell}"):
        np.testing.assert_allclose(turns(read(text)) * 24, 23.05)


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("time", ["23.75", "24.5", "27"], {}),
        ("time", ["23:45", "24:30", "3h"], {}),
        ("Time (hhmm)", ["2345", "0030", "300"], {}),
        ("Time (hh.mm)", ["23.45", "0.30", "3.00"], {}),
        ("time", [23.75 / 24, 0.5 / 24, 3 / 24], {"unit": "days"}),
        ("time", [45413 + 23.75 / 24, 45414 + 0.5 / 24, 45414.125], {"unit": "days"}),
        ("hour;minute", ["23;45", "0;30", "3;0"], {}),
        ("Time (min)", ["23:45", "30", "180"], {}),
    ],
)
def test_times_around_midnight(read, header, cells, options):
    np.testing.assert_allclose(turns(read(lines(header, cells), **options)) * 24, [23.75, 0.5, 3])


@pytest.mark.parametrize(
    "text",
    [
        "heading,elevation\n10,850\n200,900",
        "azimuth,elevation\n10,850\n200,900",
        "azimuth,Elevation (m)\n10,50\n200,60",
        "heading,timestamp\n10,2024-05-01 06:00\n200,2024-05-01 07:00",
        "heading,time\n10,dawn\n200,dusk",
        "heading,wind_speed\n10,0\n200,0",
        "YY,MM,DD,WDIR\n24,5,1,10\n24,5,30,200",
    ],
)
def test_neighbours_that_are_no_rivals(read, text):
    np.testing.assert_allclose(turns(read(text)) * 360, [10, 200])


def test_numbers_beside_raw_rows_are_no_frequencies(read):
    rows = zip([312, 47, 5, 133, 290, 47], [3, 1, 4, 1, 5, 9], strict=True)
    assert len(read("heading,clutch\n" + "\n".join(f"{a},{b}" for a, b in rows)).x) == 6
    assert len(read("dec,inc,n\n12.5,40,7\n3.1,44,5\n350,51,9\n8,47,6").x) == 4


def test_words_for_no_direction_are_reported(read):
    with pytest.warns(JaxsphereWarning, match=r"'VRB' for a direction \(line 3\).*'Calm' for a direction \(line 5\)"):
        np.testing.assert_allclose(turns(read("wind direction\nE\nVRB\nS\nCalm")), [0.25, 0.5])


FILTERED = """g,angle,n,quality,age,seen
a,30,3,bad,<5,2024-05-01 06:00
b,60,5,good,<5,2024-05-02 18:30
c,90,12,,9,2024-05-03 23:00"""


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        *((where, "bc") for where in ("quality!=bad", "Quality != BAD", {"quality": "!=bad"}, {"quality!=": "bad"})),
        *((where, "bc") for where in ("n>3", "n>=5", {"n": (">", 3)}, {"n >=": 5}, "seen>=18:30", "seen>2024-05-02")),
        *((where, "ab") for where in ("n<12", "n<=5", "age=<5", {"age": "<5"}, ["g=a", "g==b"], "3<12")),
        *((where, "b") for where in (["n>3", "n<12"], {"n": [">3", "<12"]}, ["g!=a", "g!=c"], {"g": "b", "n": ">0"})),
    ],
)
def test_filters(read, where, kept):
    assert "".join(read(FILTERED, "g", where=where).groups) == kept


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"quality!": "bad"}, "no column 'quality!'"),
        ("qual=bad", "no column 'qual'"),
        ("n>12", "no row where column 'n' is above '12'"),
        (["n>3", "g=a"], "no row left"),
        ("quality>bad", "needs a number"),
        ("age>3", "line 2: '<5' in column 'age' cannot be compared"),
        ("quality", "COLUMN=VALUE"),
    ],
)
def test_filters_that_are_refused(read, where, message):
    with pytest.raises(ValueError, match=message):
        read(FILTERED, "g", where=where)


def test_filters_say_what_they_could_not_do(read):
    with pytest.warns(JaxsphereWarning, match="No row has 'bda'"):
        assert len(read(FILTERED, where="quality!=bda").x) == 3
    with pytest.warns(JaxsphereWarning, match=r"nothing to compare in column 'k' \(line 3\)"):
        assert len(read("angle,k\n30,5\n60,", where="k>1").x) == 1


def test_factors_and_clusters(read):
    with pytest.warns(JaxsphereWarning, match="no cluster in column 'bat'"):
        result = read(
            "age,dose,bat,angle\nold,1,x,30\nold,2,x,60\nyoung,1,y,90\nyoung,2,,9", ["age", 2], clusters="bat"
        )
    assert result.groups.tolist() == ["old:1", "old:2", "young:1"] and result.clusters.tolist() == ["x", "x", "y"]
    assert {name: "".join(labels) for name, labels in result.factors.items()} == {"age": "oldoldyoung", "dose": "121"}
    assert list(result.to_pandas()) == ["age", "dose", "cluster", "angle"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n2024-05-01 06:00\n2024-05-02", "line 3.*a date with no time of day"),
        ("time\n2024-05-01 00:00\n2024-05-02 00:00", "dates with no time of day"),
        ("time\n10:00-11:00", "in a form that the reader takes"),
        ("direction\nNO\nSO\nN", "east .Ost. or to the west"),
        ("strike,dip\nN30E,45NE", "does not go with 'N30E'"),
        ("dip direction,dip\n120,45NW", "does not go with '120'"),
        ("lon,lat\n25N,30E", "such as 12.5, 12°30' or 25W"),
        ("lon,lat\n25°75',30", "in a form that the reader takes"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n2024-01-01T06:00+01:00\n2024-07-01T06:00+02:00", "each was read by its own clock"),
        ("strike,dip\nN30E,45SE\nN20E,10", r"right-hand rule.*\(line 3\)"),
    ],
)
def test_doubts_that_only_the_file_can_settle(read, text, message):
    with pytest.warns(JaxsphereWarning, match=message):
        assert len(read(text).x) == 2
