"""The decay of a pavement's ride (Chen, Dou and Chen 2025). IRI is in m/km."""

import numpy as np

from probmodels.arrays import Array

GRADES = ("very good", "good", "fair", "poor", "very poor")
_NEWTON_STEPS = 6  # fixed, so that the root is smooth in the inputs; convergence is quadratic


def rqi(iri: Array) -> Array:
    """The riding quality index, out of 100."""
    return 100 / (1 + 0.026 * np.exp(0.65 * iri))


def iri_of_rqi(index: Array) -> Array:
    return np.log((100 / index - 1) / 0.026) / 0.65


# The grades change at RQI 90, 80, 70 and 60. That the last one ends at 50 is our assumption.
LIMITS_IRI = tuple(float(iri) for iri in iri_of_rqi(np.arange(90.0, 40, -10)))


def iri_after(
    years: Array,
    initial_iri: Array,
    axles_per_year: Array | float = 0.0,
    structural_number: Array | float = 6.19,
) -> Array:
    """Since the surface was laid; `axles_per_year` counts 80 kN axles."""
    wear = 263e-6 * (1 + structural_number) ** -5.0 * axles_per_year
    return 1.04 * np.exp(0.1 * years) * initial_iri + wear * years


def grade_ends(
    initial_iri: Array, limits_iri: tuple[float, ...] = LIMITS_IRI,
    axles_per_year: Array | float = 0.0, structural_number: Array | float = 6.19,
) -> list[Array]:  # fmt: skip
    """The years after laying at which the IRI reaches each limit: 0 if it starts beyond it."""
    shape = np.broadcast_shapes(*map(np.shape, (initial_iri, axles_per_year, structural_number)))
    limits = np.reshape(limits_iri, (-1, *[1] * len(shape)))
    wear = iri_after(np.ones(()), np.zeros(()), axles_per_year, structural_number)
    # Without wear this is exact. With it the law is convex, so Newton's steps fall to the root.
    years = np.maximum(10 * np.log(limits / (1.04 * initial_iri)), 0)
    for _ in range(_NEWTON_STEPS):
        ageing = iri_after(years, initial_iri)
        years = np.maximum(years - (ageing + wear * years - limits) / (0.1 * ageing + wear), 0)
    return list(years)
