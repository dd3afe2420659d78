"""Each cable's equivalent stress range and cycles: as given, or from a monitored record."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field

from probmodels.arrays import Array
from probmodels.errors import InputError
from probmodels.fatigue.rainflow import rainflow
from probmodels.io.records import StressRecord
from probmodels.io.results import described
from probmodels.io.tables import TableFile
from probmodels.members.member import Positive
from probmodels.members.usage import check_lifelong
from probmodels.probability.marginal import Marginal
from probmodels.schema import PositiveNumber, Table, Text

EXPONENTS = np.linspace(4, 7, 7)  # S_eq depends on the S-N slope B, so it is kept for each of these
REFERENCE = 4  # the index of B = 6
# Of a record's largest range. Smaller cycles stay in the damage, but not in the count.
COUNTED = 0.1
_MAX_COV = 3  # a greater one was meant as a percentage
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
            counts.append(cycles.counts @ (cycles.ranges >= COUNTED * cycles.ranges.max()))
            medians.append(np.log(each @ cycles.counts / counts[-1]) / EXPONENTS)
            damage = each[REFERENCE]
            errors.append(np.sqrt(cycles.counts @ damage**2) / (cycles.counts @ damage))
            notes += skipped
        a_year = np.array(counts) * 365.25 / self.days
        error = np.array(errors)
        return list(self.columns), CableLoads(
            np.array(medians), error / EXPONENTS[REFERENCE], a_year, sampling_error(error), notes
        )


def sampling_error(error: Array) -> xr.Dataset:
    return xr.Dataset(
        {"damage_cov": described("cable", error, "sampling error of the mean damage")}
    )
