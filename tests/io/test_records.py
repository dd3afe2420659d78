import numpy as np
import pytest

from probmodels.errors import InputError
from probmodels.io.records import Signals, StressRecord


def stress_mpa(**keys):
    signals = Signals(StressRecord(**keys))
    return np.concatenate([chunk.values for chunk in signals]), signals.notes()


@pytest.mark.parametrize(
    ("header", "keys", "mpa"),
    [
        ("s", {}, 100),
        ("s (N/mm²)", {}, 100),
        ("s [kPa]", {}, 0.1),
        ("stress_ksi", {}, 689.4757),
        ("Stress / kN/m²", {}, 0.1),
        ("gauge_PA", {}, 100),
        ("strain_ue", {"modulus_mpa": 2e5}, 20),
        ("s", {"unit": "ksi"}, 689.4757),
        ("s (µε)", {"modulus_mpa": 2e5}, 20),
        ("s (um/m)", {"unit": "microstrain", "modulus_mpa": 2e5}, 20),
    ],
)
def test_units(study, header, keys, mpa):
    values, _ = stress_mpa(file=study(f"{header}\n0\n100\n", "a.csv"), **keys)
    assert values == pytest.approx([0, mpa])


@pytest.mark.parametrize(
    ("header", "keys", "message"),
    [
        ("s (um/m)", {}, "give modulus_mpa"),
        ("strain", {}, "give unit"),
        ("gauge strain", {"modulus_mpa": 2e5}, "not marked as strain"),
        ("s (kN)", {}, "give unit"),
        ("s (um/m)", {"unit": "MPa"}, "is in um/m"),
        ("s", {"modulus_mpa": 2e5}, "not marked as strain"),
        ("s (um/m)", {"modulus_mpa": 210}, "give it in MPa"),
    ],
)
def test_nothing_else_passes_for_mpa(study, header, keys, message):
    with pytest.raises(InputError, match=message):
        stress_mpa(file=study(f"{header}\n0\n100\n", "a.csv"), **keys)


@pytest.mark.parametrize(
    "text",
    ["s\n0\n5\nNaN\n-5\n0\n", "s\n0\n5\n\n-5\n# note\n0\n", "t,s\n1,0\n2,5\n3,\n4,-5\n5,0\n"],
)
def test_a_gap_is_named_or_kept(study, text):
    keys = {"file": study(text, "a.csv"), "column": "s"}
    with pytest.raises(InputError, match="row 4, column 's' has no value"):
        stress_mpa(**keys)
    values, notes = stress_mpa(**keys, gaps="split")
    np.testing.assert_array_equal(values, [0, 5, np.nan, -5, 0])
    assert any("gaps (row 4)" in note for note in notes)
    assert stress_mpa(**keys, missing="skip")[0].tolist() == [0, 5, -5, 0]
