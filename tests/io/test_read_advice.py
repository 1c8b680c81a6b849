"""Each suggestion in a message is followed literally, in Python and as flags. All data here are synthetic."""

import numpy as np
import pytest
from following import attempt, suggestions, table

from jaxsphere.data.coordinates import circle_vectors, sphere_vectors

DEGREES = np.array([350.0, 20, 45, 310, 5, 80, 330, 15])
STEEP = np.array([40.0, 52, 35, 61, 47, 55, 38, 44])
CIRCLE, SPHERE = circle_vectors(DEGREES, 360), sphere_vectors(DEGREES, STEEP)
CLOCK = [f"{hour}:00" for hour in range(7, 15)]
SITES = list("abcdefgh")
LAST = np.arange(8) == 7


def magic(level, name, column):
    return table(f"{level},dir_dec,dir_inc,{name}", SITES, DEGREES, STEEP, column, first=f"tab,{level}s\n").replace(
        ",", "\t"
    )


# The file, what the message says, and the directions that its first suggestion gives.
CASES = {
    "day fractions": (table("Time", DEGREES / 360), "fractions of a day", CIRCLE),
    "serial dates": (table("Time", 45413 + DEGREES / 360), "serial", None),
    "times in radians": (table("Time", np.radians(DEGREES)), "none exceeds 2π", CIRCLE),
    "angles in radians": (table("angle", np.radians(DEGREES)), "no angle exceeds 2π", CIRCLE),
    "hours as degrees": (table("angle", DEGREES / 15), "none exceeds 24", CIRCLE),
    "hours past 24": (
        table("angle", [22.5, 25.5, 23, 24.5]),
        "none exceeds 30",
        circle_vectors(np.array([22.5, 1.5, 23, 0.5]), 24),
    ),
    "place beside radians": (table("lat,lon,phi (rad)", STEEP, 8, np.radians(DEGREES)), "could be meant", CIRCLE),
    "two clocks": (table("time,dawn", ["05:00"] * 8, CLOCK), "'dawn'", circle_vectors(np.arange(7.0, 15), 24)),
    "calms by unit": (table("wind dir,wind (m/s)", DEGREES, 3.5 * ~LAST), "calm", CIRCLE[:7]),
    "frequencies in order": (
        table("angle,No. birds", np.sort(DEGREES) + 0.1 * STEEP, np.where(LAST, 0, 1)),
        "says how often",
        circle_vectors(np.sort(DEGREES) + 0.1 * STEEP, 360)[:7],
    ),
    "decimal hours": (table("time", [6.25, 18.5]), "hours and minutes", circle_vectors(np.array([6.25, 18.5]), 24)),
    "grads": (table("bearing (grad)", DEGREES / 0.9 % 360), "German", circle_vectors(DEGREES / 0.9 % 360, 400)),
    "clock as an angle": (table("angle", CLOCK), "time of day", circle_vectors(np.arange(7.0, 15), 24)),
    "clock beside wind": (table("Time (HH:MM),Wdir (degrees)", CLOCK, DEGREES), "Wdir", CIRCLE),
    "clock beside a strange name": (table("time,vane", CLOCK, DEGREES), "'vane' could be", CIRCLE),
    "place beside a strange name": (table("lat,lon,flow", STEEP, 8, DEGREES), "'flow'", CIRCLE),
    "place beside two": (table("lat,lon,Dchrm,Ichrm", 50 + LAST, 8, DEGREES, STEEP), "'Dchrm', 'Ichrm'", SPHERE),
    "place beside wind": (table("lat,lon,wdir", STEEP, 8, DEGREES), "kinds", CIRCLE),
    "strange names": (table("n,p,q", 5 + LAST, DEGREES, STEEP), "cannot tell", SPHERE),
    "two frames": (table("Dg,Ig,Ds,Is", DEGREES, STEEP, STEEP, 5), "not groups", SPHERE),
    "a second frame": (table("Dec,Inc,Ds,Is", STEEP, 5, DEGREES, STEEP), "'Ds', 'Is'", SPHERE),
    "frames in headings": (
        table("Dec,Inc,Dec,Inc", DEGREES, STEEP, STEEP, 5, first="Geographic,,Tilt corrected,\n"),
        "for 'Tilt corrected'",
        SPHERE,
    ),
    "two estimates": (table("dec af,inc af,dec th,inc th", DEGREES, STEEP, DEGREES + 2, STEEP - 1), "once", SPHERE),
    "two estimates a site": (table("site,D1,I1,D2,I2", SITES, DEGREES, STEEP, STEEP, 5), "once", SPHERE),
    "two winds": (table("wind dir 10,wind dir 50", DEGREES, STEEP), "2 sets", CIRCLE),
    "elevation": (table("heading,elevation", DEGREES, STEEP), "Left out column 'elevation'", SPHERE),
    "zenith": (table("azimuth,zenith", DEGREES, 90 - STEEP), "Left out column 'zenith'", SPHERE),
    "swapped": (table("dec,inc", STEEP, DEGREES), "swapped", SPHERE),
    "colatitude": (table("lon,lat", DEGREES, 90 + STEEP), "colatitude", sphere_vectors(DEGREES, -STEEP)),
    "missing code": (table("angle", np.where(LAST, 999, DEGREES)), "missing value", CIRCLE[:7]),
    "missing code, no header": (table("", np.where(LAST, -999, DEGREES), STEEP), "missing value", SPHERE[:7]),
    "calms": (table("wind direction,wind speed", DEGREES * ~LAST, 3.5 * ~LAST), "calm", CIRCLE[:7]),
    "calms in German": (table("Windrichtung,Windgeschwindigkeit (m/s)", DEGREES, 3.5 * ~LAST), "calm", CIRCLE[:7]),
    "stops": (table("heading,speed", DEGREES * ~LAST, 3.5 * ~LAST), "as north", CIRCLE[:7]),
    "two norths": (table("wdir", [360, 90, 0]), "both 0 and 360", circle_vectors(np.array([0.0, 90]), 360)),
    "strikes": (table("strike direction", DEGREES), "lines", circle_vectors(DEGREES, 180)),
    "frequencies": (
        table("angle,birds", [60, 30, 90, 120], [2, 1, 0, 3]),
        "'birds' says how often",
        circle_vectors(np.array([60.0, 60, 30, 120, 120, 120]), 360),
    ),
    "frequencies by name": (table("angle,w", DEGREES, 1 * ~LAST), "'w' says how often", CIRCLE[:7]),
    "decimal comma": ("angle\n30,5\n60,25", "decimal comma", None),
    "thousands": ("x;y;z\n3,000;4,000;0", "thousands or decimals", np.array([[0.6, 0.8, 0]])),
    "a site twice": (magic("site", "n", 5).replace("\nh", "\na"), "more than once", None),
    "two tables": (magic("sample", "n", 5) + "\n>>>>>>>>>>\n" + magic("specimen", "n", 5), "Choose one", SPHERE),
    "bad results": (magic("site", "result_quality", np.where(LAST, "b", "")), "marked as bad", SPHERE[:7]),
    "bad quality": (magic("site", "quality", np.where(LAST, "b", "g")), "marked as bad", SPHERE[:7]),
    "bad orientation": (magic("sample", "orientation_quality", np.where(LAST, "b", "g")), "orientation", SPHERE[:7]),
    "models": (magic("site", "result_type", np.where(LAST, "m", "i")), "from a model", SPHERE[:7]),
    "blank tilt": (magic("site", "dir_tilt_correction", np.where(LAST, "", "100")), "blank", SPHERE[:7]),
    "two tilts": (magic("site", "Dir Tilt Correction", np.where(LAST, -1, 0)), "several coordinate", SPHERE[:7]),
    "unoriented": (magic("site", "dir_tilt_correction", np.where(LAST, "-1", "")), "unoriented", None),
}


@pytest.mark.parametrize("case", CASES)
def test_advice_is_followed(tmp_path, case):
    text, phrase, clean = CASES[case]
    path = tmp_path / "synthetic.csv"
    path.write_text(text, encoding="utf-8")
    (message,) = (message for message in attempt(path, {})[1] if phrase in message)
    advice = list(suggestions(message))
    assert advice
    for place, (keywords, from_flags) in enumerate(advice):
        x, messages = attempt(path, keywords)
        assert message not in messages and messages == attempt(path, from_flags)[1]
        if place == 0 and clean is not None:
            assert not messages
            np.testing.assert_allclose(x, clean, atol=1e-12)
            np.testing.assert_array_equal(x, attempt(path, from_flags)[0])
        elif clean is not None:
            # The other suggestions confirm or choose another reading, which the file allows too.
            assert x is not None or "radians or degrees" in messages[0]


def test_a_dip_is_never_offered_as_an_inclination(read):
    with pytest.raises(ValueError, match="strike-dip, dipdir-dip") as refusal:
        read(table("azimuth,dip", DEGREES, STEEP))
    assert [keywords["kind"] for keywords, _ in suggestions(str(refusal.value))] == ["strike-dip", "dipdir-dip"]
