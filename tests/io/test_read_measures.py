"""Bedding and covariates."""

import numpy as np
import pandas as pd
import pytest
from datasets import PMAGPY

import jaxsphere as js

SITES = {"dec": [10, 350, 20], "inc": [40, 50, 45]}
BEDS = [[120, 30], [300, 25], [10, 100]]


@pytest.mark.parametrize(
    ("columns", "bedding"),
    [
        ({"dip_direction": [120, 300, 10], "dip": [30, 25, 100]}, True),
        ({"Bed dip": [30, 25, 100], "Bed strike": [30, 210, 280]}, True),
        ({"fault strike": [1, 2, 3], "fault dip": 80, "bed strike": [30, 210, 280], "bed dip": [30, 25, 100]}, True),
        ({"a": [120, 300, 10], "b": [30, 25, 100]}, ["a", "b"]),
        ({"dipdir (rad)": np.radians([120, 300, 10]), "dip (rad)": np.radians([30, 25, 100])}, True),
    ],
)
def test_bedding_is_read_as_dip_direction_and_dip(columns, bedding):
    sites = js.read_directions(pd.DataFrame(SITES | columns), bedding=bedding)
    np.testing.assert_allclose(sites.bedding, BEDS)
    np.testing.assert_allclose(js.untilt(sites), js.untilt(js.from_dec_inc(*SITES.values()), *np.transpose(BEDS)))


@pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
def test_magic_sites_take_their_bedding_from_another_row_and_must_be_geographic():
    path = PMAGPY / "foldtest_magic" / "sites.txt"
    with pytest.raises(ValueError, match='where="dir_tilt_correction=0"'):
        js.read_directions(path, bedding=True)
    sites = js.read_directions(path, bedding=True, where="dir_tilt_correction=0")
    corrected = js.read_directions(path, where="dir_tilt_correction=100", duplicates="first")
    assert np.median((js.untilt(sites) * corrected.x).sum(axis=1)) > np.cos(np.radians(0.2))


def test_a_row_without_a_covariate_is_skipped_with_a_warning_and_the_rest_stay_in_line():
    frame = pd.DataFrame({"heading": [10, 20, 300, 40], "dose": [1.5, None, -3, 4], "n": [1, 1, 2, 1]})
    with pytest.warns(js.JaxsphereWarning, match="1 row with no covariate in column 'dose'"):
        birds = js.read_directions(frame, covariates="dose", counts="n")
    assert birds.to_pandas()[["angle", "dose"]].round(6).to_numpy().tolist() == [
        [10, 1.5],
        [300, -3],
        [300, -3],
        [40, 4],
    ]


def test_calms_are_skipped_though_the_speed_is_a_covariate():
    frame = pd.DataFrame({"wind direction": [10, 0, 300], "wind speed": [3, 0, 5]})
    with pytest.warns(js.JaxsphereWarning, match="a calm"):
        assert js.read_directions(frame, covariates="wind speed").covariates["wind speed"].tolist() == [3, 5]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (SITES, {"bedding": True}, "which columns hold the bedding"),
        (SITES, {"bedding": ["dec"]}, "two columns"),
        (SITES | {"a": [120, 300, 10], "b": [30, 25, 100]}, {"bedding": ["b", "a"]}, "is no dip"),
        (SITES | {"strike": [30, 210, 280], "dip": ["30NW", "25SE", "9N"]}, {"bedding": True}, "is not a number"),
        ({"Ds": [10, 20], "Is": [40, 45], "dipdir": 90, "dip": 30}, {"bedding": True}, "corrected for tilt already"),
        (SITES | {"dose": ["low", "high", "low"]}, {"covariates": "dose"}, "is not a number"),
        (SITES | {"dose": [1, 2, 3]}, {"covariates": ["dose", 3]}, "named twice"),
    ],
)
def test_refusals(columns, options, message):
    with pytest.raises(ValueError, match=message):
        js.read_directions(pd.DataFrame(columns), **options)
