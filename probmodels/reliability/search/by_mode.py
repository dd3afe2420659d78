"""Exploring each failure mode by itself, in its own variables, where no other can hide it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from probmodels.arrays import Array, Indices
from probmodels.probability.formula import Formula
from probmodels.probability.modes import failure_modes
from probmodels.reliability.sampling.chains import (
    DEEPEST,
    Chains,
    Function,
    descend,
    shapes_of_failure,
)
from probmodels.reliability.sampling.mixture import Gaussian
from probmodels.reliability.search.design_points import search
from probmodels.reliability.search.standard_space import StandardLimitState, typical_sizes

_NEGLIGIBLE = 1e-3  # of the likeliest mode
_BUDGET = 600_000  # calls


@dataclass(frozen=True)
class ModeSearch:
    """`likeliest` is a rough probability. `skipped` counts the modes with no search of their own."""

    candidates: list[Gaussian]
    likeliest: float
    skipped: int = 0


def explore_modes(
    state: StandardLimitState, effort: float, log_likelihood: Function | None, likeliest: float
) -> ModeSearch:
    """A design point for each flat mode, and subset simulation for the others. Modes far rarer than
    `likeliest`, the probability found so far, are dropped."""
    run, problem = state.run, state.run.problem
    if state.safe_is_rare and problem.mesh:  # every element must be safe, which is one region
        return ModeSearch([], likeliest)
    middle = problem.scope(problem.joint.from_standard(state.frame.mean[None]), state.age)
    budget = run.calls + min(effort * _BUDGET, run.calls_left / 4)
    modes, skipped = failure_modes(problem, middle, state.safe_is_rare)
    flat, curved = [], []
    for pieces in modes:
        if run.calls + 40 * (run.dimension + 10) > budget:
            skipped += 1
        elif (mode := _Mode(state, pieces)).is_random:
            if (point := mode.flat_at()) is None:
                curved.append(mode)
            else:
                flat.append((float(special.ndtr(-np.linalg.norm(point))), mode, point))
    likeliest = max([likeliest, *(chance for chance, _, _ in flat)])
    found = [
        mode.embedded(mode.frame.moved(point))
        for chance, mode, point in flat
        if chance > _NEGLIGIBLE * likeliest
    ]
    for done, mode in enumerate(curved):
        share = (budget - run.calls) / (len(curved) - done)
        size, start = 10 * int(np.clip(share / 200, 30, 100)), run.calls
        if run.calls + 15 * size > budget:
            skipped += 1
            continue
        # Steps fitted to so small a cloud collapse in a corner; only evidence needs them.
        chains = Chains(
            run.rng, state.start[:size, mode.own], mode.margin, log_likelihood,
            shaped=bool(problem.evidence), frame=mode.frame,
        )  # fmt: skip
        # A small descent can be a hundred times out, so it goes that much deeper.
        chance = descend(chains, max(_NEGLIGIBLE * likeliest / 100, DEEPEST)).probability
        if chance > 0:
            count = len(chains.u) // 5
            roam = int(min(4 * len(mode.own), 100, (start + share - run.calls) / count - 16))
            shapes = shapes_of_failure(chains, count, mode.frame, roam)
            found += map(mode.embedded, shapes[: max(100 // len(curved), 1)])
            likeliest = max(likeliest, chance)
    return ModeSearch(found, likeliest, skipped)


class _Mode:
    """A margin over the coordinates `own` of standard space, which `frame` is also in."""

    def __init__(self, state: StandardLimitState, pieces: list[Formula]) -> None:
        self.state, self.pieces = state, pieces
        problem = state.run.problem
        self._inputs = problem.inputs_of(pieces)
        self.own: Indices = np.arange(state.run.dimension)
        self.frame = state.frame
        if not problem.evidence:  # which ties the variables together
            self.own = problem.joint.coordinates_of(self._inputs)
            self.frame = Gaussian.round(np.zeros(len(self.own)))
        self._sizes: Array = np.ones((1, 1, 1))
        if len(pieces) > 1 and self.is_random:
            sample = self._values(state.start[:100, self.own])
            self._sizes = typical_sizes(sample.reshape(len(pieces), -1))[..., None]

    @property
    def is_random(self) -> bool:
        return not self._inputs.isdisjoint(self.state.run.problem.joint.names)

    def _values(self, v: Array) -> Array:
        """Over (piece, element, point). A piece may be NaN where g does not select it."""
        run = self.state.run
        run.spend(len(v))
        u = np.zeros((len(v), run.dimension))
        u[:, self.own] = v
        x = run.problem.joint.from_standard(u, self._inputs)
        values = run.problem.stack(self.pieces, x, self.state.age)
        return np.where(np.isnan(values), np.inf, values).reshape(len(self.pieces), -1, len(v))

    def margin(self, v: Array) -> Array:
        with np.errstate(over="ignore"):
            return (self._values(v) / self._sizes).max(axis=0).min(axis=0)

    def flat_at(self) -> Array | None:
        """The design point in the frame, if the mode is near enough a half-space beyond it."""
        if len(self.pieces) > 1 or self.state.run.problem.mesh:
            return None
        origin, only = np.zeros((1, len(self.own))), np.zeros(1, int)
        points = search(lambda v: self.margin(self.frame.place(v))[None], origin, only)
        if not len(points) or (radius := float(np.linalg.norm(points))) < 0.5:
            return None
        tried = self.state.run.rng.standard_normal((60, len(self.own))) * max(1.5, radius / 2)
        pair = np.array([self.margin(self.frame.place(tried)), tried @ points[0]])
        ranks = pair.argsort(axis=1).argsort(axis=1)
        return points[0] if np.corrcoef(ranks).min() < -0.95 else None

    def embedded(self, gaussian: Gaussian) -> Gaussian:
        return gaussian.embedded(self.own, self.state.run.dimension)
