"""Table 2 from coupled crossings and rainflow, on a girder and at speeds that are assumed."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import probmodels as pm
from validation.composite_fatigue.tables import CYCLES, GRADES, RANGES, SLOPE
from validation.provenance import by_product, shared
from validation.row import Row, Status

# Only the span is printed. The rows compare roads, so the section modulus cancels from them.
GIRDER: dict[str, Any] = {
    "spans": [45], "EI": 4.5e10, "mass": 7000, "section_modulus": 0.12, "damping": 0.015,
}  # fmt: skip
SPEEDS = (10, 30)  # m/s
CROSSINGS = 100  # on each road, as in the paper
CLASSES = dict(zip(GRADES, "ABCDE", strict=True))
ASSUMED = (
    "The girder (EI 4.5e10 N·m², 7,000 kg/m, 1.5% damping), the speeds (10 to 30 m/s) and the "
    "HS20-44's constants are assumed, since the paper prints none, nor its roads' spectra."
)


class Sample(NamedTuple):
    """Each crossing's equivalent range S in MPa, and its count N of all rainflow cycles."""

    ranges: np.ndarray
    cycles: np.ndarray

    def moments(self) -> tuple[Any, Any]:
        """The mean and σ of each, as in Table 2."""
        return tuple((values.mean(), values.std(ddof=1)) for values in self)


def log_damage(ranges: Any, cycles: Any) -> tuple[float, float]:
    """ln of the mean N·Sᵐ for the paper's lognormals, and its standard error from 100 crossings."""
    of_s, of_n = (np.log1p((pair[1] / pair[0]) ** 2) for pair in (ranges, cycles))
    mean = np.log(cycles[0]) + SLOPE * np.log(ranges[0]) + SLOPE * (SLOPE - 1) / 2 * of_s
    variance = sum(v + v**2 / 2 for v in (SLOPE**2 * of_s, of_n)) / CROSSINGS
    return float(mean), float(np.sqrt(variance))


@shared
def sample(roughness: str | float) -> Sample:
    """On an ISO class, or on a G_d(n₀)."""
    speeds = np.random.default_rng(1).uniform(*SPEEDS, CROSSINGS)
    found = pm.count_crossings(
        pm.Bridge.beam(**GIRDER), pm.Vehicle.hs20(), speeds, roughness, seed=1
    )
    ranges, counts, owner = (found[key].values for key in ("ranges", "counts", "crossing_of"))
    each = [owner == k for k in range(CROSSINGS)]
    equivalent = [pm.equivalent_range(ranges[k], counts[k], SLOPE) for k in each]
    return Sample(np.array(equivalent), np.bincount(owner, counts))


@shared
def by_iri() -> dict[str, float]:
    """The G_d(n₀) whose IRI is the middle of each grade's band. IRI goes as its root."""
    limits = pm.deterioration.pavement.LIMITS_IRI
    edges, reference = np.r_[limits[0] / 2, limits], 16.0
    iri = float(np.mean(pm.iri(pm.Road.iso(reference, 5000, seed=1))))
    middles = (edges[:-1] + edges[1:]) / 2
    return dict(zip(GRADES, (reference * (middles / iri) ** 2).tolist(), strict=True))


def rows() -> list[Row]:
    unprinted = "The section, the modes, the truck's constants and the speeds are not printed."
    return [
        Row("Table 2: means and σ of S and N", "20 values", None, "uncheckable", note=unprinted),
        Row("Figure 3: the best fit to S and N", "lognormal", None, "uncheckable", note=unprinted),
        *_damages(),
        *_counts(),
    ]


@by_product
def _damages() -> Iterator[Row]:
    weak = (
        f"{ASSUMED} The tolerance is two standard errors of four samples of 100 crossings, a "
        "factor of about 2, so agreement is weak. The poor road lies near its tolerance, and "
        "another seed can put it inside."
    )
    statuses: dict[str, Status] = {
        "good": "predicted", "fair": "predicted", "poor": "differs", "very poor": "differs",
    }  # fmt: skip
    for grade, status in statuses.items():
        yield _damage_ratio(grade, CLASSES, f"ISO class {CLASSES[grade]} over A", status, weak)
    note = (
        "Roads with the grades' own IRI lie within ISO classes A and B, and cannot give Table 2. "
        "The paper's grades seem to be the ISO classes, though its decay is by IRI."
    )
    yield _damage_ratio("very poor", by_iri(), "each at its own IRI", "differs", note)


def _damage_ratio(grade: str, roads: dict[str, Any], how: str, status: Status, note: str) -> Row:
    i = GRADES.index(grade)
    logs, errors = np.transpose([
        log_damage(RANGES[i], CYCLES[i]), log_damage(RANGES[0], CYCLES[0]),
        log_damage(*sample(roads[grade]).moments()), log_damage(*sample(roads[GRADES[0]]).moments()),
    ]) / np.log(10)  # fmt: skip
    return Row(
        f"Table 2: lg of mean N·S⁵, {grade} over very good road; {how}",
        round(logs[0] - logs[1], 2), logs[2] - logs[3], status, 2 * np.linalg.norm(errors), note,
        noise=float(np.linalg.norm(errors[2:])),
    )  # fmt: skip


@by_product
def _counts() -> Iterator[Row]:
    pairs = CYCLES[-1], CYCLES[0], sample("E").moments()[1], sample("A").moments()[1]
    error = np.linalg.norm([pair[1] / pair[0] for pair in pairs]) / np.sqrt(CROSSINGS)
    printed, ours = round(pairs[0][0] / pairs[1][0], 2), pairs[2][0] / pairs[3][0]
    yield Row(
        "Table 2: mean N, very poor over very good road; ISO class E over A", printed, ours,
        "differs", 2 * error * printed,
        "We count every cycle. The paper's counts are \"corrected\" in a way that it does not "
        "print; leaving out small cycles would raise this ratio. The tolerance is two standard errors.",
        noise=error * ours,
    )  # fmt: skip
