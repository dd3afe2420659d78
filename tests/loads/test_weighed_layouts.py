import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from probmodels import WeighedTraffic
from probmodels.errors import InputError

# In 100 kg and dm, with the lane and the direction.
FLEET = [((62, 110, 95), (36, 61), 1, 1), ((30, 43), (40,), 2, 2)]
KN_PER_LB = 0.45359237 * 9.80665e-3


def axles(loads, spacings, widths, track="", fill=" "):
    pairs = zip(loads, (*spacings, 0), strict=True)
    return "".join(f"{w:{fill}>{widths[0]}}{track}{s:{fill}>{widths[1]}}" for w, s in pairs)


def mon(loads, spacings, lane, way):
    start = (
        f"{17:9} 3 92015104025920{len(loads):2} 2{100 * sum(loads):6} 72 9700{lane}{way - 1}1800"
    )
    return start + axles([100 * w for w in loads], [100 * s for s in spacings], (5, 5))


def castor(loads, spacings, lane, way):
    start = f"1001 3 91510402592200{sum(loads):4} 97{len(loads)}{way}{lane} 18"
    return start + axles(loads, spacings, (3, 2))


def bedit(loads, spacings, lane, way):
    start = f"1001 3 91510402592200{sum(loads):4} 97{len(loads):2}{way - 1}{lane} 18"
    return start + axles(loads, spacings, (3, 3))


def ditis(loads, spacings, lane, way):
    start = f"1001 3 9201510402592200{sum(loads):4} 97{len(loads):2}{way}{lane}180"
    return start + axles(loads, spacings, (3, 3), track="198")


def tmg_2001(loads, spacings, lane, way, width=2):
    start = f"W06A00412{4 * way - 1}{lane}1509031009   {sum(loads):04}{len(loads):0{width}}"
    return start + axles(loads, spacings, (3, 3), fill="0")[:-3]


def tmg_wide(*truck):
    return tmg_2001(*truck, width=3)


def us_units(loads, spacings):
    return [round(0.981 * w / KN_PER_LB) for w in loads], [round(s / 0.3048) for s in spacings]


def tmg_2013(loads, spacings, lane, way):
    loads, spacings = us_units(loads, spacings)
    start = f"W06A00412{4 * way - 1}{lane}201509031009   {sum(loads):06}{len(loads):02}"
    return start + axles(loads, spacings, (5, 4), fill="0")[:-4]


def tmg_piped(loads, spacings, lane, way):
    loads, spacings = us_units(loads, spacings)
    start = f"W|6|Station 412|{4 * way - 1}|{lane}|2015|9|3|10|9||{sum(loads)}|{len(loads)}"
    return start + "".join(f"|{w}|{s}" for w, s in zip(loads, (*spacings, ""), strict=True))


WRITERS = [mon, castor, bedit, ditis, tmg_2001, tmg_wide, tmg_2013, tmg_piped]
each_layout = pytest.mark.parametrize("write", WRITERS, ids=lambda write: write.__name__)


def read(folder, lines, saved="utf-8", end="\n", **keys):
    path = folder / "trucks.dat"
    path.write_bytes((end.join(lines) + end).encode(saved))
    return WeighedTraffic(file=path, **keys).trucks()


def check(trucks, fleet, write):
    assert trucks.layout == write.__name__.split("_")[0]
    assert len(trucks) == len(fleet)
    for i, (loads, spacings, lane, way) in enumerate(fleet):
        assert trucks.axle_loads_kn[i] == pytest.approx(0.981 * np.array(loads), abs=0.003)
        assert trucks.spacings[i] == pytest.approx(0.1 * np.array(spacings), abs=0.016)
        assert (trucks.lanes[i], trucks.directions[i]) == (lane, way)
    hourly = trucks.layout == "tmg"
    assert (trucks.times == np.datetime64("2015-09-03T10" + ":40:25.92" * (not hourly))).all()
    assert trucks.speeds == pytest.approx([np.nan if hourly else 20] * len(fleet), nan_ok=True)


@each_layout
@pytest.mark.parametrize(
    ("saved", "end"),
    [
        ("utf-8", "\n"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("cp1252", "\r"),
    ],
)
def test_a_layout_is_known_by_its_content_however_it_is_saved(tmp_path, write, saved, end):
    lines = ["# Brücke", *(write(*truck) for truck in FLEET)]
    check(read(tmp_path, lines, saved, end), FLEET, write)


@st.composite
def any_truck(draw):
    loads = draw(st.lists(st.integers(5, 300), min_size=2, max_size=9))
    spacings = [draw(st.integers(5, 99)) for _ in loads[1:]]
    return loads, spacings, draw(st.integers(1, 4)), draw(st.integers(1, 2))


@given(st.sampled_from(WRITERS), st.lists(any_truck(), min_size=1, max_size=3))
def test_no_layout_is_taken_for_another(tmp_path_factory, write, fleet):
    lines = [write(*truck) for truck in fleet]
    check(read(tmp_path_factory.getbasetemp(), lines), fleet, write)


@each_layout
def test_a_cut_line_is_named_or_left_out(tmp_path, write):
    lines = [write(*FLEET[1]), write(*FLEET[0])[:-9]]
    with pytest.raises(InputError, match="line 2 is cut short"):
        read(tmp_path, lines)
    check(read(tmp_path, lines, missing="skip"), FLEET[1:], write)


@pytest.mark.parametrize(
    ("write", "markers"),
    [
        (tmg_2013, ["W06A00412312015090308 m", "W06A00412312015090309d        "]),
        (tmg_2001, ["W06A004123115090308-1", "W06A004123115090309 0"]),
        (tmg_piped, ["W|6|Station 412|3|1|2015|9|3|8|m|||", "W|6|Station 412|3|1|2015|9|3|9|d"]),
    ],
)
def test_the_markers_of_an_hour_are_no_trucks(tmp_path, write, markers):
    trucks = read(tmp_path, [*markers[:1] * 60, markers[1], *(write(*truck) for truck in FLEET)])
    check(trucks, FLEET, write)
    assert "60 for missing data, and 1 for no traffic" in trucks.notes[0]


def test_what_is_odd_in_a_tmg_file_is_said(tmp_path):
    lines = [tmg_wide(*FLEET[0]), tmg_wide(*FLEET[1]).replace("A00412", "B00007")]
    notes = " ".join(read(tmp_path, lines).notes)
    assert "three characters" in notes
    assert "2 stations are pooled: A00412; B00007" in notes
    assert "only the hour" in notes


def test_a_wrong_clock_costs_only_the_time(tmp_path):
    line = castor(*FLEET[0])
    trucks = read(tmp_path, [line.replace(" 3 915", "31 215"), line.replace(" 3 915", " 3 998")])
    assert trucks.times.astype(str).tolist() == ["NaT", "1998-09-03T10:40:25.920"]
    assert "impossible for 1 of 2" in trucks.notes[-1]


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"layout": "bedit"}, "line 1"),
        ({"weight_unit": "kg"}, "the CASTOR layout is in 100kg"),
        ({"layout": "castor", "columns": {"lane": 1}}, "columns is for a table"),
    ],
)
def test_keys_that_contradict_the_file_are_refused(tmp_path, keys, problem):
    with pytest.raises(InputError, match=problem):
        read(tmp_path, [castor(*FLEET[0])], **keys)


def test_the_public_four_lanes_are_in_time_order(shared):
    path = shared / "data/measured/wim_btls_four_lanes_MON.txt.gz"
    trucks = WeighedTraffic(file=path).trucks()
    assert trucks.times[0] == np.datetime64("2010-01-01T00:00:15.417")
    assert (np.diff(trucks.times) >= np.timedelta64(0, "ms")).all()
    back = trucks.take(trucks.directions == 2)
    assert np.bincount(back.lanes).tolist() == [0, 2385, 2406]
    assert (back.times[0], len(back.spacings)) == (trucks.times[0], 4791)
