"""Growing corrosion: its law, its results, and the other readings of the paper that were tried."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from validation.provenance import by_product, shared
from validation.row import Row
from validation.stay_cables.grades import (
    FALL_WITHIN,
    GROWING_FALLS,
    LIFE_WITHIN,
    PERIODS,
    beta_of,
    fit,
    survey,
)
from validation.stay_cables.quadrature import (
    ONSETS,
    PRINTED_LAW,
    Array,
    Reading,
    falls,
    growing_beta,
    life,
    wire,
)

LIVES = (13, 18, 38)
ZINC_UM, ZINC_YEARS = 24, 3.9


@shared
def from_year(onset: int) -> xr.Dataset:
    return survey(fit(), ("growing",), onset)


@by_product
def law_rows() -> Iterator[Row]:
    pace = wire.years_per_day(ZINC_UM, ZINC_YEARS)
    yield Row("Years on site for a day of spray", 0.74, pace, "reproduced", 0.005)
    printed, ours = PRINTED_LAW, wire.refitted_law(pace)
    yield Row("Slope of A", printed.a_slope, ours.a_slope, "reproduced", 0.0005)
    yield Row("Slope of B", printed.b_slope, ours.b_slope, "reproduced", 0.0005)
    note = "The printed intercepts follow from 0.5 years a day, not from the paper's 0.74."
    yield Row("Intercept of A", printed.a, ours.a, "differs", 0.0005, note)
    yield Row("Intercept of B", printed.b, ours.b, "differs", 0.00005, note)
    half = wire.refitted_law(0.5)
    note = "The 0.5 is identified from A's intercept. A and B fall together, so B is a weak check."
    yield Row("Intercept of A, at 0.5 years a day", printed.a, half.a, "fitted", 0.0005, note)
    yield Row("Intercept of B, at 0.5 years a day", printed.b, half.b, "predicted", 0.00005, note)


def rows() -> list[Row]:
    left = Row(
        "Years left after an onset in year 15", 5, LIVES[1] - ONSETS[1], "differs", 0.5,
        "The same sentence prints a life of 18 years. One of 20 would leave the contradiction.",
    )  # fmt: skip
    return [*_results(), left, _best_reading()]


@by_product
def _results() -> Iterator[Row]:
    note = "Equation 17 with the paper's calibration. The cause is unknown; see the last row."
    ours = falls(beta_of(from_year(0))[0])
    for period, printed, fall in zip(PERIODS, GROWING_FALLS, ours, strict=True):
        name = f"Fall of β, growing corrosion, {period}, %"
        yield Row(name, printed, fall, "differs", FALL_WITHIN, note)
    note = (
        "The printed lives contradict each other, whatever the loading. If 3 years of corrosion "
        "from year 15 end the life, 18 years of it from year 20 cannot be survived, so long as the "
        "curve only worsens and traffic does not fall."
    )
    for onset, years in zip(ONSETS, LIVES, strict=True):
        name, found = f"Life, corrosion from year {onset}", from_year(onset).service_life.item()
        yield Row(name, years, found, "differs", LIFE_WITHIN * years, note)


def _laws() -> dict[str, Reading]:
    law = PRINTED_LAW

    def faster(times: float) -> Reading:
        log = np.log(times)
        return Reading(law._replace(a=law.a + law.a_slope * log, b=law.b + law.b_slope * log))

    common = law._replace(a_slope=law.a_slope / np.log(10), b_slope=law.b_slope / np.log(10))
    return {
        "the law refitted at 0.74 years a day": Reading(wire.refitted_law(0.74)),
        "lg i for ln i": Reading(common),
        "i in days of spray": faster(1 / 0.74),
        "i in calendar days": faster(365),
        "A falls and B stays, against equation 8": Reading(law._replace(b_slope=0)),
        "C = e^A, as the paper's C^A might be read": Reading(base=np.e),
    }


def _figures(reading: Reading) -> Array:
    lives = (life(growing_beta(fit(), reading, onset)) for onset in ONSETS)
    return np.array([*falls(growing_beta(fit(), reading)), *lives])


def _shown(figures: Array) -> str:
    return "{:.1f}%, {:.1f}%; {:.0f}, {:.0f}, {:.0f} years".format(*figures)


def _best_reading() -> Row:
    changes: dict[str, dict[str, Any]] = {
        "this year's curve for all past cycles": {"all_past_cycles": True},
        "a curve that follows the bridge's age": {"bridge_age": True},
        "2% compound traffic growth": {"growth": 0.02},
    }
    printed, tried = np.array([*GROWING_FALLS, *LIVES]), {}
    laws, either = {"": Reading()} | _laws(), (False, True)
    for (name, law), past, age, growth in product(laws.items(), either, either, (0, 0.02)):
        label = [name, *(c for c, on in zip(changes, (past, age, growth), strict=True) if on)]
        reading = replace(law, all_past_cycles=past, bridge_age=age, growth=growth)
        tried[", with ".join(filter(None, label))] = _figures(reading)
    misses = {name: 100 * np.abs(ours / printed - 1).max() for name, ours in tried.items()}
    best = min(misses, key=misses.__getitem__)
    alone = ", ".join(f"{name} ({_shown(tried[name])})" for name in [*changes, *_laws()])
    return Row(
        f"Worst miss of those two falls and three lives, %, for the best of {len(tried)} readings",
        0, misses[best], "differs", 100 * LIFE_WITHIN,
        f"By a quadrature outside the product, these were tried alone and combined: {alone}. The "
        f"closest is {best} ({_shown(tried[best])}). Among so many tries, a single figure that "
        "matches is no evidence.",
    )  # fmt: skip
