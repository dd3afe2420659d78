import re

import pytest

from probmodels.errors import InputError
from probmodels.io.tables import read_table

ROWS = "0.0,-1.5,2\n0.5,6.5,3\n1.0,0.5,5\n1.5,2.5,4\n"
SPACED = ROWS.replace(",", " ")
READINGS = [-1.5, 6.5, 0.5, 2.5]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "t.txt").write_text(text, "utf-8")
        return tmp_path / "t.txt"

    return save


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("Time (s),Stress (ksi),\n,N1,N2\n", ["N1", "Stress N1", "n1 (ksi)", "Stress / N1"]),
        ("Pier 4\nTime,Stress [ksi],\n(s),N1,N2\n", ["N1"]),
        (",Stress (ksi),\nTime,N1,N2\n", ["N1"]),
        ("Time (s),Stress (ksi),Stress (ksi)\nt,N1,N2\n", ["N1"]),
        ("Time (s),Stress (ksi),Load (kN)\nt,N1,N2\n", ["N1", "Stress"]),
        ("Time,Stress,\n,N1,N2\ns,ksi,ksi\n", ["N1"]),
        ("Time,Web,\n,Stress (ksi),Load (kN)\n", ["Stress"]),
        ("Time,Stress (ksi),\n,1,2\n", ["Stress 1"]),
        ("Time,Girder A,\n,Stress (ksi),\n,N1,N2\n", ["N1"]),
        ("Time,Stress,Level\nSekunden,ksi,Stufe\n", ["Stress"]),
        ("Time,N1,N2\n# s,ksi,ksi\n", ["N1"]),
        ("# Time,N1,N2\ns,ksi,ksi\n", ["N1"]),
        ("# logged by us\n#Time,N1,N2\n#s,ksi,ksi\n", ["N1"]),
    ],
)
def test_headings_in_several_rows_keep_their_names_and_units(saved, heading, names):
    table = read_table(saved(heading + ROWS))
    for name in names:
        assert (list(table.numbers(name)), table.unit(name)) == (READINGS, "ksi")
    assert table.notes and table.unit(1) in ("", "s", "Sekunden")


@pytest.mark.parametrize("title", ["Gauges (ksi)\n", "Bridge,North\n", "Units:,Stress (ksi)\n"])
def test_a_title_is_not_joined_to_the_names(saved, title):
    assert read_table(saved(f"{title}Time,N1,N2\n{ROWS}")).columns == ["Time", "N1", "N2"]


@pytest.mark.parametrize(
    "comment", ["t | ai0:1", "measured by Lab", "rate = fast", "Site: north pier", "two words"]
)
def test_a_comment_that_is_no_header_gives_no_names(saved, comment):
    table = read_table(saved(f"# {comment}\n{SPACED}"))
    assert table.columns == ["column 1", "column 2", "column 3"] and len(table) == 4


@pytest.mark.parametrize("comment", ["t N1 N2", "Columns: t N1 N2", "t | N1 | N2", "t, N1, N2"])
def test_a_comment_that_is_a_header(saved, comment):
    assert read_table(saved(f"# {comment}\n{SPACED}")).columns == ["t", "N1", "N2"]


def test_a_buoys_two_comments_and_its_mark_for_no_reading(saved):
    rows = "2023 04 MM MM\n2023 04 6.5 8.5\n2023 05 MM MM\n2023 05 7.0 9.5\n2023 06 3.0 4.5\n"
    path = saved(f"#YY MM WSPD GST\n#yr mo m/s m/s\n{rows}")
    table = read_table(path, missing="skip")
    assert (list(table.numbers("GST")), table.unit("GST")) == ([8.5, 9.5, 4.5], "m/s")
    assert list(table.numbers("MM")) == [4, 4, 5, 5, 6]
    with pytest.raises(InputError, match="row 3, column 'GST' has no value"):
        read_table(path).numbers("GST")
    assert read_table(saved("X,COVER\nMM,MM\n1,40\n2,38")).unit("cover") == "MM"


def test_a_header_that_may_be_data_is_pointed_out(saved):
    assert "--no-header" in read_table(saved("0.0,1,OVER\n0.5,2,3\n1.0,3,4\n")).notes[0]


def advised(message):
    """The options that a refusal's words tell a user to set."""
    for pattern, option in [
        (r"set skip_rows \(--skip-rows\) to (\d+)", lambda n: {"skip_rows": int(n)}),
        (r'set decimal \(--decimal\) to "\." or "(,)"', lambda mark: {"decimal": mark}),
        (r"is '(\w+)'.* set no_data", lambda code: {"no_data": code}),
        (r'set gaps \(--gaps\) to "(\w+)"', lambda rule: {"gaps": rule}),
        (r"give its number, (\d)", lambda n: {"column": int(n)}),
        (r"choose from \w+, ([^,]+)", lambda name: {"column": name}),
    ]:
        if found := re.search(pattern, message):
            return option(found[1])
    pytest.fail(f"No advice to follow: {message}")


@pytest.mark.parametrize(
    "text",
    [
        "Bridge,North,Span\nTime,N1 (ksi),N2\n" + ROWS,
        "Bridge,North,Span\nTime,N1,N2\ns,ksi,ksi\n" + ROWS,
        "Time;N1 (ksi)\n0;1,500\n1;9,500\n",
        "Time,N1 (ksi),N2\n" + ROWS + "2.0,OVER,1\n",
        "Time,N1 (ksi),N1 (ksi)\n" + ROWS,
        "Time,Stress (ksi),\n,N1a,Web\n" + ROWS,
    ],
)
def test_advice_works_when_it_is_followed_and_loses_no_unit(saved, stresses, text):
    options = {"file": saved(text), "column": "N1"}
    for refusals in range(3):
        try:
            stress, _ = stresses(**options)
        except InputError as error:
            options |= advised(str(error))
        else:
            assert refusals and max(stress) - min(stress) == pytest.approx(8 * 6.894757)
            return
    pytest.fail(f"Still refused with {options}")


@pytest.mark.parametrize("heading", ["Time,Stress (ksi),\n,N1,N2\n", "t,N1,N2\ns,ksi,ksi\n"])
def test_skipping_past_a_unit_is_pointed_out(saved, heading):
    for count in (1, 2):
        table = read_table(saved(heading + ROWS), skip_rows=count)
        assert "ksi" in " ".join(note for note in table.notes if "--skip-rows" in note)
