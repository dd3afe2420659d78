"""Markov chains in standard space: the steps of subset simulation, and of updating."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import optimize

from probmodels.arrays import Array, Indices
from probmodels.reliability.sampling.mixture import (
    Gaussian,
    effective_size,
    fit_clusters,
    fit_gaussian,
)

Function = Callable[[Array], Array]

DEEPEST = 1e-20  # the smallest level that a descent goes to
AT_FAILURE = np.nextafter(0.0, 1.0)  # below this is g ≤ 0
_CHAIN_LENGTH = 10  # 1 / p₀, so that each level has as many points as the one before
_ACCEPTANCE = 0.4  # near the optimum for subset simulation (Papaioannou et al. 2015)
_LONGEST_STEP = 10.0  # past this, a step is an independent draw in every direction
_STEP_SCATTER = 0.7  # in the logarithm, so steps range from half to twice their length
_FEWEST_FOR_SHAPE = 10  # distinct points, below which a covariance is noise
_TEMPERING_SHARE = 0.4  # of the sample, the effective size that each stage of tempering keeps
_MOST_STAGES = 300  # far more than any evidence that is not impossible takes
_LEAST_LOG_STEP = (
    -60.0
)  # of the likelihood's power, which a reading 1e-13 as wide as its prior needs


@dataclass
class Chains:
    """Points `u` with their values of `margin`, under the density φ(u) · exp(`log_likelihood`).

    Steps are Crank-Nicolson's, which leave φ unchanged in any dimension. They follow the
    cloud's own shape where `shaped`, and their length adapts to keep 40% accepted.
    """

    rng: np.random.Generator
    u: Array
    margin: Function | None = None
    log_likelihood: Function | None = None
    shaped: bool = True
    length: float = 0.6
    power: float = 1.0
    frame: Gaussian | None = None  # the shape to assume where the cloud is too small to tell
    g: Array = field(init=False)
    likelihood: Array = field(init=False)

    def __post_init__(self) -> None:
        self.g = self.margin(self.u) if self.margin else np.zeros(len(self.u))
        self.likelihood = self._likelihood(self.u)
        self._shape = Gaussian.round(self.u[0])

    def _likelihood(self, u: Array) -> Array:
        return self.log_likelihood(u) if self.log_likelihood else np.zeros(len(u))

    def keep(self, index: Indices) -> None:
        self.u, self.g, self.likelihood = self.u[index], self.g[index], self.likelihood[index]

    def reseed(self, index: Indices, count: int) -> None:
        """Continue with `count` chains, shared as evenly as can be among the points `index`."""
        distinct = len(np.unique(self.u[index, 0]))
        if self.shaped and distinct >= _FEWEST_FOR_SHAPE:
            frame = self.frame or Gaussian.round(0 * self.u[0])
            cloud = frame.whiten(self.u[index])
            self._shape = frame.carry(fit_gaussian(cloud, np.ones(len(index)), distinct / 3))
        self.keep(np.resize(self.rng.permutation(index), count))

    def step(self, below: float = np.inf, spread: float = 1.0) -> None:
        """Move each chain once within margin < `below`, under φ widened by `spread`."""
        shape, u = self._shape, self.u
        noise = spread * self.rng.standard_normal(u.shape)
        # Lengths differ between chains, since one cloud may hold wide and narrow regions.
        length = self.length * np.exp(
            self.rng.uniform(-_STEP_SCATTER, _STEP_SCATTER, (len(u), 1)) * self.shaped
        )
        rest = np.minimum(length * min(shape.rest, 1), 1)
        along = np.minimum(length * np.minimum(shape.stds, 1), 1)
        kept, kept_along = np.sqrt(1 - rest**2), np.sqrt(1 - along**2)
        correction = u @ shape.axes * (kept_along - kept) + noise @ shape.axes * (along - rest)
        trial = kept * u + rest * noise + correction @ shape.axes.T
        share = self._accept(trial, below)
        self.length = min(self.length * np.exp(share - _ACCEPTANCE), _LONGEST_STEP)

    def leap(self, below: float) -> None:
        """Moves that keep |u|, and so φ. They spread chains at once over a symmetric region."""
        for _ in range(3):
            self._accept(self.u * self.rng.choice([-1.0, 1.0], self.u.shape), below)
        turned = self.rng.standard_normal(self.u.shape)
        ratio = np.linalg.norm(self.u, axis=1) / np.linalg.norm(turned, axis=1)
        self._accept(turned * ratio[:, None], below)

    def _accept(self, trial: Array, below: float) -> float:
        """Metropolis' rule. Returns the share of the chains that moved."""
        likelihood = self._likelihood(trial)
        gain = self.power * (likelihood - self.likelihood)
        moved = np.flatnonzero(gain >= -self.rng.standard_exponential(len(trial)))
        self.u, self.g, self.likelihood = self.u.copy(), self.g.copy(), self.likelihood.copy()
        if self.margin and len(moved):
            g = self.margin(trial[moved])
            moved = moved[g < below]
            self.g[moved] = g[g < below]
        self.u[moved], self.likelihood[moved] = trial[moved], likelihood[moved]
        return len(moved) / len(trial)

    def populate(self, below: float, states: int = _CHAIN_LENGTH) -> None:
        """Replace each chain by `states` of its successive points."""
        visited = [(self.u, self.g, self.likelihood)]
        for _ in range(states - 1):
            self.step(below)
            visited.append((self.u, self.g, self.likelihood))
        self.u, self.g, self.likelihood = (np.concatenate(x) for x in zip(*visited, strict=True))


@dataclass(frozen=True)
class Descent:
    """Weighted points that cover the whole space, densest near failure. The last level has
    probability `level`, and `probability` is that of margin ≤ 0."""

    u: Array
    weights: Array
    level: float
    probability: float


def descend(chains: Chains, deepest: float = DEEPEST) -> Descent:
    """Subset simulation (Au and Beck 2001), with the conditional probability p₀ = 0.1. The chains
    end at the last level."""
    size = len(chains.u)
    seeds = size // _CHAIN_LENGTH
    level, points, weights = 1.0, [], []
    while level > deepest:
        ordered = np.sort(chains.g)
        # Strictly below a sample's own value, which keeps the estimate unbiased with ties too.
        above = ordered[seeds:][ordered[seeds:] > ordered[0]]
        if ordered[seeds] <= 0 or not len(above):
            break
        inside = chains.g < above[0]
        points.append(chains.u[~inside])
        weights.append(np.full(len(points[-1]), level / len(inside)))
        level *= inside.mean()
        chains.reseed(np.flatnonzero(inside), seeds)
        chains.populate(above[0])
    points.append(chains.u)
    weights.append(np.full(len(chains.u), level / len(chains.u)))
    probability = level * float(np.mean(chains.g <= 0))
    return Descent(np.concatenate(points), np.concatenate(weights), level, probability)


def shapes_of_failure(chains: Chains, count: int, frame: Gaussian, roam: int = 0) -> list[Gaussian]:
    """Gaussians for the region that a descent has reached, from `count` chains. They first take
    `roam` steps, to forget the few ancestors that they share."""
    chains.reseed(np.flatnonzero(chains.g <= 0), count)
    chains.leap(AT_FAILURE)
    for _ in range(roam):
        chains.step(AT_FAILURE)
    chains.populate(AT_FAILURE, states=12)
    cloud = chains.u[len(chains.u) // 4 :]
    return fit_clusters(cloud, np.ones(len(cloud)), len(cloud) / 10, chains.rng, frame)


def temper(chains: Chains, moves: int = 6) -> float:
    """Carry chains from φ to the posterior; returns ln of the mean likelihood."""
    size, log_evidence, chains.power = len(chains.u), 0.0, 0.0
    for _ in range(_MOST_STAGES):
        top = chains.likelihood.max()
        relative = np.maximum(chains.likelihood - top, -1e300)

        def surplus(log_step: float, relative: Array = relative) -> float:
            return effective_size(np.exp(np.exp(log_step) * relative)) - _TEMPERING_SHARE * size

        most = np.log(1 - chains.power)
        last = surplus(most) >= 0
        if last or surplus(_LEAST_LOG_STEP) <= 0:
            step = np.exp(most if last else _LEAST_LOG_STEP)
        else:
            step = np.exp(optimize.brentq(surplus, _LEAST_LOG_STEP, most, xtol=0.01))
        weights = np.exp(step * relative)
        log_evidence += step * top + np.log(weights.mean())
        chains.power = 1.0 if last else chains.power + step
        chains.reseed(chains.rng.choice(size, size, p=weights / weights.sum()), size)
        for _ in range(moves):
            chains.step()
        if chains.power >= 1:
            break
    return float(log_evidence)
