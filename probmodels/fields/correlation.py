"""Correlation models, all written in the scale of fluctuation θ = 2∫₀^∞ρ dτ."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from probmodels.arrays import Array
from probmodels.errors import one_of, positive


def _spherical(r: Array) -> Array:
    r = np.minimum(r, 1)
    return 1 - 1.5 * r + 0.5 * r**3


def _circular(r: Array) -> Array:
    r = np.minimum(r, 1)
    return 2 / np.pi * (np.arccos(r) - r * np.sqrt(1 - r**2))


# Each model's ρ(τ / b), and θ / b for its own length b.
MODELS: dict[str, tuple[Callable[[Array], Array], float]] = {
    "gaussian": (lambda r: np.exp(-(r**2)), np.sqrt(np.pi)),
    "exponential": (lambda r: np.exp(-r), 2.0),
    "second-order": (lambda r: (1 + r) * np.exp(-r), 4.0),
    "triangular": (lambda r: np.maximum(1 - r, 0), 1.0),
    "cosine-exponential": (lambda r: np.exp(-r) * np.cos(r), 1.0),
    "sine": (lambda r: np.sinc(2.2 * r / np.pi), np.pi / 2.2),
    "spherical": (_spherical, 0.75),
    "circular": (_circular, 8 / (3 * np.pi)),
}


@dataclass(frozen=True)
class Correlation:
    """A correlation function ρ(τ), set by its scale of fluctuation θ = 2∫₀^∞ρ dτ.

    One object serves fitting, kriging and simulation. Call it with distances.

    Parameters
    ----------
    model
        "gaussian", "exponential", "second-order", "triangular", "cosine-exponential", "sine",
        "spherical" or "circular".
    theta
        The scale of fluctuation θ, in the unit of the distances.

    References
    ----------
    Vanmarcke (1983), Random Fields: Analysis and Synthesis.
    """

    model: str
    theta: float

    def __post_init__(self) -> None:
        one_of("correlation", self.model, MODELS)
        positive("theta", self.theta)

    @property
    def length(self) -> float:
        """The model's own length b, in the unit of θ: ρ = exp(−τ/b) for the exponential."""
        return self.theta / MODELS[self.model][1]

    def __call__(self, distance: ArrayLike) -> Array:
        """The correlation between two points.

        Parameters
        ----------
        distance
            Their separation τ, in the unit of θ; its sign is ignored.

        Returns
        -------
        numpy.ndarray
            ρ(τ), in the shape of `distance`.
        """
        return MODELS[self.model][0](np.abs(distance) / self.length)
