"""Each form of file gives the values of the clean one. All data here are synthetic."""

import datetime
import subprocess
import sys

import numpy as np
import openpyxl
import pytest

from jaxsphere.data.coordinates import from_angles, from_dec_inc
from jaxsphere.io import Skipped, read_directions
from jaxsphere.warning import JaxsphereWarning

CLEAN = "group,dec,inc\nNA,12.5,45.25\nNA,350,50\nSão,181.5,-40.5\n"
X = from_dec_inc([12.5, 350, 181.5], [45.25, 50, -40.5])
LABELS = ["NA", "NA", "São"]
TABS = CLEAN.replace(",", "\t")
SITES = "tab\tsites\nsite\tgroup\tdir_dec\tdir_inc\na\tNA\t12.5\t45.25\nb\tNA\t350\t50\nc\tSão\t181.5\t-40.5\n"
SAMPLES = "tab delimited\tsamples\nsample\tdir_dec\tdir_inc\na1\t20\t30\n"
DEGREES = CLEAN.replace("dec,inc", "Dec. (°),Inc. (°)").replace("350", "350°")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


FORMS = {
    "csv": CLEAN,
    "tsv": TABS,
    "bars": CLEAN.replace(",", " | "),
    "padded": CLEAN.replace(",", "    "),
    "padded with units": DEGREES.replace(",", "  "),
    "numpy header": "# " + CLEAN.replace(",", " "),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    **{name: DEGREES.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850")},
    "mac roman": DEGREES.encode("mac_roman"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'group,dec,inc\nNA,"12,5","45,25"\nNA,350,50\nSão,"181,5","-40,5"',
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Site directions, 2024\nDec and inc in degrees,,\n\n" + CLEAN,
    "row of units": CLEAN.replace("inc\n", "inc\ntext,(deg),°\n"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "blank columns": "," + CLEAN.replace("\n", ",,\n,"),
    "letter case": CLEAN.replace("group,dec,inc", "GROUP,DEC,Inc"),
    "stray spaces": CLEAN.replace(",", " ,\u00a0").replace("\n", " \n "),
    "unicode minus": CLEAN.replace("-", "−"),
    "decomposed accent": CLEAN.replace("ã", "a\u0303"),
    "numbers as text": CLEAN.replace("350", "'350").replace("12.5", '"12.5"').replace("181.5", '="181.5"'),
    "note of two lines": CLEAN.replace("inc", "inc,note").replace("45.25", '45.25,"see\nlog, 2"'),
    "short names": CLEAN.replace("dec,inc", "D,I"),
    "qualified names": CLEAN.replace("dec,inc", "siteDec,siteInc"),
    "trend and plunge": CLEAN.replace("dec,inc", "Trend,Plunge"),
    "longitude and latitude": CLEAN.replace("dec,inc", "Lon (°E),Lat (°N)"),
    "colatitude": "group,longitude,co-latitude\nNA,12.5,44.75\nNA,-10,40\nSão,181.5,130.5",
    "other order": "inc,lat,lon,dec,group\n45.25,1,2,12.5,NA\n50,1,2,350,NA\n-40.5,1,2,181.5,São",
    "xyz": "group,x,y,z\n" + "\n".join(f"{g},{x},{y},{z}" for g, (x, y, z) in zip(LABELS, 7 * X, strict=True)),
    "magic": SITES,
    "magic with titles": "Survey\n" + SITES.replace("sites\n", "sites\nNames\t\tDirection\n").replace("dir_d", "Dir D"),
    "contribution": f"tab\tcontribution\nid\n1\n>>>>>>>>>>\n{SITES}>>>>>>>>>>\n{SAMPLES}",
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_result(read, form):
    x, groups = read(FORMS[form], "group")
    np.testing.assert_allclose(x, X, atol=1e-14)
    assert groups.tolist() == LABELS


@pytest.mark.parametrize(
    "text",
    [
        "  12.5  45.25\n 350.0  50\n 181.5 -40.5\n",
        "12.5,45.25\n350,50\n181.5,-40.5",
        "12,5 45,25\n350 50\n181,5 -40,5",
        "12.5 \t45.25\n350 50\n181.5 -40.5",
        "Lava flows of the coast\n12.5 45.25\n350 50\n181.5 -40.5",
        "a 12.5 45.25\nb 350 50\nc 181.5 -40.5",
    ],
)
def test_no_header(read, text):
    x, groups = read(text)
    np.testing.assert_allclose(x, X)
    assert groups is None


def test_code_pages_of_other_scripts(read):
    text = CLEAN.replace("São", "Северный разрез")
    assert read(text.encode("cp1251"), "group").groups[2] == "Северный разрез"
    assert read(CLEAN.replace("São", "Łódź").encode("cp1250"), "group", encoding="cp1250").groups[2] == "Łódź"


def test_xlsx(tmp_path):
    rows = [["Survey"], [], ["Group", "Dec", "Inc"], [1.0, 12.5, " 45.25"], ["01", 350, 50], [None, 1, 2]]
    path = workbook(tmp_path / "a.xlsx", notes=[["About this"]], data=[*rows, ["NA", "181,5", -40.5]])
    with pytest.warns(JaxsphereWarning, match=r"no group in column 'Group' \(line 6\)"):
        x, groups = read_directions(path, "group")
    np.testing.assert_allclose(x, X)
    assert groups.tolist() == ["1", "01", "NA"]


def test_xlsx_sheets_and_times(tmp_path):
    path = workbook(tmp_path / "a.xlsx", first=[["angle"], [90]], second=[["time"], [datetime.time(18, 30)]])
    with pytest.raises(ValueError, match="--sheet first"):
        read_directions(path)
    with pytest.raises(ValueError, match="no sheet 'third'"):
        read_directions(path, sheet="third")
    for sheet in ("Second", "3"):
        np.testing.assert_allclose(read_directions(path, sheet=sheet).x, from_angles([18.5], 24))


def test_magic_table_by_name(read):
    np.testing.assert_allclose(read(FORMS["contribution"], table="samples").x, from_dec_inc([20], [30]))


@pytest.mark.parametrize(
    ("text", "options", "angles", "period"),
    [
        ("Wind direction\n10\n200.5", {}, [10, 200.5], 360),
        ("10\n200.5", {}, [10, 200.5], 360),
        ("angle\n10,5\n200,25", {"decimal": ","}, [10.5, 200.25], 360),
        ("angle\n1°\n2°", {}, [1, 2], 360),
        ("angle\nrad\n1\n2", {}, [1, 2], 2 * np.pi),
        ("angle (rad)\n1\n2", {}, [1, 2], 2 * np.pi),
        ("angle\n1\n2", {"unit": "radians"}, [1, 2], 2 * np.pi),
        ("id,angle\n1,10\n2,200", {"kind": "axis"}, [10, 20], 180),
        ("time\n06:30\n6:30 PM\n12 am\n2024-01-02 23:59:24", {}, [6.5, 18.5, 0, 23.99], 24),
        ("6:30 am\n6:15 pm", {}, [6.5, 18.25], 24),
        ("hour\n6.5\n18", {}, [6.5, 18], 24),
        ("angle,n\n10,2\n20,0\n30,1", {"counts": "n"}, [10, 10, 30], 360),
    ],
)
def test_circular_data(read, text, options, angles, period):
    result = read(text, **options)
    np.testing.assert_allclose(result.x, from_angles(angles, period), atol=1e-12)
    assert result.period == period


@pytest.mark.parametrize(
    ("header", "options", "labels"),
    [
        ("Dec A,Inc A,Dec B,Inc B", {}, "AAB"),
        ("D1,I1,D2,I2", {}, "112"),
        ("Dec (N),Inc (N),Dec (R),Inc (R)", {}, "NNR"),
        ("N,,R,\nDec,Inc,Dec,Inc", {}, "NNR"),
        ("p,q,r,s", {"columns": ["p", "q", 3, "4"]}, "ppr"),
        ("", {"columns": [1, 2, 3, 4]}, "112"),
    ],
)
def test_pairs_side_by_side(read, header, options, labels):
    x, groups = read(header + "\n12.5,45.25,181.5,-40.5\n350,50,,", **options)
    np.testing.assert_allclose(x, X)
    assert groups.tolist() == list(labels)


def test_several_files(tmp_path):
    paths = [tmp_path / "a/s.csv", tmp_path / "b/s.csv"]
    for path in paths:
        path.parent.mkdir()
        path.write_text(CLEAN, encoding="utf-8")
    assert read_directions(paths).groups.tolist() == ["a/s.csv"] * 3 + ["b/s.csv"] * 3
    assert read_directions(paths, "group").groups.tolist() == LABELS * 2
    with pytest.raises(ValueError, match="given twice"):
        read_directions([paths[0], paths[0]])
    paths[1].write_text("angle\n10\n")
    with pytest.raises(ValueError, match="holds angle data with period 360"):
        read_directions(paths)


def test_where(read):
    assert read(CLEAN, "group", where={"dec": "350.0"}).groups.tolist() == ["NA"]
    assert read(CLEAN, "group", where={"Dec": [350, 181.5], "group": "são"}).groups.tolist() == ["São"]


def test_labels_that_differ_in_case(read):
    text = "g,angle\nAa,10\nAA,20\nAA,30"
    with pytest.warns(JaxsphereWarning, match="--case keep"):
        assert read(text, "g").groups.tolist() == ["AA"] * 3
    assert read(text, "g", case="merge").groups.tolist() == ["AA"] * 3
    assert read(text, "g", case="keep").groups.tolist() == ["Aa", "AA", "AA"]


def test_skipped_rows_are_reported_by_line(read, tmp_path):
    with pytest.warns(JaxsphereWarning) as caught:
        result = read(CLEAN + "\nB,10,\nB,NaN,3\n,10,20\n# later\ngroup,dec,inc\nMean,10,20", "group")
    assert len(caught) == 1
    np.testing.assert_allclose(result.x, X)
    assert sorted(skipped.lines for skipped in result.skipped) == [(6, 7), (8,), (9,), (10,), (11,)]
    assert Skipped(str(tmp_path / "synthetic.txt"), "no direction", (6, 7)) in result.skipped
    assert "skipped 2 rows with no direction (lines 6, 7)" in str(result)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1O 20\n30 40\n50 60", r"numbers above the table \(line 1\)"),
        ("0,1\n10.5,20.5", "If it is a header"),
        ("angle,count\n10,3\n20,4", "--counts count"),
        ("D1,I1,D2,I2\n10,20,30,\n10,20,,", r"no direction for '2' \(line 2\)|group '2' hold no direction"),
        ("tab\tsites\nsite\tdir_dec\tdir_inc\tresult_quality\na\t1\t2\tg\nb\t1\t2\tb", "1 row marked as bad"),
    ],
)
def test_doubts_are_warnings(read, text, message):
    with pytest.warns(JaxsphereWarning, match=message):
        assert len(read(text).x) == 2


def test_import_loads_no_optional_dependency():
    code = "import sys, jaxsphere.io; print(*{'pandas', 'openpyxl', 'charset_normalizer'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
