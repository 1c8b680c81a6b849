"""The same synthetic sheets as xlsx, xls and ods."""

import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from odf import opendocument, style, table, text

from jaxsphere.data.coordinates import to_angles
from jaxsphere.io import limits, read_directions
from jaxsphere.warning import JaxsphereWarning

FORMATS = {datetime.datetime: "yyyy-mm-dd h:mm", datetime.date: "yyyy-mm-dd", datetime.time: "h:mm"}


def write_xlsx(path, sheets, merged, hidden):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for top, bottom, left, right in merged:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def write_xls(path, sheets, merged, hidden):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title, cell_overwrite_ok=True)
        sheet.visibility = int(title in hidden)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if value == "#N/A":
                    sheet.row(r).set_cell_error(c, 0x2A)
                elif isinstance(value, datetime.timedelta):
                    sheet.write(r, c, value / datetime.timedelta(1), xlwt.easyxf(num_format_str="[h]:mm"))
                else:
                    sheet.write(r, c, value, xlwt.easyxf(num_format_str=FORMATS.get(type(value), "General")))
        for span in merged:
            sheet.merge(*span)
    book.save(path)


def ods_cell(value):
    if isinstance(value, datetime.time):
        value = datetime.timedelta(hours=value.hour, minutes=value.minute)
    if isinstance(value, datetime.timedelta):
        hours, minutes = divmod(value // datetime.timedelta(minutes=1), 60)
        cell = table.TableCell(valuetype="time", timevalue=f"PT{hours}H{minutes}M00S")
    elif isinstance(value, datetime.date):
        cell = table.TableCell(valuetype="date", datevalue=value.isoformat().removesuffix("T00:00:00"))
    elif isinstance(value, int | float):
        cell = table.TableCell(valuetype="float", value=value)
    elif value is None or value.startswith("="):
        return table.TableCell(formula=f"of:{value}") if value else table.TableCell()
    else:
        cell = table.TableCell(valuetype="string")
    cell.addElement(text.P(text=str(value)))
    return cell


def write_ods(path, sheets, merged, hidden):
    book = opendocument.OpenDocumentSpreadsheet()
    unseen = style.Style(name="unseen", family="table")
    unseen.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(unseen)
    for title, rows in sheets.items():
        sheet = table.Table(name=title, **({"stylename": unseen} if title in hidden else {}))
        cells = [list(map(ods_cell, row)) for row in rows]
        for top, bottom, left, right in merged:
            cells[top][left].setAttribute("numberrowsspanned", bottom - top + 1)
            cells[top][left].setAttribute("numbercolumnsspanned", right - left + 1)
        for row in cells:
            sheet.addElement(line := table.TableRow())
            for cell in [*row, table.TableCell(numbercolumnsrepeated=16000)]:
                line.addElement(cell)
        sheet.addElement(rest := table.TableRow(numberrowsrepeated=1_000_000))
        rest.addElement(table.TableCell(numbercolumnsrepeated=16000))
        book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.fixture(params=[write_xlsx, write_xls, write_ods])
def book(request, tmp_path):
    def write(merged=(), hidden=(), **sheets):
        request.param(tmp_path / "synthetic", sheets, merged, hidden)
        return tmp_path / "synthetic"

    return write


def angles(directions):
    return to_angles(directions.x, directions.period).round(6).tolist()


def test_a_merged_cell_applies_to_every_row(book):
    rows = [["Headings at two sites", None], ["site", "angle"], ["a", 30], [None, 60.5], [2, 90], [None, 120]]
    result = read_directions(book(merged=[(0, 0, 0, 1), (2, 3, 0, 0), (4, 5, 0, 0)], data=rows), "site")
    assert result.groups.tolist() == ["a", "a", "2", "2"] and angles(result) == [30, 60.5, 90, 120]


def test_one_sample_under_two_headings(book):
    rows = [["Unit", "Geographic", None, "Tilt corrected", None], [None, "Dec", "Inc", "Dec", "Inc"], ["a", 9, 8, 7, 6]]
    path = book(merged=[(0, 1, 0, 0), (0, 0, 1, 2), (0, 0, 3, 4)], data=rows)
    with pytest.raises(ValueError, match=r"--columns 4,5\) for 'Tilt corrected'"):
        read_directions(path)
    assert read_directions(path, "unit", columns=[4, 5]).to_pandas().round().values.tolist() == [["a", 7, 6]]


def test_a_hidden_sheet_never_wins(book):
    old = [["angle"], [30]]
    assert angles(read_directions(book(hidden=["old"], old=old, new=[[60], [90]]))) == [60, 90]
    path = book(hidden=["old"], old=old, notes=[["About this"]])
    with pytest.raises(ValueError, match="hidden sheets alone.*--sheet old"):
        read_directions(path)
    assert angles(read_directions(path, sheet="old")) == [30]


def test_an_error_is_no_group_and_no_angle(book):
    with pytest.warns(JaxsphereWarning, match=r"no direction \(line 4\).*no group in column 'g' \(line 3\)"):
        result = read_directions(book(data=[["g", "angle"], ["a", 30], ["#N/A", 60], ["a", "#N/A"]]), "g")
    assert result.groups.tolist() == ["a"]


def test_midnights(book):
    times = [datetime.timedelta(hours=24), datetime.datetime(2024, 5, 1), datetime.time(0), datetime.time(18, 30)]
    times += [datetime.timedelta(hours=25.5), datetime.datetime(2024, 5, 1, 6, 15)]
    assert angles(read_directions(book(data=[["time"], *([time] for time in times)]))) == [0, 0, 0, 18.5, 1.5, 6.25]
    with pytest.raises(ValueError, match="line 3.*a date with no time of day"):
        read_directions(book(data=[["time"], [datetime.time(6)], [datetime.date(2024, 5, 1)]]))


@pytest.mark.parametrize("write", [write_xlsx, write_ods])
@pytest.mark.parametrize("row", [["a", "=B2+1", 1], ["=A2", 60, 1]])
def test_a_formula_with_no_saved_value_is_named(tmp_path, write, row):
    write(tmp_path / "a", {"data": [["g", "angle", "other"], ["a", 30, "=1+1"], row]}, (), ())
    with pytest.raises(ValueError, match="line 3.*formula with no saved value"):
        read_directions(tmp_path / "a", "g")


def test_a_formula_gives_its_saved_value(tmp_path):
    write_xlsx(tmp_path / "a", {"data": [["angle"], ["=15*2"], ['=""'], [60]]}, (), ())
    with zipfile.ZipFile(tmp_path / "a") as unsaved, zipfile.ZipFile(tmp_path / "b", "w") as saved:
        for name in unsaved.namelist():
            part = re.sub(rb"(15\*2</f>)<v ?(/>|></v>)", rb"\1<v>30</v>", unsaved.read(name))
            saved.writestr(name, part.replace(b'<c r="A3"', b'<c r="A3" t="str"'))
    np.testing.assert_allclose(angles(read_directions(tmp_path / "b")), [30, 60])


def test_degrees_kept_as_durations(book):
    degrees = [85.5, 10.25, 301, 24]
    cells = [[datetime.timedelta(hours=angle)] for angle in degrees]
    assert angles(read_directions(book(data=[["azimuth"], *cells]))) == degrees
    path = book(data=[["sunrise point"], *cells])
    with pytest.warns(JaxsphereWarning, match=r"durations past 24 hours.*--kind angle.*--kind time"):
        read_directions(path)
    assert angles(read_directions(path, columns="sunrise point", kind="angle")) == degrees
    assert angles(read_directions(path, kind="time")) == [13.5, 10.25, 13, 0]
    place = read_directions(book(data=[["lon", "lat"], [cells[2][0], cells[0][0]]])).to_pandas()
    np.testing.assert_allclose(place.values, [[301, 85.5]])


@pytest.mark.parametrize("merge", ["A2:A3", "A2:A1048576"])
def test_blank_ranges_make_no_cells(tmp_path, monkeypatch, merge):
    workbook = openpyxl.Workbook()
    for row in [["g", "angle"], ["a", 30], [None, 60]]:
        workbook.active.append(row)
    workbook.active.merged_cells.add(merge)
    workbook.active["H1048576"].number_format = "0.0"
    workbook.save(tmp_path / "a.xlsx")
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    result = read_directions(tmp_path / "a.xlsx", "g")
    assert result.groups.tolist() == ["a", "a"] and angles(result) == [30, 60]
