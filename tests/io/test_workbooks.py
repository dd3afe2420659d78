import re
import zipfile

import pytest

from probmodels import WeighedTraffic
from probmodels.errors import InputError
from probmodels.io.tables import read_table

FORCES = [31.5, 28.0, 35.25, 30.0]
CORES = [["Core", "f (MPa)"], *([f"K{i}", f] for i, f in enumerate(FORCES))]
KIND = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"


def sheet(rows, merges="", hidden=(), before=""):
    """A cell that starts with a space is the rest of its XML."""

    def cell(place, value):
        if not isinstance(value, str):
            return f'<c r="{place}"><v>{value}</v></c>'
        rest = value if value[:1] == " " else f' t="inlineStr"><is><t>{value}</t></is>'
        return f'<c r="{place}"{rest}</c>' if value else ""

    data = "".join(
        f'<row r="{i}" hidden="{int(i in hidden)}">'
        + "".join(cell(f"{'ABCDEFG'[j]}{i}", value) for j, value in enumerate(row))
        + "</row>"
        for i, row in enumerate(rows, 1)
    )
    merged = "".join(f'<mergeCell ref="{ref}"/>' for ref in merges.split())
    merged = merged and f"<mergeCells>{merged}</mergeCells>"
    return f"<worksheet>{before}<sheetData>{data}</sheetData>{merged}</worksheet>"


@pytest.fixture
def xlsx(tmp_path):
    def save(*first, **sheets):
        sheets = {"First": first[0]} | sheets
        link = '<Relationship Id="{}" Type="{}" Target="{}"/>'.format
        names = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
        links = "".join(link(name, KIND + "worksheet", f"worksheets/{name}.xml") for name in sheets)
        book = link("r", KIND + "officeDocument", "xl/workbook.xml")
        with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as archive:
            archive.writestr("_rels/.rels", f"<Relationships>{book}</Relationships>")
            archive.writestr("xl/workbook.xml", f"<workbook><sheets>{names}</sheets></workbook>")
            archive.writestr(
                "xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>"
            )
            for name, xml in sheets.items():
                archive.writestr(f"xl/worksheets/{name}.xml", xml)
        return tmp_path / "t.xlsx"

    return save


def test_a_merged_heading_gives_its_unit_to_its_own_columns_only(xlsx, stresses):
    rows = [["Pier 2"], ["Time (s)", "Stress (ksi)"], ["", "N1", "N2", "Wind"]]
    rows += [[t, v, -v, 3] for t, v in enumerate([1, -2, 8, 0.5])]
    path = xlsx(sheet(rows, "A1:D1 A2:A3 B2:C2"))
    stress, _ = stresses(file=path, column="N2")
    assert max(stress) - min(stress) == pytest.approx(68.94757)
    assert [read_table(path).unit(i) for i in (1, 2, 3, 4)] == ["s", "ksi", "ksi", ""]


@pytest.mark.parametrize("sizes", [["Diameter", "Height"], ["Length", "Width", "Height"]])
def test_headings_merged_down_beside_a_group(xlsx, sizes):
    last, own = "CD"[len(sizes) - 2], "DE"[len(sizes) - 2]
    rows = [["Core", "Size (mm)", *[""] * (len(sizes) - 1), "f (MPa)"], ["", *sizes]]
    rows += [[f"K{i}", *[100] * len(sizes), f] for i, f in enumerate(FORCES)]
    table = read_table(xlsx(sheet(rows, f"A1:A2 B1:{last}1 {own}1:{own}2")))
    assert list(table.numbers("f")) == FORCES
    assert (table.unit("f"), table.unit("height")) == ("MPa", "mm")


def test_cells_merged_down_the_data_hold_for_each_row(xlsx):
    rows = [["Pier", "Age", "f"], ["N", 28, 31], ["", "", 33], ["S", 56, 39], ["", "", 38]]
    table = read_table(xlsx(sheet(rows, "A2:A3 B2:B3 A4:A5 B4:B5")))
    assert (table.texts("Pier"), list(table.numbers("Age"))) == (list("NNSS"), [28, 28, 56, 56])
    assert "merged down in each row that it covers: rows 3, 5" in table.notes[0]


@pytest.mark.parametrize(
    ("cell", "message"),
    [(' t="e"><f>A9</f><v>#REF!</v>', "'#REF!', which is not a number"),
     (' t="e"><v>#DIV/0!</v>', "'#DIV/0!', which is not a number"),
     (" ><f>A2*2</f>", "formula with no stored value"),
     (" ><f>A2*2</f><v/>", "formula with no stored value")],
)  # fmt: skip
def test_an_error_cell_is_refused_where_a_number_is_needed(xlsx, cell, message):
    trucks = [["axle1 (t)", "axle2 (t)", "axle3 (t)", "spacing1 (m)", "spacing2 (m)"]]
    trucks += [[7, 10, 8, 3.2, 5.5], [7, 12, cell, 3.4, cell]]
    with pytest.raises(InputError, match=rf"row 3, column 'axle3.*{message}"):
        WeighedTraffic(file=xlsx(sheet(trucks))).trucks()
    with pytest.raises(InputError, match=rf"row 6.*{message}"):
        read_table(xlsx(sheet([row[1:] for row in CORES] + [[cell]])), missing="skip").numbers()
    beside = [[*row, cell if i else "ratio"] for i, row in enumerate(CORES)]
    assert list(read_table(xlsx(sheet(beside))).numbers("f")) == FORCES


def test_formulas_with_values(xlsx):
    more = [["K7", " ><f>B2</f><v>31.5</v>"], ["K8", ' t="str"><f>""</f><v></v>']]
    table = read_table(xlsx(sheet(CORES + more)), missing="skip")
    assert list(table.numbers()) == [*FORCES, 31.5]
    zeros = [[f"K{i}", " ><f>B2</f><v>0</v>"] for i in (7, 8)]
    assert "without calculating" in read_table(xlsx(sheet(CORES + zeros))).notes[0]


def test_hidden_rows_and_columns_get_a_note(xlsx):
    columns = '<cols><col min="1" max="1" hidden="1"/><col min="5" max="16384" hidden="1"/></cols>'
    table = read_table(xlsx(sheet([*CORES, []], hidden=(3, 5, 6), before=columns)))
    assert list(table.numbers()) == FORCES
    assert "filters out: rows 3, 5;" in table.notes[0] and table.notes[1].endswith(": A.")


@pytest.mark.parametrize("note", [[[], ["", "See the plot"]], [["Read me"], ["Tested in May"]]])
def test_a_first_sheet_with_only_a_note_names_the_others(xlsx, note):
    path = xlsx(sheet(note), Cores=sheet(CORES))
    with pytest.raises(InputError, match="'First', holds no table") as refusal:
        read_table(path)
    table = read_table(path, sheet=re.findall(r"another: '(\w+)'", str(refusal.value))[0])
    assert (list(table.numbers()), table.unit()) == (FORCES, "MPa")


@pytest.mark.parametrize(
    "foot",
    [[["Mean", 31.19], ["Std. dev.", 3.07], ["fck", 26]],
     [["", 31.1875, "Snitt"], ["", 3.07, "Avvik"]],
     [[], ["", 31.19], ["", 3.1]]],
)  # fmt: skip
def test_a_sheets_summary(xlsx, foot):
    assert list(read_table(xlsx(sheet(CORES + foot))).numbers("f")) == FORCES


def test_ods_errors_hidden_rows_and_merges(tmp_path):
    def cell(value, more=""):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}" {more}>{text}</table:table-cell>'

    error = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="float" office:value="0">'
        "<text:p>#DIV/0!</text:p></table:table-cell>"
    )
    row = "<table:table-row {}>{}</table:table-row>".format
    rows = [
        row("", cell("age") + cell("f")),
        row("", cell(28, 'table:number-rows-spanned="2"') + cell(31)),
        row('table:visibility="filter"', "<table:covered-table-cell/>" + cell(33)),
        row("", cell(56) + error),
    ]
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<table:table table:name="A">{"".join(rows)}</table:table>'
        )
    table = read_table(tmp_path / "t.ods")
    assert list(table.numbers("age")) == [28, 28, 56] and "out: row 3;" in table.notes[0]
    with pytest.raises(InputError, match="row 4, column 'f' is '#DIV/0!'"):
        table.numbers("f")
