"""A crossing's equations written plainly in NumPy: the peer of the speed study, and of the tests."""

from collections.abc import Callable
from typing import Any

import numpy as np


def equations(
    length: float, rigidity: float, mass: float, ratio: float, modes: int,
    vehicle: Any, speed: float, road: Any, approach: float = 0.0,
) -> tuple[Callable[[float, Any], Any], Any, Callable[[Any], Any]]:  # fmt: skip
    """For a simple span with sine modes: ẏ = f(t, y), the state at rest, and the midspan rise."""
    model, k = vehicle.mechanics, np.arange(1, modes + 1) * np.pi / length
    omega, scale = k**2 * np.sqrt(rigidity / mass), np.sqrt(2 / (mass * length))
    n, inverse = len(model.mass), np.linalg.inv(model.mass)
    side = np.minimum(model.lateral < 0, len(road.elevation) - 1).astype(int)
    slopes = np.pad(np.diff(road.elevation) / np.diff(road.x), ((0, 0), (1, 1)))
    anchors = np.maximum(np.arange(len(road.x) + 1) - 1, 0)

    def surface(x: Any) -> tuple[Any, Any]:
        cell = np.searchsorted(road.x, x)
        slope = slopes[side, cell]
        return road.elevation[side, anchors[cell]] + slope * (x - road.x[anchors[cell]]), slope

    def derivative(t: float, y: Any) -> Any:
        q, rate, u, v = y[:modes], y[modes : 2 * modes], y[2 * modes : -n], y[-n:]
        x = speed * t - approach - model.behind
        on = scale * ((x >= 0) & (x <= length))[:, None]
        shape, turn = on * np.sin(x[:, None] * k), on * k * np.cos(x[:, None] * k)
        height, slope = surface(x)
        spring = model.loads + model.tyre_stiffness * (height + shape @ q - model.wheels @ u)
        damper = model.tyre_damping * (speed * (slope + turn @ q) + shape @ rate - model.wheels @ v)
        force = np.maximum(spring + damper, 0) * (spring > 0)
        bridge = -force @ shape - 2 * ratio * omega * rate - omega**2 * q
        truck = inverse @ (
            (force - model.loads) @ model.wheels - model.damping @ v - model.stiffness @ u
        )
        return np.concatenate([rate, bridge, v, truck])

    start = -approach - model.behind
    follows = np.linalg.solve(model.grounded, model.wheels.T * model.tyre_stiffness)
    rest = np.concatenate([np.zeros(2 * modes), follows @ surface(start)[0], np.zeros(n)])
    return derivative, rest, lambda y: scale * np.sin(k * length / 2) @ y[:modes]


def runge_kutta(derivative: Callable[[float, Any], Any], y: Any, dt: float, steps: int) -> Any:
    states = [y]
    for t in dt * np.arange(steps):
        a = derivative(t, y)
        b = derivative(t + dt / 2, y + dt / 2 * a)
        c = derivative(t + dt / 2, y + dt / 2 * b)
        y = y + dt / 6 * (a + 2 * b + 2 * c + derivative(t + dt, y + dt * c))
        states.append(y)
    return np.array(states).T
