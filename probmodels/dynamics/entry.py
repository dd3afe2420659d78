"""The state in which a vehicle enters a run. It depends only on the road behind each wheel.

Either the vehicle is in static equilibrium, moving with any steady grade; or it has ridden the road
behind it, and has the motion that this left. That motion is Duhamel's integral of the road's slope,
in each complex mode of the vehicle on a rigid road, which costs far less than stepping.
"""

from typing import Any, NamedTuple

import numpy as np

from probmodels.arrays import Array
from probmodels.compiled import compiled
from probmodels.dynamics.kernel import Fleet, Runs, Traffic, interpolate
from probmodels.loads.multibody import Mechanics

RUN_IN = 250.0  # m ridden; a bounce at 1.5 Hz and 3% damping has 99% of its variance, at 30 m/s
_MEMORY = 5.0  # time constants of a mode, after which under 1% of a motion is left
_CHORD_PHASE = 0.2  # radians of a mode to a chord of the road, which keeps its variance to 0.4%
# A grade is steady if the road rises, or falls, over each of these chords. Roughness does not.
_GRADE_CHORDS, _GRADE_CHORD = 10, 2.0  # m
GRADE_BASE = _GRADE_CHORDS * _GRADE_CHORD


class Entry(NamedTuple):
    """Of one kind of vehicle, or stacked over the kinds. A state is the motion, then the forces."""

    balanced: Array  # over (the wheels' heights and then their rates of rise, state)
    roots: Any  # over (1, mode): one of each conjugate pair of eigenvalues
    gains: Any  # over (wheel, mode), from the road's rate of rise
    shapes: Any  # over (mode, state)


def entry(model: Mechanics, now: Array, ridden: bool) -> Entry:
    """`now` is the part of the motion due to the current force, which the kernel leaves out."""
    wheels, n = model.wheels, len(model.mass)
    w = len(wheels)
    follows = np.linalg.solve(model.grounded, wheels.T * model.tyre_stiffness)
    stored = np.block([[np.eye(2 * n), -now], [np.zeros((w, 2 * n)), np.eye(w)]])
    balanced = np.zeros((2 * n + w, 2 * w))
    balanced[:n, :w] = balanced[n : 2 * n, w:] = follows
    balanced[2 * n :, :w] = model.tyre_stiffness[:, None] * (np.eye(w) - wheels @ follows)
    if not ridden:
        return Entry((stored @ balanced).T, *np.zeros((3, 1, 0), complex))
    dampers = wheels.T * model.tyre_damping
    solved = np.linalg.solve(
        model.mass, np.hstack([-model.grounded, -model.damping - dampers @ wheels, dampers])
    )
    roots, vectors = np.linalg.eig(np.vstack([np.eye(n, 2 * n, k=n), solved[:, : 2 * n]]))
    gains = np.linalg.solve(vectors, np.vstack([-follows, solved[:, 2 * n :]]))
    shapes = np.vstack([vectors, -model.tyre_stiffness[:, None] * (wheels @ vectors[:n])])
    shapes, kept = stored @ shapes * np.where(roots.imag > 0, 2, 1), roots.imag >= 0
    modes = roots[None, kept], gains[kept].T, shapes.T[kept]
    return Entry((stored @ balanced).T, *(each.astype(complex) for each in modes))


@compiled()
def _steady_grade(roads: Array, road: int, side: int, at: float, back: float) -> float:
    """The rise a metre travelled, or 0. `at` and `back`, a metre behind, count the road's points."""
    total, ahead = 0.0, interpolate(roads, road, side, at)
    for k in range(1, _GRADE_CHORDS + 1):
        behind = interpolate(roads, road, side, at + k * _GRADE_CHORD * back)
        if ahead == behind or (ahead - behind) * total < 0:
            return 0.0
        total, ahead = total + ahead - behind, behind
    return total / GRADE_BASE


@compiled()
def _duhamel(
    roads: Array, road: int, side: int, at: float, back: float, speed: float, root: complex
) -> complex:
    """∫ exp(root·τ)·ż(−τ) dτ, over the road behind."""
    duration = min(RUN_IN / speed, _MEMORY / max(-root.real, 1e-12))
    chords = int(duration * abs(root) / _CHORD_PHASE) + 1
    interval = duration / chords
    decay, total, chord = np.exp(root * interval), 0j, speed * interval * back
    behind = interpolate(roads, road, side, at + chords * chord)
    for k in range(chords - 1, -1, -1):
        ahead = interpolate(roads, road, side, at + k * chord)
        total, behind = total * decay + (ahead - behind), ahead
    return total * (decay - 1) / (root * interval)


@compiled()
def enter(entries: Entry, fleet: Fleet, traffic: Traffic, runs: Runs, states: Array) -> None:
    """Fill the zeroed `states`, over (passage, state)."""
    balanced, roots, gains, shapes = entries
    roads, ridden = runs.roads, roots.size > 0
    for run in range(len(runs.rows) - 1):
        road = min(run, len(roads) - 1)
        for p in range(runs.passages[run], runs.passages[run + 1]):
            kind, speed = traffic.kind[p], abs(traffic.velocity[p])
            wheels, back = fleet.wheels[kind], -np.sign(traffic.velocity[p]) / runs.road_spacing
            size = fleet.states[kind] + wheels
            first = (traffic.position[p] - runs.road_start) / runs.road_spacing
            for w in range(wheels):
                side, at = traffic.side[p, w], first + back * fleet.tyres[kind, 3, w]
                height = interpolate(roads, road, side, at)
                rate = 0.0 if ridden else speed * _steady_grade(roads, road, side, at, back)
                for j in range(size):
                    states[p, j] += balanced[kind, w, j] * height
                    states[p, j] += balanced[kind, wheels + w, j] * rate
                for m in range(roots.shape[2]):
                    root = roots[kind, 0, m]
                    if root == 0:  # padding
                        break
                    modal = gains[kind, w, m] * _duhamel(roads, road, side, at, back, speed, root)
                    for j in range(size):
                        states[p, j] += (shapes[kind, m, j] * modal).real
