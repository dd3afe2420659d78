"""A detail's loading from coupled crossings: of one kind of truck, or of weighed traffic."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from pydantic import PlainValidator, model_validator
from scipy import special

from probmodels.arrays import Array, Indices
from probmodels.dynamics.batches import count_crossings, response_index
from probmodels.dynamics.bridge import Bridge, as_bridge
from probmodels.dynamics.inputs import BridgeInput, vehicle_from_table
from probmodels.errors import InputError, located
from probmodels.io.results import described
from probmodels.loads.iri import roughness_of_iri
from probmodels.loads.vehicles import Vehicle
from probmodels.loads.weighed import WeighedTraffic
from probmodels.members.member import median, within
from probmodels.members.welded_detail.crossing_damage import (
    Analysis,
    CrossingDamage,
    per_crossing,
    summary,
)
from probmodels.probability.families import Uniform
from probmodels.probability.joint import Values
from probmodels.probability.marginal import Marginal
from probmodels.schema import (
    Flag,
    NonNegativeNumber,
    Number,
    PositiveNumber,
    Table,
    Text,
    as_table,
    integer,
)

_SPEEDS = (2.0, 60.0)  # m/s; a distribution's tails are clipped to these
_CLIPPED_SHARE = 0.02  # of the speeds; more than tails would give, so the unit is in doubt
_LEAST_RECORDS = 20  # of weighed trucks; from fewer, the mean's error is itself unknown
_POPULATION = 2**16  # quasi-random trucks that the surrogate is averaged over, to reach the tail
_FOLD_POPULATION = 2**13  # fewer do for the folds, whose differences alone are used
_FOLDS = 10  # of cross-validation; each fit keeps most of the data
_TAIL = 0.05  # the share of crossings that should pass the quantile that is checked
# Cross-validation fails beyond these standard errors, with room for misfits too small to matter.
_MISFIT_ERRORS, _MEAN_TOLERANCE, _TAIL_TOLERANCE = 3, 0.03, 0.01
_SEVERE_SCORE = 2.5  # the normal score of a severe crossing among those of one truck


class OnBridge(Table):
    bridge: BridgeInput
    point: NonNegativeNumber | None = None
    response: Text | None = None
    lane: Number = 0.0
    approach: NonNegativeNumber = 30.0

    @cached_property
    def structure(self) -> Bridge:
        """The bridge, following the detail's stress alone."""
        points = None if self.point is None else [self.point]
        with located("bridge"):
            bridge = as_bridge(self.bridge, points)
        bridge = bridge.only([response_index(bridge, self.response)])
        if bridge.responses[0].quantity != "stress" or np.abs(bridge.influence).max() < 1e-12:
            raise InputError(
                "response", "is not a stress that traffic changes; choose another, or move point."
            )
        return bridge

    @model_validator(mode="after")
    def _has_a_stress(self) -> Self:
        _ = self.structure
        return self

    def count(self, vehicles: Any, speeds: Array, iri: Array, **run: Any) -> xr.Dataset:
        speeds, gd = np.clip(speeds, *_SPEEDS), roughness_of_iri(iri)
        return count_crossings(
            self.structure, vehicles, speeds, gd, lane=self.lane, approach=self.approach, **run
        )


def _vehicle(value: Any) -> Vehicle:
    return value if isinstance(value, Vehicle) else vehicle_from_table(as_table(value))


def _latin_hypercube(size: int, rng: np.random.Generator) -> Array:
    return special.ndtri((rng.permutation(size) + rng.uniform(1e-9, 1, size)) / size)


class Simulated(OnBridge):
    vehicle: Annotated[Any, PlainValidator(_vehicle)] = None
    weight_kn: Annotated[Any, within(10, 5000)] = None
    speed: Annotated[Any, within(*_SPEEDS)]
    crossings: Annotated[int, integer(100, 10**6)] = 1000
    surrogate: Flag = True

    @model_validator(mode="after")
    def _can_be_driven(self) -> Self:
        for key in ("weight_kn", "speed"):
            value = getattr(self, key)
            if getattr(value, "renews", None) or hasattr(value, "theta"):
                raise InputError(key, "is drawn for each crossing; leave out renews and theta.")
        if self.weight_kn is not None and median(self.weight_kn) < self._truck.lightest_kn:
            raise InputError(
                "weight_kn",
                f"is about {median(self.weight_kn):.3g}, but this vehicle weighs "
                f"{self._truck.lightest_kn:.3g} kN empty; give it in kN, or give another vehicle.",
            )
        return self

    @property
    def _truck(self) -> Vehicle:
        return self.vehicle or Vehicle.hs20()

    @property
    def _random(self) -> dict[str, Marginal]:
        inputs = {"weight_kn": self.weight_kn, "speed": self.speed}
        return {name: value for name, value in inputs.items() if isinstance(value, Marginal)}

    def _draw(self, iri: Array, rng: np.random.Generator) -> Values:
        drawn = {
            name: m.from_normal(_latin_hypercube(len(iri), rng)) for name, m in self._random.items()
        }
        return {"iri": iri, **drawn}

    def _simulate(self, x: Values, **run: Any) -> xr.Dataset:
        fleet = [truck := self._truck]
        if self.weight_kn is not None:
            weights = np.maximum(x.get("weight_kn", [self.weight_kn]), truck.lightest_kn)
            fleet = [truck.laden(weight) for weight in weights]
        return self.count(fleet, x.get("speed", self.speed), x["iri"], **run)

    def analyse(self, roads: Mapping[str, float], slope: float, **run: Any) -> Analysis:
        rng, levels = np.random.default_rng([run["seed"], 1]), np.array(list(roads.values()))
        # Half of a surrogate's crossings wait until the others have shown where the damage is.
        later = self.crossings // 2 if self.surrogate and self._random else 0
        road = _allocate(levels, self.crossings - later)
        x = self._draw(levels[road], rng)
        cycles = self._simulate(x, **run)
        y, groups = per_crossing(cycles, slope), [road == k for k in range(len(roads))]
        details = summary(cycles, [np.flatnonzero(group) for group in groups], slope)
        details["crossings"] = described((), self.crossings, "crossings simulated")
        remarks = [*self.structure.remarks, *_clipped_speed_remarks(x.get("speed", self.speed))]
        if self.vehicle is None:
            remarks.append(
                "The HS20-44's constants are recalled from the literature, and were not checked."
            )
        if not (self.surrogate and (self._random or np.ptp(levels))):
            found = [CrossingDamage.of(y[group]) for group in groups]
            return Analysis(dict(zip(roads, found, strict=True)), details, remarks)

        from probmodels.surrogates.basis import design
        from probmodels.surrogates.noisy import fit_noisy

        variables = dict(self._random)
        if np.ptp(levels):
            variables["iri"] = Uniform(lower=levels.min(), upper=levels.max())
        score, *scores = design(_POPULATION, 1 + len(self._random), rng).T
        trucks = {
            name: marginal.from_normal(z)
            for (name, marginal), z in zip(self._random.items(), scores, strict=True)
        }
        traffic = [trucks | {"iri": np.full(_POPULATION, iri)} for iri in levels]
        weights = np.ones(len(y))
        if later:
            pilot = fit_noisy(variables, x, y)
            more, weights = _importance_sample(
                pilot, traffic, x, road, _allocate(levels, later), rng
            )
            cycles = self._simulate(more, **run | {"seed": int(rng.integers(2**31))})
            x = {name: np.r_[x[name], more[name]] for name in x}
            y = np.r_[y, per_crossing(cycles, slope)]

        surrogate = fit_noisy(variables, x, y, weights)
        fold, out_of_fold, fold_fits = rng.permutation(len(y)) % _FOLDS, np.empty((2, len(y))), []
        for k in range(_FOLDS):
            kept, left = fold != k, _part(x, fold == k)
            fold_fits.append(fit_noisy(variables, _part(x, kept), y[kept], weights[kept]))
            out_of_fold[:, ~kept] = (
                fold_fits[k].mean(left),
                fold_fits[k].quantile(left, special.ndtri(1 - _TAIL)),
            )
        # Ten folds can agree by luck, so the error is at least that of the weighted total.
        least, found = float(np.linalg.norm(weights * (y - out_of_fold[0])) / (weights @ y)), []
        for flow in traffic:
            means = [each.mean(_part(flow, slice(_FOLD_POPULATION))).mean() for each in fold_fits]
            error = max(float(np.sqrt(_FOLDS - 1) * np.std(np.log(means))), least)  # jackknife
            mean = float(surrogate.mean(flow).mean())
            found.append(CrossingDamage.of(surrogate.quantile(flow, score), mean, error))
        details.update(_cross_validation(y, out_of_fold[0], out_of_fold[1], slope))
        if abs(details.check_mean_ratio - 1) > max(
            _MISFIT_ERRORS * details.check_mean_ratio_error.item(), _MEAN_TOLERANCE
        ) or (
            abs(details.check_tail - _TAIL)
            > _TAIL_TOLERANCE + _MISFIT_ERRORS * np.sqrt(_TAIL / len(y))
        ):
            remarks.append(
                "The surrogate misses crossings that it did not see; raise crossings, or turn it off."
            )
        return Analysis(dict(zip(roads, found, strict=True)), details, remarks)


def _part(values: Values, index: Any) -> Values:
    return {name: column[index] for name, column in values.items()}


def _allocate(levels: Array, size: int) -> Indices:
    """Each crossing's road. The scatter grows with the roughness, so rough roads get more."""
    edges = np.cumsum(levels + levels.mean() + 1e-9)
    return np.searchsorted(edges, edges[-1] * (np.arange(size) + 0.5) / size)


def _importance_sample(
    pilot: Any, traffic: list[Values], x: Values, road: Indices, later: Indices,
    rng: np.random.Generator,
) -> tuple[Values, Array]:  # fmt: skip
    """Trucks for the `later` roads, and the weights that take `x` and them back to the `traffic`.

    Half are drawn in proportion to the damage of their severe crossings, which serves the mean, and
    half to its square, which serves the tail.
    """
    chosen, before, after = [], np.empty(len(road)), np.empty(len(later))
    for k, flow in enumerate(traffic):
        severe = pilot.quantile(flow, _SEVERE_SCORE)
        unit, order, size = severe.mean(), np.argsort(severe), np.sum(later == k)
        density_ratio = np.polynomial.Polynomial([0, 0.5, 0.5 / np.mean((severe / unit) ** 2)])
        edges = np.cumsum(density_ratio(severe[order] / unit))
        picks = order[np.searchsorted(edges, edges[-1] * special.ndtr(_latin_hypercube(size, rng)))]
        chosen.append(_part(flow, picks))
        before[road == k] = density_ratio(pilot.quantile(_part(x, road == k), _SEVERE_SCORE) / unit)
        after[later == k] = density_ratio(severe[picks] / unit)
    more = {name: np.concatenate([each[name] for each in chosen]) for name in x}
    return more, 1 / (1 + np.r_[before, after])


def _clipped_speed_remarks(speeds: Array) -> list[str]:
    share = np.mean((speeds < _SPEEDS[0]) | (speeds > _SPEEDS[1]))
    text = f"{share:.0%} of the speeds lie outside 2 to 60 m/s and were held within it; check their unit."
    return [text] if share > _CLIPPED_SHARE else []


def _cross_validation(y: Array, mean: Array, upper: Array, slope: float) -> dict[str, Any]:
    error = np.sqrt(np.sum((y - mean) ** 2)) / mean.sum()
    text = "as the range of one cycle with that damage"
    return {
        "check_simulated": described(
            "crossing", y ** (1 / slope), f"simulated damage, {text}", "MPa"
        ),
        "check_predicted": described(
            "crossing", mean ** (1 / slope), f"predicted mean damage, {text}", "MPa"
        ),
        "check_mean_ratio": described(
            (), y.sum() / mean.sum(), "simulated over predicted damage, on unseen crossings"
        ),
        "check_mean_ratio_error": described((), error, "standard error of that ratio"),
        "check_tail": described(
            (), np.mean(y > upper), "share of unseen crossings above the predicted 95% quantile"
        ),
    }


class Weighed(OnBridge):
    trucks: WeighedTraffic
    speed: PositiveNumber | None = None

    @cached_property
    def records(self) -> Any:
        return self.trucks.trucks()

    @model_validator(mode="after")
    def _has_speeds(self) -> Self:
        if self.speed is not None and not _SPEEDS[0] <= self.speed <= _SPEEDS[1]:
            raise InputError("speed", f"is {self.speed:g}; give it in m/s, from 2 to 60.")
        if len(self.records) < _LEAST_RECORDS:
            raise InputError(
                "trucks",
                f"has {len(self.records)} records; a mean damage needs {_LEAST_RECORDS} or more.",
            )
        if self.speed is None and np.isnan(self.records.speeds).any():
            raise InputError("speed", "is missing, and some records have none; give it in m/s.")
        return self

    def analyse(self, roads: Mapping[str, float], slope: float, **run: Any) -> Analysis:
        records, size = self.records, len(self.records)
        pairs = zip(records.axle_loads_kn, records.spacings, strict=True)
        fleet = [Vehicle.weighed(axle_loads_kn=loads, spacings=gaps) for loads, gaps in pairs]
        speeds = np.tile(np.nan_to_num(records.speeds, nan=self.speed or 0), len(roads))
        cycles = self.count(
            fleet * len(roads), speeds, np.repeat(list(roads.values()), size), **run
        )
        found = map(CrossingDamage.of, per_crossing(cycles, slope).reshape(-1, size))
        details = summary(cycles, list(np.arange(len(speeds)).reshape(-1, size)), slope)
        details["crossings"] = described((), len(speeds), "crossings simulated")
        remarks = [
            *self.structure.remarks,
            *records.notes,
            *_clipped_speed_remarks(speeds),
            "Each weighed truck crosses alone, on an assumed suspension.",
        ]
        return Analysis(dict(zip(roads, found, strict=True)), details, remarks)
