import datetime as dt

import numpy as np
import pytest

from probmodels.errors import InputError
from probmodels.io.records import Signals, StressRecord
from probmodels.io.text import relative_to

START = dt.datetime(2024, 3, 4, 23, 59, 50)


def logged(seconds, form="%Y-%m-%d %H:%M:%S", head="Time,s (MPa)", shift=0):
    """Each reading is its own time, so the order shows in the values."""
    rows = [f"{START + dt.timedelta(seconds=float(t)):{form}},{t + shift}" for t in seconds]
    return "\n".join([head, *rows])


def read(file, **keys):
    signals = Signals(StressRecord(file=file, column="s", **keys))
    chunks = list(signals)
    days = [signals.timeline.day_label(c.day) for c in chunks if c.day is not None]
    values = np.concatenate([chunk.values for chunk in chunks])
    return np.nan_to_num(values, nan=-1).tolist(), " ".join(signals.notes()), sorted(set(days))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%f+01:00",
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d/%m/%y %H:%M:%S",
    ],
)
def test_files_go_by_their_stamps_and_midnight_is_no_gap(study, form):
    files = [study(logged(range(15, 30), form), "a.csv"), study(logged(range(15), form), "b.csv")]
    values, _, days = read(files)
    assert values == list(range(30))
    assert days == ["2024-03-04", "2024-03-05"]


@pytest.mark.parametrize("cut", [8, 12])  # between the files, and within one
def test_a_jump_in_time_is_a_gap(study, cut):
    times = [*range(8), *range(691_207, 691_215)]
    files = [study(logged(times[:cut]), "a.csv"), study(logged(times[cut:]), "b.csv")]
    with pytest.raises(InputError, match=r"row (2|10) is timed 8 days after"):
        read(files)
    values, notes, _ = read(files, gaps="split")
    assert values == [*times[:8], -1, *times[8:]] and "8 days after" in notes
    assert read(files, missing="skip")[0] == read(files, time="none")[0] == times


def test_seconds_jump_too_but_uneven_steps_and_shared_stamps_do_not(study):
    def elapsed(times):
        return study("Time (s),s\n" + "".join(f"{t:g},1\n" for t in times), "a.csv")

    with pytest.raises(InputError, match="row 8 is timed 5 s before"):
        read(elapsed([*range(6), *range(6)]))
    assert -1 not in read(elapsed(np.geomspace(1, 1e4, 30)), gaps="split")[0]
    assert -1 not in read(elapsed(9995 + np.arange(1000) / 100), gaps="split")[0]
    times = (np.arange(60) / 4).tolist()
    files = [study(logged(times[:30]), "a.csv"), study(logged(times[30:]), "b.csv")]
    assert read(files)[0] == times


@pytest.mark.parametrize("step", [1, 0.25])
@pytest.mark.parametrize("later", [range(14, 40), range(40), range(22)])
def test_an_overlap_is_counted_once(study, later, step):
    first = study(logged(np.arange(22) * step), "a.csv")
    values, notes, _ = read([first, study(logged(np.array(later) * step), "b.csv")])
    assert values == (np.arange(later.stop) * step).tolist()
    assert "b.csv" in notes and "counted once" in notes
    with pytest.raises(InputError, match=r"c\.csv: overlaps an earlier file"):
        read([first, study(logged(np.array(later) * step, shift=7), "c.csv")])


def test_a_pattern_without_times_goes_by_natural_order(tmp_path):
    (folder := tmp_path / "pier [3]").mkdir()
    for day, value in ((10, 3), (2, 1), (9, 1)):
        (folder / f"day{day}.csv").write_text(f"s\n0\n{value}\n")
    with relative_to(folder):
        values, notes, days = read("day*.csv")
        with pytest.raises(InputError, match="matches no file"):
            read("week*.csv")
    assert (values, days) == ([0, 1, 0, 1, 0, 3], [])
    assert "order of their names" in notes and "day2.csv and day9.csv are the same" in notes


def test_each_file_has_its_own_unit(study):
    files = [study("s (MPa)\n1\n2\n", "a.csv"), study("s (kPa)\n3000\n4000\n", "b.csv")]
    assert read(files)[0] == [1, 2, 3, 4]
