"""Properties of the reader over generated files."""

import csv
import io
import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from jaxsphere.data.coordinates import from_dec_inc
from jaxsphere.io import read_directions

quick = settings(derandomize=True, database=None, deadline=None, max_examples=100)
labels = st.sampled_from(["NA", "None", "01", "1", "nan", "a b", 'say "b"', "a,b", "a;b", "é", "#1", "D", "time"])
rows = st.lists(st.tuples(labels, st.floats(-360, 360), st.floats(-90, 90)), min_size=1, max_size=6)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("generated") / "synthetic.csv"


@pytest.mark.filterwarnings("ignore:.*radians")
@quick
@given(
    rows=rows,
    delimiter=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Directions", "Survey of 2024"]),
)
@example(rows=[("a,b", 0.0, 0.0)], delimiter=" ", decimal=",", encoding="utf-8", newline="\n", title="Directions")
def test_what_is_written_is_read(path, rows, delimiter, decimal, encoding, newline, title):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=newline)
    writer.writerows([[title], ["group", "dec(°)", "inc(°)"]])
    writer.writerows([label, *(str(a).replace(".", decimal) for a in angles)] for label, *angles in rows)
    path.write_bytes(text.getvalue().encode(encoding))
    x, groups = read_directions(path, "group")
    names, dec, inc = zip(*rows, strict=True)
    assert tuple(groups) == names
    np.testing.assert_allclose(x, from_dec_inc(dec, inc), atol=1e-14)


@quick
@given(st.lists(st.tuples(*(st.sampled_from(["", cell]) for cell in ("a", "10", "20"))), max_size=8))
def test_every_row_is_read_or_reported(path, rows):
    path.write_text("g,dec,inc\na,10,20\n" + "\n".join(map(",".join, rows)))
    with warnings.catch_warnings(action="ignore"):
        read = read_directions(path, "g")
    assert len(read.x) == 1 + sum(map(all, rows))
    reported = sorted(line for skipped in read.skipped for line in skipped.lines)
    assert reported == [line for line, row in enumerate(rows, start=3) if any(row) and not all(row)]


PIECES = ["dec", "inc", "angle", "x,y,z", "tab\tsites\n", "10", "45.5", "6:30", "NA", *',;\t \n\n\n"#-°']
PIECES += ["strike,dip", "wdir,wspd", "time", "lat,lon", "N30E", "45SE", "NE", "0", "CALM", "1-May-24 ", "(rad)"]


@settings(quick, max_examples=400)
@given(st.binary(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=25).map(lambda p: "".join(p).encode()))
def test_any_content_gives_unit_vectors_or_an_error_that_names_the_file(path, content):
    path.write_bytes(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            x, _ = read_directions(path)
    except ValueError as error:
        assert str(path) in str(error)
    else:
        np.testing.assert_allclose(np.linalg.norm(x, axis=1), 1)
