import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import probmodels as pm
from probmodels.dynamics.crossing import _responses
from studies.benchmarks.reference_crossing import equations

L, EI, M = 25.0, 4.86535e10, 18358.0
BRIDGE = pm.Bridge.beam(spans=[L], EI=EI, mass=M, damping=0.01, modes=4, section_modulus=0.5)
TRUCK = pm.Vehicle.hs20()


def off(ours, time, theirs):
    """The largest difference, as a share of the peak."""
    return (
        np.abs(np.interp(time, ours.time, ours.values[:, 0]) - theirs).max() / np.abs(theirs).max()
    )


def test_a_light_soft_vehicle_is_a_moving_force():
    bridge = pm.Bridge.beam(spans=[L], EI=EI, mass=M, damping=0, modes=9)
    result = pm.cross(bridge, pm.Passage(pm.Vehicle.sprung_mass(mass=1, stiffness=1), 60))
    n, t = np.arange(1, 200)[:, None], result.time.values[:-1]
    omega, drive = (n * np.pi / L) ** 2 * np.sqrt(EI / M), n * np.pi * 60 / L
    q = (np.sin(drive * t) - drive / omega * np.sin(omega * t)) / (omega**2 - drive**2)
    assert (
        off(result.deflection, t, -2 * 9.81 / (M * L) * (np.sin(n * np.pi / 2) * q).sum(axis=0))
        < 5e-4
    )
    assert result.moment_static_peak.item() == pytest.approx(9.81 * L / 4, rel=3e-3)


@pytest.mark.parametrize(("bump", "lifts"), [(0.0, False), (0.06, True)])
def test_a_truck_on_two_rough_tracks_against_scipy(bump, lifts):
    x = np.arange(-20, 40, 0.01)
    road = pm.Road(x, 0.004 * np.sin([1.3 * x, 2.1 * x + 1])).with_bump(4, bump, 1.0)
    result = pm.cross(BRIDGE, pm.Passage(TRUCK, 20), road, approach=5)
    derivative, rest, midspan = equations(L, EI, M, 0.01, 4, TRUCK, 20, road, 5)
    t = result.time.values
    exact = solve_ivp(derivative, (0, t[-1]), rest, t_eval=t, rtol=1e-6, atol=1e-7, max_step=1e-3)
    assert off(result.deflection, t, midspan(exact.y)) < (0.01 if lifts else 0.003)
    assert (
        (result.contact_force.min() == 0) == lifts == ("left the road" in result.attrs["remarks"])
    )


def test_a_crawl_has_no_amplification_and_the_far_end_mirrors():
    assert pm.cross(BRIDGE, pm.Passage(TRUCK, 1)).moment_amplification.item() == pytest.approx(
        1, abs=0.003
    )
    there, back = (
        pm.cross(BRIDGE, pm.Passage(TRUCK, 25, direction=d), approach=3) for d in (1, -1)
    )
    assert back.moment.values == pytest.approx(there.moment.values, abs=5)
    assert back.moment_static.values == pytest.approx(there.moment_static.values, abs=5)


def test_the_peak_is_on_the_static_peaks_side_even_if_the_rebound_is_larger():
    moving, static = (np.tile(np.c_[each], 3) for each in ([0.0, -3, 5], [0.0, -2, 1]))
    found = _responses(BRIDGE, np.arange(3.0), moving, static)
    assert (found.moment_peak.item(), found.moment_amplification.item()) == (-3, 1.5)


def test_two_side_by_side_are_one_of_twice_the_size():
    def run(count, size):
        vehicle = pm.Vehicle.sprung_mass(mass=2e4 * size, stiffness=4e6 * size, damping=1e4 * size)
        return pm.cross(
            BRIDGE, [pm.Passage(vehicle, 25, lane=3.5 * i) for i in range(count)], step=1e-3
        )

    assert run(2, 1).deflection.values == pytest.approx(run(1, 2).deflection.values, abs=1e-12)


def test_a_later_vehicle_keeps_its_own_forces():
    light = pm.Vehicle.sprung_mass(mass=1000, stiffness=1e5)
    result = pm.cross(BRIDGE, [pm.Passage(light, 20, delay=3), pm.Passage(TRUCK, 25)])
    assert result.contact_force.mean("time").values == pytest.approx(
        result.static_load.values, rel=0.01
    )
    assert result.contact_force[0, 0].isnull()


@pytest.fixture(scope="module")
def published(shared):
    folder = shared / "data" / "crossings"
    return folder, json.loads((folder / "parameters.json").read_text())


def five_axle(truck):
    tractor = -truck["axle_offset"][0]
    hinge = tractor + truck["hinge_behind_tractor_cg"]
    centres = [tractor, hinge + truck["hinge_ahead_of_trailer_cg"]]
    bodies = zip(truck["body_mass"], truck["body_pitch_inertia"], centres, strict=True)
    keys = {
        "mass": "axle_mass", "body": "axle_body", "suspension_stiffness": "suspension_k",
        "suspension_damping": "suspension_c", "tyre_stiffness": "tyre_k", "tyre_damping": "tyre_c",
    }  # fmt: skip
    axles = [
        {ours: truck[theirs][i] for ours, theirs in keys.items()}
        | {"position": centres[truck["axle_body"][i] - 1] + offset}
        for i, offset in enumerate(truck["axle_offset"])
    ]
    bodies = [{"mass": m, "pitch_inertia": j, "position": x} for m, j, x in bodies]
    return pm.Vehicle(bodies=bodies, axles=axles, hinges=[{"position": hinge}])


def test_the_five_axle_trucks_frequencies_and_loads(published):
    truck = published[1]["trucks"][0]
    listed = truck["computed_with_vbi2d"]
    assert five_axle(truck).frequencies_hz() == pytest.approx(listed["frequencies_Hz"], abs=1e-4)
    assert 1e3 * five_axle(truck).static_loads_kn() == pytest.approx(
        listed["static_axle_loads_N"], abs=0.1
    )


def test_the_eight_axle_trucks_frequencies_from_abaqus(published):
    truck = published[1]["trucks"][3]
    centres = [1, 9, 18]  # from its front and back distances
    bodies = zip(truck["body_mass"], truck["body_pitch_inertia"], centres, strict=True)
    ends = np.cumsum([0, *truck["axles_per_group"]])
    axles = [
        {
            "body": body, "position": centres[body - 1] + truck["group_offset"][i],
            "mass": truck["group_mass"][i],
            "pitch_inertia": truck["group_pitch_inertia"][i], "tyre_stiffness": truck["tyre_k"][ends[i]],
            "suspension_stiffness": truck["group_suspension_k"][i],
            "tyre_offsets": truck["axle_offset_in_group"][ends[i] : ends[i + 1]],
        }
        for i, body in enumerate([1, 1, 2, 3, 3])
    ]  # fmt: skip
    bodies = [{"mass": m, "pitch_inertia": j, "position": x} for m, j, x in bodies]
    vehicle = pm.Vehicle(bodies=bodies, axles=axles, hinges=[{"position": 3}])
    assert vehicle.frequencies_hz() == pytest.approx(truck["abaqus_frequencies_Hz"], rel=3e-4)


@pytest.mark.parametrize("case", ["smooth", "ramp"])
def test_five_axle_histories(published, case):
    t, rise, moment, static = np.loadtxt(
        published[0] / f"vbi2d_5axle_{case}.csv", delimiter=",", skiprows=1
    ).T
    bridge = pm.Bridge.beam(spans=[L], EI=EI, mass=M, damping=0.03, rayleigh=True)
    road = pm.Road([5, 7], [0, 0.01 * (case == "ramp")])
    result = pm.cross(bridge, pm.Passage(five_axle(published[1]["trucks"][0]), 25), road)
    errors = (
        off(result.deflection, t, rise),
        off(result.moment, t, moment),
        off(result.moment_static, t, static),
    )
    assert max(errors) < 0.01


@pytest.mark.parametrize(
    ("case", "ramp", "damper"), [("SprungVeh", 0, 0), ("RampOn", 0.01, 0), ("DampOn", 0.01, 4e5)]
)
def test_sprung_mass_histories(published, case, ramp, damper):
    t, *rises = np.loadtxt(published[0] / f"vbi2d_shipped_{case}.csv", delimiter=",", skiprows=1).T
    vehicle = pm.Vehicle.sprung_mass(mass=5750, stiffness=1.595e6, damping=damper)
    bridge = pm.Bridge.beam(spans=[L], EI=EI, mass=M, damping=0)
    result = pm.cross(bridge, pm.Passage(vehicle, 25), pm.Road([L / 3, L / 2], [0, ramp]))
    assert max(off(result.deflection, t, rise) for rise in rises) < 0.01


def test_yang_and_yau(published):
    t, rise, _, acceleration, *_ = np.loadtxt(
        published[0] / "yang_yau.csv", delimiter=",", skiprows=1
    ).T
    bridge = pm.Bridge.beam(spans=[L], EI=2.87e9 * 2.9, mass=2303, damping=0)
    result = pm.cross(
        bridge, pm.Passage(pm.Vehicle.sprung_mass(mass=5750, stiffness=1.595e6), 100 / 3.6)
    )
    assert off(result.deflection, t, rise) < 0.01
    assert off(result.contact_force / 5750 - 9.81, t, acceleration) < 0.03


def test_the_step_shortens_for_a_sharp_bump():
    vehicle = pm.Vehicle.sprung_mass(mass=5750, stiffness=1.6e6, damping=4e5)
    inputs = BRIDGE, pm.Passage(vehicle, 25), pm.Road.smooth().with_bump(9.01, 0.02, 0.1)
    chosen, fine = pm.cross(*inputs), pm.cross(*inputs, step=2e-5)
    assert chosen.moment_peak.item() == pytest.approx(fine.moment_peak.item(), rel=0.02)
    force, exact = (each.contact_force.values.max() for each in (chosen, fine))
    assert force == pytest.approx(exact, rel=0.06)
    assert "footprint" in chosen.attrs["remarks"]
    assert "level beyond" not in chosen.attrs["remarks"]


@pytest.mark.parametrize(
    ("rigidity", "mass", "speed", "words"),
    [(EI, M, 80, "288 km/h"), (EI / 1e3, M / 1e3, 20, "beyond any sound"), (EI, 18, 20, "tonnes")],
)
def test_likely_slips_of_units_are_remarked_on(rigidity, mass, speed, words):
    bridge = pm.Bridge.beam(spans=[L], EI=rigidity, mass=mass, damping=0.02, modes=1)
    assert words in pm.cross(bridge, pm.Passage(TRUCK, speed)).attrs["remarks"]


@pytest.mark.parametrize("inputs", [(TRUCK,), ([TRUCK],), (pm.Passage(TRUCK, 20), "C")])
def test_what_is_no_passage_or_road_is_refused(inputs):
    with pytest.raises(pm.InputError, match=r"Passage|Road"):
        pm.cross(BRIDGE, *inputs)
