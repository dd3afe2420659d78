"""The JC method of Rackwitz and Fiessler, as design codes teach it, with its iteration table.

At each trial point every variable is replaced by the normal with the same CDF and density there.
"""

from typing import NamedTuple

import numpy as np
import openturns as ot

from probmodels.arrays import Array
from probmodels.probability.joint import Joint
from probmodels.reliability.core.estimate import (
    NO_FAILURE,
    NOT_CONVERGED,
    OK,
    UNSUPPORTED,
    Estimate,
)
from probmodels.reliability.core.method import method
from probmodels.reliability.core.run import Run
from probmodels.reliability.methods.fosm import linearised

TOLERANCE = 1e-3  # in β, which the report gives to three decimals
_MOST_ITERATIONS = 50  # a convergent iteration needs far fewer
_RECHECK_EVERY = 10  # ages: few restarts, since a nearer point is then followed back
_NEARER = 0.01  # in β: clearly more than the tolerance
_DIVERGED_BETA = 20  # an iteration that ends beyond this has met no failure region
_SCORE_STEP = 1e-4  # of a central difference: small, yet well clear of rounding
_MAX_MOVE = 8  # in normal scores, lest a nearly flat g throw the point out of range
_CONVERGED_MOVE = 0.05  # in normal scores; β changes only to second order in such a move
_MAX_SCORE = 37  # Φ(−z) underflows just beyond


class Iteration(NamedTuple):
    """The table's rows, and the design point's scores and α if it converged."""

    rows: list[tuple[float, Array]]
    z: Array | None = None
    alpha: Array | None = None

    @property
    def distance(self) -> float:
        return np.inf if self.z is None else abs(self.rows[-1][0])


@method("jc", title="the equivalent-normal method", rank=90, draws=False, few_calls=True)
def jc(run: Run) -> Estimate:
    """The equivalent-normal (JC) method.

        σ′ = φ(z) / f(x),    μ′ = x − z σ′,    z = Φ⁻¹(F(x)),

    for each variable at the trial point x. g is linearised there in these normals, which gives β
    and the next point, until both converge.

    Parameters
    ----------
    run
        The problem, its ages, and the limit on calls.

    Returns
    -------
    Estimate
        β, α and the design point at each age, with no interval, and the table of iterations as
        `jc_beta`, `jc_point`, `jc_mean` and `jc_std`.

    References
    ----------
    Rackwitz and Fiessler (1978), Structural reliability under combined random load sequences.
    """
    joint, years = run.problem.joint, run.timeline.years
    correlation = np.eye(joint.dimension)
    for block in joint.blocks:
        if not isinstance(block.openturns, ot.NormalCopula):
            reason = f"{UNSUPPORTED}: jc takes only a Gaussian copula; use form or auto."
            return run.blank(reason)
        index = [joint.names.index(name) for name in block.names]
        correlation[np.ix_(index, index)] = np.asarray(block.openturns.getShapeMatrix())

    found = run.blank(OK)
    means = zip(joint.marginals.values(), joint.moments()[0], strict=True)
    at_means = np.nan_to_num([marginal.to_normal(mean) for marginal, mean in means])
    ends: list[Iteration] = []
    for year, age in enumerate(years):
        run.report(year / len(years))
        previous = ends[-1].z if ends else None
        ends.append(_iterate(run, age, at_means if previous is None else previous, correlation))
        if previous is not None and (
            ends[-1].z is None or year % _RECHECK_EVERY == 0 or year == len(years) - 1
        ):
            # Last year's point can lead to a mode that no longer governs. Check from the means,
            # and follow a nearer point back through the years.
            start = at_means
            for back in reversed(range(year + 1)):
                other = _iterate(run, years[back], start, correlation)
                if other.z is None or other.distance > ends[back].distance - _NEARER:
                    break
                ends[back], start = other, other.z
    for year, (rows, z, alpha) in enumerate(ends):
        if z is None:
            diverged = len(rows) > 1 and rows[-1][0] > _DIVERGED_BETA
            kind = NO_FAILURE if diverged else NOT_CONVERGED
            found.status[year] = f"{kind}: jc did not converge on a failure point; use auto."
        else:
            found.curves["instant"].beta[year] = rows[-1][0]
            found.alpha[year], found.design_point[year] = alpha, _values(joint, z)

    tables = [end.rows for end in ends]
    shape = (len(years), max(*map(len, tables), 1))
    beta, table = np.full(shape, np.nan), np.full((3, *shape, joint.dimension), np.nan)
    for year, rows in enumerate(tables):
        for i, row in enumerate(rows):
            beta[year, i], table[:, year, i] = row
    found.extras["jc_beta"] = (("year", "iteration"), beta)
    for name, values in zip(("jc_point", "jc_mean", "jc_std"), table, strict=True):
        found.extras[name] = (("year", "iteration", "variable"), values)
    return found


def _values(joint: Joint, z: Array) -> Array:
    return np.array(
        [m.from_normal(score) for m, score in zip(joint.marginals.values(), z, strict=True)]
    )


def _iterate(run: Run, age: float, z: Array, correlation: Array) -> Iteration:
    joint = run.problem.joint
    rows: list[tuple[float, Array]] = []
    for _ in range(_MOST_ITERATIONS):
        x = _values(joint, z)
        # φ(z) / f(x)
        std = (_values(joint, z + _SCORE_STEP) - _values(joint, z - _SCORE_STEP)) / (
            2 * _SCORE_STEP
        )
        g, gradient = linearised(run, x, std, age)
        variance = gradient @ correlation @ gradient
        if not 0 < variance < np.inf:
            break
        beta = float((g - gradient @ z) / np.sqrt(variance))
        rows.append((beta, np.stack([x, x - z * std, std])))
        move = -beta * (correlation @ gradient) / np.sqrt(variance) - z
        length = float(np.linalg.norm(move))
        z = z + move * min(1, _MAX_MOVE / max(length, 1e-300))
        # β alone also stands still while the point jumps between two places.
        if len(rows) > 1 and abs(beta - rows[-2][0]) < TOLERANCE and length < _CONVERGED_MOVE:
            return Iteration(rows, z, gradient / np.linalg.norm(gradient))
        if np.abs(z).max() > _MAX_SCORE:
            break
    return Iteration(rows)
