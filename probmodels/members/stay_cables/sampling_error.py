"""How far a simulated or monitored loading may be from that of an endless record."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from probmodels.arrays import Array, Indices

_TINY = 1e-300
# Where one term makes all the variance, this gives about the Poisson limit on a lone event's rate.
_FEWEST_DOF = 3


@dataclass(frozen=True)
class SamplingError:
    """One independent error: its `std` and degrees of freedom over the cables, and what a unit of
    it adds to the `log_median` of S_eq, over (cable, exponent), and to its `log_std`."""

    std: Array
    dof: Array
    log_median: Array
    log_std: Array

    @property
    def half_width(self) -> Array:
        return special.stdtrit(self.dof, 0.975) * self.std


def residuals(terms: Array, strata: Indices) -> Array:
    """Of a stratified sum's `terms`, along the first axis: their squares add up to its variance."""
    found = np.empty_like(terms)
    for stratum in np.unique(strata):
        own = terms[strata == stratum]
        found[strata == stratum] = (own - own.mean(axis=0)) * np.sqrt(len(own) / (len(own) - 1))
    return found


def degrees_of_freedom(residuals: Array, strata: int) -> Array:
    """Satterthwaite's (1946), which are few where a few terms make most of the variance."""
    squares = (residuals / np.maximum(np.abs(residuals).max(axis=0), _TINY)) ** 2
    effective = squares.sum(axis=0) ** 2 / np.maximum((squares**2).sum(axis=0), _TINY)
    most = max(len(residuals) - strata, 1)
    return np.minimum(np.maximum(effective * most / len(residuals), _FEWEST_DOF), most)


def of_damage(errors: Array, dof: Array, exponents: Array, reference: int) -> SamplingError:
    """From the standard errors of ln Σ n·S^B over (cable, exponent), in units of the reference's."""
    std = errors[:, reference]
    return SamplingError(std, dof, errors / np.maximum(std, _TINY)[:, None] / exponents, 0 * std)
