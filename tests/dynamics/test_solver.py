import numpy as np
import pytest

import probmodels as pm
from probmodels.dynamics.solver import Solver, step_limits

L, EI, M = 25.0, 4.86535e10, 18358.0
BRIDGE = pm.Bridge.beam(spans=[L], EI=EI, mass=M, damping=0.01, modes=4, section_modulus=0.5)
TRUCK = pm.Vehicle.hs20()


@pytest.mark.parametrize(
    "vehicle",
    [
        TRUCK,
        pm.Vehicle.sprung_mass(mass=5750, stiffness=1.6e6),
        pm.Vehicle.sprung_mass(mass=500, stiffness=1e6, damping=4e5),
    ],
)
def test_the_stated_limit_is_stable_and_beyond_it_is_refused(vehicle):
    stable = step_limits(BRIDGE, [vehicle], 2).stable
    result = pm.cross(BRIDGE, pm.Passage(vehicle, 2), step=stable)
    assert result.deflection_amplification.item() == pytest.approx(1, abs=0.02)
    assert "coarse" in result.attrs["remarks"]
    with pytest.raises(pm.InputError, match="unstable"):
        pm.cross(BRIDGE, pm.Passage(vehicle, 2), step=1.1 * stable)


def test_other_modal_forces_give_the_resonant_amplitude():
    omega, t = BRIDGE.omega[0], np.arange(0, 40, 0.002)
    forcing = np.outer(np.sin(omega * t), [1, 0, 0, 0])
    found = Solver(BRIDGE, 0.002, 0).run(
        [[]], [39], np.zeros((1, 2, 2)), 0, 1, forcing=forcing, forcing_dt=0.002
    )
    assert found.values[-500:, 0].max() == pytest.approx(
        abs(BRIDGE.modal[0, 0]) / (0.02 * omega**2), rel=0.005
    )
