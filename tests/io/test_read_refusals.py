"""Ambiguous, malformed and oversized files are refused with the cause and the fix. All data here are synthetic."""

import zipfile

import pandas
import pytest
import scipy.io

import jaxsphere as js
from jaxsphere.io import limits, read_directions

GOOD = "g,dec,inc\na,10,20\nb,30,40\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no rows of data"),
        ("dec,inc\n", {}, "no rows of data"),
        ("dec,inc\nNA,NA", {}, "no direction to read"),
        ("dec,inc\n1.2,0.5\n3,1", {}, "--unit radians"),
        ("dec (rad),inc (deg)\n1,20", {}, "Convert the columns to one unit"),
        ("dec,inc\n10,20\n30,95", {}, "line 3: '95' in column 'inc' is beyond.*--kind lon-colat"),
        ("dec,inc\n999,20", {}, "line 2: '999'.*leave it empty"),
        ("dec,inc\n10,20", {"unit": "radians"}, "'10'.*--unit"),
        ("dec,inc\n10,2O", {}, "line 2: '2O' in column 'inc' is not a number"),
        ("dec,inc\n10,1e999", {}, "is not a number"),
        ("dec,inc\n10,5,20,5", {}, "line 2 has 4 cells"),
        ("dec inc a95\n10 20 3\n30 4", {}, "line 3 has 2 cells"),
        ('dec,inc,note\n10,20,"open\n30,40,x\n', {}, "line 2.*quotation mark"),
        ('dec,inc,note\n10,20,"\n30,40,"\n', {}, "line 2.*quotation mark"),
        ("angle\n10,5\n20,25", {}, "--decimal ,"),
        ("x;y;z\n1,234;5;6", {}, "thousands or decimals"),
        ("x,y,z\n0,0,0", {}, "line 2.*zero vector"),
        ("time\n6.30\n18.45", {}, "--unit hours"),
        ("time\n6:30\n25:00", {}, "line 3.*not a time"),
        ("10 20 30\n40 50 60", {}, "--columns 1,2"),
        ("a,b\n10,20", {}, "Its columns are 'a', 'b'"),
        ("azimuth,dip\n100,20", {}, "cannot tell which columns"),
        ("lon,lat,direction\n10,20,30", {}, "--kind lon-lat"),
        ("dec_geo,inc_geo,dec_tc,inc_tc\n10,20,30,40", {}, "--columns dec_geo,inc_geo"),
        ("g,D1,I1,D2,I2\na,10,20,30,40", {"group": "g"}, "groups side by side"),
        ("site,dir_dec,dir_inc\na,10,20\nA,11,21", {}, "site 'A' is listed more than once"),
        ("tab\tsites\nsite\tlon\tlat\na\t10\t20", {}, "no dir_dec and dir_inc"),
        ("tab\tsites\nsite\tlon\tlat\na\t10\t20", {"table": "ages"}, "holds the MagIC tables 'sites'"),
        ("angle,n\n10,1.5", {"counts": "n"}, "line 2.*not a count"),
        ("angle,n\n10,1.000", {"counts": "n"}, "thousands or decimals"),
        ("angle,n\n10,1e12", {"counts": "n"}, "more than 5,000,000 rows"),
        ("g,angle\n" + "a" * 201 + ",10", {"group": "g"}, "too long for a label"),
        (GOOD, {"group": "site"}, "no column 'site'. Its columns are 'g', 'dec', 'inc'"),
        (GOOD, {"group": 0}, "no column 0"),
        (GOOD, {"where": {"g": "c"}}, "The values there are 'a', 'b'"),
        (GOOD, {"columns": ["dec", "dec"]}, "named twice"),
        (GOOD, {"columns": ["dec"], "kind": "dec-inc"}, "takes 2 columns"),
        (GOOD, {"kind": "polar"}, "must be one of 'dec-inc'"),
        (GOOD, {"encoding": "hex"}, "Unknown encoding"),
        (GOOD, {"delimiter": "ab"}, "one character"),
        (GOOD, {"sheet": "a"}, "not a workbook"),
        (GOOD, {"table": "sites"}, "not a MagIC file"),
        (b"dec,inc\n10\xb0,20", {"encoding": "utf-8"}, "line 2: the text is not utf-8"),
        ("g,angle\né,10\né,20\n".encode() + b"\xe9,30", {}, "line 4: the text is not utf-8"),
        (b"\xd0\xcf\x11\xe0", {}, "xls workbook"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        (b"\0\0\0\0", {}, "Save it as CSV or xlsx"),
    ],
)
def test_refusal(tmp_path, content, options, message):
    path = tmp_path / "synthetic.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(ValueError, match=message):
        read_directions(path, **options)


@pytest.mark.parametrize("options", [{"path": 3}, {"group": True}, {"where": 1}, {"where": {"a": None}}, {"unit": 1}])
def test_wrong_type(options):
    with pytest.raises(TypeError, match=next(iter(options))):
        read_directions(**{"path": "absent.csv", **options})


def test_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent.csv"):
        read_directions(tmp_path / "absent.csv")


def test_size_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    monkeypatch.setattr(limits, "MAX_ROWS", 10)
    path = tmp_path / "large"
    for rows, message in ((200, "1,000 bytes"), (11, "10 rows")):
        path.write_text("10 20\n" * rows)
        with pytest.raises(ValueError, match=message):
            read_directions(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2000)
    with pytest.raises(ValueError, match="1,000 bytes when unpacked"):
        read_directions(path)


@pytest.mark.parametrize("delimiter", " ,\t;")
def test_an_endless_line_is_refused(tmp_path, monkeypatch, delimiter):
    monkeypatch.setattr(limits, "MAX_LINE", 100)
    (tmp_path / "line").write_text(f"12.5{delimiter}" * 200)
    with pytest.raises(ValueError, match="more than 100 cells in one line"):
        read_directions(tmp_path / "line")


@pytest.mark.parametrize("form", ["MATLAB", "Stata", "SPSS", "Parquet"])
def test_another_program_s_file_is_named_and_its_advice_works(tmp_path, form):
    frame, path = pandas.DataFrame({"heading": [30.0, 200.0], "g": [1, 2]}), tmp_path / "synthetic.dat"
    if form == "MATLAB":
        scipy.io.savemat(path, frame.to_dict("list"))
    elif form == "SPSS":
        pytest.importorskip("pyreadstat").write_sav(frame, path)
    elif form == "Parquet":
        pytest.importorskip("pyarrow")
        frame.to_parquet(path)
    else:
        frame.to_stata(path, write_index=False)
    with pytest.raises(ValueError, match=f"is an? {form} file") as refusal:
        read_directions(path)
    read = eval(
        str(refusal.value).partition("as a frame: ")[2].removesuffix("."), {"js": js, "pandas": pandas, "scipy": scipy}
    )
    assert read.to_pandas()["angle"].round(9).tolist() == [30, 200]
