"""Chloride ingress into concrete, and the pitting of bars that follows. Years and mm."""

import numpy as np
from scipy import special

from probmodels.arrays import Array

MM_PER_YEAR_PER_UA_CM2 = 0.0116  # Faraday's law for iron


def concentration(
    depth_mm: Array | float, age: Array | float, surface: Array | float, diffusion: Array | float
) -> Array:
    """The chloride content under a constant surface content, C = C_s·erfc(x/(2√(D·t))).

    Parameters
    ----------
    depth_mm
        Depth x below the surface, in mm.
    age
        Exposure t, in years.
    surface
        Surface content C_s, in any unit.
    diffusion
        Diffusion coefficient D, in mm²/year.

    Returns
    -------
    numpy.ndarray
        The content, in the unit of `surface`.

    References
    ----------
    Crank (1975), The Mathematics of Diffusion, ch. 2.
    """
    return surface * special.erfc(depth_mm / (2 * np.sqrt(diffusion * age)))


def initiation_year(
    cover_mm: Array | float,
    surface: Array | float,
    threshold: Array | float,
    diffusion: Array | float,
) -> Array:
    """When the chloride content at the bars reaches the threshold, by Fick's second law.

    Parameters
    ----------
    cover_mm
        Concrete cover, in mm.
    surface, threshold
        The surface and critical contents, in the same unit.
    diffusion
        Diffusion coefficient, in mm²/year.

    Returns
    -------
    numpy.ndarray
        Years of exposure; infinite unless `surface` is above `threshold`.

    References
    ----------
    Crank (1975), The Mathematics of Diffusion, ch. 2.
    """
    share = np.clip(threshold / np.maximum(surface, 1e-300), 0, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        age = (np.maximum(cover_mm, 0) / special.erfcinv(share)) ** 2 / (
            4 * np.maximum(diffusion, 1e-300)
        )
    return np.where(share < 1, age, np.inf)


def mean_depth_mm(years_corroding: Array | float, current_ua_cm2: Array | float) -> Array:
    """The mean corrosion depth of a bar, 0.0116·i_corr·t, by Faraday's law.

    Parameters
    ----------
    years_corroding
        Years t since initiation.
    current_ua_cm2
        Corrosion current density i_corr, in µA/cm².

    Returns
    -------
    numpy.ndarray
        The depth in mm; 0 before initiation.

    References
    ----------
    Val and Melchers (1997), Reliability of deteriorating RC slab bridges, Journal of Structural
    Engineering 123(12).
    """
    return MM_PER_YEAR_PER_UA_CM2 * np.maximum(current_ua_cm2, 0) * np.maximum(years_corroding, 0)


def pit_area_loss(pit_depth_mm: Array | float, diameter_mm: Array | float) -> Array:
    """The section lost to a hemispherical pit that is centred on a bar's surface.

    Parameters
    ----------
    pit_depth_mm
        The pit's depth, in mm.
    diameter_mm
        The sound bar's diameter, in mm.

    Returns
    -------
    numpy.ndarray
        The share of the area lost, from 0 to 1.

    References
    ----------
    Val and Melchers (1997), Reliability of deteriorating RC slab bridges, Journal of Structural
    Engineering 123(12).
    """
    p = np.clip(pit_depth_mm / diameter_mm, 0, 1)
    angle = np.arcsin(p)  # the pit and the bar are two circles, and this is their lens
    return (2 * p * p * (np.pi - 2 * angle) + 2 * angle - 2 * p * np.sqrt(1 - p * p)) / np.pi
