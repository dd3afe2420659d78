"""The paper's tables, and the rows of its S-N curves and its pavement."""

from collections.abc import Iterator

import numpy as np

import probmodels as pm
from validation.provenance import by_product, shared
from validation.row import Row

pavement = pm.deterioration.pavement
GRADES = pavement.GRADES
# Category: the mean and σ of K.
TABLE_1 = {125: (3.318e16, 1.014e16), 110: (1.751e16, 4.713e15), 80: (3.563e15, 1.069e14)}
# Table 2: the mean, σ and CoV, from the very good road to the very poor one.
RANGES = [(14.22, 3.74, 0.263), (16.35, 3.50, 0.214), (17.06, 3.22, 0.189), (21.85, 8.76, 0.401),
          (24.31, 8.70, 0.358)]  # fmt: skip
CYCLES = [(20.17, 5.89, 0.291), (23.31, 10.41, 0.431), (43.66, 13.36, 0.306),
          (89.23, 25.34, 0.284), (125.18, 59.71, 0.477)]  # fmt: skip
LIVES = {"fair": 150, "poor": 12, "very poor": 3.3}
INITIAL_IRI = {90: 2.24, 92: 1.86, 94: 1.38, 96: 0.73}
# Initial IRI: the year at the end of each grade, the shares in %, and the life.
TABLE_4 = {
    2.24: ([1.12, 3.69, 5.52, 8.81, 11.23], [9.96, 22.89, 16.30, 29.30, 21.55], 11.2),
    1.86: ([2.97, 5.54, 7.37, 10.66, 13.08], [22.70, 19.65, 14.00, 25.15, 18.50], 13.8),
    1.38: ([5.93, 8.50, 10.33, 13.62, 16.04], [36.97, 16.02, 11.41, 20.51, 15.09], 17),
    0.73: ([12.26, 14.83, 16.66, 19.95, 22.37], [54.80, 11.49, 8.18, 14.71, 10.81], 23.1),
}
ROUGHEST, SMOOTHEST = max(TABLE_4), min(TABLE_4)
TRUCKS_PER_DAY, HORIZON, TARGET, SLOPE = 2480, 200, 1.65, 5
AXLES_PER_YEAR = 3 * 365 * TRUCKS_PER_DAY  # the paper takes every axle as one of 80 kN
GROWTHS = (0, 0.01, 0.02, 0.03, 0.04, 0.05)


@shared
def fitted_limits() -> tuple[float, ...]:
    """The IRI at which Table 4's first row ends each grade, with no wear by traffic."""
    return tuple(pavement.iri_after(np.array(TABLE_4[ROUGHEST][0]), ROUGHEST).tolist())


def rows() -> list[Row]:
    return [*_curves(), *_indices(), *_decay(), *_consistency()]


@by_product
def _curves() -> Iterator[Row]:
    note = (
        "This is the characteristic curve, used as a mean. The tolerance is the rounding of the "
        "standard's 0.737, to the fifth power."
    )
    for category, (mean, _) in TABLE_1.items():
        curve = pm.SNCurve.eurocode(category)
        stress = 0.9 * curve.knee_mpa  # on the line of slope 5
        ours, within = float(curve.life(stress)) * stress**SLOPE, SLOPE * 0.0005 / 0.737 * mean
        yield Row(f"Table 1: mean K, category {category}", mean, ours, "reproduced", within, note)


@by_product
def _indices() -> Iterator[Row]:
    for index, iri in INITIAL_IRI.items():
        name, ours = f"IRI at RQI {index}", float(pavement.iri_of_rqi(index))
        if index == 90:
            yield Row(name, iri, ours, "differs", 0.005, "The paper rounds this one upward.")
        else:
            yield Row(name, iri, ours, "reproduced", 0.005)


@by_product
def _decay() -> Iterator[Row]:
    printed = TABLE_4[ROUGHEST][0]
    by_rqi = pavement.grade_ends(ROUGHEST, axles_per_year=AXLES_PER_YEAR)
    for grade, end, ours in zip(GRADES[:4], printed, by_rqi, strict=False):
        yield Row(
            f"Table 4: end of {grade}, IRI₀ {ROUGHEST}, by the RQI limits", end, float(ours),
            "differs", _rounding(ROUGHEST),
            "Table 4 does not follow from Table 3's limits, with three 80 kN axles a truck. The "
            "tolerance is the rounding of IRI₀ and of the year.",
        )  # fmt: skip
    limits = fitted_limits()
    note = (
        f"From the first term of IRI(t) alone, with limits {', '.join(f'{x:.2f}' for x in limits)} "
        "fitted on the first row's five years. The other rows are the first one shifted in time, "
        "so they count once; their tolerance is the rounding of two IRI₀ and two years."
    )
    misses = {
        initial: float(np.abs(np.subtract(pavement.grade_ends(initial, limits), ends)).max())
        for initial, (ends, _, _) in TABLE_4.items()
    }
    name = "Table 4: worst miss of the first row's ends, years"
    yield Row(name, 0, misses.pop(ROUGHEST), "fitted", 0.005, note)
    yield Row(
        "Table 4: worst miss of the other 15 ends, years", 0, max(misses.values()), "predicted",
        _rounding(ROUGHEST) + _rounding(SMOOTHEST), note,
    )  # fmt: skip


def _rounding(initial_iri: float) -> float:
    """Of a year in Table 4, which goes as −10·ln IRI₀."""
    return 10 * 0.005 / initial_iri + 0.005


def _consistency() -> Iterator[Row]:
    note = "The text gives K a CoV of 0.3, which the lives use; Table 1's σ does not follow it."
    for category, (mean, std) in TABLE_1.items():
        name, digits = f"Table 1: σ of K, category {category}", 0.0005 * (std + 0.3 * mean)
        yield Row(name, std, 0.3 * mean, "differs", digits, note)
    note = "The table against itself. The tolerance is the rounding of the printed values."
    misses = {
        (symbol, grade): (abs(std / mean - cov), cov, std / mean)
        for symbol, table in (("S", RANGES), ("N", CYCLES))
        for grade, (mean, std, cov) in zip(GRADES, table, strict=True)
    }
    within = 0.0005 + 0.005 * (1 + 0.263) / 14.22  # for the least mean
    _, cov, ours = misses.pop(("N", "good"))
    yield Row("Table 2: CoV of N, good road", cov, ours, "differs", within, note)
    name = "Table 2: worst miss of the other nine CoV"
    yield Row(name, 0, max(misses.values())[0], "differs", within, note)
    worst = max(
        np.abs(100 * np.diff(ends, prepend=0) / ends[-1] - shares).max()
        for ends, shares, _ in TABLE_4.values()
    )
    name = "Table 4: worst miss of the 20 shares, from its own years, %"
    yield Row(name, 0, worst, "reproduced", 0.005 + 100 * 0.01 / 11.23, note)
