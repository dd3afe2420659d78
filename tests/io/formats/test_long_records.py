import numpy as np
import pytest

from probmodels.io.streams import blocks, pieces
from probmodels.io.streams.sequence import Timeline
from probmodels.io.tables import TableFile

VALUES = np.random.default_rng(3).normal(0, 50, 3000).round(2)
LVM = "LabVIEW Measurement\nMulti_Headings\tNo\nX0\t0\nDelta_X\t0.5\nX_Value\tG\tComment\n"
CATMAN = "HBM_CATMAN_DATAFILE_40\nCHANNELS: 2\n\nTime 1 - fast\tG\ns\tMPa\ndt =500 ms\t-\n\n"
GEF = (
    "#GEFID= 1, 1, 0\n#COLUMNINFO= 1, s, time\n#COLUMNINFO= 2, MPa, G\n#COLUMNVOID= 2, 777\n#EOH=\n"
)


@pytest.mark.parametrize(
    ("head", "row", "gap"),
    [
        (LVM, "\t{1}", "NaN"),
        (LVM, "{0}\t{1}", "Inf"),
        (CATMAN, "{0:.0f}\t{1}", ""),
        (GEF, "{0} {1}", 777),
    ],
    ids=["lvm without times", "lvm", "catman with rounded times", "gef"],
)
def test_a_long_file_keeps_its_times_and_voids(tmp_path, monkeypatch, head, row, gap):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 9000)
    monkeypatch.setattr(blocks, "FOOT_BYTES", 300)
    monkeypatch.setattr(pieces, "WHOLE_BYTES", 1000)
    monkeypatch.setattr(pieces, "HEAD_LINES", 420)
    rows = [row.format(i / 2, gap if i == 1500 else value) for i, value in enumerate(VALUES)]
    (path := tmp_path / "long").write_text(head + "\n".join(rows) + "\n")
    found = list(pieces.Source(TableFile(file=path), ["G"], None).pieces())
    expected = np.where(np.arange(3000) == 1500, np.nan, VALUES)
    np.testing.assert_allclose(np.hstack([piece.values[0] for piece in found]), expected)
    np.testing.assert_allclose(np.hstack([piece.times for piece in found]), np.arange(3000) / 2)


def test_tdms_files_are_ordered_and_dated_by_their_start(tmp_path):
    nptdms = pytest.importorskip("nptdms")
    for name, start, values in [
        ("a", "2023-05-02", [3.0, 4.0]),
        ("b", "2023-05-01T23:59:58", [1.0, 2.0]),
    ]:
        about = {"wf_increment": 1.0, "wf_start_time": np.datetime64(start, "us")}
        with nptdms.TdmsWriter(tmp_path / name) as writer:
            writer.write_segment([nptdms.ChannelObject("Fast", "G", np.array(values), about)])
    timeline = Timeline(TableFile(file=tmp_path / "a"), ["G"], None)
    timeline.files = [tmp_path / "a", tmp_path / "b"]
    days = [
        (timeline.day_label(each.day), each.values[0].tolist(), len(each.jumps))
        for each in timeline
    ]
    assert days == [("2023-05-01", [1, 2], 0), ("2023-05-02", [3, 4], 0)]
