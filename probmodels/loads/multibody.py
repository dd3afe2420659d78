"""A vehicle's bodies, hinges and axles, and the matrices that they assemble into. SI units."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import linalg

from probmodels.arrays import Array
from probmodels.errors import InputError
from probmodels.schema import NonNegativeNumber, Number, PositiveNumber, Table, integer

GRAVITY = 9.81  # m/s²
_SINGULAR = 1e-10  # least over greatest eigenvalue of the stiffness, below which it is a mechanism
Index = Annotated[int, integer(1, 20)]


class Body(Table):
    """A rigid body of a vehicle.

    Parameters
    ----------
    mass
        In kg.
    position
        Of its centre of mass, in m behind the first axle.
    pitch_inertia, roll_inertia
        In kg·m². It pitches or rolls only if it has that inertia.
    """

    mass: PositiveNumber
    position: Number = 0.0
    pitch_inertia: NonNegativeNumber = 0.0
    roll_inertia: NonNegativeNumber = 0.0


class Hinge(Table):
    """A point where two bodies move up and down together, free to pitch and roll.

    Parameters
    ----------
    position
        In m behind the first axle.
    bodies
        The two bodies' numbers, from 1.
    """

    position: Number
    bodies: tuple[Index, Index] = (1, 2)


class Axle(Table):
    """An axle, or a group on one suspension. Values are for the whole axle.

    Parameters
    ----------
    position
        In m behind the first axle.
    tyre_stiffness, tyre_damping
        In N/m and N·s/m; in a group, at each of `tyre_offsets`.
    body
        The number, from 1, of the body that it carries.
    mass
        Unsprung, in kg. With none, its tyre holds the body directly.
    suspension_stiffness, suspension_damping
        In N/m and N·s/m; only for an axle with mass.
    half_track
        In m. If given, it has two independent wheels, this far to each side.
    tyre_offsets
        Of a group's lines of wheels, in m behind `position`.
    pitch_inertia
        Of a group that rocks, in kg·m².
    """

    position: Number
    tyre_stiffness: PositiveNumber
    tyre_damping: NonNegativeNumber = 0.0
    body: Index = 1
    mass: NonNegativeNumber = 0.0
    suspension_stiffness: NonNegativeNumber = 0.0
    suspension_damping: NonNegativeNumber = 0.0
    half_track: NonNegativeNumber = 0.0
    tyre_offsets: Annotated[list[Number], Field(min_length=1, max_length=10)] = [0.0]
    pitch_inertia: NonNegativeNumber = 0.0

    @model_validator(mode="after")
    def _check_suspension(self) -> Self:
        if (self.mass > 0) != (self.suspension_stiffness > 0):
            raise InputError("", "needs both mass and suspension_stiffness, or neither.")
        if self.suspension_damping and not self.mass:
            raise InputError(
                "suspension_damping", "does nothing on an axle with no mass; use tyre_damping."
            )
        return self


@dataclass(frozen=True, eq=False)
class Mechanics:
    """M·ü + C·u̇ + K·u = Wᵀ·f about static equilibrium, where f is the tyres' extra force and W·u
    the wheels' rise. The other arrays are over the wheels; `lateral` is positive to the left."""

    mass: Array
    damping: Array
    stiffness: Array
    wheels: Array
    tyre_stiffness: Array
    tyre_damping: Array
    behind: Array
    lateral: Array
    loads: Array

    @property
    def grounded(self) -> Array:
        """The stiffness with the tyres on a rigid road."""
        return self.stiffness + (self.wheels.T * self.tyre_stiffness) @ self.wheels


def assemble(
    bodies: list[Body], axles: list[Axle], hinges: list[Hinge], axle_loads_kn: list[float] | None
) -> Mechanics:
    """Each body has a rise, a pitch and a roll, and each wheel or group a rise and a pitch."""
    sides = [(axle.half_track, -axle.half_track) if axle.half_track else (0.0,) for axle in axles]
    size = 3 * len(bodies) + 2 * sum(map(len, sides))
    inertia, weight = np.zeros((2, size))
    for i, body in enumerate(bodies):
        inertia[3 * i : 3 * i + 3], weight[3 * i] = (
            (body.mass, body.pitch_inertia, body.roll_inertia),
            body.mass,
        )

    def on_body(number: int, x: float, y: float = 0.0) -> Array:
        row = np.zeros(size)
        row[3 * number - 3 : 3 * number] = 1, x - bodies[number - 1].position, y
        return row

    damping, stiffness = np.zeros((2, size, size))
    rows: list[Array] = []
    tyres: list[Any] = []
    at = 3 * len(bodies)
    for number, (axle, laterals) in enumerate(zip(axles, sides, strict=True)):
        share = 1 / len(laterals)
        for y in laterals:
            inertia[at : at + 2], weight[at] = (
                (share * axle.mass, share * axle.pitch_inertia),
                share * axle.mass,
            )
            travel = on_body(axle.body, axle.position, y)
            travel[at] = -1
            pair = share * np.outer(travel, travel)
            stiffness += axle.suspension_stiffness * pair
            damping += axle.suspension_damping * pair
            for offset in axle.tyre_offsets:
                row = np.zeros(size)
                row[at : at + 2] = 1, offset
                rows.append(row if axle.mass else on_body(axle.body, axle.position + offset, y))
                tyres.append(
                    (
                        share * axle.tyre_stiffness,
                        share * axle.tyre_damping,
                        axle.position + offset,
                        y,
                        number,
                    )
                )
            at += 2

    basis = np.eye(size)[:, inertia > 0]
    if hinges:
        ties = [on_body(h.bodies[0], h.position) - on_body(h.bodies[1], h.position) for h in hinges]
        basis = basis @ linalg.null_space(np.array(ties) @ basis)
    mass, damping, stiffness = (
        basis.T @ matrix @ basis for matrix in (np.diag(inertia), damping, stiffness)
    )
    wheels = np.array(rows) @ basis
    tyre_k, tyre_c, behind, lateral, owner = np.array(tyres).T
    grounded = stiffness + (wheels.T * tyre_k) @ wheels
    extremes = np.linalg.eigvalsh(grounded)[[0, -1]]
    if extremes[0] < _SINGULAR * extremes[1]:
        raise InputError(
            "",
            "has a part that nothing holds; support each body twice, or leave out its pitch or roll inertia.",
        )
    loads = tyre_k * (wheels @ np.linalg.solve(grounded, GRAVITY * basis.T @ weight))
    if axle_loads_kn:
        axle_of = owner.astype(int)
        loads = (1e3 * np.array(axle_loads_kn) / np.bincount(axle_of))[axle_of]
    return Mechanics(
        mass, damping, stiffness, wheels, tyre_k, tyre_c, behind - behind.min(), lateral, loads
    )
