"""Cable A6 in each grade of corrosion: the paper's calibration, and what it predicts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

import probmodels as pm
from validation.provenance import by_product, shared
from validation.row import Row, Status
from validation.stay_cables.quadrature import TARGET, YEARS, Array, Cable, falls, grade_beta, life

GRADES = ("I", "II", "III", "IV", "V")
GAPS = {"I–II": (0.29, 0.36), "II–III": (0.1, 0.15), "III–IV": (0.41, 0.55), "IV–V": (0.1, 0.15)}
BELOW_GRADE_I = 19.6
PERIODS = ("years 1 to 25", "years 25 to 100")
FALLS_V, RATES_V = (21.8, 11.3), (1.42, 1.63)
LIVES = {"IV": 76, "V": 56}
GROWING_FALLS = (41.9, 46.9)
# The fall with growing corrosion over that of grades I to V, in each period.
RATIOS = ((2.74, 2.46, 2.35, 1.98, 1.43), (6.80, 5.90, 5.54, 4.33, 4.14))
FALL_WITHIN, LIFE_WITHIN = 1.0, 0.15
SAMPLING = (
    "The paper does not print its number of samples, so we assume an error of 0.05 in β, as of 100 "
    "failures. That moves a fall by about one point, and a life by about 15%."
)
_SECONDS_A_YEAR = 365.25 * 86400


@shared
def fit(growth: float = 0.0, points_per_beta: float = 10.0) -> Cable:
    """Cable A6. Falls are printed to 0.1 point and gaps to 0.01, which sets their weights."""

    def cable(logs: Array) -> Cable:
        return Cable(*np.exp(logs))._replace(growth=growth)

    def misses(logs: Array) -> Array:
        beta = np.array([grade_beta(cable(logs), grade) for grade in GRADES])
        points = np.array([falls(beta[4])[0] - FALLS_V[0], _below(beta) - BELOW_GRADE_I])
        gaps = -np.diff(beta[:, 24]) - np.mean(list(GAPS.values()), axis=1)
        return np.concatenate([points / points_per_beta, gaps])

    return cable(least_squares(misses, np.log([10, 0.3, 1e8])).x)


def survey(
    cable: Cable, grades: tuple[str, ...] = GRADES, onset: float = 0, **factors: Any
) -> xr.Dataset:
    """The product's result. The fitted scatter of S_eq is the factor on a fixed mean."""
    mean = cable.median_mpa * np.exp(cable.log_std**2 / 2)
    a6 = {"name": "A6", "stress_range_mpa": mean, "cycles_per_year": cable.cycles_per_year}
    member = pm.StayCables(
        loading={"cables": [a6]},
        corrosion={"grades": list(grades), "onset_year": onset, "law": "printed"},
        traffic={"growth": cable.growth, "growth_law": "compound"},
        factors={
            "critical_damage": pm.LogNormal(mean=1, cov=0.3),
            "stress": pm.LogNormal(mean=1, cov=cable.cov),
        }
        | factors,
    )
    return member.survey(YEARS, target_beta=TARGET).isel({"method": 0, "cable": 0})


@shared
def calibrated() -> xr.Dataset:
    return survey(fit())


def beta_of(result: xr.Dataset) -> Array:
    return result.beta.transpose("grade", "year").values


def implied_falls() -> Array:
    """Over (grade, period), in %: grade V's as printed, and the others from the printed ratios."""
    return np.vstack([(np.array(GROWING_FALLS)[:, None] / RATIOS).T[:4], FALLS_V])


def rows() -> list[Row]:
    return [*_fitted(), *_predicted(), *_lives(), *_other_inputs(), *_consistency()]


def _below(beta: Array) -> float:
    return float(100 * (1 - beta[4, 9] / beta[0, 9]))


@by_product
def _fitted() -> Iterator[Row]:
    cable, beta = fit(), beta_of(calibrated())
    note = (
        f"The paper's calibration, fitted for A6 with no traffic growth: `factors.stress` with a "
        f"CoV of {cable.cov:.2f}, {cable.cycles_per_year / _SECONDS_A_YEAR:.0f} cycles a second and "
        f"a median S_eq of {cable.median_mpa:.2f} MPa. It only matches the paper: no stay bears so "
        "many cycles, and no study should copy it."
    )
    yield Row("Grade V below I at 10 years, %", BELOW_GRADE_I, _below(beta), "fitted", 0.05, note)
    early = falls(beta[4])[0]
    yield Row(f"Fall of β, grade V, {PERIODS[0]}, %", FALLS_V[0], early, "fitted", 0.05, note)
    for (pair, (low, high)), gap in zip(GAPS.items(), -np.diff(beta[:, 24]), strict=True):
        name = f"Gap in β, {pair}, year 25, against the middle of its range"
        yield Row(name, (low + high) / 2, gap, "fitted", (high - low) / 2, note)


@by_product
def _predicted() -> Iterator[Row]:
    beta = beta_of(calibrated())
    gaps = dict(zip(GAPS, -np.diff(beta, axis=0), strict=True))
    note = "The middle of each range was fitted, so only its width can be predicted."
    # The paper gives one range for the two small gaps together.
    widths: dict[tuple[str, ...], Status] = {
        ("I–II",): "differs", ("II–III", "IV–V"): "differs", ("III–IV",): "differs",
    }  # fmt: skip
    for pairs, status in widths.items():
        low, high = GAPS[pairs[0]]
        name, ours = f"Range of the gap in β, {' and '.join(pairs)}", [gaps[p] for p in pairs]
        yield Row(name, round(high - low, 2), float(np.ptp(ours)), status, 0.01, note)

    ours, printed = np.array([falls(curve) for curve in beta]), implied_falls()
    note = (
        "With the paper's calibration; printed as a ratio to the fall with growing corrosion. The "
        f"fitted gaps tie these falls to grade V's, so they are weak checks. {SAMPLING}"
    )
    for grade, theirs, fall in zip(GRADES[:4], printed[:, 0], ours[:, 0], strict=False):
        name = f"Fall of β, grade {grade}, {PERIODS[0]}, %"
        yield Row(name, round(theirs, 1), fall, "predicted", FALL_WITHIN, note)
    yield Row(
        f"Fall of β, {PERIODS[1]}: worst miss of the five grades, points", 0,
        np.abs(ours - printed)[:, 1].max(), "predicted", FALL_WITHIN,
        "β is linear in ln t, so each later fall follows from the earlier one, and they count once. "
        f"All five are too large; grade V's is {ours[4, 1]:.1f}% for {FALLS_V[1]}%.",
    )  # fmt: skip


@by_product
def _lives() -> Iterator[Row]:
    result, loose = calibrated(), beta_of(survey(fit(points_per_beta=100)))
    note = (
        "A6 stands for the worst cable. This is weak agreement: a fit with the falls weighted ten "
        f"times less gives {life(loose[3]):.0f} and {life(loose[4]):.0f} years for grades IV and V, "
        "with lives cut at 100."
    )
    lasting = int((result.beta.min("year") > TARGET).sum())
    yield Row("Grades that last 100 years", 3, lasting, "predicted", 0, note)
    for grade, years in LIVES.items():
        ours, within = result.service_life.sel(grade=grade).item(), LIFE_WITHIN * years
        yield Row(f"Shortest life, grade {grade}", years, ours, "predicted", within, note)


@by_product
def _other_inputs() -> Iterator[Row]:
    unloaded = fit()._replace(cycles_per_year=1e-6)
    cap = survey(unloaded, ("I",), critical_damage=pm.Normal(mean=1, std=0.3)).beta.max().item()
    yield Row(
        "Target β, against the most that Table 1's normal D_c allows", TARGET, cap, "differs", 0.05,
        "A normal D_c of 1 ± 0.3 is negative so often that no cable could meet the target. The "
        "text has it lognormal, as all other rows do. Table 1 calls 0.3 a variance; we take it as σ.",
    )  # fmt: skip
    yield Row(
        f"Fall of β, grade V, {PERIODS[1]}, %, refitted with 2% growth", FALLS_V[1],
        falls(beta_of(survey(fit(0.02), ("V",)))[0])[1], "differs", FALL_WITHIN,
        "The paper says that traffic grows, but not how. Lasting compound growth does not fit.",
    )  # fmt: skip
    narrow = beta_of(survey(fit(), stress=pm.LogNormal(mean=1, cov=0.1)))
    yield Row(
        "Gap in β, III–IV, year 25, with a CoV of 0.1 on the stress", float(np.mean(GAPS["III–IV"])),
        narrow[2, 24] - narrow[3, 24], "differs", float(np.ptp(GAPS["III–IV"])) / 2,
        "The fitted CoV decides the result: with an ordinary one, grade V's β in year 100 is "
        f"{narrow[4, -1]:.1f} in place of {beta_of(calibrated())[4, -1]:.1f}.",
    )  # fmt: skip


def _consistency() -> Iterator[Row]:
    note = "From the paper's own falls and ratios. The tolerance is their rounding."
    statuses: tuple[Status, ...] = ("differs", "reproduced")
    for i, period in enumerate(PERIODS):
        ours = GROWING_FALLS[i] / FALLS_V[i]
        within = 0.005 + ours * 0.05 * (1 / GROWING_FALLS[i] + 1 / FALLS_V[i])
        name = f"Fall with growing corrosion over grade V's, {period}"
        yield Row(name, RATIOS[i][4], ours, statuses[i], within, note)
        yield Row(
            f"Fall of grade V over grade I's, {period}", RATES_V[i], RATIOS[i][0] / ours,
            "reproduced", 0.005 + RATES_V[i] * (within / ours + 0.005 / RATIOS[i][0]), note,
        )  # fmt: skip
