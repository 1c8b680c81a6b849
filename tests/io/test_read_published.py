"""The reader on the published data that PmagPy installs."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from jaxsphere.data.coordinates import from_dec_inc
from jaxsphere.io import read_directions
from jaxsphere.warning import JaxsphereWarning

DATA = Path(sys.prefix) / "data_files"
OSLER = DATA / "3_0/Osler/sites.txt"
TILT_CORRECTED = {"dir_tilt_correction": "100"}


def test_azores_directions_win_over_site_and_pole_coordinates():
    x, groups = read_directions(DATA / "revtest_magic/sites.txt", "dir_polarity")
    assert Counter(groups) == {"n": 22, "r": 13}
    np.testing.assert_allclose(x[0], from_dec_inc(13.2, 29.4))


@pytest.mark.parametrize("path", [OSLER, DATA / "3_0/Osler/contribution_11087_v3.0.txt"])
def test_osler_needs_one_coordinate_system(path):
    with pytest.raises(ValueError, match="--where dir_tilt_correction=100"):
        read_directions(path, "dir_polarity")
    with pytest.warns(JaxsphereWarning, match="30 rows with no group") as caught:
        read = read_directions(path, "dir_polarity", where=TILT_CORRECTED)
    assert len(caught) == 1
    assert Counter(read.groups) == {"n": 5, "r": 25}
    assert [len(skipped.lines) for skipped in read.skipped] == [30]
    np.testing.assert_allclose(read.x[0], from_dec_inc(289.8, 43.6))


def test_osler_sites_are_not_counted_twice():
    with pytest.raises(ValueError, match="line 5: site '1' is listed more than once, first on line 4"):
        read_directions(OSLER, where=TILT_CORRECTED)
    with pytest.warns(JaxsphereWarning, match="30 rows with a site already read"):
        assert len(read_directions(OSLER, where=TILT_CORRECTED, duplicates="first").x) == 30
    kept = read_directions(OSLER, where=TILT_CORRECTED, duplicates="keep")
    assert len(kept.x) == 60
    assert "Kept 30 rows whose site was already read" in str(kept)


def test_one_file_a_group():
    paths = [DATA / f"common_mean/common_mean_ex_file{i}.dat" for i in (1, 2)]
    x, groups = read_directions(paths)
    assert Counter(groups) == {"common_mean_ex_file1": 20, "common_mean_ex_file2": 20}
    np.testing.assert_allclose(x, from_dec_inc(*np.concatenate([np.loadtxt(path) for path in paths]).T))


def test_no_header_and_no_groups():
    path = DATA / "revtest/revtest_example.txt"
    x, groups = read_directions(path)
    assert groups is None
    assert x.shape == (91, 3)
    np.testing.assert_allclose(x, from_dec_inc(*np.loadtxt(path).T))


def test_data_model_2_is_refused():
    with pytest.raises(ValueError, match="Convert it to MagIC 3"):
        read_directions(DATA / "3_0/Osler/pmag_sites.txt")
