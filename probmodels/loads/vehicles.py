"""Vehicles assembled from bodies, hinges and axles. SI units; positions are in metres behind the
first axle, and an axle's values are for the whole axle."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import linalg

from probmodels.arrays import Array
from probmodels.errors import InputError, between, positive
from probmodels.loads.multibody import GRAVITY, Axle, Body, Hinge, Mechanics, assemble
from probmodels.schema import Coerced, PositiveNumber, Table

AXLE_SPACING_LIMITS = (0.01, 50)  # m: axles are distinct, and a larger value was given in cm or mm
_BALANCE_TOLERANCE = 0.01  # of the wheelbase, to allow for rounded positions
_MAX_PAYLOAD_SHARE = 0.95  # of the heaviest body; some mass must stay for it to vibrate
# Assumed for a weighed truck, as typical of heavy vehicles.
_SPRUNG_AND_UNSPRUNG = (0.9, 0.1)  # shares of an axle's load
_AXLE_HOP_HZ = 10


class Vehicle(Table):
    """A linear vehicle of rigid bodies on springs and dampers.

    `sprung_mass`, `hs20` and `weighed` build the usual ones. Positions are in m behind the first
    axle, masses in kg, inertias in kg·m², stiffnesses in N/m and dampings in N·s/m.

    Parameters
    ----------
    bodies
        Each has `mass`, and may have `position`, `pitch_inertia` and `roll_inertia`.
    axles
        Each has `position` and `tyre_stiffness`, and may have `tyre_damping`, `body`, `mass`,
        `suspension_stiffness`, `suspension_damping`, `half_track`, `tyre_offsets` and
        `pitch_inertia`. Values are for the whole axle.
    hinges
        Each has `position`, and may name the two `bodies` that it joins, numbered from 1.
    axle_loads_kn
        Static axle loads in kN. If given, the suspensions are preloaded to carry just these.
    """

    bodies: Annotated[Coerced[list[Body]], Field(min_length=1, max_length=20)]
    axles: Annotated[Coerced[list[Axle]], Field(min_length=1, max_length=30)]
    hinges: Coerced[list[Hinge]] = []
    axle_loads_kn: Coerced[list[PositiveNumber] | None] = None

    @model_validator(mode="after")
    def _check_equilibrium(self) -> Self:
        named = [axle.body for axle in self.axles] + [b for h in self.hinges for b in h.bodies]
        if max(named) > len(self.bodies):
            raise InputError("bodies", f"has no body {max(named)}; they are numbered from 1.")
        if self.axle_loads_kn is not None and len(self.axle_loads_kn) != len(self.axles):
            raise InputError(
                "axle_loads_kn", f"must have one load for each of the {len(self.axles)} axles."
            )
        if (self.mechanics.loads <= 0).any():
            raise InputError(
                "", "tips over at rest; move each body's position between its supports."
            )
        if self.axle_loads_kn is None:
            self._check_balance()
        return self

    def _check_balance(self) -> None:
        """A body that cannot pitch loads its axles by their stiffness, wherever its weight is."""
        if not all("position" in body.model_fields_set for body in self.bodies):
            return
        parts: list[Body | Axle] = [*self.bodies, *self.axles]
        weight = np.average([p.position for p in parts], weights=[p.mass for p in parts])
        first = min(axle.position + min(axle.tyre_offsets) for axle in self.axles)
        support = first + np.average(self.mechanics.behind, weights=self.mechanics.loads)
        if self.length and abs(weight - support) > _BALANCE_TOLERANCE * self.length:
            raise InputError(
                "",
                f"has its weight at {weight:.3g} m, but its axles would carry it at {support:.3g} m; "
                "give a pitch_inertia to each body and group that rocks, or give axle_loads_kn.",
            )

    def __repr__(self) -> str:
        loads, lowest = self.static_loads_kn(), self.frequencies_hz()[0]
        return f"Vehicle({loads.sum():.0f} kN on {len(loads)} axles over {self.length:.3g} m, from {lowest:.2g} Hz)"

    @cached_property
    def mechanics(self) -> Mechanics:
        """The matrices of its equations of motion, in SI units."""
        return assemble(self.bodies, self.axles, self.hinges, self.axle_loads_kn)

    @property
    def length(self) -> float:
        """From the first wheel to the last, in m."""
        return float(self.mechanics.behind.max())

    def frequencies_hz(self) -> Array:
        """The undamped natural frequencies on a rigid road.

        Returns
        -------
        numpy.ndarray
            In Hz, from the lowest.
        """
        return np.sqrt(linalg.eigvalsh(self.mechanics.grounded, self.mechanics.mass)) / (2 * np.pi)

    def static_loads_kn(self) -> Array:
        """The loads on the road at rest.

        Returns
        -------
        numpy.ndarray
            In kN, for each line of wheels from the front.
        """
        line = np.unique(self.mechanics.behind.round(9), return_inverse=True)[1]
        return np.bincount(line, self.mechanics.loads) / 1e3

    @property
    def lightest_kn(self) -> float:
        """The least weight that `laden` takes, in kN: a twentieth of the heaviest body is left."""
        heaviest = max(body.mass for body in self.bodies)
        return float(self.mechanics.loads.sum() - _MAX_PAYLOAD_SHARE * GRAVITY * heaviest) / 1e3

    def laden(self, weight_kn: float) -> "Vehicle":
        """The same vehicle at another gross weight, by scaling its heaviest body.

        Parameters
        ----------
        weight_kn
            Gross weight in kN, at least `lightest_kn`.

        Returns
        -------
        Vehicle
            A changed copy, with the same springs and dampers.
        """
        weight, now = (
            between("weight_kn", weight_kn, self.lightest_kn),
            self.mechanics.loads.sum() / 1e3,
        )
        body = max(self.bodies, key=lambda body: body.mass)
        share = 1 + 1e3 * (weight - now) / GRAVITY / body.mass
        inertias = {
            key: share * getattr(body, key) for key in ("mass", "pitch_inertia", "roll_inertia")
        }
        bodies = [
            body.model_copy(update=inertias) if each is body else each for each in self.bodies
        ]
        loads = [load * weight / now for load in self.axle_loads_kn] if self.axle_loads_kn else None
        return Vehicle(bodies=bodies, axles=self.axles, hinges=self.hinges, axle_loads_kn=loads)

    @classmethod
    def sprung_mass(cls, *, mass: float, stiffness: float, damping: float = 0.0) -> "Vehicle":
        """One mass on a spring and a damper.

        Parameters
        ----------
        mass
            In kg.
        stiffness
            In N/m.
        damping
            In N·s/m.

        Returns
        -------
        Vehicle
            With one degree of freedom.
        """
        tyre: dict[str, Any] = {
            "tyre_stiffness": positive("stiffness", stiffness),
            "tyre_damping": between("damping", damping, 0),
        }
        return cls(bodies=[Body(mass=mass)], axles=[Axle(position=0, **tyre)])

    @classmethod
    def hs20(cls, *, weight_kn: float | None = None) -> "Vehicle":
        """The three-dimensional AASHTO HS20-44 truck.

        Its constants are recalled from the literature, and were not checked against a source.
        The hinge and the trailer's load are set to give the standard's axle loads: 8, 32 and 32 kips.

        Parameters
        ----------
        weight_kn
            Gross weight in kN, reached by changing the trailer's load; by default 320.

        Returns
        -------
        Vehicle
            A hinged tractor and trailer on six wheels, with pitch and roll.
        """
        wheels = [  # each: position, body, then kg, suspension N/m and N·s/m, and tyre N/m of one wheel
            (0.0, 1, 490, 242604, 2190, 875082),
            (4.267, 1, 808, 1903172, 7882, 3503307),
            (8.534, 2, 653, 1969034, 7182, 3507429),
        ]
        axles = [
            Axle(position=x, body=body, mass=2 * m, suspension_stiffness=2 * k, suspension_damping=2 * c,
                 tyre_stiffness=2 * tyre, tyre_damping=4000, half_track=1.1)
            for x, body, m, k, c, tyre in wheels
        ]  # fmt: skip
        tractor = Body(mass=2612, position=1.698, pitch_inertia=2022, roll_inertia=8544)
        trailer = Body(mass=26133, position=6.247, pitch_inertia=33153, roll_inertia=181216)
        truck = cls(bodies=[tractor, trailer], hinges=[Hinge(position=3.912)], axles=axles)
        return truck if weight_kn is None else truck.laden(weight_kn)

    @classmethod
    def weighed(
        cls, *, axle_loads_kn: Sequence[float] | Array, spacings: Sequence[float] | Array,
        bounce_hz: float = 2.0, damping_ratio: float = 0.1,
    ) -> "Vehicle":  # fmt: skip
        """A rigid truck with the axle loads of a weigh-in-motion record.

        A record says nothing of the suspension, so that is assumed, with a tenth of each load in a
        10 Hz axle.

        Parameters
        ----------
        axle_loads_kn
            In kN, from the front.
        spacings
            Between successive axles, in m.
        bounce_hz
            The body's frequency on rigid tyres, in Hz.
        damping_ratio
            Of that bounce, as a share of critical damping.

        Returns
        -------
        Vehicle
            One body that bounces and pitches, on a sprung axle for each load.
        """
        for key, given in (("axle_loads_kn", axle_loads_kn), ("spacings", spacings)):
            if not isinstance(given, list | tuple) and np.ndim(given) != 1:
                raise InputError(key, f"is {given!r:.60}; it must be a list.")
        loads = np.array([positive("axle_loads_kn", load) for load in axle_loads_kn])
        if len(spacings) != len(loads) - 1:
            raise InputError(
                "spacings", f"has {len(spacings)} values; give one fewer than the axles."
            )
        x = np.cumsum([0.0, *(between("spacings", gap, *AXLE_SPACING_LIMITS) for gap in spacings)])
        sprung, unsprung = np.outer(_SPRUNG_AND_UNSPRUNG, 1e3 * loads / GRAVITY)
        bounce, ratio = (
            2 * np.pi * positive("bounce_hz", bounce_hz),
            between("damping_ratio", damping_ratio, 0, 2),
        )
        centre = np.average(x, weights=sprung)
        body = Body(
            mass=sprung.sum(),
            position=centre,
            pitch_inertia=sprung @ (x - centre) ** 2 if len(x) > 1 else 0,
        )
        axles = [
            Axle(position=at, mass=low, suspension_stiffness=high * bounce**2,
                 suspension_damping=2 * ratio * high * bounce,
                 tyre_stiffness=low * (2 * _AXLE_HOP_HZ * np.pi) ** 2)
            for at, high, low in zip(x, sprung, unsprung, strict=True)
        ]  # fmt: skip
        return cls(bodies=[body], axles=axles, axle_loads_kn=loads.tolist())
