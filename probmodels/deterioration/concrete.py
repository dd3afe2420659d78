"""Ageing of reinforced concrete in ordinary air (Zhang and Mu 2015). Years, mm and MPa."""

import numpy as np

from probmodels.arrays import Array

_28_DAYS = 28 / 365.25
_MAX_EXPONENT = 50  # any bar is long gone by then, and exp cannot overflow


def strength_mean(age: Array, mean_28_days: Array | float) -> Array:
    """Eq. 6, which peaks at 5.6 years. Younger concrete counts as 28 days old."""
    return (
        1.4529 * mean_28_days * np.exp(-0.0246 * (np.log(np.maximum(age, _28_DAYS)) - 1.7154) ** 2)
    )


def strength_std(age: Array, std_28_days: Array | float) -> Array:
    """Eq. 7."""
    return std_28_days * (0.0305 * age + 1.2368)


def carbonation_rate(characteristic_strength: Array, factor: Array | float = 1.5) -> Array:
    """In mm/√year; `factor` is k₁k₂k₃ (eq. 9). It falls to zero at a strength of 80 MPa."""
    return factor * np.maximum(
        24.48 / np.sqrt(np.maximum(characteristic_strength, 1e-9)) - 2.74, 1e-9
    )


def carbonation_time(cover_mm: Array, rate: Array) -> Array:
    """Years until carbonation reaches the bars (eq. 8)."""
    return (np.maximum(cover_mm, 0) / rate) ** 2


def depth_mean(years_since: Array, measured_mean: Array | float) -> Array:
    """Of the corrosion depth after an inspection (eq. 10). It grows without bound."""
    return measured_mean * np.exp(np.minimum(0.0004 * years_since**2, _MAX_EXPONENT))


def depth_std(years_since: Array, measured_std: Array | float) -> Array:
    """Eq. 11."""
    return measured_std * (1 + 0.025 * years_since)


def area_loss(depth_mm: Array, diameter_mm: Array) -> Array:
    """η = 4δ/d − 4δ²/d² (eq. 12), held at 1 once the bar is gone."""
    return 1 - (1 - np.clip(2 * depth_mm / diameter_mm, 0, 1)) ** 2


def yield_ratio(loss: Array) -> Array:
    """The corroded bar's yield strength over the sound one's (eq. 14)."""
    return np.maximum(1 - 1.077 * loss, 0)


def bond_factor(loss: Array) -> Array:
    """Eq. 16, as printed: it is above 1 up to a loss of 18%."""
    return np.where(loss <= 0.03, 1 + 6.67 * loss, 1.21 * np.exp(-1.06 * loss))
