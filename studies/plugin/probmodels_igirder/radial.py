"""Radial-based importance sampling: draw few points inside the β-sphere, where none fails."""

from typing import Any

import numpy as np
from scipy import special, stats

import probmodels as pm

BATCH = 20_000  # points at once: NumPy's overhead is small beside them, and memory stays modest
SMALLEST_TAIL = 1e-12  # the pilot sample looks out to the sphere with this probability beyond it
# An estimate stands only if the sphere leaves this many times as much probability outside as its
# nearest failure does. Failures that come closer to the sphere suggest more within it.
CLEARANCE = 1.5
# This share of the points ignores the sphere (a defensive mixture), to catch one that is too large.
DEFENSIVE = 0.1
# A run cut short may not have found the sphere yet.
UNFINISHED = {"pf": 0.0, "status": "not converged: max_calls ran out; raise it, or use auto."}


@pm.method("radial", title="radial-based importance sampling", handles=["systems"])
def radial(run: pm.Run) -> pm.Estimate:
    """Sample outside a sphere of standard normal space, which shrinks to the nearest failure.

    It needs no design point, so a system is no harder than one limit state. It saves calls over
    Monte Carlo by the probability outside the sphere, which is little beyond some 15 variables.
    Its interval is that of the sampling: a small failure region inside the sphere can go unseen.

    References
    ----------
    Harbitz (1986), An efficient sampling method for probability of failure calculation,
    Structural Safety 3. Grooteman (2008), Adaptive radial-based importance sampling method for
    structural reliability, Structural Safety 30.
    """
    found = run.blank()
    for index, age in enumerate(run.years):
        calls = run.calls_left // (len(run.years) - index)  # leave later years their share
        found.record(index, **_one_age(run, age, calls))
    return found


def _one_age(run: pm.Run, age: float, calls: int) -> dict[str, Any]:
    # A radius is held as its tail: the probability beyond it, which is uniform on (0, 1).
    pilot = SMALLEST_TAIL ** run.rng.random(max(min(BATCH, calls // 4), 1))
    failed = _fails(run, pilot, age)
    calls -= len(pilot)
    if not failed.any():
        return {"pf": 0.0}
    outside, count, failures = _sphere(pilot[failed]), 0, 0
    while calls > 0:
        size = min(BATCH, calls)
        calls -= size
        tails = np.where(run.rng.random(size) < DEFENSIVE, 1, outside) * (1 - run.rng.random(size))
        failing = tails[_fails(run, tails, age)]
        if outside < 1 and (CLEARANCE * failing > outside).any():  # shrink it, and start again
            outside, count, failures = _sphere(failing), 0, 0
            continue
        count, failures = count + size, failures + len(failing)
        if failures == count == BATCH and outside == 1:
            return {"pf": 1.0}
        # The binomial CoV of the rarer outcome is below 1/√(its count).
        if min(failures, count - failures) >= run.target_cov**-2:
            return _estimate(failures, count, outside)
    return _estimate(failures, count, outside) | {"status": UNFINISHED["status"]}


def _sphere(failing: Any) -> float:
    """The tail of a sphere with twice the clearance, so that it seldom has to shrink again."""
    return min(CLEARANCE**2 * failing.max(), 1.0)


def _estimate(failures: int, count: int, outside: float) -> dict[str, Any]:
    """Every failure lies outside the sphere, and so has the same weight."""
    if not 0 < failures < count:
        return UNFINISHED
    weight, share = 1 / (DEFENSIVE + (1 - DEFENSIVE) / outside), failures / count
    low, high = stats.binomtest(failures, count).proportion_ci()  # Clopper and Pearson's
    return {
        "pf": weight * share,
        "cov": np.sqrt((1 - share) / failures),
        "interval": (weight * low, weight * high),
    }


def _fails(run: pm.Run, tails: Any, age: float) -> Any:
    """Whether g ≤ 0, in a random direction at the radius of each tail."""
    u = run.rng.standard_normal((len(tails), run.dimension))
    u *= (np.sqrt(special.chdtri(run.dimension, tails)) / np.linalg.norm(u, axis=1))[:, None]
    g = run.margin(u, age)
    if np.isnan(g).any():
        raise pm.ModelError("limit_state", f"is NaN in year {age:g}; bound its variables.")
    return g <= 0
