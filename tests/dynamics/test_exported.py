import numpy as np
import pytest

import probmodels as pm

L, EI, M = 25.0, 4e10, 15_000.0
BEAM = {"spans": [L], "EI": EI, "mass": M, "damping": 0.02}
X = np.linspace(0, L, 2001)
N = np.arange(1, 4)
HERTZ = N**2 * np.pi / (2 * L**2) * np.sqrt(EI / M)
TRUCK = pm.Vehicle.hs20()


def exported(tmp_path, twist=0.0, normalised=True, influence=True):
    """Three bending modes of the span, and one of torsion."""
    x = X[::50]
    scale = np.sqrt(2 / (M * L)) if normalised else 1.0
    stress = -EI * (N * np.pi / L) ** 2 * scale * np.sin(N * np.pi / 2) / 0.5
    rows = [f"{n};{f};{s}" for n, f, s in zip(N, HERTZ, stress, strict=True)]
    (tmp_path / "modes.csv").write_text(
        "\n".join(["Mode;Frequency (Hz);焊缝 (Pa)", *rows, f"4;6;{-twist * 1e8}"]), "utf-8"
    )
    lines = {"file": {"x": x, "焊缝": np.minimum(x, L - x) / 2 / 0.5 * 1e-3}} if influence else None
    tracks = []
    for y in (3, -3):
        shapes = {f"m{n}": scale * np.sin(n * np.pi * x / L) for n in N}
        shapes["m4"] = twist * y * scale * np.sin(np.pi * x / L)
        tracks.append({"file": {"x (mm)": 1e3 * x} | shapes, "y": y, "influence": lines})
    return {"modes": {"file": tmp_path / "modes.csv"}, "tracks": tracks, "damping": 0.02}


def test_exported_modes_give_the_beams_stress(tmp_path):
    beam = pm.cross(
        pm.Bridge.beam(**BEAM, modes=3, section_modulus=0.5), pm.Passage(TRUCK, 25), step=1e-3
    )
    table = pm.cross(pm.Bridge.from_tables(**exported(tmp_path)), pm.Passage(TRUCK, 25), step=1e-3)
    assert table.stress.sel(detail="焊缝").values == pytest.approx(
        beam.stress.values[:, 0], abs=2e-3
    )
    assert table.attrs["remarks"] == ""


def test_torsion_counts_off_the_axis(tmp_path):
    bridge = pm.Bridge.from_tables(**exported(tmp_path, twist=0.2, influence=False))
    right, middle, left = (pm.cross(bridge, pm.Passage(TRUCK, 3, lane=y)) for y in (-1.5, 0, 1.5))
    torsion = (
        0.2 * 100 * 0.2 * 1.5 * np.sqrt(2 / (M * L)) / (12 * np.pi) ** 2
    )  # MPa for a newton at midspan
    model = TRUCK.mechanics
    x = 3 * left.time.values[:, None] - model.behind
    expected = torsion * (np.sin(np.pi * np.clip(x, 0, L) / L) @ model.loads)
    assert (left.stress - middle.stress).values[:, 0] == pytest.approx(
        expected, abs=0.03 * expected.max()
    )
    assert right.stress_peak < middle.stress_peak
    assert "no static correction" in left.attrs["remarks"]
    with pytest.raises(pm.InputError, match="puts a wheel at y"):
        pm.cross(bridge, pm.Passage(TRUCK, 20, lane=5))


def test_shapes_normalised_to_one_are_refused(tmp_path):
    with pytest.raises(pm.InputError, match="normalise the modes"):
        pm.Bridge.from_tables(**exported(tmp_path, normalised=False))


AT = X[::100]
SINE = np.sin(np.pi * AT / L)
LINE = np.minimum(AT, L - AT) / 1e3  # MPa for 1 kN
MODE = {"frequency": [4.0], "modal_mass": [M * L / 2], "weld": [-1200.0]}


def one_mode(modes=MODE, tracks=({},)):
    tracks = [{"file": {"x": AT, "m1": SINE}} | track for track in tracks]
    return pm.Bridge.from_tables(modes={"file": modes}, tracks=tracks, damping=0.02)


def test_headings_and_units_as_programs_write_them():
    modes = {
        "Mode No": [1], "Frequency (rad/sec)": [8 * np.pi], "Frequency (cycle/sec)": [4],
        "Period (sec)": [0.25], "Tolerance": [1e-9], "Generalized mass": [M * L / 2],
        "weld_Pa": [-1.2e9],
    }  # fmt: skip
    track = {"Node No": range(len(AT)), "x": AT - 10, "Mode 1 (mm)": 1e3 * SINE}
    bridge = one_mode(modes, [{"file": track}])
    assert bridge.frequencies_hz == pytest.approx([4])
    assert bridge.modal[:, 0] * np.sqrt(M * L / 2) == pytest.approx([1, -1200])
    assert "x = -10 m" in bridge.remarks[-1]


def test_skipped_rows_keep_shapes_and_lines_with_their_positions():
    gap = np.where(np.arange(len(AT)) == 3, np.nan, 1)
    lines = {"file": {"x": AT, "weld": LINE * gap}, "missing": "skip"}
    track = {"file": {"x": AT, "m1": SINE * gap}, "missing": "skip", "influence": lines}
    bridge = one_mode(tracks=[track])
    assert bridge.shapes == pytest.approx(one_mode().shapes, abs=1e-6)
    assert bridge.influence[0, :, 1] == pytest.approx(np.minimum(X, L - X) / 1e6)


def test_an_influence_line_may_be_nil_on_one_track_but_not_cut_short():
    def track(y, x, line):
        return {"y": y, "influence": {"file": {"x": x, "weld": line}}}

    bridge = one_mode(tracks=[track(-3, AT, 0 * LINE), track(3, AT, 2 * LINE)])
    assert bridge.across(bridge.influence, 0)[1000, 1] == pytest.approx(L / 2e6)
    with pytest.raises(pm.InputError, match=r"runs from x = 2\.5 to 25"):
        one_mode(tracks=[track(0, AT[2:], LINE[2:])])
