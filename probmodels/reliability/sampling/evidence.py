"""The likelihood of what was observed, the variables given it, and whether to believe it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from probmodels.arrays import Array, Mask
from probmodels.probability.history import Reading
from probmodels.probability.problem import Problem
from probmodels.reliability.core.run import undefined_error

IMPOSSIBLE = 1e-5  # evidence this unlikely under the model gets no updated result
SURPRISING = 1e-2  # and this unlikely, a caution
_ORDINARY_SCORE = 4.0  # a point with no coordinate beyond this is one that plain samples reach


def observations(problem: Problem, values: Mapping[str, Array], u: Array) -> tuple[Array, Array]:
    """The readings' errors in standard deviations, and the inequalities' values, a row each.

    NaN is an error at an ordinary point. Far out, where only a search goes, it agrees with nothing.
    """
    errors, inequalities = [], []
    for item, formula in problem.observed:
        seen = problem.evaluate(formula, values, item.year, item.at)[0]
        if np.isnan(seen).any():
            ordinary = np.isnan(seen) & (np.abs(u).max(axis=1) < _ORDINARY_SCORE)
            if ordinary.any():
                place = f"evidence[{problem.evidence.index(item) + 1}]"
                raise undefined_error(problem, values, int(ordinary.argmax()), item.year, place)
            seen = np.where(np.isnan(seen), -np.inf, seen)
        if isinstance(item, Reading):
            errors.append(np.clip((seen - item.value) / item.std, -1e100, 1e100))
        else:
            inequalities.append(seen)
    return np.reshape(errors, (-1, len(u))), np.reshape(inequalities, (-1, len(u)))


def log_likelihood(problem: Problem, values: Mapping[str, Array], u: Array) -> tuple[Array, Array]:
    """That of the readings and inequalities, up to a constant, and the readings' misfit."""
    errors, inequalities = observations(problem, values, u)
    misfit = (errors**2).sum(axis=0)
    return np.where((inequalities > 0).all(axis=0), -misfit / 2, -np.inf), misfit


def plausibility(problem: Problem, distances: Array) -> float:
    """The chance, under the model, of evidence at least this surprising.

    `distances` are the updated means of |u|² and of the misfit. Less the dimension, their sum is
    exactly the readings' predictive χ² in a linear Gaussian model, and near it otherwise.
    """
    dimension = problem.joint.dimension
    middle = np.zeros((1, dimension))
    # What was seen as expected must not dilute what was not, as sound spots would one bad one.
    expected = (observations(problem, problem.joint.from_standard(middle), middle)[1] > 0).sum()
    count = max(len(problem.evidence) - expected, 1)
    moved, misfit = distances[0] - dimension, distances[1]
    # Nor may many readings that agree with each other hide how far they move the variables.
    chances = special.chdtrc([count, min(count, dimension)], np.maximum([moved + misfit, moved], 0))
    return float(chances.min())


def idle(problem: Problem) -> list[str]:
    """A note on each observation of a quantity that a member's inputs leave fixed."""
    if not problem.native:
        return []
    values = problem.joint.from_standard(np.zeros((2, problem.joint.dimension)))
    with np.errstate(all="ignore"):
        return [
            f"The evidence that {item} changes nothing, since no random input moves that "
            "quantity; give its inputs a distribution."
            for item, formula in problem.observed
            if np.shape(formula.compute(problem.scope(values, item.year)))[-1:] != (2,)
        ]


@dataclass
class Posterior:
    """Sums under the updated distribution. `moments` are about each variable's prior median."""

    weight: float
    before_survival: float
    squares: float
    distances: Array
    moments: Array

    @classmethod
    def of(
        cls,
        problem: Problem,
        values: Mapping[str, Array],
        u: Array,
        misfit: Array,
        weights: Array,
        survived: Mask,
    ) -> "Posterior":
        keep = (weights > 0) & survived
        w = weights[keep]
        count = len(u)
        rows = [values[name].reshape(-1, count)[:, keep] for name in problem.joint.names]
        centred = [x - median for x, median in zip(rows, _medians(problem), strict=True)]
        moments = np.array([[(x**power).mean(axis=0) @ w for x in centred] for power in (1, 2)])
        distances = np.stack([np.vecdot(u, u), misfit])[:, keep] @ w
        return cls(w.sum(), weights.sum(), float(w @ w), distances, moments)

    def __add__(self, other: "Posterior") -> "Posterior":
        return Posterior(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    @property
    def effective(self) -> float:
        return self.weight**2 / self.squares if self.squares > 0 else 0.0

    def mean_and_std(self, problem: Problem) -> tuple[Array, Array]:
        first, second = self.moments / self.weight
        return _medians(problem) + first, np.sqrt(np.maximum(second - first**2, 0))


def _medians(problem: Problem) -> Array:
    return np.array([marginal.from_normal(0.0) for marginal in problem.joint.marginals.values()])
