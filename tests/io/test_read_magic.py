"""MagIC's rules. The tables are synthetic, but for Osler's sites (Halls 1974), which PmagPy installs."""

import json
import sys
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pytest

from jaxsphere.io import read_directions, records
from jaxsphere.warning import JaxsphereWarning

SPECIMENS = """tab\tspecimens
specimen\tsample\tdir_dec\tdir_inc\tmethod_codes
a1\ta\t10\t50\tLP-DIR-AF:DE-BFL
a2\ta\t100\t-5\tDE-BFP:LP-DIR-AF
b1\tb\t20\t55\tDE-BFL-A
b2\tb\t110\t-9\tLP-DIR-T: de-bfp-g
"""
SAMPLES = ">>>>>>>>>>\ntab\tsamples\nsample\tsite\na\tflow\nb\tflow\n"


def declinations(directions):
    return directions.to_pandas()["dec"].round().tolist()


def test_the_rules_name_columns_and_codes_of_the_data_model():
    folder = Path(distribution("pmagpy").locate_file("pmagpy/data_model"))
    tables = json.loads((folder / "data_model.json").read_text(encoding="utf-8-sig"))["tables"]
    columns = {name: column for table in tables.values() for name, column in table["columns"].items()}
    for name, value, _ in records._SUSPECT:
        assert f"({value}" in columns[name]["description"] + columns[name].get("notes", "")
    assert "DE-BFP" in tables["specimens"]["columns"]["dir_dec"]["notes"]


def test_poles_of_planes_are_not_directions(read):
    with pytest.warns(JaxsphereWarning, match=r"fitted plane \(DE-BFP\).*lines 4, 6"):
        assert declinations(read(SPECIMENS)) == [10, 20]
    assert declinations(read(SPECIMENS, where=["method_codes!=DE-BFP", "method_codes!=DE-BFP-G"])) == [10, 20]
    assert declinations(read(SPECIMENS, where="method_codes=DE-BFP")) == [100]


def test_a_mean_of_lines_and_planes_is_a_direction(read):
    assert declinations(read("tab\tsamples\nsample\tdir_dec\tdir_inc\tmethod_codes\na\t10\t50\tDE-BFP:DE-FM-LP")) == [
        10
    ]


@pytest.mark.filterwarnings("ignore:.*fitted plane")
def test_specimens_get_their_sites_from_the_samples(read):
    assert "--clusters site" in str(read(SPECIMENS + SAMPLES))
    clustered = read(SPECIMENS + SAMPLES, clusters="site")
    assert clustered.clusters.tolist() == ["flow", "flow"] and "not independent" not in str(clustered)
    assert "Add a column of sites" in str(read(SPECIMENS))


def test_sites_of_one_name_in_two_locations_are_two_clusters(read):
    text = "tab\tsamples\nsample\tsite\tlocation\tdir_dec\tdir_inc\na\t1\teast\t10\t50\nb\t1\twest\t20\t50"
    assert read(text, "location", clusters="site").clusters.tolist() == ["east: 1", "west: 1"]


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_four_headers(read, order):
    headers = ["Names\tDirection", "Site Name\tDirection Declination\tInclination", "String\tNumber\tNumber"]
    rows = [*headers, "site\tdir_dec\tdir_inc"][order]
    assert declinations(read("\n".join(["tab delimited\tsites\t4 headers", *rows, "a\t10\t50"]))) == [10]


@pytest.mark.parametrize(("tilt", "message"), [(-1, "unoriented"), (-2, "horizontal only"), (-3, "unknown")])
def test_rows_with_no_true_orientation(read, tilt, message):
    with pytest.warns(JaxsphereWarning, match=message):
        read(f"tab\tsites\nsite\tdir_dec\tdir_inc\tdir_tilt_correction\na\t10\t50\t{tilt}.0")


def test_a_filter_that_leaves_two_systems(read):
    rows = "".join(f"\ns{tilt}\t10\t50\t{tilt}" for tilt in (-1, 0, 100))
    with pytest.raises(ValueError, match="several coordinate systems"):
        read("tab\tsites\nsite\tdir_dec\tdir_inc\tdir_tilt_correction" + rows, where="dir_tilt_correction!=-1")


def test_files_must_share_one_coordinate_system(tmp_path):
    opening, header, *rows = (Path(sys.prefix) / "data_files/3_0/Osler/sites.txt").read_text("utf-8").splitlines()
    tilt, polarity, site = map(header.split("\t").index, ("dir_tilt_correction", "dir_polarity", "site"))

    def half(parity, correction):
        cells = [row.split("\t") for row in rows]
        kept = [c for c in cells if c[polarity] == "r" and c[tilt] == correction and int(c[site]) % 2 == parity]
        path = tmp_path / f"{parity}-{correction}.txt"
        path.write_text("\n".join([opening, header, *map("\t".join, kept)]), encoding="utf-8")
        return path

    with pytest.raises(ValueError, match="different coordinate systems.*'0' in .* but '100' in"):
        read_directions([half(0, "0"), half(1, "100")])
    assert len(read_directions([half(0, "100"), half(1, "100")]).x) == 25


def test_files_whose_names_give_different_frames(tmp_path):
    for name, header in (("a", "Dg,Ig"), ("b", "Ds,Is")):
        (tmp_path / name).write_text(f"{header}\n10,50")
    with pytest.warns(JaxsphereWarning, match="share one coordinate system"):
        assert np.unique(read_directions([tmp_path / "a", tmp_path / "b"]).groups).size == 2
