import io
import struct
import sys
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

import probmodels as pm
from probmodels.io import formats

GAUGE = np.array([-12.5, 40.25, -3.0, 1.125, 18.5])


def tdms(path):
    nptdms = pytest.importorskip("nptdms")
    about = {"unit_string": "µm/m", "wf_increment": 0.25, "wf_start_offset": 2.0}
    with nptdms.TdmsWriter(path) as writer:
        for part in (GAUGE[:2], GAUGE[2:]):
            writer.write_segment([nptdms.ChannelObject("Fast", "G1", part, about)])
        writer.write_segment([nptdms.ChannelObject("Slow", "Air", np.array([7.0, 8.0]))])


def hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("Fast/G1", data=GAUGE, compression="gzip").attrs["units"] = "µm/m"
        file["Slow/Air"] = [7, 8]


def matlab(path, compressed=True):
    content = {"Fast": {"G1": GAUGE, "rate": 4, "site": "pier"}, "Slow": {"Air": [7, 8]}}
    scipy.io.savemat(path, content, appendmat=False, do_compression=compressed)


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values, kind in [
            ("Fast/G1", GAUGE[None], "double"), ("Slow/Air", [[7.0], [8.0]], "double"),
            ("Fast/site", np.arange(9, dtype="u2")[:, None], "char"),
            ("M", [[1.0, 2, 3], [4, 5, 6]], "double"),
        ]:  # fmt: skip
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def parquet(path):
    pytest.importorskip("pyarrow")
    times = pd.date_range("2023-05-01", periods=5, freq="250ms")
    pd.DataFrame({"G1 [µm/m]": GAUGE, "lane": pd.Categorical(list("abaab"))}, times).to_parquet(
        path
    )


WRITERS = [tdms, hdf5, matlab, matlab_73, parquet]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "no-suffix"


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("large", [False, True])
def test_a_format_is_known_by_its_content(path, write, large, monkeypatch):
    write(path)
    if large:
        monkeypatch.setattr(formats, "MAX_BYTES", 10)
        monkeypatch.setattr("probmodels.io.containers.MAX_BYTES", 10)
    table = pm.read_table(path)
    assert table.numbers("g1").tolist() == GAUGE.tolist()
    assert table.unit("G1") == ("" if write in (matlab, matlab_73) else "µm/m")


@pytest.mark.parametrize("write", WRITERS[:4])
def test_other_groups_are_named_and_chosen_by_sheet(path, write):
    write(path)
    assert "Slow/Air" in " ".join(pm.read_table(path).notes)
    assert pm.read_table(path, sheet="slow").numbers().tolist() == [7, 8]
    with pytest.raises(pm.InputError, match="did you mean 'Slow'"):
        pm.read_table(path, sheet="Slwo")


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("kept", [0.3, 0.6])
def test_a_file_cut_short_is_refused_or_says_so(path, write, kept):
    write(path)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    try:
        said = " ".join(pm.read_table(path).notes)
    except pm.InputError as error:
        said = str(error)
    assert "cut short" in said or "no channel with data" in said


def test_times(path):
    tdms(path)
    table = pm.read_table(path)
    assert (table.numbers("Time").tolist(), table.unit(1)) == ([2, 2.25, 2.5, 2.75, 3], "s")
    parquet(path)
    table = pm.read_table(path)
    assert pd.Timestamp(table.texts("Time")[1]) == pd.Timestamp("2023-05-01 00:00:00.25")
    assert table.texts("lane") == list("abaab")


def test_a_tdms_lead_in_alone_is_named(path):
    pytest.importorskip("nptdms")
    path.write_bytes(b"TDSm" + struct.pack("<IIQQ", 14, 4713, 80, 0) + bytes(80))
    with pytest.raises(pm.InputError, match="NI TDMS file"):
        pm.read_table(path)


def test_the_extra_is_named(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "nptdms", None)
    path.write_bytes(b"TDSm" + bytes(40))
    with pytest.raises(pm.InputError, match=r"TDMS.*probmodels\[formats\]"):
        pm.read_table(path)


def test_matlab_matrices_keep_their_columns(path):
    matlab_73(path)
    assert pm.read_table(path, sheet="M").numbers("M_2").tolist() == [4, 5, 6]
    scipy.io.savemat(path, {"M": [[1, 4], [2, 5], [3, 6]], "t": [7, 8, 9]}, appendmat=False)
    assert np.array(pm.read_table(path).select("t", "M_2")).tolist() == [[7, 8, 9], [4, 5, 6]]
    assert pm.read_grid(path, sheet="M", row_labels=False).value.tolist() == [1, 4, 2, 5, 3, 6]
    scipy.io.savemat(path, {"M": np.arange(60).reshape(2, 30)}, appendmat=False)
    table = pm.read_table(path)
    assert table.numbers(2).tolist() == list(range(30, 60))
    assert "each row" in " ".join(table.notes)


def test_a_matlab_struct_array_has_a_row_for_each_struct(path):
    tests = np.array([("a", 80.5), ("b", 120)], [("name", object), ("stress", object)])
    scipy.io.savemat(path, {"tests": tests}, appendmat=False)
    table = pm.read_table(path)
    assert (table.texts("name"), table.numbers("stress").tolist()) == (["a", "b"], [80.5, 120])


def test_hdf5_codes_scales_and_records(path):
    with h5py.File(path, "w") as file:
        file["packed"] = np.array([10, -32768, 30], "i2")
        file["packed"].attrs.update({"_FillValue": -32768, "scale_factor": 0.5, "add_offset": 1})
        file["single"] = np.array([1, 2, -999.9], "f4")
        file["single"].attrs["missing_value"] = -999.9
        file["log"] = np.array([(1, 2.5), (2, 3.5)], [("n", "i4"), ("load", "f8")])
    table = pm.read_table(path, missing="keep")
    np.testing.assert_array_equal(table.select(1, 2), [[6, np.nan, 16], [1, 2, np.nan]])
    assert pm.read_table(path, sheet="log").numbers("load").tolist() == [2.5, 3.5]


@pytest.mark.parametrize("shape", [(10**11,), (10**7, 10**4), (10**6, 10**6)])
def test_a_huge_dataset_is_refused_unread(path, shape):
    with h5py.File(path, "w") as file:
        file.create_dataset("empty", shape, "f8", chunks=True)
    with pytest.raises(pm.InputError, match="over the limit"):
        pm.read_table(path).numbers(1)


@pytest.mark.parametrize(
    ("at", "word", "message"),
    [
        (160, 2**30, "more values than it holds"),
        (176, 99, "do not match"),
        (144, 0x806, "do not match"),
    ],
)
def test_a_matlab_array_that_misstates_itself_is_refused_unread(path, at, word, message):
    scipy.io.savemat(path, {"G": GAUGE}, appendmat=False)
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, at, word)
    path.write_bytes(data)
    with pytest.raises(pm.InputError, match=message):
        pm.read_table(path)


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (b"%PDF-1.7\n1 0 obj\n", "PDF"), (b"\x89PNG\r\n\x1a\n\0\0", "an image"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF", "an image"), (b"SQLite format 3\0" + bytes(90), "SQLite"),
        (b'"TOB1","Pier","CR6"\r\n\0\x01', "CardConvert"), (b"7z\xbc\xaf\x27\x1c\0", "7-Zip"),
        (zipped({"inner.zip": zipped({"a.csv": "1\n2\n"})}), "a zip inside"),
        (zipped({"word/document.xml": "<a/>", "_rels/a": ""}), "Word"),
        (zipped({"a.pdf": "%PDF-1.4"}), "PDF"),
        (b"\xd0\xcf\x11\xe0" + "WordDocument".encode("utf-16-le"), "Word"),
        (np.linspace(-30, 30, 241).tobytes(), "binary file"),
        (np.arange(3000, dtype="<i4").tobytes(), "binary file"),
        (np.random.default_rng(1).bytes(3000), "binary file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_a_binary_file_is_named_for_what_it_is(path, data, kind):
    path.write_bytes(data)
    with pytest.raises(pm.InputError, match=kind) as caught:
        pm.read_table(path)
    assert "encoding" not in caught.value.problem
