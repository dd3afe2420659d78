import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from probmodels.members.concrete.t_section import TSection

SECTION = {
    "effective_depth_mm": 1200,
    "flange_width_mm": 1500,
    "flange_thickness_mm": 100,
    "web_width_mm": 200,
}


@pytest.mark.parametrize("tension", [1e6, 3e6, 4.5e6])
def test_moment_against_strips_in_flange_and_web(tension):
    y = np.arange(0.005, 1200, 0.01)
    force = 20 * 0.01 * np.where(y < 100, 1500, 200)
    block = optimize.brentq(lambda x: force[y < x].sum() - tension, 1, 1199)
    expected = 1e-6 * force[y < block] @ (1200 - y[y < block])
    assert TSection(**SECTION).moment_knm(tension, 400, 20) == pytest.approx(expected, rel=5e-4)


@given(st.floats(0, 2e7), st.floats(0, 1e6), st.floats(1, 60))
def test_more_steel_never_weakens_and_crushing_caps_it(tension, more, strength):
    section = TSection(**SECTION)
    moments = [section.moment_knm(t, 400, strength) for t in (tension, tension + more, 1e12)]
    assert moments[0] <= moments[1] * (1 + 1e-12) <= moments[2] * (1 + 1e-9) < 1e-6 * strength * 3e8


def test_a_section_balances_at_the_codes_depth():
    """GB 50010 has ξ_b = 0.55 for bars of 300 MPa."""
    section = TSection(
        effective_depth_mm=500, flange_width_mm=200, flange_thickness_mm=100, web_width_mm=200
    )
    balanced = 0.55 * 500 * 200 * 20
    assert not section.over_reinforced(0.99 * balanced, 300, 20)
    assert section.over_reinforced(1.01 * balanced, 300, 20)
