"""Posterior samples: where `auto` starts to explore from."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from probmodels.arrays import Array
from probmodels.probability.problem import Problem
from probmodels.reliability.core.run import Run
from probmodels.reliability.sampling.chains import Chains, Function, temper
from probmodels.reliability.sampling.evidence import observations, plausibility
from probmodels.reliability.sampling.mixture import Gaussian, effective_size, fit_clusters


@dataclass(frozen=True)
class Update:
    """Points `u` of the updated distribution, and Gaussians that cover it, the best one first.

    `chance` is the evidence's plausibility: 0 if no point satisfies it.
    """

    u: Array
    gaussians: list[Gaussian]
    guide: Function
    log_evidence: float
    chance: float


def update(run: Run, start: Array) -> Update:
    problem, rng = run.problem, run.rng
    guide = _guiding_likelihood(run, start)
    chains = Chains(rng, start, log_likelihood=guide)
    log_evidence = temper(chains, moves=6 + int(np.sqrt(run.dimension)))
    u, frame = chains.u, Gaussian.round(np.zeros(run.dimension))
    gaussians = fit_clusters(u, np.ones(len(u)), len(u) / 3, rng, frame)
    if laplace := _laplace(problem, u[chains.likelihood.argmax()]):
        # Chains crawl where many readings pin many variables, and there a Gaussian is nearly exact.
        trials = [_weighted(gaussian, guide, len(u), rng) for gaussian in (laplace, gaussians[0])]
        worth = [effective_size(weights) for _, weights in trials]
        if worth[0] > max(worth[1], len(u) / 10):
            points, weights = trials[0]
            u = points[rng.choice(len(u), len(u), p=weights / weights.sum())]
            gaussians.insert(0, laplace)
    errors, inequalities = observations(problem, problem.joint.from_standard(u), u)
    chance = plausibility(problem, np.mean([np.vecdot(u, u), (errors**2).sum(axis=0)], axis=1))
    return Update(u, gaussians, guide, log_evidence, chance * (inequalities > 0).all(axis=0).any())


def _weighted(
    gaussian: Gaussian, guide: Function, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    u = gaussian.place(rng.standard_normal((size, len(gaussian.mean))))
    log_weights = guide(u) - gaussian.log_ratio(u, np.vecdot(u, u))
    return u, np.exp(log_weights - log_weights.max())


def _laplace(problem: Problem, start: Array) -> Gaussian | None:
    """The Gaussian that the readings give when linearised at their most likely point."""
    identity = np.eye(len(start))

    def errors(u: Array) -> Array:
        return observations(problem, problem.joint.from_standard(u), u)[0]

    def slopes(u: Array) -> Array:
        near = errors(np.vstack([u, u + 1e-6 * identity]))
        return np.vstack([identity, (near[:, 1:] - near[:, :1]) / 1e-6])

    if not len(errors(start[None])):
        return None
    with np.errstate(all="ignore"):
        best = optimize.least_squares(
            lambda u: np.r_[u, errors(u[None])[:, 0]], start, slopes, max_nfev=40
        ).x
    _, precisions, axes = np.linalg.svd(slopes(best), full_matrices=False)
    pinned = precisions > 1.01
    return Gaussian(best, axes[pinned].T, 1 / precisions[pinned])


def _guiding_likelihood(run: Run, start: Array) -> Function:
    """A continuous stand-in that leads the chains. The estimate uses the exact likelihood."""
    problem, survived = run.problem, run.timeline.survived
    renewing = [i for i, marginal in enumerate(problem.variables.values()) if marginal.renews]

    def observed(u: Array) -> tuple[Array, Array]:
        errors, inequalities = observations(problem, problem.joint.from_standard(u), u)
        if survived is not None:
            typical = u.copy()
            typical[:, renewing] = 0
            margin = np.nan_to_num(run.raw_margin(typical, survived), nan=-np.inf)
            inequalities = np.vstack([inequalities, margin])
        return (errors**2).sum(axis=0), np.clip(inequalities, -1e100, 1e100)

    low, high = np.quantile(observed(start)[1], [0.16, 0.84], axis=1, keepdims=True)
    softness = 1e-3 * np.where(high > low, high - low, 1.0)

    def guide(u: Array) -> Array:
        misfit, inequalities = observed(u)
        shortfall = np.maximum(np.minimum(inequalities, 0) / softness, -1e100)
        return -(misfit + (shortfall**2 + 20 * (inequalities <= 0)).sum(axis=0)) / 2

    return guide
