"""What a method finds, before it becomes a dataset."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from probmodels.arrays import Array

# A status is "ok", or one of these and then a colon and the reason.
OK = "ok"
NOT_CONVERGED = "not converged"
UNSURE = "unsure"
NO_FAILURE = "no failure found"
NO_SAFE_POINT = "no safe point found"
UNSUPPORTED = "unsupported"
IMPLAUSIBLE = "implausible evidence"

Z95 = float(special.ndtri(0.975))


@dataclass
class Curve:
    """β over the years with its 95% interval, and the CoV of pf. NaN is "not known"."""

    beta: Array
    lower: Array
    upper: Array
    cov: Array

    @classmethod
    def unknown(cls, size: int) -> "Curve":
        return cls(*(np.full(size, np.nan) for _ in range(4)))

    @classmethod
    def from_logit(cls, logit: Array, error: Array, quantile: float = Z95) -> "Curve":
        """From ln(pf / (1 − pf)) and its standard error, so the interval stays inside (0, 1)."""
        beta, lower, upper = (_beta(logit + side * quantile * error) for side in (0, 1, -1))
        return cls(beta, lower, upper, special.expit(-logit) * error)

    def put(self, where: Any, beta: Any, lower: Any, upper: Any, cov: Any = np.nan) -> None:
        self.beta[where], self.lower[where], self.upper[where] = beta, lower, upper
        self.cov[where] = cov


def _beta(logit: Array) -> Array:
    return np.sign(logit) * special.ndtri_exp(special.log_expit(-np.abs(logit)))


@dataclass
class Estimate:
    """`curves` by measure; `alpha` and `design_point` over (year, variable); `extras` are further
    dataset variables, as (dimensions, values)."""

    curves: dict[str, Curve]
    status: list[str]
    alpha: Array
    design_point: Array
    notes: list[str] = field(default_factory=list)
    extras: dict[str, tuple[tuple[str, ...], Any]] = field(default_factory=dict)

    @classmethod
    def blank(cls, years: int, variables: int, status: str = OK) -> "Estimate":
        alpha, point = np.full((2, years, variables), np.nan)
        return cls({"instant": Curve.unknown(years)}, [status] * years, alpha, point)


OUT_OF_CALLS = f"{NOT_CONVERGED}: max_calls ran out before an estimate; raise it."
