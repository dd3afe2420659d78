"""Each cable's equivalent stress range and cycles: given, monitored, or simulated in time blocks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from pydantic import Field, PlainValidator, model_validator

from probmodels.arrays import Array
from probmodels.dynamics.bridge import Bridge, as_bridge
from probmodels.dynamics.cable_stayed import CableStayed
from probmodels.dynamics.entry import RUN_IN
from probmodels.dynamics.exported import Exported
from probmodels.dynamics.solver import TOGETHER, Passage, Solver, step_limits
from probmodels.errors import InputError, located
from probmodels.fatigue.rainflow import count_many, rainflow
from probmodels.io.records import StressRecord
from probmodels.io.results import described
from probmodels.io.tables import TableFile
from probmodels.loads.roads import CLASSES, SPACING, iso_profiles
from probmodels.loads.traffic import RandomTraffic
from probmodels.loads.vehicles import Vehicle
from probmodels.loads.wind import Wind
from probmodels.members.member import Positive
from probmodels.members.usage import check_lifelong
from probmodels.parallel import counting, one_blas_thread, ordered_map
from probmodels.probability.marginal import Marginal
from probmodels.schema import PositiveNumber, Table, Text, as_table, choice, integer

EXPONENTS = np.linspace(4, 7, 7)  # S_eq depends on the S-N slope B, so it is kept for each of these
REFERENCE = 4  # the index of B = 6
_SECONDS_A_YEAR = 365.25 * 86400
# Of a record's largest range. Smaller cycles stay in the damage, but not in the count.
_COUNTED = 0.1
_OUTPUT_STEP = 0.025  # s; 40 Hz, well above the modes that stress a long bridge's stays
_WIND_STEPS_A_PERIOD = 40  # of the first vertical mode, to keep its resonance
_WIND_STEP, _FINEST_STEP = 0.05, 0.002  # s; the limits of that step, the finest for its cost
_VERTICAL_SHARE = 0.25  # of the largest ∫φ² dx; a mode with less hardly moves the deck
_WARM_UP_SECONDS, _WARM_UP_PERIODS = 60.0, 15  # at least, to leave the start from rest behind
_APPROACH = 20.0  # m, for vehicles to start bouncing before the deck
_ROAD_BEYOND = RUN_IN + 100  # m at each end, for the run-in, the approach and the longest vehicle
_MAX_COV = 3  # a greater one was meant as a percentage
_WIDEST_HELD = 1.5  # σ of ln S_eq; a fit this wide has a tail far above every block
_TABLE_UNITS = (
    (r"mpa|n/mm[2²]", "MPa"),
    (r"[-–1%]", "shares or %"),
    (r"[-–]|(1|n|cycles|次)?((/|per)(a|y|yr|year|年))?", "cycles a year"),
)


@dataclass(frozen=True)
class CableLoads:
    """ln S_eq is normal, with `log_median` over (cable, exponent) and `log_std` over the cables."""

    log_median: Array
    log_std: Array
    cycles_per_year: Array
    details: xr.Dataset = field(default_factory=xr.Dataset)
    remarks: Sequence[str] = ()

    @cached_property
    def _cubics(self) -> Array:
        return np.polyfit(EXPONENTS, self.log_median.T, 3)

    def log_median_at(self, cables: Any, exponent: Array | float) -> Array:
        """Over (cable, and two axes that `exponent` may fill)."""
        a, b, c, d = self._cubics[:, cables, None, None]
        slope = np.clip(exponent, EXPONENTS[0], EXPONENTS[-1])
        return ((a * slope + b) * slope + c) * slope + d


def log_moments(place: str, value: float | Marginal) -> tuple[float, float]:
    check_lifelong(place, value)
    if not isinstance(value, Marginal):
        return float(np.log(value)), 0.0
    with np.errstate(all="ignore"):
        low, middle, high = np.log(value.from_normal(np.array([-6.0, 0, 6])))
    if not np.isclose(high - middle, middle - low, rtol=1e-6):
        raise InputError(place, "must be a number or lognormal; scatters of stress multiply.")
    return float(middle), float(high - middle) / 6


class Cable(Table):
    name: Text
    stress_range_mpa: Positive
    cycles_per_year: PositiveNumber


class CableTable(TableFile):
    """A row for each cable, with the mean and the CoV of its lognormal S_eq."""

    cable: Any = "cable"
    stress_range: Any = "stress_range"
    cov: Any = "cov"
    cycles_per_year: Any = "cycles_per_year"

    @cached_property
    def rows(self) -> tuple[list[str], CableLoads]:
        table = self.read_every_row()  # no cable may be skipped
        columns = self.stress_range, self.cov, self.cycles_per_year
        for column, (known, wanted) in zip(columns, _TABLE_UNITS, strict=True):
            unit = table.unit(column)
            if unit and not re.fullmatch(known, unit.lower().replace(" ", "")):
                problem = f"is in {unit}; give it in {wanted}."
                raise InputError(f"column {table.label(column)!r}", problem, table.name)
        names, (mean, cov, cycles) = table.texts(self.cable), table.select(*columns)
        cov = cov / 100 if table.unit(self.cov) == "%" else cov
        good = (np.array(names) != "") & (mean > 0) & (cov >= 0) & (cov < _MAX_COV) & (cycles > 0)
        if not good.all():
            problem = (
                f"needs a name, a positive stress range and cycles, and a CoV from 0 to {_MAX_COV}."
            )
            raise InputError(f"row {table.row(int(good.argmin()))}", problem, table.name)
        log_std = np.sqrt(np.log1p(cov**2))
        loads = constant(np.log(mean) - log_std**2 / 2, log_std, cycles)
        return names, replace(loads, remarks=table.notes)


def constant(log_median: Array, log_std: Array, cycles: Array) -> CableLoads:
    """With no spectrum at hand, S_eq is the same for every slope."""
    return CableLoads(np.tile(log_median[:, None], len(EXPONENTS)), log_std, cycles)


class Monitored(StressRecord):
    """A column for each cable, over `days`."""

    columns: Annotated[list[Text], Field(min_length=1)]
    days: PositiveNumber

    @cached_property
    def rows(self) -> tuple[list[str], CableLoads]:
        table = self.read_every_row()
        medians, errors, counts, notes = [], [], [], []
        for column in self.columns:
            stress, skipped = self.model_copy(update={"file": table, "column": column}).stress_mpa()
            cycles = rainflow(stress, gaps=self.gaps)
            if not cycles.ranges.any():
                raise InputError(f"column {column!r}", "has no cycles; check it.", table.name)
            each = cycles.ranges ** EXPONENTS[:, None]
            counts.append(cycles.counts @ (cycles.ranges >= _COUNTED * cycles.ranges.max()))
            medians.append(np.log(each @ cycles.counts / counts[-1]) / EXPONENTS)
            damage = each[REFERENCE]
            errors.append(np.sqrt(cycles.counts @ damage**2) / (cycles.counts @ damage))
            notes += skipped
        a_year = np.array(counts) * 365.25 / self.days
        error = np.array(errors)
        return list(self.columns), CableLoads(
            np.array(medians), error / EXPONENTS[REFERENCE], a_year, _sampling_error(error), notes
        )


def _sampling_error(error: Array) -> xr.Dataset:
    return xr.Dataset(
        {"damage_cov": described("cable", error, "sampling error of the mean damage")}
    )


def _bridge(value: Any) -> Any:
    if isinstance(value, Bridge):
        return value
    return Exported(**value) if "tracks" in as_table(value) else CableStayed(**value)


class Blocks(Table):
    bridge: Annotated[Any, PlainValidator(_bridge)]
    traffic: RandomTraffic | None = None
    wind: Wind | None = None
    iso_class: Annotated[str, choice(*CLASSES)] = "A"
    blocks: Annotated[int, integer(4, 10_000)] = 24
    block_seconds: Annotated[int, integer(60, 3600)] = 600

    @cached_property
    def structure(self) -> Bridge:
        with located("bridge"):
            bridge = as_bridge(self.bridge, [])
        return bridge.only(
            [i for i, each in enumerate(bridge.responses) if each.quantity == "stress"]
        )

    @model_validator(mode="after")
    def _is_loaded(self) -> Self:
        if not (self.traffic or self.wind):
            raise InputError("traffic", "is missing; give traffic, wind or both.")
        if self.blocks % 2:
            raise InputError(
                "blocks", f"is {self.blocks}; give an even number, as they go in pairs."
            )
        if not self.structure.responses:
            raise InputError(
                "bridge", "has no stresses; give a column for each cable in its modes."
            )
        return self

    def simulate(self, held: bool, seed: int, workers: int | None, progress: Any) -> CableLoads:
        count, rng = self.blocks, np.random.default_rng([seed, 1])
        strata: Array = np.arange(count) // 2
        speeds, weights = np.zeros(count), np.full(count, 1 / count)
        if self.wind:
            speeds, weights, strata = self.wind.stratified(count, rng)

        def block(number: int) -> Array:
            return self._block(speeds[number], np.random.default_rng([seed, 2, number]))

        with one_blas_thread():
            found = np.array(
                ordered_map(
                    block, range(count), workers, each=counting(progress, "time blocks", count)
                )
            )  # over (block, exponent + 1, cable)
        if not found.any():
            problem = "has no stress cycle in any block; raise the loads, blocks or block_seconds."
            raise InputError("loading.simulated", problem)
        sums, cycles = np.maximum(found[:, :-1], 1e-200), np.maximum(weights @ found[:, -1], 1e-9)
        logs = np.log(sums / cycles) / EXPONENTS[:, None]
        mean = np.tensordot(weights, sums, 1)
        pairs = (weights[:, None] * sums[:, REFERENCE])[np.argsort(strata, kind="stable")]
        error = np.linalg.norm(pairs[::2] - pairs[1::2], axis=0) / mean[REFERENCE]
        median, log_std = np.log(mean / cycles) / EXPONENTS[:, None], error / EXPONENTS[REFERENCE]
        if held:
            median = np.tensordot(weights, logs, 1)
            log_std = np.hypot(
                log_std, np.sqrt(weights @ (logs[:, REFERENCE] - median[REFERENCE]) ** 2)
            )
            if log_std.max() > _WIDEST_HELD:
                raise InputError(
                    "view",
                    'is "held", but some blocks are nearly unloaded, so no lognormal fits them; '
                    'use "averaged".',
                )
        details = _sampling_error(error).assign(
            {
                "block_wind": described("block", speeds, "mean wind speed across the deck", "m/s"),
                "block_weight": described(
                    "block", weights, "share of the time that the block stands for"
                ),
                "block_stress_range": described(
                    ("block", "cable"), np.exp(logs[:, REFERENCE]), "S_eq for B = 6", "MPa"
                ),
            }
        )
        a_year = cycles * _SECONDS_A_YEAR / self.block_seconds
        remarks = [*self.structure.remarks, *(self.traffic.notes if self.traffic else ())]
        return CableLoads(median.T, log_std, a_year, details, remarks)

    def _block(self, speed: float, rng: np.random.Generator) -> Array:
        """Σ n·S^B for each exponent, then the count of cycles, over the cables."""
        bridge = self.structure
        # Long enough for the bridge to fill with traffic, and its first vertical mode to get going.
        crossing = (
            max((bridge.length / lane.speed for lane in self.traffic.lanes), default=0)
            if self.traffic
            else 0
        )
        rise = (bridge.shapes**2).sum(axis=(0, 1))
        hertz = bridge.frequencies_hz[rise >= _VERTICAL_SHARE * rise.max()].min()
        warm_up, output_step = (
            max(crossing, _WARM_UP_SECONDS, _WARM_UP_PERIODS / hertz),
            _OUTPUT_STEP,
        )
        duration = warm_up + self.block_seconds
        passages = (
            [Passage(*each) for each in self.traffic.block(duration, rng)] if self.traffic else []
        )
        forcing: Mapping[str, Any] = {}
        if self.wind and speed > 0:
            x, shapes = (
                np.linspace(0, bridge.length, bridge.shapes.shape[1]),
                bridge.shapes.mean(axis=0),
            )
            damping = bridge.damping + self.wind.damping(speed, x, shapes, bridge.omega)
            if (damping <= 0).any():
                raise InputError(
                    "loading.simulated.wind",
                    f"makes the deck gallop at {speed:.0f} m/s; check lift_slope.",
                )
            bridge = replace(bridge, damping=damping)
            # Buffeting is resonant, and coarse steps would lose both its force and its peaks.
            step = float(np.clip(1 / (_WIND_STEPS_A_PERIOD * hertz), _FINEST_STEP, _WIND_STEP))
            forces = self.wind.modal_forces(speed, x, shapes, duration + 1, step, rng)
            forcing, output_step = {"forcing": forces, "forcing_dt": step}, min(step, output_step)
        vehicles: list[Vehicle] = [passage.vehicle for passage in passages]
        dt = output_step
        if passages:
            dt = min(
                step_limits(
                    bridge, vehicles, max(p.speed for p in passages), together=TOGETHER
                ).accurate,
                dt,
            )
        stride = int(output_step / dt + 1e-9)
        road = iso_profiles(
            np.array([CLASSES[self.iso_class]]),
            int((bridge.length + 2 * _ROAD_BEYOND) / SPACING),
            SPACING,
            rng,
        )
        found = Solver(bridge, dt, _APPROACH, ridden=True).run(
            [passages], [duration], road, -_ROAD_BEYOND, SPACING, stride=stride, **forcing
        )
        stress = np.ascontiguousarray(found.values[-round(self.block_seconds / dt / stride) :].T)
        cycles, owner = count_many(stress.ravel(), np.arange(len(stress) + 1) * stress.shape[1])
        counted = cycles.ranges >= _COUNTED * np.ptp(stress, axis=1)[owner]
        terms = [*(cycles.ranges**exponent for exponent in EXPONENTS), counted]
        return np.array([np.bincount(owner, cycles.counts * term, len(stress)) for term in terms])
