import gzip
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from probmodels.errors import InputError
from probmodels.io import containers
from probmodels.io.tables import TableFile, read_grid, read_table
from probmodels.io.text import relative_to

CLEAN = "x,cover\n0.5,41.25\n1,-38.5\n1.5,1044.75\n"
X, COVER = [0.5, 1, 1.5], [41.25, -38.5, 1044.75]
ROWS = CLEAN.partition("\n")[2]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding) if isinstance(text, str) else text)
        return tmp_path / "t.csv"

    return save


def columns(table):
    return [list(values) for values in table.select("x", "cover")]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (CLEAN, ""),
        (CLEAN.upper().replace("\n", "\r\n"), ""),
        (CLEAN.replace("\n", "\r"), ""),
        (CLEAN.replace(",", "\t"), ""),
        (CLEAN.replace(",", "   "), ""),
        (CLEAN.replace(",", " , "), ""),
        (CLEAN.replace("\n", ",\n"), ""),
        (CLEAN.replace("-", "−").replace("41", "４１"), ""),
        ("x (m) cover [mm]\n" + ROWS.replace(",", " "), ""),
        (CLEAN.replace(",", ";").replace(".", ","), "decimal comma"),
        (CLEAN.replace(",", " ").replace(".", ","), "decimal comma"),
        ("sep=;\nx;cover\n0,5;41,25\n1;-38,5\n1,5;1.044,75", "thousands"),
        (CLEAN.replace("1044.75", '"1,044.75"'), "thousands"),
        ("Survey of 2024\nSlab,3\n\n" + CLEAN, "row 1, 'Survey of 2024'; row 2"),
        ("# x cover\n" + ROWS.replace(",", " "), "comment in row 1"),
        ("x,cover\nm,mm\n" + ROWS, "row 2 as the units"),
        (CLEAN.replace("\n1,", '\n\n,\n# 5" core\n1,'), "empty: rows 3, 4. Skipped as a comment"),
        (CLEAN.replace("\n1,", "\nx,cover\n1,"), "repeat of the header: row 3"),
        (CLEAN + "Total,1047.5\n", "summary (Total): row 5"),
        (CLEAN + "Mean (mm),349\nSt. Dev.,604\nn,3", "summary (Mean (mm), St. Dev., n)"),
        ("x   cover   Core no.\n" + ROWS.replace(",", " ").replace("\n", " A\n"), ""),
        ("at,x,cover\n" + "".join(f"Pier 1 bay 2 of 3 N,{row}\n" for row in ROWS.split()), ""),
        (
            "x cover web,mm\n" + ROWS.replace(",", " ").replace(".", ",").replace("\n", " 1\n"),
            "comma",
        ),
        ("id,x,cover\n" + "".join(f"#{i},{row}\n" for i, row in enumerate(ROWS.split())), ""),
        ('"TOA5","site","CR1000"\n"x","cover"\n"m","mm"\n"","Smp"\n' + ROWS, "TOA5"),
    ],
)
def test_each_way_of_saving_gives_the_clean_result(saved, text, note):
    table = read_table(saved(text))
    assert columns(table) == [X, COVER]
    assert note in " ".join(table.notes) and bool(note) == bool(table.notes)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("utf-8-sig", "厚度"), ("utf-16", "厚度"), ("utf-16-be", "Größe"), ("gbk", "厚度"),
     ("cp1252", "Größe"), ("cp1252", "µm")],
)  # fmt: skip
def test_encodings(saved, encoding, name):
    table = read_table(saved(CLEAN.replace("cover", name), encoding))
    assert list(table.numbers(name)) == COVER


def test_a_code_page_that_hides_a_name_is_named(saved):
    path = saved(CLEAN.replace("cover", "слой"), "cp1251")
    assert list(read_table(path).numbers(2)) == COVER
    with pytest.raises(InputError, match=r"encoding.*cp1251"):
        read_table(path).numbers("слой")
    assert list(read_table(path, encoding="cp1251").numbers("слой")) == COVER


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ('a,b\n1,"1,234"\n2,"5,678"', {"decimal": "."}, [1234, 5678]),
        ("a;b\n1;1,234\n2;5,678", {"decimal": ","}, [1.234, 5.678]),
        ("a;b\n1,5;1.234\n2,5;800", {"decimal": ","}, [1234, 800]),
        ("1,5\n2,25", {"decimal": ","}, [1.5, 2.25]),
        ("1,5\n2,25", {"delimiter": ","}, [5, 25]),
        ("Bridge,North\na,b\n1,2\n3,4", {"skip_rows": 1}, [2, 4]),
        ("a,b\n1,2\n3,\n5,6\n7,n/a", {"missing": "skip"}, [2, 6]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(saved, text, options, expected):
    def last(**options):
        table = read_table(saved(text), **options)
        return list(table.numbers(len(table.columns)))

    with pytest.raises(InputError, match=next(iter(options))):
        last()
    assert last(**options) == expected


@pytest.mark.parametrize("cell", ["oops", "<5", "1_0", "inf", "10²", "#DIV/0!", "12 mm", ""])
@pytest.mark.parametrize("row", [2, 4])
def test_a_bad_cell_is_named_by_row_and_column(saved, cell, row):
    lines = ["x,cover", "1,2.5", "2,3.5", "3,4.5", "4,5.5", "5,6.5"]
    lines[row - 1] = f"9,{cell}"
    with pytest.raises(InputError, match=rf"t.csv: row {row}, column 'cover'"):
        read_table(saved("\n".join(lines))).numbers("cover")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("x,cover\n", "no rows"),
        ("x,cover\n0,5,41,25\n1,5,38,5\n", "row 2 has 4 cells"),
        ("x y cover\n1 2 3\n4 6\n7 8 9\n1 2 3\n", "row 3 has 2 cells"),
        ('x,cover,note\n1,2,"wet\n3,4,dry\n5,6,dry\n', "row 2 has a quote"),
        ("x,cover,cover\n1,2,3\n", "2 or 3"),
        ("x,covr\n1,2\n", "did you mean 'covr'"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "workbook"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text)).numbers("cover")


def test_one_column_may_show_the_decimal_comma_of_another(saved):
    assert list(read_table(saved("a;b\n0,5;1,234\n1;5,678")).numbers("b")) == [1.234, 5.678]


def test_a_spoilt_first_reading_is_not_taken_for_a_header(saved):
    with pytest.raises(InputError, match="row 2, column 'cover'"):
        read_table(saved("cover\nabout 41\n38\n40\n")).numbers()
    grid = read_grid(saved(",1,2\n5,3,8\n1,9,2\n4,4,6\n"), missing="skip")
    assert grid.value.size == 11


def test_gaps_keep_columns_aligned(saved):
    path = saved("x (m),cover\n1,\n\n2,20\nNAN,30\n4,40\n")
    table = read_table(path, missing="skip")
    assert columns(table) == [[2, 4], [20, 40]] and "rows 2, 5" in table.notes[-1]
    assert (table.unit("X"), table.row(1), len(table), table.has("y")) == ("m", 4, 4, False)
    np.testing.assert_equal(read_table(path, missing="keep").numbers(1), [1, 2, np.nan, 4])


def test_zips_and_their_limit(tmp_path, saved, monkeypatch):
    path = tmp_path / "t.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a/t.csv", CLEAN)
        archive.writestr("big.csv", "1\n" * 5000)
    with pytest.raises(InputError, match="set member"):
        read_table(path)
    assert columns(read_table(path, member="t.csv")) == [X, COVER]
    assert columns(read_table(saved(gzip.compress(CLEAN.encode())))) == [X, COVER]
    monkeypatch.setattr(containers, "MAX_BYTES", 1000)
    for source, member in ((path, "big.csv"), (saved(gzip.compress(b"1\n" * 5000)), None)):
        with pytest.raises(InputError, match="limit"):
            read_table(source, member=member)


def workbook(tmp_path, more=""):
    cells = "".join(
        f'<row r="{i}"><c r="B{i}"><v>{x}</v></c><c r="C{i}"><v>{cover}</v></c></row>'
        for i, (x, cover) in enumerate(zip(X, COVER, strict=True), 3)
    )
    name = '<c r="{}2" t="inlineStr"><is><t>{}</t></is></c>'.format
    header = f'<row r="2">{name("B", "x")}{name("C", "cover")}</row>'
    link = '<Relationships><Relationship Id="r1" Type="{}" Target="{}"/></Relationships>'.format
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    parts = {
        "_rels/.rels": link(kind + "officeDocument", "xl/workbook.xml"),
        "xl/workbook.xml": '<workbook><sheets><sheet name="Deck" r:id="r1"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": link(kind + "worksheet", "worksheets/s.xml"),
        "xl/worksheets/s.xml": f"<worksheet><sheetData>{header}{cells}{more}</sheetData></worksheet>",
    }
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as archive:
        for part, text in parts.items():
            archive.writestr(part, text)
    return tmp_path / "t.xlsx"


def test_a_remote_cell_is_named_before_it_fills_memory(tmp_path):
    far = '<row r="9000"><c r="ZZ9000"{}</row>'.format
    with pytest.raises(InputError, match="'Deck' is nearly empty but reaches ZZ9000"):
        read_table(workbook(tmp_path, far("><v>1</v></c>")))
    assert columns(read_table(workbook(tmp_path, far(' s="1"/>')))) == [X, COVER]


def test_a_remote_cell_in_ods(tmp_path):
    def sheet(last):
        cell = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
        gap = '<table:table-cell table:number-columns-repeated="701"/>'
        rows = "".join(f"<table:table-row>{cell(x)}{gap}</table:table-row>" for x in X)
        with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            archive.writestr(
                "content.xml",
                f'<table:table table:name="Deck">{rows}'
                f'<table:table-row table:number-rows-repeated="8996">{gap}</table:table-row>'
                f"<table:table-row>{gap}{cell(1) * last}</table:table-row></table:table>",
            )
        return tmp_path / "t.ods"

    assert list(read_table(sheet(False)).numbers()) == X
    with pytest.raises(InputError, match="'Deck' is nearly empty but reaches ZZ9000;"):
        read_table(sheet(True))


def test_a_remote_cell_in_xls():
    with pytest.raises(InputError, match="'Deck' is nearly empty but reaches GR30000;"):
        read_table(Path(__file__).with_name("remote-cell.xls.gz"))


def test_a_first_reading_of_one_is_not_a_row_of_units(saved):
    assert list(read_table(saved("id,v\nA,1\nB,2\nC,3")).numbers()) == [1, 2, 3]
    assert read_table(saved("i,ratio\nA,1\n5,2\n6,3")).unit("i") == "A"


def test_a_row_that_may_be_a_summary_is_pointed_out(saved):
    table = read_table(saved("id,v\nSD-1,1\nSD-2,2\nSubtotal,7\nC,4\nAverage cover,9.3"))
    assert len(table) == 5 and "('Subtotal'; 'Average cover'): rows 4, 6;" in table.notes[0]


def test_xlsx(tmp_path):
    workbook(tmp_path)
    for options in ({}, {"sheet": "deck"}, {"sheet": 1, "decimal": ","}):
        table = read_table(tmp_path / "t.xlsx", **options)
        assert columns(table) == [X, COVER] and table.row(0) == 3
    with pytest.raises(InputError, match="did you mean 'Deck'"):
        read_table(tmp_path / "t.xlsx", sheet="Dek")


def test_data_in_memory():
    frame = pd.DataFrame({"id": list("abc"), "X": X, "cover (mm)": COVER})
    for source in (frame, frame.astype(str), frame.to_dict("list"), read_table(frame)):
        assert columns(read_table(source)) == [X, COVER]
    for source in (COVER, np.c_[COVER], frame["cover (mm)"], frame.drop(columns="X")):
        assert list(read_table(source).numbers()) == COVER
    for source in ([1, None, 3], np.ma.masked_equal([1, 2, 3], 2), pd.array([1, None, 3])):
        with pytest.raises(InputError, match="row 2"):
            read_table(source).numbers()
    with pytest.raises(InputError, match="row 2"):
        read_table([[1, 2], [3, None], [5, 6]]).numbers(2)


def test_a_study_file_is_found_beside_the_study(saved):
    with relative_to(saved(CLEAN).parent):
        given = TableFile(file="t.csv")
    assert columns(given.read()) == [X, COVER]
    with pytest.raises(InputError, match="decimal is ';'"):
        TableFile(file="t.csv", decimal=";")


@given(
    st.lists(st.tuples(*[st.floats(-1e12, 1e12)] * 2), min_size=1, max_size=12),
    st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["", "Survey\n", "# a, b; c\n\n"]),
)
def test_numbers_come_back_exactly_or_the_mark_is_asked_for(tmp_path_factory, rows, marks, title):
    lines = [marks[0].join(repr(v).replace(".", marks[1]) for v in row) for row in rows]
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(f"{title}x{marks[0]}cover\n" + "\n".join(lines))
    try:
        found = columns(read_table(path))
    except InputError as error:
        assert "decimals or thousands" in str(error)
        found = columns(read_table(path, decimal=marks[1]))
    assert found == np.transpose(rows).tolist()


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_long_file_loses_no_row(saved, quote):
    table = read_table(saved("a,b\n" + "".join(f"{quote}P{quote},{i}\n" for i in range(40_005))))
    assert np.array_equal(table.numbers(), np.arange(40_005)) and table.row(-1) == 40_006


@pytest.mark.parametrize(
    ("text", "x", "y"),
    [
        ("5,3,8\n1,9,2\n", [0, 2], [0, 3, 6]),
        (",0.5,1,4\n10,5,3,8\n30,1,9,2\n", [10, 30], [0.5, 1, 4]),
        ("Slab 1\nx\\y;0,5;1;4\n10;5;3;8\n30;1;9;2\n", [10, 30], [0.5, 1, 4]),
        ("  0.5 1 4\n10 5 3 8\n30 1 9 2\n", [10, 30], [0.5, 1, 4]),
        (",A,B,C\n10,5,3,8\n30,1,9,2\n", [10, 30], [0, 3, 6]),
        (",1,2,4\nA,5,3,8\nB,1,9,2\n", [0, 2], [1, 2, 4]),
        ("A,B,C\n5,3,8\n1,9,2\n", [0, 2], [0, 3, 6]),
    ],
)
def test_grids(saved, text, x, y):
    grid = read_grid(saved(text), spacing=(2, 3))
    assert list(grid.value) == [5, 3, 8, 1, 9, 2]
    assert list(grid.x) == list(np.repeat(x, 3)) and list(grid.y) == y * 2


def test_a_grid_in_memory_and_with_a_gap():
    frame = pd.DataFrame([[5, np.nan], [1, 9]], index=[10, 30], columns=[0.5, 1])
    with pytest.raises(InputError, match="row 1"):
        read_grid(frame)
    grid = read_grid(frame, missing="skip")
    assert np.array_equal([grid.x, grid.y, grid.value], [[10, 30, 30], [0.5, 0.5, 1], [5, 1, 9]])
    steady = np.c_[[2, 4, 6, 8], [5, 3, 8, 1]]
    with pytest.raises(InputError, match="row_labels"):
        read_grid(steady)
    assert list(read_grid(steady, row_labels=True).x) == [2, 4, 6, 8]


def test_public_files_read_as_they_are(shared):
    data = shared / "data"
    (book,), (strain,), (tests,) = (data.glob(f"measured/{n}*") for n in ("half", "strain", "sn_"))
    grid = read_grid(book, sheet="SLAB2")
    assert (grid.value.size, grid.value[0], grid.x[-1]) == (261, -588, 58)
    assert "SLAB1" in read_grid(book).notes[0]
    plain = data / "measured/resistivity_FHWA_S1AC.txt"
    assert np.array_equal(read_grid(plain).value, np.loadtxt(plain).ravel())
    road = data / "measured/road_profile_sorel_1.txt"
    assert np.array_equal(read_table(road).select(1, 2), np.loadtxt(road).T)
    assert read_table(strain).numbers().size == 72_000
    assert read_table(tests).texts("comment").count("RunOut") == 8
    for path in data.glob("crossings/*.csv"):
        expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
        assert np.array_equal(read_table(path).numbers(2), expected)
