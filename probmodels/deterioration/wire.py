"""Corrosion of galvanised stay wire, and what it does to lg N = A − B·lg S (Li, Yang and Xia)."""

from typing import NamedTuple

import numpy as np

from probmodels.arrays import Array

# Days of salt spray, then A and B for S in MPa.
GRADES = {
    "I": (1, 23.02, 6.49),
    "II": (7, 21.75, 6.06),
    "III": (10, 21.24, 5.88),
    "IV": (30, 19.48, 5.26),
    "V": (60, 19.33, 5.26),
}
LEAST_TESTED_MPA = 330.0  # smaller stress ranges extrapolate the grades' curves
_ZINC_DAYS = 7.0  # of salt spray, until the coating is gone


class Law(NamedTuple):
    """A = a + a_slope·ln i and B = b + b_slope·ln i, after i years of corrosion."""

    a: float
    a_slope: float
    b: float
    b_slope: float

    def years_to(self, grade: str) -> float:
        """When A has fallen to that grade's."""
        return float(np.exp((GRADES[grade][1] - self.a) / self.a_slope))


def spray_depth_um(days: Array | float) -> Array:
    """The zinc goes first, and then the steel."""
    zinc = np.minimum(days, _ZINC_DAYS)
    return 4.381 * zinc**1.024 + 0.672 * (days - zinc) ** 0.915


def spray_days(depth_um: Array | float) -> Array:
    zinc = np.minimum(depth_um, spray_depth_um(_ZINC_DAYS))
    return (zinc / 4.381) ** (1 / 1.024) + ((depth_um - zinc) / 0.672) ** (1 / 0.915)


def years_per_day(depth_um: float, years: float) -> float:
    """Years on site for a day of spray, from a depth that was seen there after those years."""
    return float(years / spray_days(depth_um))


def printed_law() -> Law:
    return Law(22.575, -0.973, 6.3354, -0.329)


def refitted_law(years_per_day: float) -> Law:
    days, a, b = np.array(list(GRADES.values())).T
    (a_slope, b_slope), (a_0, b_0) = np.polyfit(
        np.log(days * years_per_day), np.column_stack([a, b]), 1
    )
    return Law(a_0, a_slope, b_0, b_slope)


def curve_after(years: Array, law: Law) -> tuple[Array, Array]:
    """A and B after `years` of corrosion. The logarithm fails near 0, so the wire keeps grade I's
    curve until the law reaches it or, where that is under a year, moves from it over the first."""
    start = max(law.years_to("I"), 1.0)
    log, share = np.log(np.maximum(years, start)), np.clip(years / start, 0, 1)
    _, a, b = GRADES["I"]
    return a + share * (law.a + law.a_slope * log - a), b + share * (law.b + law.b_slope * log - b)
