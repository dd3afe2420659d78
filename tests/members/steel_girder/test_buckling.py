import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from probmodels.members.steel_girder import buckling


@pytest.mark.parametrize(("psi", "factor"), [(1, 4.0), (0, 7.81), (-1, 23.9), (-2, 53.82)])
def test_an_internal_plate_at_a_slenderness_of_two(psi, factor):
    width = 2 * 28.4 * np.sqrt(factor) * 10 / 2  # ε is a half at 940 MPa
    assert buckling.internal_share(width, 10, 940, psi) == pytest.approx(
        (2 - 0.055 * (3 + psi)) / 4, rel=1e-3
    )


def test_plates_are_whole_up_to_the_codes_limits():
    assert buckling.internal_share(38, 1, 235) == 1 > buckling.internal_share(39, 1, 235)
    assert buckling.internal_share(121, 1, 235, -1) == 1 > buckling.internal_share(123, 1, 235, -1)
    assert buckling.outstand_share(13.9, 1, 235) == 1 > buckling.outstand_share(14.1, 1, 235)


@given(st.floats(0, 1e4), st.floats(-5, 100), st.floats(20, 1000), st.floats(-10, 1))
def test_a_thinner_plate_never_keeps_more(width, thickness, strength, psi):
    both = np.array([thickness - 1, thickness])
    for thin, thick in (
        buckling.internal_share(width, both, strength, psi),
        buckling.outstand_share(width, both, strength),
    ):
        assert 0 <= thin <= thick + 1e-12 <= 1 + 1e-9


def test_a_given_web_in_bending_keeps_two_fifths_beside_the_flange():
    kept = 1000 * buckling.internal_share(2000, 8, 355, -1)
    strip = buckling.ineffective_strip(0, 2000, 1000, 8, 355)
    assert strip == pytest.approx((1000 + 0.6 * kept, 2000 - 0.4 * kept))
