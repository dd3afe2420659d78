import numpy as np
import pytest

import probmodels as pm

L, EI, M = 25.0, 4.86535e10, 18358.0
BRIDGE = pm.Bridge.beam(spans=[L], EI=EI, mass=M, damping=0.01, modes=4, section_modulus=0.5)
TRUCK = pm.Vehicle.hs20()


def test_a_batch_counts_what_a_single_crossing_does_on_any_cores():
    single = pm.cross(
        BRIDGE, pm.Passage(TRUCK, 20), approach=30, free_time=3 / BRIDGE.frequencies_hz[0]
    )
    cycles = pm.rainflow(single.stress.values[:, 0])
    one, two = (
        pm.count_crossings(BRIDGE, TRUCK, [20] * 130, [0] + [64] * 129, workers=n) for n in (1, 2)
    )
    assert one.identical(two)
    smooth = one.isel(cycle=(one.crossing_of == 0).values)
    assert (smooth.ranges**3 * smooth.counts).sum().item() == pytest.approx(
        cycles.counts @ cycles.ranges**3
    )
    assert len(np.unique(one.most)) == 130
