"""The lives of Figures 4 and 5, from a `WeldedDetail` with Table 2's loading."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import brentq

import probmodels as pm
from validation.composite_fatigue.tables import (
    CYCLES,
    GRADES,
    HORIZON,
    LIVES,
    RANGES,
    ROUGHEST,
    SLOPE,
    TABLE_1,
    TABLE_4,
    TARGET,
    TRUCKS_PER_DAY,
)
from validation.provenance import by_product, shared
from validation.row import Row, Status

SAMPLES = 10**6  # the paper's
_COARSE_YEARS = np.geomspace(0.8, 700, 12)
# 10⁶ samples give a life to 0.4%. This is twice that of four: the paper's and ours, in the row and
# in the fit.
SAMPLING = 0.016


def detail(
    road: dict[str, Any], trucks_per_day: float = TRUCKS_PER_DAY, poor_std: float = RANGES[3][1],
    view: str = "held", growth: float = 0.0, moments: list[Any] | None = None,
) -> pm.Problem:  # fmt: skip
    """`moments` replace Table 2: for each grade, the mean and σ of S and of N."""
    ranges = [(s[0], poor_std) if g == "poor" else s for g, s in zip(GRADES, RANGES, strict=True)]
    given = [
        {
            "stress_range_mpa": pm.LogNormal(mean=s[0], std=s[1]),
            "cycles": pm.LogNormal(mean=n[0], std=n[1]),
        }
        for s, n in moments or zip(ranges, CYCLES, strict=True)
    ]
    return pm.WeldedDetail(
        view=view,
        # The paper counts a negative K as safe; truncation leaves out that 0.04% instead.
        detail={"K": pm.Normal(mean=TABLE_1[110][0], cov=0.3, lower=0), "slope": SLOPE},
        traffic={"trucks_per_day": trucks_per_day, "growth": growth, "growth_law": "linear"},
        loading={"given": given},
        pavement=road,
        factors={"critical_damage": pm.LogNormal(mean=1, cov=0.3), "stress": 1},
    ).problem()


def sampled(problem: pm.Problem, years: Any, samples: int) -> Any:
    """Monte Carlo that uses all its samples. Damage only grows, so the years alone need calls."""
    return pm.solve(
        problem, "mcs", years=years, target_beta=TARGET, target_cov=1e-3,
        first_passage=False, max_calls=samples * len(years), seed=1,
    )  # fmt: skip


def life(road: dict[str, Any], **changes: Any) -> float:
    """On one grade, or on fixed shares of them."""
    problem = detail(road, **changes)
    rough = sampled(problem, _COARSE_YEARS, 20_000).service_life.item()
    return sampled(problem, [0.9 * rough, 1.1 * rough], SAMPLES).service_life.item()


def road_of(case: str | float) -> dict[str, Any]:
    """A grade, or Table 4's shares for an initial IRI."""
    if isinstance(case, str):
        return {"grade": case}
    shares = TABLE_4[case][1]
    return {"shares": np.divide(shares, sum(shares)).tolist()}


@shared
def printed_life(case: str | float) -> float:
    return life(road_of(case))


@shared
def two_changes() -> dict[str, float]:
    """The traffic that gives the very poor road its life, then the σ that gives the poor its."""
    trucks = round(TRUCKS_PER_DAY * printed_life("very poor") / LIVES["very poor"])

    def margin(std: float) -> float:
        problem = detail(road_of("poor"), trucks_per_day=trucks, poor_std=std)
        return sampled(problem, [LIVES["poor"]], SAMPLES).beta.item() - TARGET

    return {"trucks_per_day": trucks, "poor_std": round(brentq(margin, 4, 9, xtol=0.01), 2)}


@shared
def changed_life(case: str | float) -> float:
    return life(road_of(case), **two_changes())


def rows() -> list[Row]:
    growing = Row(
        "Lives with traffic growth of 1 to 5%", "curves only", None, "uncheckable",
        note="Figures 4 and 5 draw them; the text prints no number.",
    )  # fmt: skip
    return [*_lives(), growing]


@by_product
def _lives() -> Iterator[Row]:
    plain = (
        "From the printed inputs; two changes explain the paper's lives. The tolerance is the "
        "printed digit and 1.6% for sampling."
    )
    changed = (
        "With {trucks_per_day} trucks a day for 2480, fitted on the very poor road's life, and σ "
        "{poor_std} MPa for 8.76 in the poor road's S, fitted on its life. The tolerance also "
        "holds the rounding of those two lives."
    ).format(**two_changes())
    # The paper prints only that the two best grades last, which a count can miss on either side.
    name = f"Road grades that last {HORIZON} years"
    yield Row(name, 2, sum(printed_life(g) > HORIZON for g in GRADES), "differs", 0, plain)
    ours = sum(changed_life(g) > HORIZON for g in GRADES)
    yield Row(f"{name}, with two changes", 2, ours, "predicted", 0, changed)

    by_traffic, by_std = 0.05 / LIVES["very poor"], 0.5 / LIVES["poor"]
    cases: list[tuple[str | float, float, Status, float]] = [
        ("fair", LIVES["fair"], "predicted", by_traffic),
        ("poor", LIVES["poor"], "fitted", 0),
        ("very poor", LIVES["very poor"], "fitted", 0),
        *((iri, row[2], "predicted", by_std) for iri, row in TABLE_4.items()),
    ]
    for case, years, status, inherited in cases:
        name = f"Life, {case} road" if isinstance(case, str) else f"Life, IRI₀ {case}"
        digit = 0.5 if isinstance(years, int) else 0.05
        ours, within = printed_life(case), float(np.hypot(digit, SAMPLING * years))
        yield Row(name, years, ours, "differs", within, plain, noise=SAMPLING * ours)
        ours, note = changed_life(case), changed
        if case == ROUGHEST:
            status = "differs"
            note = (
                "The two changes leave this life too long. The printed one equals that pavement's "
                "own life in Table 4, 11.23 years."
            )
        yield Row(
            f"{name}, with two changes", years, ours, status,
            float(np.hypot(within, inherited * years)), note, noise=SAMPLING * ours,
        )  # fmt: skip
