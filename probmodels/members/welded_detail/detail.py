"""Fatigue of a welded detail under trucks (Chen, Dou and Chen 2025, "Study on Detail Fatigue
Reliability of Composite Beams under Vehicle Bridge Coupling Vibration")."""

import threading
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
import xarray as xr
from pydantic import PrivateAttr, model_validator
from scipy import special

from probmodels.arrays import Array
from probmodels.deterioration.pavement import GRADES
from probmodels.errors import InputError
from probmodels.fatigue.rainflow import rainflow
from probmodels.io.records import StressRecord
from probmodels.io.results import described
from probmodels.members.member import Member, Positive, median, within
from probmodels.members.usage import Pavement, Traffic, check_lifelong
from probmodels.members.welded_detail.crossing_damage import Analysis, CrossingDamage, spectrum
from probmodels.members.welded_detail.simulated_loading import Simulated, Weighed
from probmodels.probability.families import LogNormal, Normal
from probmodels.probability.history import effective_age
from probmodels.probability.marginal import Marginal
from probmodels.schema import (
    Coerced,
    Flag,
    Listed,
    NonNegativeNumber,
    PositiveNumber,
    Table,
    choice,
)

_ONE_ROAD = "as given"
_SCATTER, _MEAN_ERROR = "loading.scatter", "loading.mean_error"
_ANALYSING = threading.Lock()
# EN 1993-1-9: a category is the strength at 2 million cycles, and the slopes meet at 5 million.
_KNEE_CYCLES, _KNEE_RATIO = 5e6, 0.4 ** (1 / 3)
_MAX_RANGE_MPA = 2000  # beyond any structural steel, so given in kPa or Pa
_SHORT_RECORD_COV = 0.3  # of the damage, as if about ten cycles did it all
_REMARKED_COV = 0.05  # of the mean damage; less is lost beside the S-N curve's scatter
_HERMITE_NODES = 150  # they reach well past `_FAR_SCORE`
_FAR_SCORE, _FAR_SHARE = 10, 0.01  # a moment with this share from beyond that score is unsound


class Detail(Table):
    """N·Sᵐ = K. An EN 1993-1-9 `category` gives the line of slope 3, or that of slope 5."""

    category: Annotated[Any, within(10, 300)] = None
    scatter: Positive = LogNormal(mean=1, cov=0.3)
    K: Positive = None
    slope: PositiveNumber = 5.0

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        if (self.category is None) == (self.K is None):
            raise InputError("", "needs one S-N curve: give a category, such as 110, or K.")
        if self.K is None and self.slope not in (3, 5):
            raise InputError(
                "slope", f"is {self.slope:g}; a category has slopes 3 and 5, so give K."
            )
        if self.K is not None and "scatter" in self.model_fields_set:
            raise InputError("scatter", "goes with a category; give K as a distribution instead.")
        return self

    def constant(self) -> Array:
        if self.K is not None:
            return self.K
        return self.scatter * _KNEE_CYCLES * (_KNEE_RATIO * self.category) ** self.slope


class Given(Table):
    stress_range_mpa: Positive
    cycles: Positive

    @model_validator(mode="after")
    def _holds_for_life(self) -> Self:
        for key, value in self:
            check_lifelong(key, value)
        if (typical := median(self.stress_range_mpa)) > _MAX_RANGE_MPA:
            raise InputError("stress_range_mpa", f"is about {typical:.3g}; give it in MPa.")
        return self

    def damage(self, slope: float) -> CrossingDamage:
        stress = _raw_moment("stress_range_mpa", self.stress_range_mpa, slope)
        return CrossingDamage(_raw_moment("cycles", self.cycles, 1) * stress, 0.0)


class Record(StressRecord):
    """A measured record, and the `crossings` or the `days` that it stands for."""

    crossings: PositiveNumber | None = None
    days: PositiveNumber | None = None

    @model_validator(mode="after")
    def _stands_for_something(self) -> Self:
        if (self.crossings is None) == (self.days is None):
            raise InputError(
                "", "needs one of crossings and days: how much traffic the record holds."
            )
        self.stress_mpa()
        return self

    def analyse(self, roads: Mapping[str, float], slope: float, **run: Any) -> Analysis:
        stress, notes = self.stress_mpa()
        cycles, length = rainflow(stress, gaps=self.gaps), self.crossings or self.days or 1
        each = cycles.ranges**slope
        if not (total := float(cycles.counts @ each)) > 0:
            raise InputError("loading.record", "has no cycles; check its column.")
        error = np.sqrt(cycles.counts @ each**2) / total  # as if cycles came at random
        if error > _SHORT_RECORD_COV:
            notes.append(
                "A few cycles do nearly all the record's damage; a longer one would tell more."
            )
        details = spectrum([cycles.ranges], [cycles.counts / length])
        if self.days:
            details.spectrum.attrs["long_name"] = "cycles a day of this range or more"
        return Analysis({_ONE_ROAD: CrossingDamage(total / length, float(error))}, details, notes)


class Loading(Table):
    given: Annotated[list[Given], Listed] | None = None
    simulated: Simulated | None = None
    record: Record | None = None
    weighed: Weighed | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(source is not None for _, source in self) != 1:
            raise InputError("", "must have one of given, simulated, record and weighed.")
        if self.given is not None and len(self.given) not in (1, len(GRADES)):
            raise InputError("given", "must have one entry, or five from very good to very poor.")
        return self


class Factors(Table):
    critical_damage: Positive = LogNormal(mean=1, cov=0.3)
    stress: Positive = LogNormal(mean=1, cov=0.1)


class Compare(Table):
    grades: Flag = False
    growth: list[NonNegativeNumber] = []

    @model_validator(mode="after")
    def _has_shares(self) -> Self:
        for rate in self.growth:
            Traffic(growth=rate)
        return self


class _CachedAnalysis(NamedTuple):
    loading: Loading
    slope: float
    roads: dict[str, float]
    seed: int
    analysis: Analysis


class WeldedDetail(Member):
    """Fatigue of a welded detail under trucks, by Miner's rule.

    g = Δ − Σ crossings·(Σ n·Sᵐ)/K. Each table is a dict.

    Parameters
    ----------
    view
        "averaged" lets the crossings' scatter average out. "held", the paper's, holds one
        crossing's S and N for the whole life.
    detail
        The S-N curve N·Sᵐ = K: an EN 1993-1-9 `category` (MPa) with a `scatter` on K (lognormal,
        1 ± 0.3), or `K` (MPaᵐ); and the `slope` m (5; 3 or 5 with a category).
    loading
        Just one of these tables.

        - `given`: a crossing's `stress_range_mpa` and `cycles`; one entry, or five from a very
          good to a very poor road.
        - `simulated`: `speed` (m/s), `weight_kn`, `vehicle` (the HS20-44), `crossings` (1000) and
          `surrogate` (True).
        - `weighed`: `trucks`, a `WeighedTraffic`, and `speed` (m/s) for those that have none.
        - `record`: `file`, `column`, `unit` ("MPa"), `modulus_mpa` for strains, `gaps`, and the
          `crossings` or the `days` that it holds.

        `simulated` and `weighed` also take a `bridge`, the `point` on it (m) or the name of its
        `response`, `lane` (m; 0) and `approach` (m; 30).
    traffic
        `trucks_per_day` in the first year, unless a record has `days`; `growth`, a share a year
        (0); and `growth_law`, "linear" (default) or "compound".
    pavement
        One of `grade` ("very good" to "very poor"), `iso_class`, `iri` (m/km), five `shares` of
        the traffic, and `initial_iri` (m/km) for a road that decays. That takes `axles_per_year`
        (of 80 kN; 0), `structural_number` (6.19) and `order` ("yearly", or "shares").
        `limits_iri` (m/km) are where the grades end. Left out for a record, or one given entry.
    factors
        `critical_damage`, Miner's sum at failure (lognormal, 1 ± 0.3), and `stress`, the model
        factor on every stress (lognormal, 1 ± 0.1).
    compare
        What a study also solves: each road grade if `grades`, and a list of `growth` rates.

    References
    ----------
    Chen, Dou and Chen (2025), Study on Detail Fatigue Reliability of Composite Beams under Vehicle
    Bridge Coupling Vibration.
    EN 1993-1-9:2005, for the S-N curves.
    """

    view: Annotated[str, choice("averaged", "held")] = "averaged"
    detail: Detail
    loading: Loading
    traffic: Traffic = Traffic()
    pavement: Coerced[Pavement | None] = None
    factors: Factors = Factors()
    compare: Compare = Compare()

    KIND: ClassVar[str] = "welded-detail"
    UNITS: ClassVar[dict[str, str]] = {"resistance": "1", "load_effect": "1", "life_used": "1"}
    AFTER_ANALYSIS: ClassVar[tuple[str, ...]] = (
        "detail.category", "detail.scatter", "detail.K", "loading.given", "traffic", "factors",
        "pavement.axles_per_year", "pavement.structural_number",
    )  # fmt: skip
    LOADING_FACTOR: ClassVar[str] = "factors.stress"
    _analyses: list[_CachedAnalysis] = PrivateAttr(default_factory=list)  # shared with every copy

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        loading, road = self.loading, self.pavement
        fixed = loading.record or len(loading.given or ()) == 1
        if fixed and (road or self.compare.grades):
            raise InputError(
                "pavement", "cannot change a loading that is already known; leave it out."
            )
        if not fixed and not road:
            raise InputError("pavement", 'is missing; give the road, such as grade = "good".')
        if loading.given and road and not set(road.roads()) <= set(GRADES):
            raise InputError("pavement", "must be in grades for a loading that is given by grade.")
        by_day = loading.record is not None and loading.record.days is not None
        if by_day != (self.traffic.trucks_per_day is None):
            problem = "is out of place beside the record's days" if by_day else "is missing"
            raise InputError("traffic.trucks_per_day", f"{problem}; the traffic is counted once.")
        if loading.record and self.view == "held":
            raise InputError("view", 'is "held", which needs single crossings; use "averaged".')
        return self

    def _roads(self) -> dict[str, float]:
        if not self.pavement:
            return {_ONE_ROAD: np.nan}
        return (self.pavement.grade_iri() if self.compare.grades else {}) | self.pavement.roads()

    def inputs(self) -> dict[str, Any]:
        """The random inputs, with standard normal scores for a loading that is not given."""
        inputs = {n: m for n, m in super().inputs().items() if not n.startswith("loading.")}
        if self.detail.K is not None:
            inputs.pop("detail.scatter")
        if not self.loading.given:
            scores = [_MEAN_ERROR, *[_SCATTER] * (self.view == "held")]
            inputs |= dict.fromkeys(scores, Normal(mean=0, std=1))
        elif self.view == "held":
            met = self.pavement.roads() if self.pavement else GRADES[:1]
            entries = tuple(f"loading.given.{GRADES.index(grade) + 1}." for grade in met)
            inputs |= {n: m for n, m in super().inputs().items() if n.startswith(entries)}
        for name, marginal in inputs.items():
            if getattr(marginal, "renews", None):
                raise InputError(
                    f"{name}.renews", "is not for fatigue, whose damage adds up; leave it out."
                )
        return inputs

    def analyse(
        self, seed: int = 0, workers: int | None = None, progress: Any = None
    ) -> xr.Dataset:
        """Find a crossing's damage on each state of the road, for `problem()` to use.

        Parameters
        ----------
        seed
            Of the simulation. Another seed runs it again.
        workers
            How many to run at once. By default one for each core.
        progress
            Called with a label and the share that is done.

        Returns
        -------
        xarray.Dataset
            Over `road`: `crossing_damage`, the mean of Σ n·Sᵐ in MPaᵐ; its relative error
            `crossing_damage_cov`; and `road_iri` in m/km. With any spectrum, and any check of the
            surrogate.
        """
        done = self._analysed(seed=seed, workers=workers, progress=progress)
        found = done.analysis
        details, remarks = found.details.copy(), list(found.remarks)
        mean, error = np.transpose([(d.mean, d.error) for d in found.roads.values()])
        if error.max() > _REMARKED_COV and not self.loading.record:
            fix = "raise crossings" if self.loading.simulated else "weigh more trucks"
            remarks.append(
                f"The mean damage is uncertain by {error.max():.0%}, which β allows for; {fix}."
            )
        units = f"MPa^{self.detail.slope:g}"
        details.coords["road"] = described("road", list(found.roads), "state of the road")
        details["road_iri"] = described("road", list(done.roads.values()), "IRI", "m/km")
        details["crossing_damage"] = described("road", mean, "mean of Σ n·Sᵐ for a crossing", units)
        details["crossing_damage_cov"] = described("road", error, "sampling error of that mean")
        return details.assign_attrs(view=self.view, remarks="\n".join(remarks))

    def _analysed(self, **run: Any) -> _CachedAnalysis:
        """The latest analysis of this loading on these roads, unless `run` has another seed."""
        loading, slope, roads = self.loading, self.detail.slope, self._roads()
        with _ANALYSING:
            for done in reversed(self._analyses):
                same = done.loading is loading and done.slope == slope
                if same and roads.items() <= done.roads.items():
                    if run.get("seed", done.seed) == done.seed:
                        return done
                    break
            run = {"seed": 0} | run
            if source := loading.simulated or loading.weighed or loading.record:
                found = source.analyse(roads, slope, **run)
            else:
                found = Analysis({road: self._given(road).damage(slope) for road in roads})
            self._analyses.append(_CachedAnalysis(loading, slope, roads, run["seed"], found))
            return self._analyses[-1]

    def _given(self, road: str) -> Given:
        return (self.loading.given or [])[GRADES.index(road) if road in GRADES else 0]

    def quantities(self, given: Self, scope: Mapping[str, Any]) -> dict[str, Any]:
        """The critical damage, Miner's sum and their ratio."""
        slope, roads = self.detail.slope, given._analysed().analysis.roads

        def one_crossing(road: str) -> Array:
            if self.loading.given and self.view == "held":
                entry = self._given(road)
                return np.maximum(entry.cycles, 0) * np.maximum(entry.stress_range_mpa, 0) ** slope
            damage = roads[road].at(scope[_SCATTER]) if self.view == "held" else roads[road].mean
            return damage * np.exp(roads[road].error * scope.get(_MEAN_ERROR, 0.0))

        each = {
            road: one_crossing(road) for road in (self.pavement.roads() if self.pavement else roads)
        }

        def unrepaired(t: Array) -> Array:
            cumulative = self.traffic.cumulative_years
            counted = (
                self.pavement.split(cumulative, t) if self.pavement else {_ONE_ROAD: cumulative(t)}
            )
            return np.asarray(sum(years * each[road] for road, years in counted.items()))

        total = effective_age(scope["t"], scope["#repairs"], unrepaired)
        per_day = (
            1 if self.traffic.trucks_per_day is None else np.maximum(self.traffic.trucks_per_day, 0)
        )
        constant = np.maximum(self.detail.constant(), 1e-30)
        damage = total * (365 * per_day * np.maximum(self.factors.stress, 0) ** slope / constant)
        critical = self.factors.critical_damage
        return {
            "resistance": critical,
            "load_effect": damage,
            "life_used": damage / np.maximum(critical, 1e-30),
        }

    def variants(self) -> dict[str, dict[Any, Member]]:
        """The members that `compare` asks for.

        Returns
        -------
        dict
            By "grade" or "growth", and then by its value.
        """
        found: dict[str, dict[Any, Member]] = {}
        if self.compare.grades and self.pavement:
            roads = {g: Pavement(grade=g, limits_iri=self.pavement.limits_iri) for g in GRADES}
            found["grade"] = {
                g: self.model_copy(update={"pavement": road}) for g, road in roads.items()
            }
        if self.compare.growth:
            flows = {a: self.traffic.model_copy(update={"growth": a}) for a in self.compare.growth}
            found["growth"] = {
                a: self.model_copy(update={"traffic": flow}) for a, flow in flows.items()
            }
        return found


def _raw_moment(key: str, value: float | Marginal, power: float) -> float:
    if not isinstance(value, Marginal):
        return value**power
    z, weights = special.roots_hermitenorm(_HERMITE_NODES)
    with np.errstate(all="ignore"):
        terms = weights * np.maximum(value.from_normal(z), 0) ** power / weights.sum()
    if not terms[z > _FAR_SCORE].sum() < _FAR_SHARE * terms.sum() < np.inf:
        raise InputError(
            f"loading.given.{key}",
            f"has so heavy a tail that its power {power:g} has no sound mean; give it an upper bound.",
        )
    return float(terms.sum())
