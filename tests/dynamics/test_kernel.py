"""A sprung mass on a simple beam, against SciPy on equations that share no code with ours."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import probmodels as pm
from probmodels.dynamics.solver import Solver

SPAN, EI, MASS, RATIO = 16.0, 2.5e9, 3000.0, 0.02
BODY, SPRING, DAMPER, SPEED = 12000.0, 4e6, 2.5e5, 32.0
K = np.arange(1, 4) * np.pi / SPAN
OMEGA = K**2 * np.sqrt(EI / MASS)
TIME = np.linspace(0, SPAN / SPEED, 251)[:-1]


def hump(x, height):
    """The road's height and slope."""
    angle = 4 * np.pi * x / SPAN
    return height * (1 - np.cos(angle)) / 2, height * 2 * np.pi / SPAN * np.sin(angle)


@cache
def exact(height, convective=1):
    """The midspan's rise and the tyre's force, over TIME."""

    def force(t, y):
        q, rate, (rise, climb) = y[:3], y[3:6], y[6:]
        shape, slope = np.sin(K * SPEED * t), K * np.cos(K * SPEED * t)
        road, grade = hump(SPEED * t, height)
        spring = 9.81 * BODY + SPRING * (road + shape @ q - rise)
        damper = DAMPER * (SPEED * (grade + convective * slope @ q) + shape @ rate - climb)
        return max(spring + damper, 0) if spring > 0 else 0

    def derivative(t, y):
        f = force(t, y)
        load = -f * np.sin(K * SPEED * t) / (MASS * SPAN / 2)
        beam = load - 2 * RATIO * OMEGA * y[3:6] - OMEGA**2 * y[:3]
        return [*y[3:6], *beam, y[7], f / BODY - 9.81]

    y = solve_ivp(derivative, TIME[[0, -1]], np.zeros(8), t_eval=TIME, rtol=1e-7, atol=1e-9).y
    return np.sin(K * SPAN / 2) @ y[:3], np.array(list(map(force, TIME, y.T)))


def off(ours, theirs):
    return np.abs(ours - theirs).max() / np.abs(theirs).max()


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(("height", "lifts"), [(0, False), (0.008, False), (0.03, True)])
def test_a_damped_sprung_mass_against_scipy(height, lifts, direction):
    bridge = pm.Bridge.beam(spans=[SPAN], EI=EI, mass=MASS, damping=RATIO, modes=3)
    vehicle = pm.Vehicle.sprung_mass(mass=BODY, stiffness=SPRING, damping=DAMPER)
    x = np.linspace(0, SPAN, 3201)
    passage = pm.Passage(vehicle, SPEED, direction=direction)
    found = pm.cross(bridge, passage, pm.Road(x, hump(x, height)[0]), step=5e-4)
    rise, force = exact(height)
    assert (force.min() == 0) == lifts == ("left the road" in found.remarks)
    # Ours adds the static part of the higher modes, which is 0.2% of the deflection.
    assert off(found.deflection.values[:1000:4, 0], rise) < 0.003
    assert off(found.contact_force.values[:1000:4, 0], force) < 0.003


def test_that_case_feels_the_wheel_rolling_along_the_bent_deck():
    for without, whole in zip(exact(0, convective=0), exact(0), strict=True):
        assert off(without, whole) > 0.01


def test_a_tyre_in_the_air_carries_nothing_until_it_lands():
    bridge = pm.Bridge.beam(spans=[SPAN], EI=1e4 * EI, mass=1e4 * MASS, damping=RATIO, modes=1)
    vehicle = pm.Vehicle.sprung_mass(mass=BODY, stiffness=SPRING, damping=DAMPER)
    found = pm.cross(bridge, pm.Passage(vehicle, SPEED), pm.Road([1, 1.01], [0, -0.2]), step=5e-4)
    airborne = found.time.values[found.contact_force.values[:, 0] == 0]
    fall = 0.2 - 9.81 * BODY / SPRING  # the spring has lost its static compression
    assert np.ptp(airborne) == pytest.approx(np.sqrt(2 * fall / 9.81), abs=2e-3)


def test_a_bridge_starts_at_rest_under_a_force_that_is_already_there():
    bridge = pm.Bridge.beam(spans=[SPAN], EI=EI, mass=MASS, damping=RATIO, modes=1)
    found = Solver(bridge, 0.01, 0).run(
        [[]], [1], np.zeros((1, 2, 2)), 0, 1, forcing=np.ones((3, 1))
    )
    static = np.sqrt(2 / (MASS * SPAN)) / OMEGA[0] ** 2
    assert np.abs(found.values[:, 0]) == pytest.approx(static, rel=1e-4)
