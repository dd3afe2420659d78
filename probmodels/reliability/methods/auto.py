"""The default method: explore by several means, then give an unbiased sampled estimate."""

import numpy as np
from scipy import special

from probmodels.arrays import Array
from probmodels.reliability.core.estimate import NOT_CONVERGED, UNSURE, Estimate
from probmodels.reliability.core.method import method
from probmodels.reliability.core.run import Run
from probmodels.reliability.methods.importance import AdaptiveSampler, effort_within_budget
from probmodels.reliability.sampling.conclusion import conclude, implausible, impossible_reason
from probmodels.reliability.sampling.evidence import IMPOSSIBLE
from probmodels.reliability.sampling.mixture import Gaussian
from probmodels.reliability.sampling.sampler import Sampler
from probmodels.reliability.sampling.updating import update
from probmodels.reliability.search.exploration import explore

_EXPLORATION_COST = 17_000  # calls; plain sampling is used where it would need fewer samples


@method(
    "auto",
    title="adaptive importance sampling",
    handles=["systems", "first passage", "evidence"],
    rank=10,
)
def auto(run: Run) -> Estimate:
    effort = effort_within_budget(run)
    start = run.rng.standard_normal((10 * int(100 * effort + 10), run.dimension))
    if run.problem.evidence:
        return _updated(run, start, effort)

    plain = Sampler(run)
    pilot = max(min(1000, run.calls_left // (10 * plain.cost)), 1)
    error = plain.errors(plain.sums(pilot).tally).max()
    needed = pilot * (error / run.aim) ** 2
    if needed < _EXPLORATION_COST or (effort <= 0.05 and np.isfinite(needed)):
        return conclude(plain, plain.converge(start=min(int(needed) + pilot, 4096), limit=np.inf))
    frame = Gaussian.round(np.zeros(run.dimension))
    adaptive = AdaptiveSampler(
        run, lambda state: explore(state, effort, None), start, frame, refit=True
    )
    found = adaptive.estimate()
    if any(status.startswith((UNSURE, NOT_CONVERGED)) for status in found.status):
        rarest = np.fmax(special.ndtr(-np.abs(found.curves["instant"].beta)), adaptive.rough).min()
        if run.problem.native and plain.cost < rarest * run.aim**2 * run.calls_left / 4:
            return conclude(plain, plain.converge(start=4096, limit=np.inf))
    return found


def _updated(run: Run, start: Array, effort: float) -> Estimate:
    given = update(run, start)
    if given.chance < IMPOSSIBLE / 100:  # nearer the limit, the final samples decide
        return implausible(run, impossible_reason(given.chance))
    return AdaptiveSampler(
        run,
        lambda state: explore(state, effort, given.guide),
        given.u,
        frame=given.gaussians[0],
        refit=True,
        offset=given.log_evidence,
        fresh=given.gaussians,
    ).estimate()
