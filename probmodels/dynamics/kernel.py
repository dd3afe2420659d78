"""The time-stepping loop of vehicles on a bridge.

The bridge's modes and each free vehicle are linear, and are stepped exactly for tyre forces that
vary linearly over a step. Only those forces are explicit, so the step is set by the wheels, and
not by the bridge's highest mode. States are stored less the part due to the current force.
"""

from typing import NamedTuple

import numpy as np

from probmodels.arrays import Array, Indices
from probmodels.compiled import compiled


class Modes(NamedTuple):
    steps: Array  # over (9, mode): the 2×2 transition, the gains of the last and this force, 1/ω²
    modal: Array  # over (response, mode)
    table: Array  # over (track, x, the modes and then each response's static correction)
    length: float


class Fleet(NamedTuple):
    """Over the kinds of vehicle, padded to the largest."""

    states: Indices
    wheels: Indices
    steps: Array  # to (state, wheels' displacement, their velocity) from (state, last force, this force)
    tyres: Array  # over (kind, 4, wheel): stiffness, damping, static load, distance behind


class Traffic(NamedTuple):
    """Over the passages, in order of their first step within each run."""

    kind: Indices
    first: Indices
    last: Indices
    position: Array  # of the first axle, at the first step
    velocity: Array
    track: Indices  # over (passage, wheel), into the table
    side: Indices  # over (passage, wheel), into the road's tracks


class Runs(NamedTuple):
    """Run i has the passages and the output rows from entry i to entry i + 1."""

    passages: Indices
    rows: Indices
    roads: Array  # over (run or 1, track, evenly spaced x)
    road_start: float
    road_spacing: float
    dt: float
    stride: int
    forcing: Array  # other modal forces, over (1, mode, time); none if empty
    forcing_dt: float


class Work(NamedTuple):
    """Space for the loop, which allocates nothing. It is zeroed, but for the entering `states`."""

    bridge: Array  # over (run, the six rows named below, mode)
    states: Array  # over (passage, its state, its last forces and then the prediction of the next)
    older: Array  # over (passage, wheel): the forces before the last
    new: Array


_Q, _RATE, _LOAD, _EARLIER, _DISPLACEMENT, _VELOCITY = range(6)
_OPTIONS: dict[str, object] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


@compiled(inline="always")
def interpolate(table: Array, first: int, second: int, at: float) -> float:
    """Linear along the last axis, where `at` counts its points."""
    at = min(max(at, 0.0), table.shape[2] - 1.000001)
    i = np.uint64(at)
    return table[first, second, i] + (at - i) * (
        table[first, second, i + np.uint64(1)] - table[first, second, i]
    )


@compiled(**_OPTIONS)
def integrate(
    modes: Modes, fleet: Fleet, traffic: Traffic, runs: Runs, work: Work, out: Array, forces: Array
) -> int:
    """Fill `out` over (row, response) and, unless empty, `forces` over (row, passage, wheel).
    Returns how many wheel-steps were off the ground."""
    # Plain loops over unpacked arrays: slices are slow to compile, and views count references.
    c, modal, table, length = modes
    sizes, wheel_counts, transitions, tyres = fleet
    kinds, firsts, lasts, positions, velocities, tracks, sides = traffic
    bounds, rows, roads, road_start, road_spacing, dt, stride, forcing, forcing_dt = runs
    bridge, states, older, new = work
    responses, count = modal.shape
    cells, width, per_metre = table.shape[1] - 1, len(new), 1 / road_spacing
    per_cell, lifted = cells / length, 0
    for run in range(len(rows) - 1):
        road = min(run, len(roads) - 1)
        low = high = bounds[run]
        row, wait = rows[run] - 1, 0
        for step in range((rows[run + 1] - rows[run] - 1) * stride + 1):
            record = wait == 0
            row, wait = (row + 1, stride - 1) if record else (row, wait - 1)
            for m in range(count):
                q, rate, load = bridge[run, _Q, m], bridge[run, _RATE, m], bridge[run, _LOAD, m]
                q, rate = (
                    c[0, m] * q + c[1, m] * rate + c[4, m] * load,
                    c[2, m] * q + c[3, m] * rate + c[5, m] * load,
                )
                prediction = 2 * load - bridge[run, _EARLIER, m]
                bridge[run, _Q, m], bridge[run, _RATE, m] = q, rate
                bridge[run, _DISPLACEMENT, m], bridge[run, _VELOCITY, m] = (
                    q + c[6, m] * prediction,
                    rate + c[7, m] * prediction,
                )
                bridge[run, _EARLIER, m], bridge[run, _LOAD, m] = load, 0.0
            if forcing.size:
                for m in range(count):
                    bridge[run, _LOAD, m] = interpolate(forcing, 0, m, step * dt / forcing_dt)
            while high < bounds[run + 1] and firsts[high] <= step:
                high += 1
            while low < high and lasts[low] < step:
                low += 1

            for p in range(low, high):
                if lasts[p] < step:
                    continue
                kind, velocity = kinds[p], velocities[p]
                size, wheels, entering = sizes[kind], wheel_counts[kind], step == firsts[p]
                travel, heading = velocity * dt, np.sign(velocity)
                front = positions[p] + travel * (step - firsts[p])
                if not entering:
                    for w in range(wheels):
                        states[p, size + wheels + w] = 2 * states[p, size + w] - older[p, w]
                    for j in range(size + 2 * wheels):
                        total = 0.0
                        for i in range(width):
                            total += transitions[kind, j, i] * states[p, i]
                        new[j] = total
                    for j in range(size):
                        states[p, j] = new[j]

                for w in range(wheels):
                    x, static = front - heading * tyres[kind, 3, w], tyres[kind, 2, w]
                    on = 0.0 <= x <= length
                    cell = max(min(int(x * per_cell), cells - 1), 0)
                    share, track = x * per_cell - cell, tracks[p, w]
                    older[p, w] = states[p, size + w]
                    force = static + older[p, w]
                    if not entering:
                        side, at, half = (
                            sides[p, w],
                            (x - road_start) * per_metre,
                            travel * per_metre / 2,
                        )
                        ground = interpolate(roads, road, side, at)
                        ground_velocity = (
                            interpolate(roads, road, side, at + half)
                            - interpolate(roads, road, side, at - half)
                        ) / dt
                        if on:
                            for m in range(count):
                                change = table[track, cell + 1, m] - table[track, cell, m]
                                shape, displacement = (
                                    table[track, cell, m] + share * change,
                                    bridge[run, _DISPLACEMENT, m],
                                )
                                ground += shape * displacement
                                ground_velocity += (
                                    shape * bridge[run, _VELOCITY, m]
                                    + change * displacement * per_cell * velocity
                                )
                        spring = static + tyres[kind, 0, w] * (ground - new[size + w])
                        force = spring + tyres[kind, 1, w] * (
                            ground_velocity - new[size + wheels + w]
                        )
                        if spring <= 0 or force < 0:  # a tyre cannot pull
                            force = 0.0
                            lifted += 1
                        states[p, size + w] = force - static
                    if on:
                        near, far = force * (1 - share), force * share
                        for m in range(count):
                            bridge[run, _LOAD, m] -= (
                                near * table[track, cell, m] + far * table[track, cell + 1, m]
                            )
                        if record:
                            for r in range(responses):
                                k = np.uint64(count + r)
                                out[row, r] += (
                                    near * table[track, cell, k] + far * table[track, cell + 1, k]
                                )
                    if record and len(forces):
                        forces[row, p, w] = force

            if step == 0:  # the bridge starts at rest under whatever is already on it
                for m in range(count):
                    load = bridge[run, _EARLIER, m] = bridge[run, _LOAD, m]
                    bridge[run, _Q, m], bridge[run, _RATE, m] = (
                        (c[8, m] - c[6, m]) * load,
                        -c[7, m] * load,
                    )
            if record:
                for r in range(responses):
                    total = 0.0
                    for m in range(count):
                        total += modal[r, m] * (
                            bridge[run, _Q, m] + c[6, m] * bridge[run, _LOAD, m]
                        )
                    out[row, r] += total
    return lifted
