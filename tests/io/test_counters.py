import numpy as np
import pytest

import probmodels as pm
from probmodels.errors import InputError
from probmodels.io.counters import is_counter

X = 0.25 * np.arange(200)
Z = 0.003 * np.sin(X)
COUNT = np.arange(1, 201)


@pytest.fixture
def saved(tmp_path):
    def write(heading, *columns):
        rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
        (tmp_path / "table.csv").write_text("\n".join([heading, *rows]).strip(), "utf-8")
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    ("heading", "values", "counts"),
    [
        ("a", [1, 2], True),
        ("a", [0, 1, 2], True),
        ("a", [101, 102, 103, 104, 105], True),
        ("Point No.", [7, 8, 12], True),
        ("ID", [3, 1, 2], True),
        ("a", [41, 42], False),
        ("a", [1], False),
        ("a", [1, 2, 4], False),
        ("a", [0.5, 1.5, 2.5, 3.5, 4.5], False),
        ("a (m)", [0, 1, 2], False),
        ("a_mm", [0, 1, 2], False),
        ("a", ["p", "q"], False),
    ],
)
def test_a_counter_is_known_by_its_values(heading, values, counts):
    assert is_counter(pm.read_table({heading: values}), 1) is counts


@pytest.mark.parametrize(
    ("heading", "columns"),
    [
        ("Point,Dist (m),Elev (m)", (COUNT, X, Z)),
        ("No,Offset (m),RL (m)", (COUNT, X, Z)),
        ("Messung,Weg (m),Höhe (mm)", (COUNT + 500, X, 1e3 * Z)),
        ("Station,Distance,Level", (COUNT, X, Z)),
        ("Station,Offset (m),RL (m)", (COUNT, X, Z)),
        (",a,b", (COUNT - 1, X, Z)),
        ("", (COUNT, X, Z)),
        ("x,No,b", (X, 2 * COUNT, Z)),
        ("Name,a,b", ([f"P{i}" for i in COUNT], X, Z)),
    ],
    ids=range(9),
)
def test_a_counter_is_no_part_of_a_road(saved, heading, columns):
    road = pm.Road.measured(saved(heading, *columns))
    assert (road.x, road.elevation[0]) == (pytest.approx(X), pytest.approx(Z))


@pytest.mark.parametrize(
    ("heading", "doubted"), [("x,a,b", False), ("Weg (m),a,b", False), ("", True), ("s,a,b", True)]
)
@pytest.mark.parametrize("grade", [0, 0.02])
def test_positions_may_be_a_metre_apart(saved, heading, doubted, grade):
    left = Z + grade * COUNT
    road = pm.Road.measured(saved(heading, COUNT - 1, left, left + 0.01))
    assert (road.x, road.elevation[0]) == (pytest.approx(COUNT - 1), pytest.approx(left))
    assert any("number the rows" in note for note in road.notes) is doubted


def test_a_road_with_only_a_counter_is_refused_unless_that_is_named(saved):
    path = saved("Point,Elev (m)", COUNT, Z)
    with pytest.raises(InputError, match=r"'Point' only numbers the rows\); name x"):
        pm.Road.measured(path)
    assert pm.Road.measured(path, x="Point").x == pytest.approx(COUNT)


@pytest.mark.parametrize("name", ["road_numbered.csv", "road_numbered2.csv"])
def test_the_shared_numbered_roads(shared, name):
    road = pm.Road.measured(shared / "faults/files" / name)
    assert float(pm.iri(road)) == pytest.approx(2.21, abs=0.005)


SAP = "OutputCase,StepType,StepNum,Period,Frequency,CircFreq,Eigenvalue\n"
SAP_UNITS = "Text,Text,Unitless,Sec,Cyc/sec,rad/sec,rad2/sec2\n"
SAP_ROWS = "MODAL,Mode,1,0.4,2.5,15.708,246.7\nMODAL,Mode,2,0.1,10,62.832,3947.8\n"


@pytest.mark.parametrize(
    ("text", "stresses"),
    [
        ("\tMode\tFrequency [Hz]\t\n1\t1.\t2.5\t\n2\t2.\t10.\t\n", []),
        (SAP + SAP_ROWS, []),
        ("TABLE:  Modal Periods And Frequencies\n" + SAP + SAP_UNITS + SAP_ROWS, []),
        ("Eigenform,Circular frequency\n1,15.708\n2,62.832\n", []),
        ("Zeile,f,weld (MPa),Stress A,web\n1,2.5,1,1,5\n2,10,2,2,6\n", ["weld", "Stress A", "web"]),
    ],
    ids=["workbench", "sap", "sap with units", "circular", "true stresses"],
)
def test_a_counter_is_no_modal_stress_or_shape(tmp_path, text, stresses):
    (tmp_path / "modes.txt").write_text(text)
    x = np.arange(21.0)
    shapes = {f"m{n}": 3e-3 * np.sin(n * np.pi * x / 20) for n in (1, 2)}
    track = {"file": {"Knoten": x + 1, "x": x} | shapes}
    bridge = pm.Bridge.from_tables(
        modes={"file": tmp_path / "modes.txt"}, tracks=[track], damping=0.02
    )
    assert bridge.frequencies_hz == pytest.approx([2.5, 10], rel=1e-4)
    assert [each.point for each in bridge.responses if each.quantity == "stress"] == stresses


def test_one_mode_has_a_counter_too(saved):
    table = pm.read_table(saved(",Mode,weld,Frequency", [1], [1], [1], [2.5]))
    assert [is_counter(table, i) for i in (1, 3)] == [True, False]


def test_a_fitted_counter_gets_a_caution(saved):
    path = saved("Probe,Strength", COUNT, 40 + 1e3 * Z)
    remarks = [pm.fit(path, i, families=["normal"], bootstrap=0).attrs["remarks"] for i in (1, 2)]
    assert ["number the rows" in each for each in remarks] == [True, False]


@pytest.mark.parametrize(("heading", "doubted"), [("No,q", True), ("", True), ("depth,q", False)])
def test_a_counter_as_a_field_s_position_gets_a_caution(saved, heading, doubted):
    mapped = pm.krige(
        saved(heading, COUNT[:20], Z[:20]), x=1, value=2, theta=3, nugget=0.1, trend=0
    )
    assert ("number the rows" in mapped.attrs["remarks"]) is doubted


@pytest.mark.parametrize(
    ("corner", "x"), [("No", [0, 0.5, 1.5]), ("x", [1, 2, 4]), ("", [1, 2, 4])]
)
def test_a_grid_s_numbered_rows_take_the_spacing(saved, corner, x):
    path = saved(f"{corner},A,B", [1, 2, 4], [5.1, 7.2, 6.3], [4.4, 8.5, 3.6])
    assert np.unique(pm.read_grid(path, spacing=0.5, row_labels=True).x).tolist() == x


def test_a_counter_is_no_stress_range(saved):
    stress = np.array([200, 160, 125, 100, 80, 70.0])
    cycles = np.round(2e12 / stress**3 * [1.1, 0.9, 1, 1.2, 0.8, 1])
    found = pm.fit_sn(saved("Probe,a,b", COUNT[:6], stress, cycles))
    assert found.tested_mpa == (70, 200)
