import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import probmodels as pm

L, EI, M = 25.0, 4e10, 15_000.0
BEAM = {"spans": [L], "EI": EI, "mass": M, "damping": 0.02}
X = np.linspace(0, L, 2001)
N = np.arange(1, 4)
HERTZ = N**2 * np.pi / (2 * L**2) * np.sqrt(EI / M)
TRUCK = pm.Vehicle.hs20()


@settings(max_examples=15)
@given(st.floats(0, L))
def test_a_simple_span_against_the_closed_forms(a):
    bridge = pm.Bridge.beam(**BEAM, modes=3, points=[a])
    near, far = np.minimum(X, a), L - np.maximum(X, a)
    assert bridge.frequencies_hz == pytest.approx(HERTZ, rel=1e-5)
    assert bridge.influence[0, :, 1] == pytest.approx(near * far / L, abs=0.007)
    assert bridge.influence[0, :, 0] * EI == pytest.approx(
        -near * far * (L**2 - near**2 - far**2) / (6 * L), abs=0.01
    )
    assert abs(bridge.modal[1]) == pytest.approx(
        EI * (N * np.pi / L) ** 2 * abs(bridge.modal[0]), rel=1e-3, abs=2e4
    )


def test_two_equal_spans():
    bridge = pm.Bridge.beam(**BEAM | {"spans": [L, L]}, points=[L])
    assert bridge.frequencies_hz[:2] == pytest.approx(
        HERTZ[0] * np.array([1, (3.9266 / np.pi) ** 2]), rel=1e-4
    )
    a = X[::2]
    assert bridge.influence[0, :1001, 1] == pytest.approx(-a * (L**2 - a**2) / (4 * L**2), abs=1e-6)


@pytest.mark.parametrize(("spans", "point", "few"), [([L], 10, 2), ([20, L, 20], 20, 6)])
def test_moments_converge_with_few_modes(spans, point, few):
    def moment(modes):
        bridge = pm.Bridge.beam(**BEAM | {"spans": spans}, modes=modes, points=[point])
        return pm.cross(bridge, pm.Passage(TRUCK, 25), step=5e-4).moment.values

    assert abs(moment(few) - moment(40)).max() < 0.005 * abs(moment(40)).max()


def test_a_point_at_the_end_of_spans_that_sum_short():
    bridge = pm.Bridge.beam(**BEAM | {"spans": [10.1, 10.2]}, points=20.3)
    assert bridge.influence == pytest.approx(0, abs=1e-6)
