"""Corrosion fatigue of a bridge's stay cables (Li, Yang and Xia, "Analysis of Corrosion Effect on
Fatigue Reliability of Stay Cables under Traffic and Wind")."""

import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import xarray as xr
from pydantic import Field, PrivateAttr, model_validator

from probmodels.arrays import Array
from probmodels.deterioration import wire
from probmodels.errors import InputError, one_of
from probmodels.io.results import described
from probmodels.io.tables import TableFile
from probmodels.members.member import Member, Positive
from probmodels.members.stay_cables import loading as loads
from probmodels.members.stay_cables.damage import CableDamage
from probmodels.members.stay_cables.inputs import AN_AGE, Corrosion, Loading
from probmodels.members.stay_cables.survey import checked_request, survey
from probmodels.members.usage import Growth, check_lifelong
from probmodels.probability.families import LogNormal, Normal
from probmodels.probability.history import Repair
from probmodels.probability.problem import Problem
from probmodels.schema import Listed, NonNegativeNumber, PositiveNumber, Table, Text, choice

SCATTER = "loading.scatter"
_ANALYSING = threading.Lock()


class Factors(Table):
    critical_damage: Positive = LogNormal(mean=1, cov=0.3)
    stress: Positive = LogNormal(mean=1, cov=0.1)


class Compare(Table):
    onset_years: list[Annotated[NonNegativeNumber, AN_AGE]] = []
    replacement_years: list[Annotated[PositiveNumber, AN_AGE]] = []


class StayCables(Member):
    """g = D_c − Σ nᵢ·S_eq^Bᵢ / 10^Aᵢ over the years, for each cable and grade of corrosion."""

    view: Annotated[str, choice("averaged", "held")] = "averaged"
    loading: Loading
    corrosion: Corrosion = Corrosion()
    traffic: Growth = Growth()
    factors: Factors = Factors()
    compare: Compare = Compare()
    only: Annotated[list[Text], Listed, Field(min_length=1)] | None = None
    geometry: TableFile | None = None

    UNITS: ClassVar[dict[str, str]] = {"resistance": "1", "load_effect": "1", "life_used": "1"}
    _loads: list[loads.CableLoads] = PrivateAttr(default_factory=list)  # shared with every copy
    _one: tuple[int, str] | None = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _names_its_cables(self) -> Self:
        inspected = self.corrosion.inspected.grades if self.corrosion.inspected else ()
        known = set(self.loading.names)
        for place, names in (("only", self.only or ()), ("corrosion.inspected", inspected)):
            for name in names:
                if name not in known:
                    one_of(place, name, self.loading.names)
        if self.view == "held" and not self.loading.simulated:
            raise InputError("view", 'is "held", which is for simulated blocks; leave it out.')
        loads.log_moments("factors.stress", self.factors.stress)
        self._drawing()
        return self

    @property
    def chosen(self) -> list[int]:
        return [
            i for i, name in enumerate(self.loading.names) if self.only is None or name in self.only
        ]

    def one(self, cable: str, grade: str) -> Self:
        """The member for one cable in one scenario, whose `problem()` any method can solve."""
        names, single = self.loading.names, self.model_copy()
        single._one = (
            names.index(one_of("cable", cable, names)),
            one_of("grade", grade, self.corrosion.scenarios),
        )
        return single

    def survey(
        self,
        years: Iterable[float],
        target_beta: float | None = None,
        *,
        repairs: Sequence[Repair] = (),
    ) -> xr.Dataset:
        """β and the life of every cable in every scenario, by quadrature."""
        self.corrosion.check(repairs)
        return survey_cables(self, years, target_beta, repairs)

    def problem(self, **keywords: Any) -> Problem:
        problem = super().problem(**keywords)
        self.corrosion.check(problem.repairs)
        return problem

    def inputs(self) -> dict[str, Any]:
        merged = ("loading.", "factors.stress")  # into one normal score
        inputs = {name: m for name, m in super().inputs().items() if not name.startswith(merged)}
        for name, marginal in inputs.items():
            check_lifelong(name, marginal)
        return inputs | {SCATTER: Normal(mean=0, std=1)}

    def cable_loads(
        self, seed: int = 0, workers: int | None = None, progress: Any = None
    ) -> loads.CableLoads:
        with _ANALYSING:
            if not self._loads:
                blocks, held = self.loading.simulated, self.view == "held"
                self._loads.append(
                    blocks.simulate(held, seed, workers, progress)
                    if blocks
                    else self.loading.known()
                )
        return self._loads[0]

    def _drawing(self) -> dict[str, Array]:
        if self.geometry:
            table = self.geometry.read_every_row()
            keys = "deck_x", "tower_x", "tower_z"
            ends = np.array(table.select(*keys))
            whole = np.isfinite(ends).all(axis=0)
            rows = {name: i for i, name in enumerate(table.texts("cable")) if whole[i]}
            if missing := [name for name in self.loading.names if name not in rows]:
                raise InputError(
                    "geometry", f"has no full row for {missing[0]}; give one for each cable."
                )
            return dict(
                zip(keys, ends[:, [rows[name] for name in self.loading.names]], strict=True)
            )
        bridge = self.loading.simulated.bridge if self.loading.simulated else None
        return bridge.geometry() if isinstance(bridge, loads.CableStayed) else {}

    def analyse(
        self, seed: int = 0, workers: int | None = None, progress: Any = None
    ) -> xr.Dataset:
        found, names = self.cable_loads(seed, workers, progress), self.loading.names
        ranges = np.exp(found.log_median[:, loads.REFERENCE])
        details = found.details.assign_coords(cable=described("cable", names, "cable")).assign(
            stress_range=described(
                "cable", ranges, "median equivalent stress range, for B = 6", "MPa"
            ),
            stress_range_log_std=described(
                "cable", found.log_std, "standard deviation of its logarithm"
            ),
            cycles_per_year=described(
                "cable", found.cycles_per_year, "cycles in the first year", "1/year"
            ),
        )
        for key, values in self._drawing().items():
            details[key] = described("cable", values, key.replace("_", " "), "m")
        remarks = list(dict.fromkeys(found.remarks))
        assessed, inspected = ranges[self.chosen], self.corrosion.inspected
        if assessed.min() < wire.LEAST_TESTED_MPA:
            ends = dict.fromkeys(f"{end:.3g}" for end in (assessed.min(), assessed.max()))
            remarks.append(
                f"Extrapolated: the S-N curves come from ranges above {wire.LEAST_TESTED_MPA:g} MPa, "
                f"and are used here at {' to '.join(ends)} MPa."
            )
        if inspected and (left := sum(names[i] not in inspected.grades for i in self.chosen)):
            remarks.append(
                f"Not inspected, and so given growing corrosion: {left} of {len(assessed)} cables."
            )
        attrs = {"remarks": "\n".join(remarks)} | (
            {"view": self.view} if self.loading.simulated else {}
        )
        return details.isel(cable=self.chosen).assign_attrs(attrs)

    def _damage(self) -> CableDamage:
        return CableDamage(
            self.loading.names,
            self.cable_loads(),
            self.corrosion,
            self.traffic,
            self.factors.stress,
        )

    def quantities(self, given: Self, scope: Mapping[str, Any]) -> dict[str, Any]:
        if self._one is None:
            raise InputError(
                "cable", "is not chosen; call one(cable, grade) first, or survey(years)."
            )
        damage = self._damage().miner_sum(
            [self._one[0]], self._one[1], scope[SCATTER], scope["t"], scope["t_eff"]
        )[0]
        critical = self.factors.critical_damage
        return {
            "resistance": critical,
            "load_effect": damage,
            "life_used": damage / np.maximum(critical, 1e-30),
        }


def survey_cables(
    member: StayCables, years: Iterable[float], target_beta: float | None,
    repairs: Sequence[Repair], target_cov: float = 0.05, workers: int | None = None,
) -> xr.Dataset:  # fmt: skip
    """`StayCables.survey`, with a study's tolerance and workers."""
    ages, target = checked_request(years, target_beta)  # before any long simulation
    return survey(
        member._damage(), member.factors.critical_damage, member.chosen, member.analyse(),
        ages, target, repairs, target_cov, workers,
    )  # fmt: skip
