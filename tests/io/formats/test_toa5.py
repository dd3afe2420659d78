import numpy as np
import pytest

import probmodels as pm

STATION = '"TOA5","Pier","CR6","7","Std.12","CPU:b.CR6","9","Fast"\n'


def logged(tmp_path, text):
    path = tmp_path / "logger.dat"
    path.write_text(STATION + text)
    return path


def test_an_overflow_and_nan_are_gaps(tmp_path):
    cells = ["3", '"INF"', "8", '"NAN"', "-2", '"-INF"', "5"]
    rows = "".join(f'"2023-05-01 00:00:0{i}",{i},{cell}\n' for i, cell in enumerate(cells))
    path = logged(tmp_path, '"TIMESTAMP","RECORD","G(1)"\n"TS","RN","MPa"\n"","","Smp"\n' + rows)
    values = pm.read_table(path, missing="keep").numbers(3)
    np.testing.assert_array_equal(values, [3, np.nan, 8, np.nan, -2, np.nan, 5])
    with pytest.raises(pm.InputError, match=r"row 6, column 'G\(1\)' has no value"):
        pm.read_table(path).numbers(3)


def test_an_arrays_index_is_no_unit(tmp_path):
    table = pm.read_table(logged(tmp_path, '"G(1)","G(2)"\n"kPa",""\n"Smp","Smp"\n4,7\n5,9\n'))
    assert (table.unit("G(1)"), table.unit("G(2)"), table.label(2)) == ("kPa", "", "G(2)")
    assert table.numbers("g(2)").tolist() == [7, 9]


@pytest.mark.parametrize(
    ("header", "unit"),
    [('"",""\n"Smp","Avg"\n', ""), ('"Smp","Avg"\n', ""), ("", ""), ('"1","min"\n', "min"),
     ('"V","mm"\n"",""\n', "mm"), ('"V","mm"\n"Smp","Totalize"\n', "mm")],
)  # fmt: skip
def test_header_rows_may_be_empty_or_removed(tmp_path, header, unit):
    table = pm.read_table(logged(tmp_path, f'"A","B"\n{header}1,2\n5,6\n0,1\n'))
    assert (table.unit("B"), table.numbers("B").tolist()) == (unit, [2, 6, 1])


def test_zeros_left_by_a_power_cut_are_named(tmp_path):
    path = logged(tmp_path, '"A"\n"V"\n"Smp"\n' + "1.5\n" * 9 + "\0" * 6)
    with pytest.raises(pm.InputError, match="zero bytes"):
        pm.read_table(path)
