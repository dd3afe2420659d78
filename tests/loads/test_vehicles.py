import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import probmodels as pm

AXLE = {"mass": 900, "suspension_stiffness": 6e6, "tyre_stiffness": 1.75e6}


def test_a_rigid_truck_against_the_quarter_car():
    body = {"mass": 10500, "pitch_inertia": 50000, "position": 2.5}
    truck = pm.Vehicle(bodies=[body], axles=[AXLE | {"position": x} for x in (0, 5)])
    roots = [
        np.roots([m * 900, -(6e6 * 900 + 7.75e6 * m), 6e6 * 1.75e6]) for m in (5250, 50000 / 12.5)
    ]
    assert truck.frequencies_hz() == pytest.approx(np.sort(np.sqrt(roots), axis=None) / (2 * np.pi))


def test_the_hs20_has_its_axle_loads_and_eleven_motions():
    kips = np.array([8, 32, 32])
    assert pm.Vehicle.hs20().static_loads_kn() == pytest.approx(4.44822 * kips, abs=0.05)
    assert len(pm.Vehicle.hs20().frequencies_hz()) == 11
    assert pm.Vehicle.hs20(weight_kn=200).static_loads_kn().sum() == pytest.approx(200)


@given(st.lists(st.tuples(st.floats(2, 200), st.floats(0.8, 12)), min_size=1, max_size=9))
def test_a_weighed_truck_carries_its_record(axles):
    loads, spacings = zip(*axles, strict=True)
    truck = pm.Vehicle.weighed(axle_loads_kn=loads, spacings=spacings[1:])
    assert truck.static_loads_kn() == pytest.approx(loads)
    assert truck.length == pytest.approx(sum(spacings[1:]))
    assert 1 < truck.frequencies_hz()[0] < 2


@pytest.mark.parametrize(
    ("body", "axles", "message"),
    [
        ({"position": 0}, [0], "nothing holds"),
        ({"position": 9}, [0, 4], "tips over"),
    ],
)
def test_a_vehicle_that_cannot_stand(body, axles, message):
    with pytest.raises(pm.InputError, match=message):
        pm.Vehicle(
            bodies=[body | {"mass": 1e4, "pitch_inertia": 1e4}],
            axles=[AXLE | {"position": x} for x in axles],
        )


def test_a_body_that_cannot_pitch_must_balance():
    def loads(**body):
        axles = [AXLE | {"position": x} for x in (0, 4)]
        return pm.Vehicle(bodies=[{"mass": 1e4} | body], axles=axles).static_loads_kn()

    assert np.diff(loads(position=2)) == pytest.approx(0, abs=1e-9)
    assert np.diff(loads(position=3, pitch_inertia=1e4)) == pytest.approx(98.1 / 2)
    with pytest.raises(pm.InputError, match="pitch_inertia"):
        loads(position=3)
