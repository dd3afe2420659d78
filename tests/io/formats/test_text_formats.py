import gzip
import re
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import probmodels as pm

GAUGE = [-12.5, 40.25, -3.0, 1.125, 18.5]


def lvm(x_columns="One", segments=((0.0, "10:00:00.5"),), unit="µm/m", separator="\t"):
    rows = [["LabVIEW Measurement", ""], ["Writer_Version", "2"], ["Decimal_Separator", "."],
            ["X_Columns", x_columns], ["***End_of_Header***", ""]]  # fmt: skip
    gap = [""] * (x_columns == "Multi")
    for start, clock in segments:
        about = {"Samples": "5", "Date": "2023/05/01", "Time": clock, "Y_Unit_Label": unit,
                 "X_Dimension": "Time", "X0": f"{start:.4E}", "Delta_X": "0.250"}  # fmt: skip
        rows += [["", ""], ["Channels", "2"], *([tag, v, *gap, v] for tag, v in about.items())]
        rows += [
            ["***Start_Special***"],
            ["7", "8"],
            ["***End_Special***"],
            ["***End_of_Header***"],
        ]
        rows.append(["X_Value", "Süd", *["X_Value"] * len(gap), "Nord", "Comment"])
        for i, value in enumerate(GAUGE):
            x = "" if x_columns == "No" else f"{start + i / 4:.3f}"
            rows.append([x, "1.000", *[x] * len(gap), f"{value:.3f}", *["a remark"] * (i == 1)])
    return "".join(separator.join(row) + "\n" for row in rows)


def catman(times=(0.0, 0.25, 0.5, 0.75, 1.0), step=250):
    return (
        "HBM_CATMAN_DATAFILE_40\n\n1/5/2023\n08:30\nCHANNELS: 3\nSEPARATOR: 9\nMAXLINES: 5\n\n"
        f"Zeit  1\tSüd\tNord\ns\tkN\tµm/m\ndt ={step} ms\tdt ={step} ms\tdt ={step} ms\n0\t2\t2\n\n"
    ) + "".join(f"{t:.2f}\t1.000\t{v:.3f}\t\n" for t, v in zip(times, GAUGE, strict=True))


def gef(values=GAUGE, void="-9999.0", row="{:.2f};1.000;{:.3f};!", more=""):
    return (
        "#GEFID= 1, 1, 0\n#COLUMN= 3\n#COLUMNINFO= 1, m, depth, 1\n#COLUMNINFO= 2, MPa, Süd, 2\n"
        f"#COLUMNINFO= 3, µm/m, Nord, 3\n#COLUMNVOID= 3, {void}\n{more}#EOH=\n"
    ) + "".join(row.format(i / 4, value) + "\n" for i, value in enumerate(values))


def erd(sizes="2, 5, -1, 1, 5, 0.25, -1,", more="", data=None, units="kN      µm/m"):
    data = data or "".join(f" 1.000 {value:.3f}\n" for value in GAUGE)
    return f"ERDFILEV2.00\n{sizes}\nSHORTNAMSüd     Nord\nUNITSNAM{units}\nXUNITS  m\n{more}END\n{data}"


def toa5():
    head = '"TOA5";"Pier"\n"t";"Süd";"Nord"\n"s";"kN";"µm/m"\n"";"Smp";"Smp"\n'
    return head + "".join(f"{i / 4};1.000;{value:.3f}\n" for i, value in enumerate(GAUGE))


def saved(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "any.txt").write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("write", [lvm, catman, gef, erd, toa5])
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(
    ("encoding", "end"),
    [
        ("utf-8", "\n"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("cp1252", "\r"),
    ],
)
def test_any_encoding_decimal_mark_and_line_end(tmp_path, write, mark, encoding, end):
    text = re.sub(r"(?<=\d)\.(?=\d)", mark, write()).replace("\n", end)
    table = pm.read_table(saved(tmp_path, text, encoding))
    assert (table.numbers("Nord").tolist(), table.unit("Nord")) == (GAUGE, "µm/m")
    assert table.numbers(1).tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert table.numbers("Süd").tolist() == [1] * 5


@pytest.mark.parametrize("write", [lvm, catman, gef, erd, toa5])
def test_skipping_the_header_loses_no_unit(tmp_path, write):
    text = write()
    table = pm.read_table(saved(tmp_path, text), skip_rows=text.count("\n") - 4)
    assert (table.numbers("Nord").tolist(), table.unit("Nord")) == (GAUGE[1:], "µm/m")


@pytest.mark.parametrize("write", [lvm, catman, gef, erd, toa5])
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 700), st.integers(0, 400), st.sampled_from(["", "\n", "9", ",", "-", "\t"]))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, write, at, lost, put):
    text = write()
    path = saved(tmp_path_factory.getbasetemp(), text[: at % len(text)] + put + text[at + lost :])
    try:
        table = pm.read_table(path, missing="keep")
        assert len(table.numbers(len(table.columns))) == len(table)
    except pm.InputError as error:
        assert error.file == str(path)


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize("separator", "\t,")
@pytest.mark.parametrize(
    ("second", "starts"), [((1.25, "10:00:01.75"), 1.25), ((0, "10:01:00.5"), 60)]
)
def test_lvm_segments_are_joined_in_time(tmp_path, x_columns, separator, second, starts):
    text = lvm(x_columns, [(0, "10:00:00.5"), second], separator=separator)
    table = pm.read_table(saved(tmp_path, text))
    assert (table.numbers("Nord").tolist(), table.unit("Nord"), table.unit(1)) == (
        GAUGE * 2,
        "µm/m",
        "s",
    )
    assert table.numbers(1).tolist() == [start + i / 4 for start in (0, starts) for i in range(5)]


def test_lvm_segments_in_other_units_are_not_joined(tmp_path):
    with pytest.raises(pm.InputError, match="other channels or units"):
        pm.read_table(saved(tmp_path, lvm() + lvm(unit="V").split("***End_of_Header***\t\n")[1]))


@pytest.mark.parametrize("text", [lvm(), catman()], ids=["lvm", "catman"])
def test_strain_becomes_stress_by_its_declared_unit(command, tmp_path, text):
    done = command(
        "rainflow", str(saved(tmp_path, text)), "--column", "Nord", "--modulus", "200000"
    )
    assert "largest range is 10.55 MPa" in " ".join(done.out.split())  # 52.75 µm/m


def test_catman_times_that_were_rounded_are_rebuilt(tmp_path):
    table = pm.read_table(saved(tmp_path, catman(np.arange(5) * 0.004, step=4)))
    assert table.numbers(1) == pytest.approx([0, 0.004, 0.008, 0.012, 0.016])


@pytest.mark.parametrize("void", [9999, -999999, 99.5])
@pytest.mark.parametrize(
    ("row", "more"),
    [("{};1;{};!", ""), (" {:.4E}  1 {:.6E}", ""), ("{} 1 {} 7", "#LASTSCAN= 2\n"),
     ("{},1,{}$", "#COLUMNSEPARATOR= ,\n#RECORDSEPARATOR= $\n")],
)  # fmt: skip
def test_gef_voids_are_missing_with_any_separators(tmp_path, void, row, more):
    path = tmp_path / "cone.gz"
    path.write_bytes(gzip.compress(gef([2.5, void, 4.0], f"{void:.3f}", row, more).encode()))
    assert pm.read_table(path, missing="skip").numbers(3).tolist() == [2.5, 4]


def test_a_gef_void_belongs_to_its_own_column(tmp_path):
    table = pm.read_table(saved(tmp_path, gef([1, 3], void="1")), missing="keep")
    np.testing.assert_array_equal(table.select(2, 3), [[1, 1], [np.nan, 3]])


@pytest.mark.parametrize(
    ("storage", "data"),
    [(5, "1 -2\n3 -4\n5 -6\n"), (5, "1.0E+00-2.0E+00 3.0E+00\n-4.0E+00 5.0E+00-6.0E+00\n"),
     (5, "1,-2\n3,-4\n5,-6\n"), (15, "1 3 5\n-2 -4 -6\n")],
)  # fmt: skip
def test_a_road_from_erd(tmp_path, storage, data):
    more = "XSTART  10\nGAIN    2.0, 1.0\nOFFSET  0.0, 1.0\n"
    path = saved(tmp_path, erd(f"2,3,-1,1,{storage},0.5,-1", more, data, units="mm      inches"))
    road = pm.Road.measured(path, right="Nord")
    assert road.x.tolist() == [10, 10.5, 11]
    np.testing.assert_allclose(road.elevation, [[0.002, 0.006, 0.01], [-0.0254, -0.0762, -0.127]])


@pytest.mark.parametrize(
    ("sizes", "message"),
    [("2, 6, -1, 1, 5, 0.25, -1", "do not match"), ("2, 5, 1, 40, 1, 0.25, -1", "binary ERD"),
     ("9999999999, -1, -1, 1, 5, 1, -1", "do not match")],
)  # fmt: skip
def test_an_erd_header_that_does_not_fit_is_refused(tmp_path, sizes, message):
    with pytest.raises(pm.InputError, match=message):
        pm.read_table(saved(tmp_path, erd(sizes)))


@pytest.mark.parametrize("write", [lvm, catman, toa5])
def test_a_file_opened_in_a_spreadsheet_keeps_its_format(tmp_path, write):
    def cell(text):
        if re.fullmatch(r"-?\d+\.\d+", text):
            return f"<c><v>{text}</v></c>"
        return f'<c t="inlineStr"><is><t>{text}</t></is></c>'

    lines = write().replace('"', "").splitlines()
    rows = "".join(
        f"<row>{''.join(map(cell, re.split('[;' + chr(9) + ']', x)))}</row>" for x in lines
    )
    link = '<Relationships><Relationship Id="r1" Type="{}" Target="{}"/></Relationships>'.format
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as book:
        book.writestr("_rels/.rels", link(kind + "officeDocument", "xl/workbook.xml"))
        book.writestr(
            "xl/workbook.xml", '<workbook><sheets><sheet name="A" r:id="r1"/></sheets></workbook>'
        )
        book.writestr("xl/_rels/workbook.xml.rels", link(kind + "worksheet", "worksheets/s.xml"))
        book.writestr(
            "xl/worksheets/s.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
        )
    table = pm.read_table(tmp_path / "t.xlsx")
    assert (table.numbers("Nord").tolist(), table.unit("Nord")) == (GAUGE, "µm/m")


def test_lvm_with_a_unit_in_a_name_and_only_its_declared_mark_to_go_by(tmp_path):
    head = "LabVIEW Measurement\nDecimal_Separator\t,\n***End_of_Header***\nX0\t0\nDelta_X\t2\n"
    table = pm.read_table(saved(tmp_path, head + "X_Value\tG (ksi)\tComment\n\t1,250\n\t2,500\n"))
    assert (table.numbers("G").tolist(), table.unit("G")) == ([1.25, 2.5], "ksi")
    assert table.numbers(1).tolist() == [0, 2]
