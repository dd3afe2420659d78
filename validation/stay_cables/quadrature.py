"""The stay-cable paper's limit state by quadrature, under each reading of growing corrosion.

Damage is a function of one lognormal S_eq, and D_c is lognormal, so pf is a single integral.
Nothing here calls the library's solvers: it is also the independent answer for them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

import probmodels as pm

Array = np.ndarray
wire = pm.deterioration.wire
YEARS = np.arange(1.0, 101)
TARGET = 3.5
ONSETS = (10, 15, 20)
# Of ln D_c, for a mean of 1 and a σ of 0.3.
_SPREAD = float(np.sqrt(np.log(1.09)))
_MEAN = -(_SPREAD**2) / 2
PRINTED_LAW = wire.Law(22.575, -0.973, 6.3354, -0.329)
_U = np.linspace(-9, 9, 361)


class Cable(NamedTuple):
    median_mpa: float
    log_std: float
    cycles_per_year: float
    growth: float = 0.0

    @property
    def cov(self) -> float:
        return float(np.sqrt(np.expm1(self.log_std**2)))

    def cycles(self) -> Array:
        return self.cycles_per_year * (1 + self.growth) ** (YEARS - 1)


@dataclass(frozen=True)
class Reading:
    law: wire.Law = PRINTED_LAW
    all_past_cycles: bool = False
    bridge_age: bool = False
    base: float = 10.0
    growth: float = 0.0


def grade_beta(cable: Cable, grade: str) -> Array:
    """In each of YEARS, by the lognormal closed form."""
    _, a, b = wire.GRADES[grade]
    log_damage = np.log(np.cumsum(cable.cycles())) + b * np.log(cable.median_mpa) - a * np.log(10)
    return (_MEAN - log_damage) / np.hypot(b * cable.log_std, _SPREAD)


def growing_beta(cable: Cable, reading: Reading, onset: int = 0) -> Array:
    """In each of YEARS, with one curve for each whole year and grade I's up to the onset."""
    law, sound = reading.law, onset >= YEARS
    log_age = np.log(YEARS if reading.bridge_age else np.maximum(YEARS - onset, 1))
    log_c = (law.a + law.a_slope * log_age) * np.log(reading.base)
    log_c = np.where(sound, wire.GRADES["I"][1] * np.log(10), log_c)
    b = np.where(sound, wire.GRADES["I"][2], law.b + law.b_slope * log_age)
    each = np.exp(np.outer(np.log(cable.median_mpa) + cable.log_std * _U, b) - log_c)
    cycles = cable.cycles() * (1 + reading.growth) ** (YEARS - 1)
    damage = each * np.cumsum(cycles) if reading.all_past_cycles else np.cumsum(each * cycles, 1)
    weight = -(_U**2) / 2 - logsumexp(-(_U**2) / 2)
    log_pf = logsumexp(weight[:, None] + log_ndtr((np.log(damage) - _MEAN) / _SPREAD), axis=0)
    return -ndtri_exp(log_pf)


def falls(beta: Array) -> tuple[float, float]:
    """In %: from year 1 to 25, and from 25 to 100, each of its own starting β."""
    return float(100 * (1 - beta[24] / beta[0])), float(100 * (1 - beta[99] / beta[24]))


def life(beta: Array) -> float:
    """When β first reaches the target, between 1 and 100 years."""
    if beta.min() > TARGET:
        return float(YEARS[-1])
    i = int(np.argmax(beta <= TARGET))
    return float(np.interp(TARGET, beta[[i, i - 1]], YEARS[[i, i - 1]])) if i else 1.0
