"""Many single crossings, each on its own random road, taken down to their stress cycles."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from probmodels.dynamics.bridge import Bridge
from probmodels.dynamics.crossing import UNITS
from probmodels.dynamics.solver import MAX_APPROACH, ROAD_MARGIN, Passage, Solver, step_limits
from probmodels.errors import InputError, between, one_of, whole
from probmodels.fatigue.rainflow import count_many
from probmodels.io.results import described, provenance
from probmodels.loads.roads import CLASSES, iso_profiles
from probmodels.loads.vehicles import Vehicle
from probmodels.parallel import counting, one_blas_thread, ordered_map

_CHUNK = 64  # crossings in one call of the kernel; memory does not grow beyond these
_ROAD_SPACING = 0.05  # m; seven points to the shortest wave of an ISO 8608 road
_FREE_PERIODS = 3  # of the first mode after the exit, to count the largest free cycles


def response_index(bridge: Bridge, response: str | None) -> int:
    """By name, such as "moment at 12.5". By default the bridge's only stress."""
    names = [str(each) for each in bridge.responses]
    if response is not None:
        return names.index(one_of("response", response, names))
    stresses = [i for i, each in enumerate(bridge.responses) if each.quantity == "stress"]
    if len(stresses) != 1:
        raise InputError(
            "response", f"is missing; choose from {', '.join(names)}, or give a section_modulus."
        )
    return stresses[0]


def count_crossings(
    bridge: Bridge,
    vehicles: Vehicle | Sequence[Vehicle],
    speeds: Any,
    roughness: Any,
    *,
    response: str | None = None,
    lane: float = 0.0,
    approach: float = 30.0,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[str, float | None], None] | None = None,
) -> xr.Dataset:
    """The rainflow cycles of many single crossings, each on its own random road.

    `vehicles`, `speeds` and `roughness` are each one value, or one for each crossing.

    Parameters
    ----------
    bridge
        The bridge that is crossed.
    vehicles
        What crosses.
    speeds
        In m/s.
    roughness
        One ISO 8608 class, such as "C", or G_d(n₀) in 10⁻⁶ m³.
    response
        Its name, such as "moment at 12.5". By default the bridge's only stress.
    lane
        From the bridge's axis to the vehicles' centre, in m, left positive.
    approach
        How far before the bridge each vehicle starts, in m.
    seed
        Of the roads. One seed gives one result on any number of workers.
    workers
        How many to run at once. By default one for each core.
    progress
        Called with a label and the share that is done.

    Returns
    -------
    xarray.Dataset
        `ranges`, `means`, `counts` and `crossing_of` over `cycle`, and the extremes `least` and
        `most` over `crossing`. Values are in the response's unit.

    References
    ----------
    ISO 8608:2016 for the roads, and ASTM E1049-85 for the counting. The motion is as in `cross`.
    """
    fleet = [vehicles] if isinstance(vehicles, Vehicle) else list(vehicles)
    if isinstance(roughness, str):
        roughness = CLASSES[one_of("roughness", roughness, CLASSES)]
    try:
        kind, speeds, gd = np.broadcast_arrays(
            np.arange(len(fleet)), np.ravel(speeds), np.ravel(roughness)
        )
    except ValueError:
        raise InputError(
            "speeds", "differ in number from the vehicles or the roughness; give one or all."
        ) from None
    between("roughness", gd.min(initial=0), 0)
    if not len(kind):
        raise InputError("speeds", "is empty; give at least one crossing.")

    passages = [
        Passage(fleet[k], speed, lane) for k, speed in zip(kind, speeds.tolist(), strict=True)
    ]
    bridge = bridge.only([response_index(bridge, response)])
    seed, approach = whole("seed", seed, 0), between("approach", approach, 0, MAX_APPROACH)
    longest = max(vehicle.length for vehicle in fleet) + ROAD_MARGIN
    points = int((approach + bridge.length + 2 * longest) / _ROAD_SPACING) + 2
    free_time = _FREE_PERIODS / bridge.frequencies_hz.min()

    def chunk(piece: tuple[int, list[Passage], Any]) -> tuple[Any, ...]:
        start, group, levels = piece
        roads = iso_profiles(levels, points, _ROAD_SPACING, np.random.default_rng([seed, start]))
        durations = [solver.duration(passage) + free_time for passage in group]
        found = solver.run(
            [[p] for p in group], durations, roads, -approach - longest, _ROAD_SPACING
        )
        values = found.values[:, 0]
        cycles, owner = count_many(values, found.offsets)
        extremes = (
            ufunc.reduceat(values, found.offsets[:-1]) for ufunc in (np.minimum, np.maximum)
        )
        return cycles.ranges, cycles.means, cycles.counts, owner + start, *extremes

    with one_blas_thread():
        solver = Solver(bridge, step_limits(bridge, fleet, float(speeds.max())).accurate, approach)
        starts = range(0, len(passages), _CHUNK)
        pieces = [(i, passages[i : i + _CHUNK], gd[i : i + _CHUNK]) for i in starts]
        parts = ordered_map(
            chunk, pieces, workers, each=counting(progress, "crossings", len(pieces))
        )
    ranges, means, counts, owner, least, most = map(np.concatenate, zip(*parts, strict=True))
    units = UNITS[bridge.responses[0].quantity]
    return xr.Dataset(
        {
            "ranges": described("cycle", ranges, "range of the cycle", units),
            "means": described("cycle", means, "mean of the cycle", units),
            "counts": described("cycle", counts, "1 for a full cycle, and 0.5 for a half"),
            "crossing_of": described("cycle", owner, "the crossing that the cycle belongs to"),
            "least": described("crossing", least, "least value in the crossing", units),
            "most": described("crossing", most, "greatest value in the crossing", units),
        },
        attrs=provenance()
        | {"response": str(bridge.responses[0]), "step": solver.dt, "seed": seed},
    )
