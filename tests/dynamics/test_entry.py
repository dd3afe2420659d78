import numpy as np
import pytest

import probmodels as pm
from probmodels.dynamics.entry import RUN_IN
from probmodels.dynamics.solver import Solver

BRIDGE = pm.Bridge.beam(spans=[18], EI=9e9, mass=8000, damping=0.02, modes=3)
VEHICLES = {
    "truck": pm.Vehicle.hs20(),
    "damped": pm.Vehicle.sprung_mass(mass=15000, stiffness=4e6, damping=6e4),
    "overdamped": pm.Vehicle.sprung_mass(mass=9000, stiffness=1e6, damping=3e5),
    "weighed": pm.Vehicle.weighed(axle_loads_kn=[60, 110, 90], spacings=[3.6, 6]),
}
each_vehicle = pytest.mark.parametrize("vehicle", VEHICLES.values(), ids=VEHICLES)
each_way = pytest.mark.parametrize("direction", [1, -1])


@each_vehicle
@each_way
def test_the_length_of_a_level_approach_does_not_matter(vehicle, direction):
    x = np.linspace(0, 18, 181)
    road = pm.Road(x, 0.004 * np.sin(np.pi * np.array([[5], [8]]) * x / 18))
    passage = pm.Passage(vehicle, 20, direction=direction)
    none, *others = (
        pm.cross(BRIDGE, passage, road, approach=approach, step=2.5e-4).deflection.values[:, 0]
        for approach in (0, 0.4, 12)
    )
    for other in others:
        assert np.abs(other[-len(none) :] - none).max() < 0.003 * np.abs(none).max()


@each_vehicle
@each_way
def test_a_steady_grade_does_not_shake_a_vehicle(vehicle, direction):
    passage = pm.Passage(vehicle, 20, direction=direction)
    level, graded = (pm.cross(BRIDGE, passage, pm.Road([-99, 99], [0, rise])) for rise in (0, 6))
    assert graded.deflection_peak.item() == pytest.approx(level.deflection_peak.item(), rel=0.003)


def test_a_vehicle_starts_at_rest_on_a_wavy_road():
    x = np.arange(-40, 40, 0.05)
    waves = 0.004 * np.sin(0.7 * x)
    passage = pm.Passage(VEHICLES["damped"], 20)
    behind, level = (
        pm.cross(BRIDGE, passage, pm.Road(x, z)) for z in (waves, np.where(x > 0, waves, 0))
    )
    assert behind.deflection.values == pytest.approx(level.deflection.values, abs=1e-8)


@each_way
def test_having_ridden_the_road_is_as_stepping_along_it(direction):
    x, rng = np.arange(-340, 360, 0.05), np.random.default_rng(3)
    lengths, phases = np.array([7, 11, 16, 23, 37])[:, None], rng.uniform(0, 6, (2, 5, 1))
    tracks = 0.001 * np.sin(2 * np.pi * x / lengths + phases).sum(axis=1)
    runs = [[pm.Passage(vehicle, 25, direction=direction)] for vehicle in VEHICLES.values()]

    def forces(approach, ridden):
        solver = Solver(BRIDGE, 5e-4, approach, ridden)
        ground = tracks[None], x[0], 0.05
        found = solver.run(runs, [(approach + 18) / 25] * len(runs), *ground, with_forces=True)
        return [found.forces[end - 1400 : end - 5, p] for p, end in enumerate(found.offsets[1:])]

    for ridden, stepped in zip(forces(0, True), forces(RUN_IN, False), strict=True):
        shaking = np.nanmax(np.abs(stepped - stepped.mean(axis=0)))
        assert np.nanmax(np.abs(ridden - stepped)) < 0.02 * shaking
