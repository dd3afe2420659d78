"""Finding every region of failure at one age, by means that have different blind spots.

Gradients are exact but local. Subset simulation needs no gradient, but follows the value of g.
Samples with a widened spread ignore that value, and so find what a misleading g hides. Where g
comes apart into failure modes, each is also explored alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from probmodels.arrays import Array
from probmodels.reliability.sampling.chains import (
    AT_FAILURE,
    Chains,
    Function,
    descend,
    shapes_of_failure,
)
from probmodels.reliability.sampling.mixture import Gaussian, fit_clusters, fit_gaussian
from probmodels.reliability.search.by_mode import explore_modes
from probmodels.reliability.search.design_points import (
    FARTHEST,
    beyond,
    distinct,
    from_within,
    search,
    to_surface,
)
from probmodels.reliability.search.standard_space import MOST_POINTS, StandardLimitState

_RELEVANT = 18.0  # in |u|²: a design point this much farther adds under 1e-4 of pf


@dataclass(frozen=True)
class Regions:
    """Candidates for a proposal. `rough` is subset simulation's own estimate. Where nothing was
    found, `ceiling` bounds the probability, and `probes` are the nearest misses."""

    candidates: list[Gaussian]
    probes: Array
    rough: float = 0.0
    ceiling: float = np.nan
    skipped: int = 0  # failure modes that got no search of their own


def around_design_points(state: StandardLimitState, effort: float) -> Regions:
    points, probes, failing = _design_points(state, effort, np.inf)
    # A corner or a jump stops the searches; the nearest points of its surface stand in.
    missed = distinct(failing[beyond(failing, points) < -0.5], 0.0, _scaled(200, effort))
    if len(missed):
        points = np.vstack([points, distinct(to_surface(state.framed, missed), 1.0, 8, _RELEVANT)])
    return Regions(state.around(points), probes)


def explore(state: StandardLimitState, effort: float, log_likelihood: Function | None) -> Regions:
    rng = state.run.rng
    chains = Chains(rng, state.start, state.margin, log_likelihood, frame=state.frame)
    descent = descend(chains)
    modes = explore_modes(state, effort, log_likelihood, descent.probability)
    candidates = list(modes.candidates)
    if descent.probability > 0:
        candidates += shapes_of_failure(chains, _scaled(200, effort), state.frame)

    points, probes, failing = _design_points(state, effort, -special.ndtri(modes.likeliest))
    candidates += state.around(points)
    candidates += _small_regions(state, points[: int(10 * effort)])
    if len(failing):
        candidates += _annealed(state, failing, points, effort)
    if descent.probability > 0:
        return Regions(candidates, probes, descent.probability, skipped=modes.skipped)
    ceiling = 10 * descent.level if descent.level < 1e-3 else np.nan
    return Regions(
        candidates, np.vstack([probes, chains.u]), ceiling=ceiling, skipped=modes.skipped
    )


def _scaled(count: int, effort: float) -> int:
    return max(int(count * effort), 10)


def _design_points(
    state: StandardLimitState, effort: float, beta: float
) -> tuple[Array, Array, Array]:
    """Design points in the frame, the widened points that were tried, and those that failed."""
    run, dimension = state.run, state.run.dimension
    points: Array = np.empty((0, dimension))
    modes = state.nearest_modes[: int(run.calls_left / (60 * (dimension + 2)))]
    if len(modes):
        points = search(state.modes, np.zeros((len(modes), dimension)), modes)
    # A surface through the very origin, or close by, says little of where the probability is.
    beta = beta if beta < np.inf else np.linalg.norm(points, axis=1).min(initial=np.inf)
    tried, g = _widened(state, effort, beta)
    failing = tried[g <= 0]

    # Start again wherever a failure lies short of every tangent plane found so far.
    pool = failing[beyond(failing, points) < 0]
    pool = pool[np.argsort(np.vecdot(pool, pool))[: _scaled(150 + 2 * dimension, effort)]]
    pool = to_surface(state.framed, pool) if len(pool) else pool
    # Low values of g lead to regions too small for any sample to land in.
    starts = _near_misses(tried, g, points, 3 if dimension > 20 else 12)
    budget = run.calls + min(effort * (2000 + 200 * dimension), run.calls_left / 5)
    fruitless = 0
    while run.calls < budget and len(points) < MOST_POINTS and fruitless < 3:
        pool = pool[beyond(pool, points) < -0.05]
        chosen = distinct(pool, 1.5, 4)
        pool = pool[~(pool[:, None] == chosen).all(axis=2).any(axis=1)]
        starts = np.vstack([starts, chosen])[: int(run.calls_left / (100 * (dimension + 2)))]
        if not len(starts):
            break
        known = len(distinct(points, 0.5, MOST_POINTS, _RELEVANT))
        points = np.vstack([points, search(state.modes, starts, np.full(len(starts), -1), 12)])
        fruitless += len(distinct(points, 0.5, MOST_POINTS, _RELEVANT)) <= known
        starts = starts[:0]
    return distinct(points, 0.5, MOST_POINTS, _RELEVANT), state.frame.place(tried), failing


def _near_misses(tried: Array, g: Array, points: Array, count: int) -> Array:
    """Safe points with a low g that no known design point accounts for, in unlike directions."""
    depth = -np.maximum(beyond(tried, points), -1e3)
    apart = np.flatnonzero((g > 0) & (depth > 1))
    if not len(apart):
        return tried[apart]
    # Along a known slope g grows with the depth, so the ratio stands out where something else acts.
    lowest = apart[np.argsort(g[apart] / depth[apart])]
    misses = tried[lowest[:100]]
    unit = misses / np.linalg.norm(misses, axis=1, keepdims=True)
    chosen = list(range(min(count // 3, len(misses))))
    while len(chosen) < min(count, len(misses)):
        chosen.append(int((unit @ unit[chosen].T).max(axis=1).argmin()))
    return misses[chosen]


def _widened(state: StandardLimitState, effort: float, beta: float) -> tuple[Array, Array]:
    """Points at spreads that reach any region as near as `beta`, and points along each axis."""
    rng, dimension = state.run.rng, state.run.dimension
    if beta < FARTHEST:
        spreads = [max(1.3, beta / 2.4), max(1.7, beta / 1.5)]
        radii = [max(beta, 1) + 0.5, max(beta, 1) + 2]
    else:
        spreads, radii = [1.5, 2.2, 3.3, 5.0, 8.0], [3.0, 5.0, 8.0, 12.0]
    size = _scaled(2000, effort)
    clouds = [spread * rng.standard_normal((size, dimension)) for spread in spreads]
    if 2 * dimension <= size:
        clouds += [side * radius * np.eye(dimension) for radius in radii for side in (1, -1)]
    tried = np.concatenate(clouds)
    return tried, state.framed(tried)


def _small_regions(state: StandardLimitState, points: Array) -> list[Gaussian]:
    """Learn the shape of any region that a unit normal at its design point would seldom hit."""
    rng, found = state.run.rng, []
    for point in points:
        for width in (1.0, 0.1, 0.01, 1e-3, 1e-4):
            cloud = point + width * rng.standard_normal((60, len(point)))
            g = state.framed(cloud)
            inside = cloud[g <= 0]
            if len(inside) >= (5 if width == 1 else 10):
                break
            if width < 1:  # the search may have stopped a little short
                point = cloud[g.argmin()]
        if width == 1 or len(inside) < 10:
            continue
        chains = Chains(rng, inside, state.framed)
        for _ in range(int(1 - 2 * np.log10(width))):  # each round spreads along the region
            chains.reseed(np.arange(len(chains.u)), 25)
            chains.populate(AT_FAILURE)
        found.append(state.frame.carry(fit_gaussian(chains.u, np.ones(len(chains.u)), 30)))
    return found


def _annealed(
    state: StandardLimitState, failing: Array, points: Array, effort: float
) -> list[Gaussian]:
    """Anneal failure samples by MCMC into the likely part of their own region, with no gradient."""
    rng, dimension = state.run.rng, state.run.dimension
    count = _scaled(80, effort)
    shuffled = rng.permutation(failing)
    unexplained = shuffled[beyond(shuffled, points) < 0][:count]
    chains = Chains(rng, np.vstack([unexplained, shuffled[: count // 2]]), state.framed)
    spread = max(float(np.sqrt(np.mean(chains.u**2))), 1.0)
    steps = int(20 + 2 * np.sqrt(dimension) * spread)
    for width in (*np.geomspace(np.sqrt(spread), 1, steps), *[1.0] * (steps // 2)):
        chains.step(AT_FAILURE, width)
    # Those now inside a known half-space would only blur the fit of the others.
    new = beyond(chains.u, points) < 0
    v = chains.u[new] if new.sum() >= 4 else chains.u
    found = state.around(distinct(v, 1.0, 12, _RELEVANT + 6)) if dimension <= 12 else []
    if len(v) >= 4:
        found += fit_clusters(state.frame.place(v), np.ones(len(v)), len(v), rng, state.frame)
    return found + _unclustered_chains(state, chains.u, points)


def _unclustered_chains(state: StandardLimitState, settled: Array, known: Array) -> list[Gaussian]:
    """A region that holds only a few chains gets no cluster, so follow those chains one by one."""
    run, points = state.run, known
    for _ in range(4):
        short = beyond(settled, points)
        if short.min(initial=0) > -1.5 or run.calls_left < 1000 * (run.dimension + 10):
            break
        points = np.vstack([points, from_within(state.framed, settled[short.argmin()])])
        settled = np.delete(settled, short.argmin(), axis=0)
    new = points[len(known) :]
    return state.around(new) + _small_regions(state, new)
