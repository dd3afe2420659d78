"""Preparing runs for the kernel: the step, the exact transitions, and the packed arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from probmodels.arrays import Array, Indices
from probmodels.dynamics import kernel
from probmodels.dynamics.bridge import Bridge
from probmodels.dynamics.entry import Entry, enter, entry
from probmodels.dynamics.modal import modal_influence
from probmodels.errors import InputError, between, finite, positive
from probmodels.loads.multibody import Mechanics
from probmodels.loads.vehicles import Vehicle

MAX_VALUES = 200_000_000  # of history, which is 1.6 GB
MAX_APPROACH = 5000  # m; a vehicle's transient dies long before, so more is a slip of units
ROAD_MARGIN = 2  # m beyond the wheels, since the road's slope is read half a step either side
TOGETHER = 4  # vehicles taken to stand at one point, at most, in choosing a step
_MAX_SPEED = 150  # m/s; faster than any vehicle in service
# An accurate step resolves each of these.
_STEPS_A_CROSSING = 300  # the influence lines of a short bridge
_STEPS_A_PERIOD = 50  # the first mode, whose sampled peak is then within 0.2%
_MAX_PHASE = 0.25  # ω·dt of the fastest motion on the tyres: 25 steps a period
_MAX_DECAY = 0.15  # rate·dt of the tyres' dampers, under a quarter of the stability limit
_TRAVEL = 0.05  # metres a step: seven to the shortest wave of an ISO 8608 road
_VECTOR_WIDTH = 8  # rows are padded to whole SIMD registers


@dataclass(frozen=True)
class Passage:
    """One vehicle's trip over a bridge, at a constant speed.

    Parameters
    ----------
    vehicle
        What crosses.
    speed
        In m/s, up to 150.
    lane
        From the bridge's axis to the vehicle's centre, in m, left positive.
    delay
        When it sets off, in s from the start of the run.
    direction
        1 to start from x = 0, or −1 from the far end.
    """

    vehicle: Vehicle
    speed: float
    lane: float = 0.0
    delay: float = 0.0
    direction: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.vehicle, Vehicle):
            raise InputError("vehicle", "is not a Vehicle; build one, such as Vehicle.hs20().")
        if positive("speed", self.speed) > _MAX_SPEED:
            raise InputError("speed", f"is {self.speed:g}; give it in m/s, up to {_MAX_SPEED}.")
        finite("lane", self.lane)
        between("delay", self.delay, 0)
        if self.direction not in (1, -1):
            raise InputError("direction", f"is {self.direction!r}; it must be 1 or -1.")


class Steps(NamedTuple):
    accurate: float
    stable: float


def step_limits(
    bridge: Bridge, vehicles: Sequence[Vehicle], speed: float, together: int = 1
) -> Steps:
    """From the fastest motion across the tyres, with `together` such vehicles at the bridge's point
    of greatest accelerance. Modes too fast for the step only add their small static flexibility."""
    accelerance = together * float((bridge.shapes**2).sum(axis=2).max())
    omega_squared = decay_rate = 1e-12
    for model in (vehicle.mechanics for vehicle in vehicles):
        inverse_mass = model.wheels @ np.linalg.solve(model.mass, model.wheels.T)
        # The largest row sum bounds the largest eigenvalue.
        omega_squared = max(
            omega_squared,
            (np.abs(inverse_mass) @ model.tyre_stiffness).max()
            + accelerance * model.tyre_stiffness.sum(),
        )
        decay_rate = max(
            decay_rate,
            (np.abs(inverse_mass) @ model.tyre_damping).max()
            + accelerance * model.tyre_damping.sum(),
        )
    # The explicit force is stable while (ω·dt)²/6 + rate·dt/2 stays below 1/3; this keeps 1/4.
    stable = 0.5 / (decay_rate / 2 + np.sqrt(decay_rate**2 / 4 + omega_squared / 6))
    travel = min(_TRAVEL, bridge.length / _STEPS_A_CROSSING) / speed
    accurate = min(
        _MAX_PHASE / np.sqrt(omega_squared),
        _MAX_DECAY / decay_rate,
        travel,
        1 / (_STEPS_A_PERIOD * bridge.frequencies_hz.min()),
    )
    digit = 10 ** np.floor(np.log10(accurate)) / 2
    return Steps(float(f"{accurate // digit * digit:.2g}"), float(stable))


def _transition(system: Array, inputs: Array, dt: float) -> tuple[Array, Array, Array]:
    """For ṡ = A·s + B·f with f linear over a step: s₁ = Φ·s₀ + Γ₀·f₀ + Γ₁·f₁. Returns Φ, then
    Φ·Γ₁ + Γ₀, which drives s − Γ₁·f, then Γ₁."""
    n, w = inputs.shape[-2:]
    block = np.zeros((*system.shape[:-2], n + 2 * w, n + 2 * w))
    block[..., :n, :n], block[..., :n, n : n + w] = system * dt, inputs * dt
    block[..., n : n + w, n + w :] = np.eye(w)
    full = linalg.expm(block)[..., :n, :]
    phi, held, now = full[..., :n], full[..., n : n + w], full[..., n + w :]
    return phi, phi @ now + held - now, now


def _mode_steps(bridge: Bridge, dt: float) -> Array:
    omega = bridge.omega
    system = np.zeros((len(omega), 2, 2))  # in (q, q̇/ω), which keeps the matrix balanced
    system[:, 0, 1], system[:, 1, 0], system[:, 1, 1] = omega, -omega, -2 * bridge.damping * omega
    phi, last, now = _transition(system, np.stack([0 * omega, 1 / omega], axis=1)[..., None], dt)
    gains = [gain[:, k, 0] * omega**k for gain in (last, now) for k in (0, 1)]
    return np.array(
        [phi[:, 0, 0], phi[:, 0, 1] / omega, phi[:, 1, 0] * omega, phi[:, 1, 1], *gains, omega**-2]
    )


def _vehicle_steps(model: Mechanics, dt: float, ridden: bool) -> tuple[Array, Entry]:
    wheels, n = model.wheels, len(model.mass)
    w = len(wheels)
    system, inputs, seen = np.eye(2 * n, k=n), np.zeros((2 * n, w)), np.zeros((2 * w, 2 * n))
    solved = np.linalg.solve(model.mass, np.hstack([-model.stiffness, -model.damping, wheels.T]))
    system[n:], inputs[n:] = solved[:, : 2 * n], solved[:, 2 * n :]
    seen[:w, :n] = seen[w:, n:] = wheels
    phi, last, now = _transition(system, inputs, dt)
    step = np.hstack([phi, last])
    return np.block([[step, 0 * now], [seen @ step, seen @ now]]), entry(model, now, ridden)


def _padded(arrays: Sequence[Array], multiple: int = 1) -> Array:
    rows, columns = np.max([array.shape for array in arrays], axis=0)
    packed = np.zeros((len(arrays), rows, -(-columns // multiple) * multiple), arrays[0].dtype)
    for target, array in zip(packed, arrays, strict=True):
        target[: array.shape[0], : array.shape[1]] = array
    return packed


class Histories(NamedTuple):
    """`values` over (row, response), where run i has the rows from `offsets[i]` to the next."""

    values: Array
    offsets: Indices
    forces: Array
    lifted: int


class Solver:
    """Steps of `dt` on one bridge. Vehicles start `approach` metres before it: in static
    equilibrium, or with the motion from having `ridden` the `RUN_IN` metres of road behind."""

    def __init__(self, bridge: Bridge, dt: float, approach: float, ridden: bool = False) -> None:
        self.bridge, self.dt, self.approach, self.ridden = bridge, dt, approach, ridden
        self._steps = _mode_steps(bridge, dt)
        correction = bridge.influence - modal_influence(bridge.shapes, bridge.modal, bridge.omega)
        self._table = np.concatenate([bridge.shapes, correction], axis=2)
        self._modal = np.ascontiguousarray(bridge.modal)

    def duration(self, passage: Passage) -> float:
        return (self.approach + self.bridge.length + passage.vehicle.length) / passage.speed

    def front(self, passage: Passage, time: Array | float) -> Array:
        """Where the first axle is at these times."""
        travelled = passage.speed * (np.asarray(time) - passage.delay) - self.approach
        return travelled if passage.direction > 0 else self.bridge.length - travelled

    def run(
        self, runs: Sequence[Sequence[Passage]], durations: Sequence[float],
        roads: Array, road_start: float, road_spacing: float, *,
        stride: int = 1, forcing: Array | None = None, forcing_dt: float = 1.0, with_forces: bool = False,
    ) -> Histories:  # fmt: skip
        """Each run's passages must be in order of delay. `roads` is over (run or 1, 2 tracks, x),
        and `forcing`, of other modal forces, over (time, mode)."""
        passages = [passage for run in runs for passage in run]
        rows = np.ceil(np.array(durations) / (self.dt * stride) - 1e-9).astype(np.int64) + 1
        fleet, entries, traffic, table = self._pack(passages)
        width = len(self.bridge.responses) + with_forces * traffic.track.size
        if float(rows.sum(dtype=float)) * width > MAX_VALUES:
            raise InputError(
                "",
                f"needs over {MAX_VALUES:,} values of history; shorten the run, or follow fewer points.",
            )
        offsets = np.concatenate([[0], np.cumsum(rows)])
        out = np.zeros((offsets[-1], len(self.bridge.responses)))
        forces = np.full((offsets[-1] * with_forces, *traffic.track.shape), np.nan)
        bounds = np.cumsum([0, *map(len, runs)])
        other = (
            np.zeros((1, 0, 0)) if forcing is None else np.ascontiguousarray(forcing.T[None], float)
        )
        size = fleet.steps.shape[2]
        shapes = (
            (len(runs), 6, len(self.bridge.damping)),
            (len(passages), size),
            traffic.track.shape,
            size,
        )
        work = kernel.Work(*map(np.zeros, shapes))
        packed = kernel.Runs(
            bounds, offsets, np.ascontiguousarray(roads, float), float(road_start),
            float(road_spacing), float(self.dt), stride, other, float(forcing_dt),
        )  # fmt: skip
        enter(entries, fleet, traffic, packed, work.states)
        modes = kernel.Modes(self._steps, self._modal, table, float(self.bridge.length))
        lifted = kernel.integrate(modes, fleet, traffic, packed, work, out, forces)
        if not np.isfinite(out).all():
            raise InputError("step", "let the solution blow up; give a shorter one.")
        return Histories(out, offsets, forces, lifted)

    def _pack(
        self, passages: Sequence[Passage]
    ) -> tuple[kernel.Fleet, Entry, kernel.Traffic, Array]:
        vehicles = {id(p.vehicle): p.vehicle for p in passages} or {
            0: Vehicle.sprung_mass(mass=1, stiffness=1)
        }
        number = {key: i for i, key in enumerate(vehicles)}
        models = [vehicle.mechanics for vehicle in vehicles.values()]
        steps, starts = zip(
            *(_vehicle_steps(model, self.dt, self.ridden) for model in models), strict=True
        )
        tyres = [np.array([m.tyre_stiffness, m.tyre_damping, m.loads, m.behind]) for m in models]
        sizes = np.array([(2 * len(model.mass), len(model.wheels)) for model in models]).T.copy()
        fleet = kernel.Fleet(sizes[0], sizes[1], _padded(steps, _VECTOR_WIDTH), _padded(tyres))

        kind = np.array([number[id(p.vehicle)] for p in passages], dtype=np.int64)
        speed, lane, delay, direction, duration = np.reshape(
            [(p.speed, p.lane, p.delay, p.direction, self.duration(p)) for p in passages], (-1, 5)
        ).T
        lateral = direction[:, None] * _padded([model.lateral[None] for model in models])[kind, 0]
        ys, track = np.unique(lane[:, None] + lateral, return_inverse=True)
        table = self._table
        if len(self.bridge.tracks) > 1 and len(ys):
            table = np.array([self.bridge.across(table, y) for y in ys])
        else:
            track[:] = 0
        first = np.ceil(delay / self.dt - 1e-9).astype(np.int64)
        last = np.ceil((delay + duration) / self.dt - 1e-9).astype(np.int64)
        travelled = speed * (first * self.dt - delay) - self.approach
        position = np.where(direction > 0, travelled, self.bridge.length - travelled)
        side = (lateral < 0).astype(np.int64)
        traffic = kernel.Traffic(
            kind, first, last, position, direction * speed, track.reshape(side.shape), side
        )
        return fleet, Entry(*map(_padded, zip(*starts, strict=True))), traffic, table
