"""The limit state at one age in standard space, as the searches for failure regions see it."""

import numpy as np

from probmodels.arrays import Array
from probmodels.reliability.core.run import Run
from probmodels.reliability.sampling.mixture import Gaussian

MOST_POINTS = 150


def typical_sizes(margins: Array) -> Array:
    """A column of scales for rows of samples, so that no failure mode hides another by its units."""
    low, middle, high = np.quantile(np.clip(margins, -1e150, 1e150), [0.16, 0.5, 0.84], axis=1)
    return np.where(high > low, high - low, np.maximum(np.abs(middle), 1e-150))[:, None]


class StandardLimitState:
    """The margins at one age, turned so that the rarer of failure and safety lies at ≤ 0.

    `start` is a sample of the variables, and `frame` its Gaussian: both follow the evidence.
    """

    def __init__(self, run: Run, age: float, start: Array, frame: Gaussian) -> None:
        self.run, self.age, self.start, self.frame = run, age, start, frame
        margins = self._components(start[:200])
        self._scale = typical_sizes(margins)
        self.safe_is_rare = bool(np.mean(self._cut_sets(margins).min(axis=0) <= 0) > 0.5)
        self.nearest_modes = np.argsort(np.median(self._turned(margins), axis=1))[:MOST_POINTS]

    def _components(self, u: Array) -> Array:
        self.run.spend(len(u))
        problem = self.run.problem
        margins = problem.branches(problem.joint.from_standard(u), self.age)[:, 0]
        return np.where(np.isnan(margins), -np.inf, margins)  # sampled, so that it is reported

    def _cut_sets(self, margins: Array) -> Array:
        with np.errstate(over="ignore"):
            margins = margins / self._scale
        cuts = self.run.problem.cut_sets
        if all(len(cut) == 1 for cut in cuts):
            return margins
        return np.array([margins[list(cut)].max(axis=0) for cut in cuts])

    def _turned(self, margins: Array) -> Array:
        modes = self._cut_sets(margins)
        if not self.safe_is_rare:
            return modes
        g = modes.min(axis=0, keepdims=True)
        return np.where(g == 0, 1e-300, -g)

    def margin(self, u: Array) -> Array:
        return self._turned(self._components(u)).min(axis=0)

    def modes(self, v: Array) -> Array:
        """Each failure mode, then all of them together, at points `v` of the frame."""
        modes = self._turned(self._components(self.frame.place(v)))
        return np.vstack([modes, modes.min(axis=0)])

    def framed(self, v: Array) -> Array:
        return self.margin(self.frame.place(v))

    def around(self, points: Array) -> list[Gaussian]:
        return [self.frame.moved(point) for point in points]
